"""`gridrun solve`: one cell, explained in words."""

from typing import Any

import click

from gridrun.claims.keys import flag
from gridrun.cli.claims_options import claims_options, pop_claims_entry
from gridrun.cli.explain import explain, record
from gridrun.cli.tables import format_option, print_table
from gridrun.declarations import Caution, Parameter
from gridrun.errors import InputError
from gridrun.studies import frontier, ratio, treaty
from gridrun.studies.one_cell import solve_cell
from gridrun.studies.severities import Severities
from gridrun.wording import plain

_STUDIES = {
    study.name: study for study in (module.make(Severities()) for module in (ratio, frontier, treaty))
}


def _parameter_options(command: Any) -> Any:
    declared = {parameter.name: parameter for study in _STUDIES.values() for parameter in study.parameters}
    for parameter in reversed(declared.values()):
        command = _option(parameter)(command)
    return command


def _option(parameter: Parameter) -> Any:
    default = "" if parameter.default is None else f"  [default: {parameter.default}]"
    instead = f", in place of {' and '.join(map(flag, parameter.replaces))}" if parameter.replaces else ""
    words = parameter.choices or (("NUMBER", parameter.look_up.word) if parameter.look_up else ())
    return click.option(
        flag(parameter.name),
        parameter.name,
        type=_number_or_word if parameter.look_up else str if parameter.choices else float,
        metavar=f"[{'|'.join(words)}]" if words else "NUMBER",
        help=f"{parameter.help[0].upper()}{parameter.help[1:]}{instead}.{default}",
    )


def _number_or_word(text: str) -> float | str:
    try:
        return float(text)
    except ValueError:
        return text


@click.command("solve")
@click.option(
    "--study",
    type=click.Choice(list(_STUDIES), case_sensitive=False),
    help="By default treaty with --attachment, frontier with --risk-price, and otherwise ratio.",
)
@_parameter_options
@claims_options
@format_option
def command(study: str | None, output_format: str, **options: Any) -> None:
    """Find the best contract for one set of assumptions, or judge a given one against it."""
    entry = pop_claims_entry(options)
    given = {name: value for name, value in options.items() if value is not None}
    if entry is not None:
        if "severity" in given:
            raise InputError(
                "--claims takes the place of --severity. To fit a family to the claims, use --family."
            )
        given["severity"] = "claims"
    if study is None:
        fitting = (
            name for name, each in _STUDIES.items() if given.keys() <= {p.name for p in each.parameters}
        )
        study = next(fitting, "treaty")
    cell = solve_cell(given, study=study, severities=entry and {"claims": entry}, announce=_note)
    if output_format == "table":
        click.echo(explain(cell))
    else:
        print_table([record(cell)], output_format)


def _note(remark: str) -> None:
    click.echo(f"{'Warning' if isinstance(remark, Caution) else 'Note'}: {plain(remark)}", err=True)
