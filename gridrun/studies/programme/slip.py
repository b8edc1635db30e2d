"""Amounts, covers and reinstatements as a broker's slip words them. What has two readings is refused."""

import math
import re
from decimal import Decimal
from functools import lru_cache
from typing import NamedTuple

from gridrun.claims.cells.amounts import CURRENCY, SAME_CURRENCY
from gridrun.errors import InputError
from gridrun.model.treaties.layer import Reinstatements
from gridrun.wording import brief

UNLIMITED_AND_FREE = "unlimited free"
MOST_REINSTATEMENTS = 100  # no slip counts further, and each one is a knot in every evaluation
_LONGEST = 300  # characters: far more than any wording needs, and short enough for the patterns below
_SHORTHAND = 20  # "5 xs 5m" may mean 5m. A bare number this many times less than its partner is suspect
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
_DOTTED_MILLIONS = re.compile(r"(?<![\d.])[1-9]\d{0,2}(?:\.\d{3}){2,}(?![\d.,])")
_EXCESS = re.compile(r" ?(?:(?:in )?excess(?: of)?|x/?s\.?(?: of)?) ?| x ", re.IGNORECASE)
_PART_OF = re.compile(r"([\d.]+ ?%) (?:of|part of|p/o) (.*)", re.IGNORECASE)

_COUNTS = ("one", "two", "three", "four", "five", "six", "seven", "eight", "nine", "ten")
_PLACES = ("first", "second", "third", "fourth", "fifth")
_NONE = re.compile(r"(?:none|nil|no|0)(?: reinstatements?)?")
_REINSTATED = re.compile(
    rf"(?:(?P<count>[0-9]+|{'|'.join(_COUNTS)})|(?P<place>[0-9]+(?:st|nd|rd|th)|{'|'.join(_PLACES)})|unlimited)"
    r"(?: full)?(?: reinstatements?)? ?"
    r"(?:(?:@|at)? ?(?:free|nil)(?: reinstatements?)?|(?:@|at) ?0|(?:@|at|x|×) ?(?P<rate>[0-9]*\.?[0-9]+) ?%)"
    r"(?: (?:a\.?p\.?|additional premium))?"
)
_PRO_RATA = re.compile(r",? \(?pro[ -]rata(?: (?:as )?to)? amount(?: only)?\)?")  # as the account has it


class WrittenNumber(NamedTuple):
    """One number, and what stood around it."""

    value: float
    is_percentage: bool = False
    currency: str = ""
    is_abbreviated: bool = False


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
    if _DOTTED_MILLIONS.fullmatch(digits) or (dotted and _POINT_OR_THOUSANDS.fullmatch(digits)):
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
    return WrittenNumber(value, multiple == "%", currency, multiple not in ("", "%"))


def one_currency(currencies: set[str]) -> str:
    if len(named := sorted(currencies - {""})) > 1:
        raise InputError(
            f"the amounts are in {' and '.join(named)}, and nothing is converted. "
            "Give all of them in the currency of the claims."
        )
    return "".join(named)


def read_cover(text: str, layers: tuple[str, ...] = ()) -> dict[str, WrittenNumber | str]:
    """The terms in "LIMIT xs RETENTION", perhaps after "80% of". The retention may name one of `layers`."""
    terms: dict[str, WrittenNumber | str] = {}
    text = tidy(text)
    if part := _PART_OF.fullmatch(text):
        terms["share"], text = read_number(part[1]), part[2]
    sides = _EXCESS.split(text, maxsplit=1)
    if len(sides) != 2 or not all(sides):
        raise InputError('write it as LIMIT xs RETENTION, such as "60 xs 40" or "unlimited xs 2.5m".')
    dotted = bool(_DOTTED_MILLIONS.search(text))
    limit = read_number(sides[0], dotted=dotted)
    if sides[1] in layers:
        return terms | {"limit": limit, "retention": sides[1]}
    if _EXCESS.search(sides[1]):
        raise InputError("it has two excess points. Give the second as aggregate_deductible (AAD).")
    retention = read_number(sides[1], dotted=dotted)
    one_currency({limit.currency, retention.currency})
    for bare, other in ((limit, retention), (retention, limit)):
        is_bare = not (bare.is_abbreviated or bare.is_percentage)
        if is_bare and other.is_abbreviated and 0 < bare.value < min(1000, other.value / _SHORTHAND):
            raise InputError(
                f"it is unclear whether {bare.value:g} is in the same multiple as the other amount. "
                "Give each its own, as in 5m xs 5m, or write both in full."
            )
    if len({each.is_percentage for each in (limit, retention) if 0 < each.value < math.inf}) > 1:
        raise InputError(
            'only one amount is a percentage. Write "30% xs 110%", or give retention and limit apart.'
        )
    return terms | {"limit": limit, "retention": retention}


@lru_cache(maxsize=1024)  # every cell asks
def read_reinstatements(text: str) -> Reinstatements:
    text = _PRO_RATA.sub("", tidy(text).lower()).replace("unlimited and free", UNLIMITED_AND_FREE)
    if _NONE.fullmatch(text):
        return Reinstatements((), None)
    if text in ("unlimited", "unlimited reinstatements"):
        return Reinstatements()
    rates: list[float] = []
    further = None
    for part in re.split(r" ?[,;+&] ?(?:and |then )?| and | then | plus ", text):
        if not (found := _REINSTATED.fullmatch(part)):
            raise InputError(
                'give the number and the price of each, as in "none", "1 free", "2@100%", "1@0%, 1@50%" or '
                '"unlimited@100%". Premiums are pro rata to amount, and not to time.'
            )
        if further is not None:
            raise InputError("nothing can follow unlimited reinstatements.")
        rate, (count, place) = float(Decimal(found["rate"] or 0) / 100), found.group("count", "place")
        if place and len(rates) + 1 != (_PLACES.index(place) + 1 if place in _PLACES else int(place[:-2])):
            raise InputError(f"the {place} reinstatement is out of its turn. Give each one, in order.")
        if not (count or place):
            further = rate
            continue
        number = 1 if place else _COUNTS.index(count) + 1 if count in _COUNTS else int(count)
        if len(rates) + number > MOST_REINSTATEMENTS:
            raise InputError(
                f'there are more than {MOST_REINSTATEMENTS}. Write "unlimited@100%" or the like.'
            )
        rates += [rate] * number
    return Reinstatements(tuple(rates), further)
