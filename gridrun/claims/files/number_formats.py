"""The currency that a spreadsheet shows beside a number, which is no part of the cell's value."""

import re
from functools import lru_cache

from gridrun.text.currencies import CURRENCY, SAME_CURRENCY

_IN_BRACKETS = re.compile(r"\[\$([^\]-]+)[^\]]*\]")  # as [$€-407], where 407 is the locale
_NOT_SHOWN = re.compile(r"\[[^\]]*\]|[_*].")  # colours, conditions and padding
_CURRENCY = re.compile(rf"(?<![^\W\d])[kKmMT]?({CURRENCY})(?![^\W\d])")
_XLS_FORMAT = re.compile(rb"\x1e\x04(.)\x00(..)(.)\x00([\x00\x01])", re.DOTALL)
_XLS_CELL_STYLE = re.compile(rb"\xe0\x00\x14\x00..(..).[^\xff]", re.DOTALL)  # a named style has \xff there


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


def currencies_in_xls(data: bytes) -> list[str]:
    """The currencies of the cell formats in an xls file, wherever in the workbook those cells are.

    calamine passes over formats, so the records Format and XF are looked for in the file's bytes.
    """
    used = set(_XLS_CELL_STYLE.findall(data))
    currencies = set()
    for record in _XLS_FORMAT.finditer(data):
        size, number, length, is_wide = record[1][0], record[2], record[3][0], record[4][0]
        if number in used and size == 5 + length * (1 + is_wide):
            code = data[record.end() : record.end() + size - 5]
            currencies.add(currency_of_format(code.decode("utf-16-le" if is_wide else "latin-1", "replace")))
    return sorted(currencies - {""})
