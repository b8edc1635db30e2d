"""Reading one amount or share as a person types it: 2.5m, 500k, EUR 1,000,000 or 80%."""

import math
import re
from collections.abc import Iterable
from decimal import Decimal
from numbers import Real
from typing import NamedTuple

from gridrun.errors import InputError
from gridrun.text.currencies import CURRENCY, SAME_CURRENCY, one_currency
from gridrun.text.labels import brief

_LONGEST = 300  # characters: far more than any wording needs, and short enough for the patterns below
_MULTIPLES: dict[str, int | Decimal] = {
    **dict.fromkeys(("k", "thousand", "tsd"), 10**3),
    **dict.fromkeys(("m", "mm", "mn", "mio", "mln", "mil", "mill", "million", "millions"), 10**6),
    **dict.fromkeys(("b", "bn", "billion", "billions"), 10**9),
    "%": Decimal("0.01"),
}
_DIGITS = r"-?(?:[0-9](?:[0-9.,'’_ ]*[0-9])?|\.[0-9]+)(?:[eE][-+]?[0-9]{1,3})?"
_AMOUNT = re.compile(
    rf"(?P<before>{CURRENCY})? ?(?P<digits>{_DIGITS})"
    rf" ?(?:(?P<multiple>(?i:{'|'.join(_MULTIPLES)}))\.?)? ?(?P<after>{CURRENCY})?"
)
_NO_LIMIT = re.compile(r"unlimited|unltd\.?|unl\.?|inf|infinity|∞", re.IGNORECASE)
_PLAIN = re.compile(r"-?(?:\d*\.?\d+(?:[eE][-+]?\d+)?|[1-9]\d{0,2}([,'’_ ])\d{3}(?:\1\d{3})*(?:\.\d+)?)")
_POINT_OR_THOUSANDS = re.compile(r"[1-9]\d{0,2}\.\d{3}")
DOTTED_MILLIONS = re.compile(r"(?<![\d.])[1-9]\d{0,2}(?:\.\d{3}){2,}(?![\d.,])")


class WrittenNumber(NamedTuple):
    """One number, and what stood around it."""

    value: float
    is_percentage: bool = False
    currency: str = ""
    multiple: str = ""  # such as "k" or "mm", in lower case

    @property
    def is_abbreviated(self) -> bool:
        return bool(self.multiple)


def tidy(text: str) -> str:
    if len(text) > _LONGEST:
        raise InputError(f"{brief(text)} is too long to be read.")
    return " ".join(text.split())


def read_number(text: str, *, dotted: bool = False) -> WrittenNumber:
    """With `dotted`, points are known to set thousands apart."""
    text = tidy(text)
    if _NO_LIMIT.fullmatch(text):
        return WrittenNumber(math.inf)
    if not (found := _AMOUNT.fullmatch(text)):
        raise InputError(f"{text!r} is not a number. Write it as 2500000, 2,500,000 or 2.5m.")
    digits, multiple = found["digits"], (found["multiple"] or "").lower()
    if DOTTED_MILLIONS.fullmatch(digits) or (dotted and _POINT_OR_THOUSANDS.fullmatch(digits)):
        digits = digits.replace(".", "")
    elif _POINT_OR_THOUSANDS.fullmatch(digits) and digits.endswith("0") and not multiple:
        # 77.186 is taken as it stands, but hardly anyone pads a decimal as in 2.500.
        raise InputError(
            f"{text!r} may mean {float(digits):g} or {digits.replace('.', '')}. Write the one that you mean."
        )
    elif not _PLAIN.fullmatch(digits):
        raise InputError(
            f"the separators in {text!r} are ambiguous. Use a point for decimals, as in 2.5m, and commas "
            "only between thousands, as in 2,500,000."
        )
    named = (each.upper().rstrip(".") for each in found.group("before", "after") if each)
    currency = one_currency({SAME_CURRENCY.get(each, each) for each in named})
    if currency and multiple == "%":
        raise InputError(f"{text!r} is both money and a percentage. Give one of the two.")
    value = float(Decimal(re.sub("[,'’_ ]", "", digits)) * _MULTIPLES.get(multiple, 1))
    return WrittenNumber(value, multiple == "%", currency, multiple.strip("%"))


def check_one_convention(numbers: Iterable[WrittenNumber]) -> None:
    """Refuse M beside MM. Those who write a million as MM often mean a thousand by M."""
    if {"m", "mm"} <= {number.multiple for number in numbers}:
        raise InputError(
            "M stands beside MM, so it may mean a thousand or a million. Write thousands as k, and all "
            "millions in one way."
        )


def read_amount(value: object) -> float:
    """Return an amount of money that is given as a number, or in words such as "500k"."""
    if isinstance(value, Real) and not isinstance(value, bool):
        return float(value)
    if not isinstance(value, str):
        raise InputError(f"{brief(value)} is not an amount. Write it as 2500000, 2,500,000 or 2.5m.")
    written = read_number(value)
    if written.is_percentage:
        raise InputError(f"{brief(value)} is a percentage. Give an amount, in the unit of the claims.")
    return written.value
