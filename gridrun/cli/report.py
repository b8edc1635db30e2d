"""gridrun report"""

from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from gridrun.cli.cluster_options import CLUSTER_SECTION
from gridrun.cli.reading import base_option, note, reads_store
from gridrun.cli.sections import SectionedCommand
from gridrun.errors import InputError
from gridrun.text.numbers import counted, show

if TYPE_CHECKING:
    import xarray as xr


@click.command("report", cls=SectionedCommand, sections=CLUSTER_SECTION)
@reads_store
@click.option("-o", "--output", default="report.html", show_default=True, metavar="FILE", help="The page.")
@click.option("--of", metavar="OUTPUT", help="The output to explain. [default: the study's main one]")
@base_option
@click.option(
    "--figures", "folder", type=click.Path(file_okay=False, path_type=Path), help="Save each figure here too."
)
@click.option(
    "--figure-format",
    type=click.Choice(["png", "svg", "pdf"], case_sensitive=False),
    default="png",
    show_default=True,
    help="The kind of file for --figures.",
)
@click.option(
    "--figure-width",
    metavar="WIDTH",
    help="For a paper: column, page or a length such as 84mm. Captions then go in files of their own.",
)
@click.option("--overwrite", is_flag=True, help="Replace the file even if it is not an earlier report.")
def command(
    results: "xr.Dataset",
    output: str,
    folder: Path | None,
    figure_format: str,
    figure_width: str | None,
    overwrite: bool,
    **options: Any,
) -> None:
    """Write one self-contained HTML page to move along the axes, with findings, figures and assumptions."""
    from gridrun.analysing import survey_of
    from gridrun.analysis.tables.files import check_destination, replacing
    from gridrun.reporting.plots.canvas import rendered
    from gridrun.reporting.plots.for_paper import figures_for, inches_of, made_folder
    from gridrun.reporting.report import all_figures, report_destination, write_report

    destination = report_destination(output, overwrite=overwrite)
    inches = None if figure_width is None else inches_of(figure_width)
    if folder:
        folder = made_folder(folder)
    elif inches:
        raise InputError("--figure-width needs --figures, the folder for the figures.")
    survey = survey_of(results, **options)
    charts = write_report(survey, destination)
    note(f"Wrote {show(str(destination))}.")
    if not folder:
        return
    if inches or figure_format == "pdf":
        count = len(figures_for(all_figures(survey), inches, None).save(folder, figure_format))
    else:
        count = len(charts)
        for name, chart in charts.items():
            with replacing(check_destination(folder / f"{name}.{figure_format}", overwrite=True)) as draft:
                draft.write_bytes(rendered(chart.titled(), figure_format))
    note(f"Wrote {counted(count, 'figure')} to {show(str(folder))}.")
