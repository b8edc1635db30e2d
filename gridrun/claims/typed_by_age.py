"""Development factors and reported shares by age, as they are typed in a sweep file or after a flag."""

import math
import re
from collections.abc import Iterable
from numbers import Real
from typing import Any

from gridrun.claims.typed import as_rate
from gridrun.errors import InputError
from gridrun.text.labels import brief

OBSERVED = "observed"
_AGE_IS = re.compile(r"""(?:^|[\s,;])["']?(\d+(?:\.\d+)?)["']?\s*[=:]""")
_AGE = re.compile(r"\D*(\d{1,3})(?:\.0+)?\D*")  # as 3, "Age 3" or "36 months"
_LARGEST_FACTOR = 50  # a larger one is more likely a percentage
_LARGEST_SPREAD = 5
_MEANINGS = {
    "development": ("the factor from each age in years to the final amount", (1.8, 1.3, 1.1)),
    "development_spread": ("the sd of a claim's final amount over its mean, at each age", (0.6, 0.4, 0.2)),
    "reported": ("the share of a year's claims that is known at each age in years", (0.45, 0.7, 0.9)),
}


def ages_or_path(name: str, value: Any) -> dict[str, float] | str:
    """Return numbers by age, the path of a file that has them, or the word "observed"."""
    pairs: list[tuple[Any, Any]] = list(value.items()) if hasattr(value, "items") else []
    if isinstance(value, str) and value.strip():
        if value.strip().lower() == OBSERVED:
            if name != "development":
                raise InputError(
                    f'{name} takes a table by age. To estimate it, give development = "observed".'
                )
            return OBSERVED
        before, *parts = _AGE_IS.split(value.strip("{} "))
        if (before or not parts) and not re.fullmatch(r"[\d.,;%\s]+", value):
            return value
        pairs = list(zip(parts[::2], parts[1::2], strict=True))
    if not pairs:
        meaning, example = _MEANINGS[name]
        typed = ",".join(f"{age}={number}" for age, number in enumerate(example, 1))
        written = ", ".join(f"{age} = {number}" for age, number in enumerate(example, 1))
        raise InputError(
            f"{name} = {brief(value)} will not do. Give {meaning}, as --{name.replace('_', '-')} {typed} (in "
            f"a sweep file: {name} = {{{written}}}), or a file of them."
        )
    return {str(age): number for age, number in by_age(name, pairs).items()}


def by_age(name: str, pairs: Iterable[tuple[Any, Any]]) -> dict[int, float]:
    """Return a checked table by age in years, in order. Ages such as 12, 24 and 36 are taken as months."""
    table: dict[int, float] = {}
    for label, written in pairs:
        if not (found := _AGE.fullmatch(str(label))):
            raise InputError(
                f"{name} has {brief(label)} in place of an age. Give whole years, where 1 is the end of the "
                "year of loss."
            )
        if (age := int(found[1])) in table:
            raise InputError(f"{name} has the age {age} twice. Remove one.")
        table[age] = _checked(name, age, written)
    if 0 in table:
        raise InputError(f"{name} has the age 0, but the end of the year of loss is age 1. Count from there.")
    if all(age % 12 == 0 for age in table):
        table = {age // 12: number for age, number in table.items()}
    table = dict(sorted(table.items()))
    if missing := [age for age in range(min(table), max(table)) if age not in table]:
        raise InputError(
            f"{name} has no number for the age {missing[0]}. Give one for each year of age up to the last."
        )
    if name == "reported" and (falls := [age for age in table if table[age] < table.get(age - 1, 0)]):
        raise InputError(
            f"reported falls at the age {falls[0]}. Give the share of the claims that is known by each age, "
            "which is a running total."
        )
    return table


def _checked(name: str, age: int, written: Any) -> float:
    number = written
    if isinstance(written, str):
        number = as_rate(written.strip(" ,;\"'"))
        try:
            number = float(number)
        except ValueError:
            number = math.nan
    if isinstance(number, bool) or not isinstance(number, Real):
        number = math.nan
    number = float(number)
    is_allowed, wanted = {
        "development": (0 < number <= _LARGEST_FACTOR, f"a factor above 0 and up to {_LARGEST_FACTOR}"),
        "development_spread": (0 <= number <= _LARGEST_SPREAD, f"a number from 0 to {_LARGEST_SPREAD}"),
        "reported": (0 < number <= 1, 'a share above 0 and up to 1, such as 0.45 or "45%"'),
    }[name]
    if not is_allowed:
        raise InputError(f"{name} has {brief(written)} for the age {age}. Give {wanted}.")
    return number
