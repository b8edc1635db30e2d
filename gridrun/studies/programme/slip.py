"""Covers and reinstatements as a broker's slip words them. What has two readings is refused."""

import math
import re
from decimal import Decimal
from functools import lru_cache

from gridrun.errors import InputError
from gridrun.model.treaties.layer import Reinstatements
from gridrun.text.amounts import DOTTED_MILLIONS, WrittenNumber, read_number, tidy
from gridrun.text.currencies import one_currency

UNLIMITED_AND_FREE = "unlimited free"
MOST_REINSTATEMENTS = 100  # no slip counts further, and each one is a knot in every evaluation
_SHORTHAND = 20  # "5 xs 5m" may mean 5m. A bare number this many times less than its partner is suspect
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


def read_cover(text: str, layers: tuple[str, ...] = ()) -> dict[str, WrittenNumber | str]:
    """The terms in "LIMIT xs RETENTION", perhaps after "80% of". The retention may name one of `layers`."""
    terms: dict[str, WrittenNumber | str] = {}
    text = tidy(text)
    if part := _PART_OF.fullmatch(text):
        terms["share"], text = read_number(part[1]), part[2]
    sides = _EXCESS.split(text, maxsplit=1)
    if len(sides) != 2 or not all(sides):
        raise InputError('write it as LIMIT xs RETENTION, such as "60 xs 40" or "unlimited xs 2.5m".')
    dotted = bool(DOTTED_MILLIONS.search(text))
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
