"""The flags of `gridrun solve` that name event and year loss tables, turned into a sweep's [lines]."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import click

from gridrun.claims.catastrophe import EVENT_KEYS, KEYS, YEAR_KEYS
from gridrun.claims.keys import FILE, flag
from gridrun.cli.claims_options import key_options
from gridrun.errors import InputError
from gridrun.studies.common.parameters import CLAIMS_A_YEAR, SEVERITY
from gridrun.studies.lines import TERMS

Lines = dict[str, dict[str, Any]]

_KEYS_OF = {"events": EVENT_KEYS, "years": YEAR_KEYS}
_NOUNS = {"events": "an event loss table", "years": "a year loss table"}
_ONLY_FOR_TABLES = {name: key for name, key in KEYS.items() if name not in FILE}
TABLE_SECTION = {"Reading a catastrophe table": _ONLY_FOR_TABLES}


def loss_table_options(command: Any) -> Any:
    """Add --events and --years, and those flags for reading them that a claims file does not have."""
    command = key_options(_ONLY_FOR_TABLES)(command)
    for kind, noun in reversed(_NOUNS.items()):
        words = f"{noun.capitalize()}, as the line '{kind}'. Repeatable: the next is '{kind}_2'."
        command = click.option(flag(kind), multiple=True, metavar="FILE", help=words)(command)
    return command


def pop_table_lines(options: dict[str, Any]) -> Lines:
    """Take these flags out of click's arguments, and return a line for each table.

    A flag that a claims file has too, such as --column, is left for the claims if there are any.
    """
    files = {kind: options.pop(kind) for kind in _KEYS_OF}
    _refuse_repeated_files([*filter(None, [options["claims"]]), *files["events"], *files["years"]])
    only_tables = any(files.values()) and options["claims"] is None
    keys = {name: options.pop(name) for name in _ONLY_FOR_TABLES}
    if only_tables:
        for name in KEYS.keys() & FILE.keys():
            keys[name], options[name] = options[name], None
    given = {name: value for name, value in keys.items() if value not in (None, ())}

    for name in given:
        kinds = [kind for kind, known in _KEYS_OF.items() if name in known]
        if not any(files[kind] for kind in kinds):
            needed = " or ".join(f"{_NOUNS[kind]} ({flag(kind)} FILE)" for kind in kinds)
            raise InputError(f"{flag(name)} goes only with {needed}.")

    lines: Lines = {}
    for kind, paths in files.items():
        own_keys = {name: value for name, value in given.items() if name in _KEYS_OF[kind]}
        for number, path in enumerate(paths, 1):
            lines[kind if number == 1 else f"{kind}_{number}"] = {kind: path, **own_keys}
    return lines


def _refuse_repeated_files(paths: list[str]) -> None:
    seen = set()
    for path in paths:
        place = Path(path).expanduser().resolve()
        if place in seen:
            raise InputError(f"The file {path!r} is given twice, so its losses would count double.")
        seen.add(place)


def as_lines(
    parameters: Mapping[str, Any], table_lines: Lines, profile: Mapping[str, Any]
) -> tuple[dict[str, Any], Lines]:
    """Return the parameters and the lines of a portfolio that has loss tables or a risk profile.

    If the parameters describe claims too, by a file or by a family, those become the line "claims". Any
    `profile` is then a second view of that line, and otherwise the line "profile".
    """
    claims = {name: value for name, value in parameters.items() if name in TERMS[SEVERITY.name]}
    others = {name: value for name, value in parameters.items() if name not in claims}
    if not claims:
        return others, ({"profile": dict(profile)} if profile else {}) | table_lines
    if claims.keys() == {CLAIMS_A_YEAR.name}:
        raise InputError(
            "--claims-a-year is the rate of the claims of --claims or --severity, and neither is given. "
            "A loss table or a profile has its own rates: --J 1.2 raises those of events by a fifth."
        )
    if CLAIMS_A_YEAR.name not in claims and claims.get(SEVERITY.name) != "claims":
        raise InputError(
            f"Beside a loss table or a profile, {flag(next(iter(claims)))} describes claims that need their "
            "claim rate. Add --claims-a-year."
        )
    return others, {"claims": {SEVERITY.name: SEVERITY.default, **claims, **profile}, **table_lines}
