"""The keys for reading a risk profile, each declared once."""

from dataclasses import replace
from typing import Annotated

import msgspec

from gridrun.claims.keys import READING, Key
from gridrun.claims.profiles.terms import TERMS

_Name = Annotated[str, msgspec.Meta(min_length=1)]


def _column(what: str) -> Key:
    return Key(f"A risk profile's column of {what}.", _Name, "a heading in quotes")


# For each thing that a column can hold, the key that names it.
COLUMN_KEYS = {
    "band": "band_column",
    "risks": "risks_column",
    "sum_insured": "sum_insured_column",
    "premium": "premium_column",
}
_OWN_KEYS = {
    "band_column": _column("bands, or of their tops"),
    "risks_column": _column("numbers of risks"),
    "sum_insured_column": _column("sums insured"),
    "premium_column": _column("premiums"),
    "sums_insured": Key("What a risk profile gives for each band.", choices=("total", "average")),
    "profile_unit": Key(
        "What 1 stands for in a risk profile, unless it says.",
        wanted='an amount above 0, such as 1000 or "1m"',
        metavar="AMOUNT",
    ),
}
KEYS = {
    **{name: READING[name] for name in ("sheet", "skip_rows", "pick", "decimal")},
    "add_up": replace(_column("parts of the portfolio"), help="A column whose parts are all in the line."),
    **_OWN_KEYS,
}
# All that a command takes only for a risk profile. A term is a number, or else the name of a column.
LINE_KEYS = {
    name: Key(f"{term.help[0].upper()}{term.help[1:]}.", float | str, "a number", metavar="NUMBER")
    for name, term in TERMS.items()
} | _OWN_KEYS
LINE_KEYS["loss_ratio"] = replace(LINE_KEYS["loss_ratio"], metavar="RATE")
LINE_KEYS["profile_above"] = replace(LINE_KEYS["profile_above"], metavar="AMOUNT")
