"""Covers and reinstatements as a broker's slip words them. What has two readings is refused."""

import math
import re
from decimal import Decimal
from functools import lru_cache

from gridrun.errors import InputError
from gridrun.model.treaties.layer import Reinstatements
from gridrun.text.amounts import DOTTED_MILLIONS, WrittenNumber, read_number, tidy
from gridrun.text.currencies import one_currency
from gridrun.wording import money

UNLIMITED_AND_FREE = "unlimited free"
MOST_REINSTATEMENTS = 100  # no slip counts further, and each one is a knot in every evaluation
_SHORTHAND = 20  # "5 xs 5m" may mean 5m. A bare number this many times less than its partner is suspect
_EXCESS = re.compile(r" ?(?:(?:in )?excess(?: of)?|x/?s\.?(?: of)?) ?| x ", re.IGNORECASE)
_PART_OF = re.compile(r"(.*?\d.*?)(?<!excess)(?<!xs)(?<!x/s) (?:part of|p/o|of) (.*)", re.IGNORECASE)
_ONE_LOSS = r"(?:loss occurrence|loss|claim|risk|occurrence|event)"
# The words after a cover that say what it applies to.
BASES = {
    "claim": rf"(?:ultimate net loss |unl )?(?:(?:of )?(?:each (?:and|&) every|each|any one|per) {_ONE_LOSS}"
    r"|e\.? ?e\.? ?l\.?)",
    "year": r"in the (?:annual )?aggregate|per year",
}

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
    """Return the terms in "LIMIT xs RETENTION". The retention may name one of `layers`.

    A share may stand before it, as "80% of" or "2.5m part of". The basis may follow it, as "each and every
    loss".
    """
    text, basis = _without_basis(tidy(text))
    part = _PART_OF.fullmatch(text)
    if not part or _EXCESS.search(part[1]):
        return basis | _limit_and_retention(text, layers)
    terms = _limit_and_retention(part[2], layers)
    return basis | terms | {"share": _share_of(read_number(part[1]), terms["limit"])}


def _without_basis(text: str) -> tuple[str, dict[str, WrittenNumber | str]]:
    for basis, words in BASES.items():
        if found := re.fullmatch(rf"(.*?),?(?: (?:{words}),?)+", text, re.IGNORECASE):
            return found[1], {"basis": basis}
    return text, {}


def _share_of(part: WrittenNumber, limit: WrittenNumber | str) -> WrittenNumber:
    """Return the share that a percentage states, or that an amount makes of the limit."""
    assert isinstance(limit, WrittenNumber)
    if part.is_percentage:
        return part
    if limit.is_percentage or not 0 < limit.value < math.inf:
        raise InputError('a part in money needs a limit in money. Give the share as in "50% of".')
    if part.value > limit.value:
        raise InputError(f"the part, {money(part.value)}, is more than the limit, {money(limit.value)}.")
    if limit.is_abbreviated and not part.is_abbreviated and part.value < min(1000, limit.value / _SHORTHAND):
        raise InputError(
            f"it is unclear whether {part.value:g} is a share or an amount. Write 50% of 5m, or 2.5m part "
            "of 5m."
        )
    return part._replace(value=part.value / limit.value)


def _limit_and_retention(text: str, layers: tuple[str, ...]) -> dict[str, WrittenNumber | str]:
    sides = _EXCESS.split(text, maxsplit=1)
    if len(sides) != 2 or not all(sides):
        raise InputError('write it as LIMIT xs RETENTION, such as "60 xs 40" or "unlimited xs 2.5m".')
    dotted = bool(DOTTED_MILLIONS.search(text))
    limit = read_number(sides[0], dotted=dotted)
    if sides[1] in layers:
        return {"limit": limit, "retention": sides[1]}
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
    return {"limit": limit, "retention": retention}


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
