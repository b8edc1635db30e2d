"""`gridrun advise`: from a file to what to buy."""

import json
import shlex
import sys
from dataclasses import fields, is_dataclass
from pathlib import Path
from typing import Any

import click

from gridrun.advice.advising import advise
from gridrun.advice.answer import Advice
from gridrun.advice.premium import PREMIUM
from gridrun.advice.question import (
    ASSUMED,
    KEYS,
    LAYER_FLAG,
    NUMBERS,
    PROFILE_KEYS,
    QUOTA_SHARE_FLAG,
    QUOTES_FLAG,
    SYNONYMS,
)
from gridrun.advice.renewal import request
from gridrun.advice.saving import free_sweep_file, is_a_workbook
from gridrun.analysis.tables.records import json_value
from gridrun.claims.burning.tables import BurningCosts
from gridrun.claims.keys import flag
from gridrun.cli.claims_options import CLAIMS_SECTIONS, key_options
from gridrun.cli.cluster_options import CLUSTER_SECTION, cluster_options, placement_of
from gridrun.cli.loss_table_options import TABLE_SECTION
from gridrun.cli.sections import SectionedCommand
from gridrun.cli.tables import format_option, print_table, printing
from gridrun.errors import InputError, RunError
from gridrun.studies.common.parameters import CLAIMS_A_YEAR
from gridrun.sweep.execution.progress import to_stderr
from gridrun.sweep.execution.signals import Terminated, ctrl_c_is_no_success
from gridrun.text.labels import listed

_SECTIONS = {
    "Assumptions": (*ASSUMED, CLAIMS_A_YEAR.name),
    **CLAIMS_SECTIONS,
    **TABLE_SECTION,
    "Reading and rating a risk profile": PROFILE_KEYS,
    **CLUSTER_SECTION,
}


def _number_options(command: Any) -> Any:
    """Give the command a flag for each number that `advise` takes, and for its synonyms."""
    for name, parameter in reversed((request.NUMBERS | NUMBERS).items()):
        flags = [flag(name), *(flag(other) for other, meant in SYNONYMS.items() if meant == name)]
        metavar = "AMOUNT" if parameter.units == "money" else "NUMBER"
        if parameter.choices:
            metavar = f"[{'|'.join(parameter.choices)}]"
        default = "" if parameter.default is None else f"  [default: {parameter.default}]"
        command = click.option(
            *flags,
            name,
            metavar=metavar,
            multiple=name == PREMIUM.name,
            help=f"{parameter.help[0].upper()}{parameter.help[1:]}.{default}",
        )(command)
    return command


@click.command("advise", cls=SectionedCommand, sections=_SECTIONS)
@click.argument("files", nargs=-1, metavar="FILE...")
@click.option(
    "-o",
    "--output",
    "outputs",
    multiple=True,
    metavar="FILE",
    help="Also write the advice as a web page (.html), or as a workbook (.xlsx). Repeatable.",
)
@click.option(
    "--quotes",
    multiple=True,
    metavar="FILE",
    help="A quote sheet. Each set of lines that it quotes gets a tower. Repeat it for any key of [quotes], "
    "as in --quotes sheet=Fire or --quotes lines.Property=fire.",
)
@click.option(
    "--appetite",
    multiple=True,
    metavar="WORDING",
    help='The most that a bad year may cost, such as "1-in-200 net loss under 60m" or '
    '"underwriting_loss cvar 100 <= 45m". Repeatable.',
)
@click.option("--towers", is_flag=True, help="Design a tower for each line, even without an appetite.")
@click.option(
    "--tower",
    "own_towers",
    multiple=True,
    metavar="LINES",
    help='Design a tower on these lines, with any terms, such as "fire+liability, 2@100%". Repeatable.',
)
@click.option(
    "--layer",
    "layers",
    multiple=True,
    metavar=LAYER_FLAG.metavar,
    help='The present programme or a quote, as for solve: "5m xs 1m, 1@100%, ROL 8%". Repeatable. '
    "One that overlaps those before it starts a rival programme.",
)
@click.option(
    "--quota-share",
    "quota_shares",
    multiple=True,
    metavar="WORDING",
    help='A quota share of the present programme, such as "30%, commission 28%, lines fire". Repeatable.',
)
@click.option(
    "--keep",
    multiple=True,
    metavar="NAME",
    help='A treaty of yours that stays bought beside the towers. Name it as in "motor: 30%". Repeatable.',
)
@_number_options
@click.option("--reinstatements", metavar="WORDING", help='Of the layers sought, such as "1@100%".')
@click.option("--events", multiple=True, metavar="FILE", help="An event loss table, whatever its columns.")
@click.option("--years", multiple=True, metavar="FILE", help="A year loss table, whatever its columns.")
@click.option("--profile", multiple=True, metavar="FILE", help="A risk profile, whatever its columns.")
@key_options(PROFILE_KEYS)
@key_options(KEYS, AMOUNT=str)
@click.option(
    "--sweep-file",
    metavar="FILE.toml",
    help="Where to write the sweep file. By default beside the page, or advice.toml.",
)
@click.option(
    "--overwrite",
    is_flag=True,
    help="Replace a workbook, or a file that is not gridrun's own.",
)
@cluster_options
@click.option("--quiet", is_flag=True, help="Print no progress.")
@format_option
def command(files: tuple[str, ...], outputs: tuple[str, ...], output_format: str, **options: Any) -> None:
    """Say what to buy, from claims files, risk profiles, and event or year loss tables.

    With --quotes, --appetite, --budget or --towers, it designs the whole programme: the towers that keep the
    bad year within your appetite at the least cost. Otherwise it finds the best single layer. It tries other
    assumptions and resampled data, and writes the sweep file that reproduces the advice. Amounts may be
    written as 2.5m, and shares as 20%.
    """
    options["client"] = placement_of(options)
    options[PREMIUM.name] = options[PREMIUM.name] or None
    options["towers"] = options.pop("own_towers") or options["towers"]
    options["layers"] = LAYER_FLAG.read(options["layers"])
    options["quota_shares"] = QUOTA_SHARE_FLAG.read(options["quota_shares"])
    options["quotes"] = QUOTES_FLAG.read(options["quotes"]) or None
    wanted = _by_kind(outputs)
    wants_files = bool(wanted) or options["sweep_file"] is not None
    if not wants_files:
        try:
            options["sweep_file"] = free_sweep_file(Path("advice.toml"))
        except InputError as error:  # nobody asked for this file, so the advice goes ahead without it
            to_stderr(f"Warning: No sweep file is written. {error} For that, use --sweep-file.")
    try:
        with ctrl_c_is_no_success():
            advice = advise(*files, **wanted, **options)
    except Terminated as stop:
        sys.exit(stop.code)
    _print(advice, output_format)
    written = [shlex.quote(str(path)) for path in (advice.page, advice.workbook, advice.sweep_file) if path]
    if written:
        hint = "" if "page" in wanted else " Add -o advice.html for a page."
        to_stderr(f"Wrote {listed(written)}.{hint}")
    if wants_files and any(getattr(advice, kind) is None for kind in ("sweep_file", *wanted)):
        raise RunError("The advice is whole, but a file could not be written. Its warnings say why.")


def _by_kind(outputs: tuple[str, ...]) -> dict[str, Any]:
    """Return the files of -o as the arguments `page` and `workbook`. Of two of a kind, the last counts."""
    return {"workbook" if is_a_workbook(path) else "page": path for path in outputs}


def _print(advice: Advice, output_format: str) -> None:
    if output_format == "csv":
        rows = [{key: value for key, value in option.items() if key != "layers"} for option in advice.options]
        print_table(rows, "csv")
        for warning in advice.warnings:
            to_stderr(f"Warning: {warning}")
        return
    record = {field.name.lstrip("_"): getattr(advice, field.name) for field in fields(advice)}
    del record["front"]  # it only lays the text out for a notebook
    with printing():
        click.echo(json.dumps(_for_json(record), indent=1) if output_format == "json" else advice)


def _as_rows(costs: BurningCosts) -> dict[str, Any]:
    """Return the burning costs' summary, years and remarks as plain data."""
    if not costs.treaties:
        return {"summary": [], "years": [], "remarks": costs.remarks}
    rows = {name: getattr(costs, name).reset_index().to_dict("records") for name in ("summary", "years")}
    return rows | {"remarks": costs.remarks}


def _for_json(value: Any) -> Any:
    """Return the value with only what strict JSON can hold: no path, NaN or infinity."""
    if isinstance(value, BurningCosts):
        value = _as_rows(value)
    elif is_dataclass(value):
        value = {field.name: getattr(value, field.name) for field in fields(value)}
    if isinstance(value, dict):
        return {key: _for_json(each) for key, each in value.items()}
    if isinstance(value, list | tuple):
        return list(map(_for_json, value))
    return str(value) if isinstance(value, Path) else json_value(value)
