"""The keys of the table [quotes], each declared once."""

from collections.abc import Mapping
from typing import Any

from gridrun.claims.keys import READING, Key
from gridrun.claims.quotes.headings import ROLES
from gridrun.errors import InputError, suggest
from gridrun.text.labels import brief

ALL_SHEETS = "all"
_A_UNIT = 'an amount above 0, such as 1000 or "1m"'


def _roles(name: str, value: Any) -> dict[str, str]:
    if not isinstance(value, Mapping):
        raise InputError(f'{name} = {brief(value)} will not do. Give a table such as {{Firm = "reinsurer"}}.')
    for heading, role in value.items():
        if role not in ROLES:
            raise InputError(
                f"{name} has {heading} = {brief(role)}, which is not known. {suggest(role, ROLES)}"
            )
    return {str(heading): role for heading, role in value.items()}


def _lines(name: str, value: Any) -> str | dict[str, str]:
    def as_text(lines: Any) -> str:
        names = [lines] if isinstance(lines, str) else lines
        if not (isinstance(names, list | tuple) and names and all(isinstance(each, str) for each in names)):
            raise InputError(
                f"{name} = {brief(value)} will not do. Give the lines of all quotes, or a table such as "
                '{"Property per risk" = "fire"}.'
            )
        return "+".join(names)

    if isinstance(value, Mapping):
        return {str(written): as_text(lines) for written, lines in value.items()}
    return as_text(value)


KEYS = {
    **{name: READING[name] for name in ("sheet", "skip_rows", "pick", "decimal")},
    "columns": Key("What some columns hold, by their headings.", parser=_roles),
    "lines": Key("The lines of a sheet that names none, or the line that each name means.", parser=_lines),
    "reinstatements": Key("The reinstatements of quotes that state none.", str, 'a text such as "1@100%"'),
    "rates": Key("What a rate without a per cent sign is.", choices=("percent", "fraction")),
    "unit": Key("What 1 stands for in the sheet, unless it says.", wanted=_A_UNIT, metavar="AMOUNT"),
    "claims_unit": Key("What 1 stands for in the claims.", wanted=_A_UNIT, metavar="AMOUNT"),
}


def setting(name: str, value: str) -> str:
    """Return a setting as a message names it. The `value` is written as in a sweep file."""
    return f"{name} = {value} under [quotes]"
