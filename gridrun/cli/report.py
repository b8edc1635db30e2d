"""gridrun report"""

from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from gridrun.cli.reading import base_option, note, reads_store
from gridrun.errors import InputError
from gridrun.text.numbers import counted, show

if TYPE_CHECKING:
    import xarray as xr


@click.command("report")
@reads_store
@click.option("-o", "--output", default="report.html", show_default=True, metavar="FILE", help="The page.")
@click.option("--of", metavar="OUTPUT", help="The output to explain. [default: the study's main one]")
@base_option
@click.option(
    "--figures", "folder", type=click.Path(file_okay=False, path_type=Path), help="Save each figure here too."
)
@click.option(
    "--figure-format",
    type=click.Choice(["png", "svg"], case_sensitive=False),
    default="png",
    show_default=True,
    help="The kind of file for --figures.",
)
@click.option("--overwrite", is_flag=True, help="Replace the file even if it is not an earlier report.")
def command(
    results: "xr.Dataset",
    output: str,
    folder: Path | None,
    figure_format: str,
    overwrite: bool,
    **options: Any,
) -> None:
    """Write one self-contained HTML page to move along the axes, with findings, figures and assumptions."""
    from gridrun.analysing import survey_of
    from gridrun.analysis.tables.files import check_destination, replacing
    from gridrun.reporting.plots.canvas import rendered
    from gridrun.reporting.report import report_destination, write_report

    destination = report_destination(output, overwrite=overwrite)
    if folder:
        try:
            folder.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise InputError(f"--figures {str(folder)!r} cannot be made: {error.strerror}.") from None
    charts = write_report(survey_of(results, **options), destination)
    note(f"Wrote {show(str(destination))}.")
    if folder:
        for name, chart in charts.items():
            with replacing(check_destination(folder / f"{name}.{figure_format}", overwrite=True)) as draft:
                draft.write_bytes(rendered(chart.titled(), figure_format))
        note(f"Wrote {counted(len(charts), 'figure')} to {show(str(folder))}.")
