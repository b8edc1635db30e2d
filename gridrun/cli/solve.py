"""`gridrun solve`: one cell, explained in words."""

import re
from collections.abc import Collection, Sequence
from pathlib import Path
from typing import Any

import click

from gridrun.claims.keys import FILE, flag
from gridrun.claims.profiles.keys import LINE_KEYS
from gridrun.cli.claims_options import CLAIMS_SECTIONS, claims_options, pop_claims_entry
from gridrun.cli.loss_table_options import TABLE_SECTION, as_lines, loss_table_options, pop_table_lines
from gridrun.cli.profile_options import pop_profile, profile_options
from gridrun.cli.sections import SectionedCommand
from gridrun.cli.tables import format_option, print_table
from gridrun.declarations import Parameter
from gridrun.errors import InputError
from gridrun.solving import solve_cell
from gridrun.studies import all_studies
from gridrun.studies.common.parameters import with_claims
from gridrun.studies.interface import TableFlag
from gridrun.sweep.definition.spec import labelled
from gridrun.text.labels import plain
from gridrun.text.numbers import show

_STUDIES = {study.name: study for study in all_studies() if study.explain}
_PARAMETERS = {
    name: {each.name: each for each in study.make({}, Path()).parameters} for name, study in _STUDIES.items()
}
# For each study, what its flags stand for, by name. A table's flag may also be a parameter's.
_FLAGS: dict[str, dict[str, Parameter | TableFlag]] = {
    name: {each.name: each for each in study.flags}
    | {key: each for key, each in _PARAMETERS[name].items() if key not in {f.name for f in study.flags}}
    for name, study in _STUDIES.items()
}
# For one cell, the key of a claims file does all that a parameter of the same name would.
# Where studies declare one name differently, the help shows the first study's words and default.
_EVERY_FLAG = {
    name: next(first[name] for first in _FLAGS.values() if name in first)
    for flags in _FLAGS.values()
    for name in flags
    if name not in FILE
}
_SECTIONS = {
    "Parameters": [name for name, each in _EVERY_FLAG.items() if isinstance(each, Parameter)],
    **CLAIMS_SECTIONS,
    **TABLE_SECTION,
    "Reading and rating a risk profile": LINE_KEYS,
}


def _study_options(command: Any) -> Any:
    for each in reversed(_EVERY_FLAG.values()):
        if isinstance(each, Parameter):
            command = _option(each)(command)
        else:
            option = click.option(
                flag(each.name), each.name, multiple=True, metavar=each.metavar, help=each.help
            )
            command = option(command)
    return command


def _study_for(given: Collection[str]) -> str:
    """The first study that has all these flags. If none does, the one that lacks fewest will refuse them."""
    lacking = {name: len(set(given) - flags.keys()) for name, flags in _FLAGS.items()}
    return min(reversed(lacking) if all(lacking.values()) else lacking, key=lacking.__getitem__)


def _study_help() -> str:
    default, *others = _FLAGS
    cases = [
        f"{name} with {flag(own)}, "
        for name in reversed(others)
        if (own := next((each for each in _FLAGS[name] if _study_for([each]) == name), None))
    ]
    return f"By default {''.join(cases)}and otherwise {default}."


def _option(parameter: Parameter) -> Any:
    default = "" if parameter.default is None else f"  [default: {show(parameter.default)}]"
    instead = f", in place of {' and '.join(map(flag, parameter.replaces))}" if parameter.replaces else ""
    words = parameter.choices or (("NUMBER", parameter.look_up.word) if parameter.look_up else ())
    return click.option(
        flag(parameter.name),
        parameter.name,
        type=str if parameter.choices else _number_or_text,
        metavar=f"[{'|'.join(words)}]" if words else "NUMBER",
        help=f"{parameter.help[0].upper()}{parameter.help[1:]}{instead}.{default}",
    )


def _is_one_number(texts: Sequence[str]) -> bool:
    return len(texts) == 1 and re.fullmatch(r"[-+\d.eE%\s]+", texts[0]) is not None


def _number_or_text(text: str) -> float | str:
    """Text such as 500k is passed on, for the parameter to read or to refuse."""
    try:
        return float(text)
    except ValueError:
        return text


@click.command("solve", cls=SectionedCommand, sections=_SECTIONS)
@click.option(
    "--study",
    type=click.Choice(list(_STUDIES), case_sensitive=False),
    help=_study_help(),
)
@_study_options
@claims_options
@loss_table_options
@profile_options
@format_option
def command(study: str | None, output_format: str, **options: Any) -> None:
    """Solve one set of assumptions, and explain the answer in words.

    By default it finds the best stop-loss. It judges the treaties of --layer and --quota-share, chooses their
    terms with --search, and designs whole towers with --tower.
    """
    profile = pop_profile(options)
    table_lines = pop_table_lines(options)
    entry = pop_claims_entry(options)
    given = {name: value for name, value in options.items() if value not in (None, ())}
    declared = _STUDIES[study or _study_for(given)]
    for name in given.keys() - {each.name for each in declared.flags}:
        if isinstance(_EVERY_FLAG[name], TableFlag):
            raise InputError(f"The study {declared.name!r} takes no {flag(name)}.")
    tables = {}
    for each in (each for each in declared.flags if each.name in given):
        texts = given.pop(each.name)
        if each.name in _PARAMETERS[declared.name] and _is_one_number(texts):
            given[each.name] = _number_or_text(texts[0])
        else:
            tables[each.table] = each.read(texts)
    if entry is not None:
        given, tables = with_claims(entry, given, tables)
    if table_lines or profile:
        given, tables["lines"] = as_lines(given, table_lines, profile)
    solution = solve_cell(given, study=declared.name, announce=_note, **tables)
    if output_format == "table" and declared.explain:
        click.echo(declared.explain(solution))
    else:
        print_table([solution.record()], output_format)
        for note in solution.notes():
            _note(note)


def _note(remark: str) -> None:
    click.echo(plain(labelled(remark)), err=True)
