"""--quotes of `gridrun solve`, turned into the table of a sweep file."""

import re
from collections.abc import Sequence
from typing import Any

from gridrun.errors import InputError
from gridrun.studies.interface import TableFlag

QUOTES_EXAMPLE = 'a table [quotes] with the line file = "quotes.csv"'
_SETTING = re.compile(r"(?P<key>[a-z_]+)(?:\.(?P<entry>[^=]+?))? ?= ?(?P<value>.*)")


def _table(texts: Sequence[str]) -> dict[str, Any]:
    table: dict[str, Any] = {}
    for text in texts:
        found = _SETTING.fullmatch(text)
        key, entry, value = found.groups() if found else ("file", None, text)
        if key == "pick":
            table.setdefault(key, []).append(value)
        elif entry and isinstance(table.setdefault(key, {}), dict):
            table[key][entry] = value
        elif key in table:
            raise InputError(f"--quotes has {key} twice. Keep one.")
        elif key == "skip_rows":
            table[key] = [
                int(row) if row.isdecimal() else row for row in re.split("[, ]+", value.strip("[]"))
            ]
        else:
            table[key] = value
    return table


QUOTES_FLAG = TableFlag(
    "quotes",
    "FILE",
    "A sheet of quotes, from which the layers are priced. Repeat it for any other key of [quotes], as in "
    "--quotes sheet=Fire or --quotes columns.Firm=reinsurer.",
    "quotes",
    _table,
)
