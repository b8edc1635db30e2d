"""--tower and --constraint of `gridrun solve`, turned into the tables of a sweep file."""

import re
from functools import partial
from typing import Any

from gridrun.contracts.slip import read_slip
from gridrun.errors import InputError
from gridrun.studies.interface import TableFlag
from gridrun.studies.programme.flags import named_tables
from gridrun.text.labels import brief

# A comma ends a term unless it stands inside a number.
_OF_THE_SHAPE = re.compile(
    r"\b(points|most[ _-]layers|(?:most|least)[ _-]span)[ =:]+((?:[^,;]|,(?=\d{3}\b))*)", re.I
)
_CONSTRAINT = re.compile(r"(premium|\w+[ _]loss)(?: (\w+) (?:1[ -]in[ -])?(\S+))? ?<= ?(.+)", re.IGNORECASE)
_EXAMPLES = '"underwriting_loss cvar 100 <= 45m" or "premium <= 14m"'


def _number(text: str) -> float | str:
    return float(text) if re.fullmatch(r"\d+\.?\d*", text) else text


def _tower(wording: str) -> dict[str, Any]:
    table: dict[str, Any] = {}
    for words, value in _OF_THE_SHAPE.findall(wording):
        if (key := re.sub("[ -]", "_", words.lower())) in table:
            raise InputError(f"{key} is given twice. Keep one.")
        table[key] = value.split() if key == "points" else _number(value.strip())
    terms = read_slip(f"a cover, {_OF_THE_SHAPE.sub('', wording)}")
    return table | {key: value for key, value in terms.items() if key != "cover"}


def _constraint(wording: str) -> dict[str, Any]:
    if not (found := _CONSTRAINT.fullmatch(" ".join(wording.split()))):
        raise InputError(f"{brief(wording.strip())} is unreadable. Write it as {_EXAMPLES}.")
    of, measure, years, at_most = found.groups()
    return {"of": of, "measure": measure, "return_period": years and _number(years), "at_most": at_most}


DESIGN_FLAGS = (
    TableFlag(
        "tower",
        "WORDING",
        'A tower to design, such as "points 1m 2m 5m 10m, most_layers 3, most_span 4, 1@100%". It takes any '
        'term that --layer takes after its cover, and "" takes every default. Repeatable. They are named '
        'tower1, tower2 and so on, or as in "fire: 2@100%".',
        "towers",
        partial(named_tables, "tower", "tower", _tower),
    ),
    TableFlag(
        "constraint",
        "WORDING",
        f"A limit that the towers must meet, such as {_EXAMPLES}. Repeatable. They are named limit1, limit2 "
        'and so on, or as in "budget: premium <= 14m".',
        "constraints",
        partial(named_tables, "constraint", "limit", _constraint),
    ),
)
