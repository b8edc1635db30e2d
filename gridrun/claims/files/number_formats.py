"""The currency that a spreadsheet shows beside a number, which is no part of the cell's value."""

import re
from functools import lru_cache

from gridrun.text.currencies import CURRENCY, SAME_CURRENCY

_IN_BRACKETS = re.compile(r"\[\$([^\]-]+)[^\]]*\]")  # as [$€-407], where 407 is the locale
_NOT_SHOWN = re.compile(r"\[[^\]]*\]|[_*].")  # colours, conditions and padding
_CURRENCY = re.compile(rf"(?<![^\W\d])[kKmMT]?({CURRENCY})(?![^\W\d])")


@lru_cache(maxsize=1024)
def currency_in(text: str) -> str:
    """The currency in a cell as it is shown, such as "1.200,00 €", or "" if it has none."""
    found = _CURRENCY.search(text)
    sign = found[1].upper().rstrip(".") if found else ""
    return SAME_CURRENCY.get(sign, sign)


def currency_of_format(code: str) -> str:
    """The same for one of Excel's number formats, such as '#,##0.00 "EUR"'."""
    if bracket := _IN_BRACKETS.search(code):
        return currency_in(bracket[1]) or bracket[1].strip().upper()
    return currency_in(_NOT_SHOWN.sub("", code).replace("\\", "").replace('"', " "))
