"""The premium income as the user gives it: one amount, or one for each line."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

from gridrun.declarations import Parameter
from gridrun.errors import InputError, about
from gridrun.text.amounts import read_amount
from gridrun.text.labels import brief, quoted

PREMIUM = Parameter(
    "premium",
    None,
    "the year's premium income, which then stays fixed. By line, repeat it as in fire=24m",
    low=0,
    high=1e30,
    units="money",
)
_OF_A_LINE = replace(PREMIUM, bounds="[)")  # a line's premium may be counted in another's
_BETWEEN_LINES = re.compile(r"[;,](?=[^;,=:]*[=:])")  # other commas set thousands apart


def read_premium(written: Any) -> float | dict[str, float]:
    """Return the premium, or that of each line by its label.

    By line it is a dict, or one or more texts such as "fire=24m, storm=17m".
    """
    if isinstance(written, Mapping):
        return _by_line(list(written.items()))
    texts = written if isinstance(written, list | tuple) else [written]
    if len(texts) == 1 and not re.search("[=:]", str(texts[0])):
        return _amount(PREMIUM, texts[0])
    pairs = []
    for part in (part for text in texts for part in _BETWEEN_LINES.split(str(text))):
        if not (found := re.fullmatch(r"(.+)[=:](.+)", part)):
            raise InputError(
                f"The premium {brief(part)} names no line. Give one amount for all lines together, or give "
                "each line's, as in fire=24m."
            )
        pairs.append((found[1], found[2]))
    return _by_line(pairs)


def _by_line(pairs: Sequence[tuple[Any, Any]]) -> dict[str, float]:
    premiums: dict[str, float] = {}
    for written, amount in pairs:
        label = str(written).strip()
        if label.casefold() in map(str.casefold, premiums):
            raise InputError(f"The premium of {quoted(label)} is given twice. Keep one.")
        with about(f"Line {quoted(label)}"):
            premiums[label] = _amount(_OF_A_LINE, amount)
    if not sum(premiums.values()) > 0:
        raise InputError("The premiums of the lines add up to 0. Give the premium that you receive.")
    return premiums


def _amount(parameter: Parameter, written: Any) -> float:
    if isinstance(written, str):
        with about(parameter.name):
            written = read_amount(written)
    return float(parameter.parse(written))
