"""gridrun fit: compare severity families on a claims file."""

import math
import textwrap
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from gridrun.analysis.tables.files import check_destination, replacing
from gridrun.claims.compare import MBBEFD, Comparison, column_of, compare, estimated_by
from gridrun.claims.development.tables import Development
from gridrun.claims.keys import FILE, MODEL, Key
from gridrun.claims.phrases import described
from gridrun.cli.claims_options import CLAIMS_SECTIONS, key_options
from gridrun.cli.sections import SectionedCommand
from gridrun.cli.tables import format_option, print_table
from gridrun.errors import InputError
from gridrun.text.numbers import significant

if TYPE_CHECKING:
    import pandas as pd

_PICTURES = (".png", ".svg", ".pdf")
_FAMILY = Key(
    f"The family to print lines for; by default the one with the lowest AIC. {MBBEFD} fits exposure curves.",
    choices=(*MODEL["family"].choices, MBBEFD),
)
_SUM_INSURED = Key(f"For {MBBEFD}: the column of sums insured, unless the amounts are damage ratios.")


@click.command("fit", cls=SectionedCommand, sections=CLAIMS_SECTIONS)
@click.argument("claims")
@key_options(FILE | {"family": _FAMILY, "sum_insured_column": _SUM_INSURED})
@click.option(
    "--plot", type=click.Path(path_type=Path), help="Draw QQ and mean-excess plots: .png, .svg or .pdf."
)
@click.option("--overwrite", is_flag=True, help="Replace the plot's file if it exists.")
@format_option
def command(claims: str, plot: Path | None, overwrite: bool, output_format: str, **options: Any) -> None:
    """Compare severity families on a claims file: CSV, TSV, xlsx, ods or Parquet.

    Each family is fitted by maximum likelihood. A lower AIC is a better fit overall, and a lower
    tail_distance a better fit to the large claims. The last lines are for pasting into a sweep file.
    """
    if plot and plot.suffix.lower() not in _PICTURES:
        raise InputError(f"--plot {str(plot)!r} must end in {', '.join(_PICTURES)}.")
    picture = check_destination(plot, overwrite=overwrite) if plot else None
    is_of_curves = str(options["family"]).lower() == MBBEFD
    if not is_of_curves and options.pop("sum_insured_column"):
        raise InputError(f"--sum-insured-column goes only with --family {MBBEFD}.")
    if picture and is_of_curves:
        raise InputError("--plot draws the fits of claim sizes, and not those of exposure curves.")
    comparison, _ = compare(claims, options)
    # With csv or json, standard output is the table alone.
    aside = output_format != "table"
    if picture and comparison.lines:
        raise InputError("--plot draws the fits to one line. Choose it with --line.")
    click.echo("\n".join(comparison.remarks) + "\n", err=aside)
    for number, (name, line) in enumerate(comparison.lines.items()):
        if number > 0:
            click.echo(err=aside)
        click.echo("\n".join([f"Line {name}", *line.remarks]) + "\n", err=aside)
        if not aside:
            _print_for_reading(line)
    if aside:
        print_table(_records(comparison), output_format)
    elif is_of_curves:
        _print_curves(comparison)
    elif not comparison.lines:
        _print_for_reading(comparison)
    click.echo(f"\n# To paste into a sweep file in the current folder:\n{comparison.sweep_lines}", err=aside)
    if is_of_curves:
        return
    if picture is None:
        flags = "--line NAME --plot" if comparison.lines else "--plot"
        click.echo(f"\nAdd {flags} fit.png for the QQ and mean-excess plots.", err=True)
        return
    with replacing(picture) as draft:
        comparison.figure().savefig(draft, dpi=130)
    click.echo(f"\nDrew the QQ and mean-excess plots in {str(plot)!r}.", err=True)


def _records(comparison: Comparison) -> list[dict[Any, Any]]:
    return [
        {name: None if value != value else value for name, value in record.items()}
        for record in comparison.table.to_dict("records")
    ]


def _print_for_reading(comparison: Comparison) -> None:
    if comparison.development:
        _print_development(comparison.development)
    records = _records(comparison)
    print_table(map(_for_reading, records), "table", keys=1)
    for record in records:
        if record["note"]:
            click.echo(textwrap.fill(f"{record['family']}: {record['note']}.", 120, subsequent_indent="  "))


def _print_curves(comparison: Comparison) -> None:
    rows = []
    for record in _records(comparison):
        names = ("curve",) if record["curve"] is not None else ("b", "g")
        errors = {name: record[f"{name}_se"] or math.nan for name in names}
        shown = {name: record[name] for name in ("family", "status", "aic", "mean", "claims_mean")}
        parameters = described({name: record[name] for name in names}, errors)
        rows.append(shown | {"aic": f"{record['aic']:.1f}", "parameters": parameters})
    print_table(rows, "table", keys=1)
    for record in _records(comparison):
        click.echo(f"{record['family']}: {record['note']}.")


def _print_development(development: Development) -> None:
    tables = {
        "Number of claims, by year of loss and age in years": development.counts,
        "Their total, in the file's money": development.amounts,
        "The chain ladder's factors on those triangles, for comparison": development.factors,
        "Each year developed, with the factor and the spread of its open claims": development.years,
    }
    for title, table in tables.items():
        if table is not None:
            click.echo(f"{title}:")
            print_table(_rounded(table), "table", keys=1)
            click.echo()


def _rounded(table: "pd.DataFrame") -> list[dict[str, Any]]:
    """Return its rows, with amounts in whole units and factors to four digits."""

    def shown(value: float) -> float | None:
        if math.isnan(value):
            return None
        return round(value) if abs(value) >= 1000 else significant(value, 4)

    return [
        {str(name): shown(value) for name, value in record.items()}
        for record in table.reset_index().to_dict("records")
    ]


def _for_reading(record: Mapping[str, Any]) -> dict[str, Any]:
    estimated = estimated_by(record["family"])
    values = {name: record[column_of(name)] for name in (*estimated, "threshold", "tail_from")}
    values = {name: value for name, value in values.items() if value is not None}
    errors = {name: record[f"{column_of(name)}_se"] or math.nan for name in estimated}
    return {
        **{name: record[name] for name in ("family", "status")},
        "aic": None if record["aic"] is None else f"{record['aic']:.1f}",
        **{name: record[name] for name in ("tail_distance", "mean", "claims_mean")},
        "parameters": described(values, errors),
    }
