"""`gridrun advise`: from a file to what to buy."""

import json
import shlex
from dataclasses import fields
from pathlib import Path
from typing import Any

import click

from gridrun.advice.advising import Advice, advise
from gridrun.advice.question import KEYS, LAYER_FLAG, NUMBERS, SYNONYMS
from gridrun.advice.saving import free_sweep_file
from gridrun.analysis.tables.records import json_value
from gridrun.claims.keys import flag
from gridrun.cli.claims_options import key_options
from gridrun.cli.tables import format_option, print_table, printing
from gridrun.errors import InputError, RunError
from gridrun.sweep.execution.progress import to_stderr


def _number_options(command: Any) -> Any:
    """Give the command a flag for each number that `advise` takes, and for its synonyms."""
    for name, parameter in reversed(NUMBERS.items()):
        flags = [flag(name), *(flag(other) for other, meant in SYNONYMS.items() if meant == name)]
        metavar = "AMOUNT" if parameter.units == "money" else "NUMBER"
        if parameter.choices:
            metavar = f"[{'|'.join(parameter.choices)}]"
        default = "" if parameter.default is None else f"  [default: {parameter.default}]"
        command = click.option(
            *flags,
            name,
            metavar=metavar,
            help=f"{parameter.help[0].upper()}{parameter.help[1:]}.{default}",
        )(command)
    return command


@click.command("advise")
@click.argument("files", nargs=-1, metavar="FILE...")
@click.option("-o", "--output", "page", metavar="PAGE.html", help="Also write the advice as a web page.")
@click.option(
    "--layer",
    "layers",
    multiple=True,
    metavar=LAYER_FLAG.metavar,
    help='The present programme or a quote, as for solve: "5m xs 1m, 1@100%, ROL 8%". Repeatable. '
    "One that overlaps those before it starts a rival programme.",
)
@_number_options
@click.option("--reinstatements", metavar="WORDING", help='Of the layer sought, such as "1@100%".')
@click.option("--events", multiple=True, metavar="FILE", help="An event loss table, whatever its columns.")
@click.option("--years", multiple=True, metavar="FILE", help="A year loss table, whatever its columns.")
@key_options(KEYS, AMOUNT=str)
@click.option(
    "--sweep-file", metavar="FILE.toml", help="Where to write it. By default beside the page, or advice.toml."
)
@click.option("--overwrite", is_flag=True, help="Replace those two files even if they are not gridrun's own.")
@click.option("--quiet", is_flag=True, help="Print no progress.")
@format_option
def command(files: tuple[str, ...], layers: tuple[str, ...], output_format: str, **options: Any) -> None:
    """Say which layer to buy, from claims files and event or year loss tables.

    It fits the claims, searches for the best layer, tries other assumptions and resampled data, and writes
    the sweep file that reproduces the advice. Amounts may be written as 2.5m, and shares as 20%.
    """
    page = options["page"]
    wants_files = page is not None or options["sweep_file"] is not None
    if not wants_files:
        try:
            options["sweep_file"] = free_sweep_file(Path("advice.toml"))
        except InputError as error:  # nobody asked for this file, so the advice goes ahead without it
            to_stderr(f"Warning: No sweep file is written. {error} For that, use --sweep-file.")
    advice = advise(*files, layers=LAYER_FLAG.read(layers), **options)
    _print(advice, output_format)
    written = [shlex.quote(str(path)) for path in (advice.page, advice.sweep_file) if path]
    if written:
        hint = " Add -o advice.html for a page." if page is None else ""
        to_stderr(f"Wrote {' and '.join(written)}.{hint}")
    if wants_files and (advice.sweep_file is None or (page is not None and advice.page is None)):
        raise RunError("The advice is whole, but a file could not be written. Its warnings say why.")


def _print(advice: Advice, output_format: str) -> None:
    if output_format == "csv":
        rows = [{key: value for key, value in option.items() if key != "layers"} for option in advice.options]
        print_table(rows, "csv")
        for warning in advice.warnings:
            to_stderr(f"Warning: {warning}")
        return
    record = {field.name.lstrip("_"): getattr(advice, field.name) for field in fields(advice)}
    with printing():
        click.echo(json.dumps(_for_json(record), indent=1) if output_format == "json" else advice)


def _for_json(value: Any) -> Any:
    """Return the value with only what strict JSON can hold: no path, NaN or infinity."""
    if isinstance(value, dict):
        return {key: _for_json(each) for key, each in value.items()}
    if isinstance(value, list):
        return list(map(_for_json, value))
    return str(value) if isinstance(value, Path) else json_value(value)
