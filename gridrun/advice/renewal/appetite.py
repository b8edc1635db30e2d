"""Reading a limit on the bad year, as a board words it: "1-in-200 net loss under 60m".

Each part is found and struck out. Whatever is then left must be words without a meaning of their own, so that
nothing which the user wrote is ignored.
"""

import math
import re
from collections.abc import Mapping
from typing import Any, NamedTuple

from gridrun.advice.renewal.result import Amount, Measure
from gridrun.errors import InputError, about
from gridrun.text.amounts import read_number, tidy
from gridrun.text.labels import brief, listed
from gridrun.text.numbers import in_prose, significant

_EXAMPLES = '"1-in-200 net loss under 60m" or "underwriting_loss cvar 100 <= 45m"'
_AT_MOST = re.compile(
    r"<=?|=<|≤|\b(?:under|below|within|at[ _]most|up to|less than|max(?:imum)?(?: of)?|capped at"
    r"|no (?:more|worse|higher|greater) than"
    r"|(?:not(?: to)?|never) (?:exceed(?:s|ing)?|above|over|more than))\b"
)
_AFTER_THE_LIMIT = re.compile(r"(?i)(?<=\S),? (?:at|in) ")  # as in "under 60m at 1-in-200"
_AMOUNTS: dict[Amount, str] = {
    "underwriting_loss": r"\b(?:net )?(?:underwriting|uw|u/w|technical)(?:[ _-]loss(?:es)?)?\b",
    "net_loss": r"\b(?:net|retained)(?:[ _-](?:loss(?:es)?|claims))?\b",
}
_MEASURES: dict[Measure, str] = {
    "cvar": r"\b(?:(?:tail|conditional)[ -](?:var|value[ -]at[ -]risk)|[ct]-?var|cte|es|expected shortfall)",
    "var": r"\b(?:var|value[ -]at[ -]risk|aep|quantile|percentile)",
}
_NUMBER = r"\d(?:[\d,]*\d)?(?:\.\d+)?"
_YEARS = re.compile(rf"\b(?:1|one|once)[ -]?(?:in|:|/)[ -]?({_NUMBER})|({_NUMBER})[ -]?(?:years?|yrs?|y)\b")
_LEVEL = re.compile(rf"({_NUMBER}) ?(?:%|th\b|per ?cent\b)")
_FILLERS = re.compile(
    r"\b(?:the|a|an|of|at|in|on|for|our|my|keep|is|be|stays?|must|should|to|years?|yearly|annual|aggregate"
    r"|return[ _]period|rp|level|confidence|loss)\b|[-,:;()@_=]"
)
_FRACTIONS_OF_A_LEVEL = (90, 100)  # a bare 99.5 is a percentage, since nobody means 99.5 years


class Appetite(NamedTuple):
    """The most that a bad year may cost."""

    of: Amount
    measure: Measure
    return_period: float
    at_most: float
    is_share_of_premium: bool = False  # whether `at_most` is a share of the premium income

    @property
    def words(self) -> str:
        """Return what is limited, such as "1-in-100 underwriting loss (TVaR)"."""
        measure = {"var": "VaR", "cvar": "TVaR"}[self.measure]
        return f"1-in-{in_prose(self.return_period)} {self.of.replace('_', ' ')} ({measure})"


def read_appetite(written: Any) -> Appetite:
    """Return the appetite that is given in words, or as a table with the keys of a constraint."""
    with about(f"The appetite {brief(written)}"):
        if isinstance(written, Mapping):
            written = _in_words(written)
        if not isinstance(written, str):
            raise InputError(f"give it in words, such as {_EXAMPLES}.")
        text = tidy(written)
        signs = list(_AT_MOST.finditer(text.lower()))
        if len(signs) != 1:
            raise InputError(f"it needs one upper limit, as in {_EXAMPLES}. Give each appetite by itself.")
        (sign,) = signs
        limit, *after_it = _AFTER_THE_LIMIT.split(text[sign.end() :], maxsplit=1)
        at_most, is_share = _upper_limit(limit)
        return Appetite(*_bad_year(" ".join([text[: sign.start()], *after_it]).lower()), at_most, is_share)


def _in_words(table: Mapping[str, Any]) -> str:
    needed = ("of", "measure", "return_period", "at_most")
    if table.keys() != set(needed):
        raise InputError(f"as a table it has just the keys {listed(needed)}.")
    return "{of} {measure} 1 in {return_period} <= {at_most}".format_map(table)


def _upper_limit(text: str) -> tuple[float, bool]:
    amount, of_premium = re.subn(r"(?i) of (?:the |our )?(?:gross )?premium(?: income)?$", "", text)
    number = read_number(amount.strip(" :="))
    if not math.isfinite(number.value):
        raise InputError("its limit must be an amount.")
    if number.is_percentage != bool(of_premium):
        raise InputError('give its limit as an amount, or as in "20% of premium".')
    return number.value, number.is_percentage


def _bad_year(text: str) -> tuple[Amount, Measure, float]:
    """Return which loss is limited, by which measure, and at which return period.

    Unless the text says otherwise, that is the net loss and the VaR.
    """
    amounts, text = _struck_out(_AMOUNTS, text)
    measures, text = _struck_out(_MEASURES, text)
    return_periods, text = _return_periods(text)
    if len(amounts) > 1:
        raise InputError("it names both the net loss and the underwriting loss. Give each by itself.")
    if unknown := _FILLERS.sub(" ", text).split():
        raise InputError(f"{brief(' '.join(unknown))} is not understood. Write it as {_EXAMPLES}.")
    if len(measures) > 1:
        raise InputError("it names both VaR and TVaR. Give each appetite by itself.")
    if len(set(return_periods)) != 1:
        raise InputError(f'it needs one return period or level, such as "1-in-200" or "99.5%": {_EXAMPLES}.')
    if not return_periods[0] > 1:
        raise InputError("its return period must be more than one year.")
    return amounts[0] if amounts else "net_loss", measures[0] if measures else "var", return_periods[0]


def _struck_out(patterns: Mapping[Any, str], text: str) -> tuple[list[Any], str]:
    """Return the keys whose patterns are in the text, and the text without those words."""
    found = []
    for key, pattern in patterns.items():
        text, count = re.subn(rf"{pattern}(?![a-z])", " ", text)
        if count:
            found.append(key)
    return found, text


def _return_periods(text: str) -> tuple[list[float], str]:
    """Return each return period that the text gives in any form, and the text without them."""
    periods = [read_number(one_in or years).value for one_in, years in _YEARS.findall(text)]
    text = _YEARS.sub(" ", text)
    periods += [_of_level(read_number(level).value / 100) for level in _LEVEL.findall(text)]
    text = _LEVEL.sub(" ", text)
    periods += [_of_bare_number(read_number(number).value) for number in re.findall(_NUMBER, text)]
    return periods, re.sub(_NUMBER, " ", text)


def _of_level(level: float) -> float:
    """Return the return period of a level such as 99.5%, or of its tail, 0.5%."""
    if not 0 < level < 1:
        raise InputError("its level must lie between 0% and 100%.")
    return significant(1 / min(level, 1 - level), 10)


def _of_bare_number(number: float) -> float:
    low, high = _FRACTIONS_OF_A_LEVEL
    if number < 1:
        return _of_level(number)
    if low < number < high and not number.is_integer():
        return _of_level(number / 100)
    if number in (95, 97, 98, 99):
        raise InputError(f'{number:g} may be years or per cent. Write "1-in-{number:g}" or "{number:g}%".')
    return number
