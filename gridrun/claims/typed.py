"""A rate of inflation and a small table by year, as they are typed in a sweep file or after a flag."""

import math
import os
import re
from decimal import Decimal
from numbers import Real
from typing import Any

from gridrun.errors import InputError
from gridrun.text.amounts import read_amount
from gridrun.text.labels import brief

# Beyond halving or doubling each year, a number is far more likely a percentage than a rate.
LEAST_INFLATION, MOST_INFLATION = -0.5, 1.0
_PERCENTAGE = re.compile(r"\s*([-+]?(?:\d{1,9}(?:[.,]\d*)?|\.\d+))\s*%\s*")
_ONE_COMMA = re.compile(r"\d+,\d+")  # an index of 1,025 is as likely to have a decimal comma
_YEAR_IS = re.compile(r"""(?:^|[\s,;])["']?(\d{4}(?:[/-]\d{2,4})?)["']?\s*[=:]""")


def as_rate(value: Any) -> Any:
    """A percentage such as "5%" as the number 0.05. Anything else is left as it is."""
    if isinstance(value, str) and (percentage := _PERCENTAGE.fullmatch(value)):
        return float(Decimal(percentage[1].replace(",", ".")) / 100)  # so that "7%" is just 0.07
    return value


def inflation_hint(value: float) -> str:
    if not 1 <= abs(value) < 100:
        return ""
    factor = f"For a yearly factor of {value:g}, give {value - 1:.6g}. " if 1 < value < 1.5 else ""
    return f'{factor}For {value:g}% a year, give {value / 100:g} or "{value:g}%".'


def inflation_rate(name: str, value: Any) -> float:
    rate = as_rate(value)
    if isinstance(rate, Real) and not isinstance(rate, bool):
        if LEAST_INFLATION < rate < MOST_INFLATION:  # type: ignore[operator]
            return float(rate) + 0.0
        remedy = inflation_hint(rate) if rate is value else ""  # type: ignore[arg-type]
        raise InputError(
            f"{name} = {brief(value)} is out of range. "
            + (remedy or "Give a yearly rate above -50% and below 100%, or else an index by year.")
        )
    remedy = ""
    if isinstance(value, list | tuple):
        remedy = " For several rates, give them as inflation under [parameters]."
    elif hasattr(value, "items") or _YEAR_IS.search(str(value)):
        remedy = " For prices that rose unevenly, give their level in each year as index."
    raise InputError(f'{name} = {brief(value)} will not do. Give one yearly rate, as 0.05 or "5%".{remedy}')


def table_or_path(name: str, value: Any) -> dict[str, float] | str:
    """Numbers by the year as it was written, or the path of a file that has them."""
    if isinstance(value, os.PathLike):
        return str(os.fspath(value))
    pairs: list[tuple[Any, Any]] = list(value.items()) if hasattr(value, "items") else []
    if isinstance(value, str) and value.strip():
        before, *parts = _YEAR_IS.split(value.strip("{} "))
        if before or not parts:
            return value
        pairs = list(zip(parts[::2], parts[1::2], strict=True))
    if not pairs:
        raise InputError(
            f"{name} = {brief(value)} will not do. Give a number for each year, as --{name} "
            f"2023=100,2024=110 (in a sweep file: {name} = {{2023 = 100, 2024 = 110}}), or a file of them."
        )
    table: dict[str, float] = {}
    for year, written in pairs:
        number = _number(written) if isinstance(written, str) else written
        if isinstance(number, bool) or not isinstance(number, Real) or not 0 <= number < 1e300:  # type: ignore[operator]
            raise InputError(
                f"{name} has {brief(number)} for {brief(year)}. Give its level in that year: a number "
                "from 0 up, such as 104.5 or 12.5m, without separators or a percent sign."
            )
        if (label := str(year).strip().removesuffix(".0")) in table:
            raise InputError(f"{name} has the year {brief(label)} twice. Remove one.")
        table[label] = float(number)
    return dict(sorted(table.items()))


def _number(text: str) -> float | str:
    try:
        number = float(text := text.strip(" ,;"))
    except ValueError:
        if _ONE_COMMA.fullmatch(text):
            return text
        try:
            number = read_amount(text.strip("\"'"))
        except InputError:
            return text
    return number if math.isfinite(number) else text
