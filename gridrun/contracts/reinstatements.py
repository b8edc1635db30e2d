"""Reinstatements, as a broker's slip words them. What has two readings is refused."""

import re
from dataclasses import dataclass
from decimal import Decimal
from functools import lru_cache
from itertools import groupby
from typing import Any, NamedTuple

from gridrun.contracts.terms import ContractTerm, Role
from gridrun.errors import InputError, about
from gridrun.text.amounts import tidy
from gridrun.text.labels import brief
from gridrun.text.numbers import share_in_words

UNLIMITED_AND_FREE = "unlimited free"
MOST_REINSTATEMENTS = 100  # no slip counts further, and each one is a knot in every evaluation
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


class Reinstatements(NamedTuple):
    """Each rate is the share of the initial premium that a whole limit costs to reinstate."""

    rates: tuple[float, ...] = ()
    further: float | None = 0.0  # the rate of all later ones; None if the cover ends there


@lru_cache(maxsize=1024)  # every cell asks
def read_reinstatements(text: str) -> Reinstatements:
    """Return the rates in a wording such as "1 free, then 2@100%"."""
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


def reinstatements_in_words(reinstatements: Reinstatements) -> str:
    runs: list[tuple[int | str, float]] = [
        (len(list(run)), rate) for rate, run in groupby(reinstatements.rates)
    ]
    if reinstatements.further is not None:
        runs.append(("unlimited", reinstatements.further))
    words: list[str] = []
    for count, rate in runs:
        noun = "" if words else " reinstatement" if count == 1 else " reinstatements"
        words.append(f"{count}{noun} at {share_in_words(rate)}" if rate else f"{count} free{noun}")
    return ", then ".join(words) or "no reinstatement"


@dataclass(frozen=True)
class ReinstatementsTerm(ContractTerm):
    """A term that takes any wording that can be read. Its `choices` are only examples."""

    def _stored_form(self, value: object) -> str:
        with about(f"reinstatements = {brief(value)}"):
            text = tidy(value if isinstance(value, str) else brief(value))
            read_reinstatements(text)
        return "none" if text == "0" else text

    def in_words(self, value: Any) -> str:
        return f"with {reinstatements_in_words(read_reinstatements(value))}"


REINSTATEMENTS = ReinstatementsTerm(
    "reinstatements",
    UNLIMITED_AND_FREE,
    "reinstatements",
    (UNLIMITED_AND_FREE, "none", "1@100%"),
    role=Role.CASH_FLOWS,
    meaning="How many more limits the layer pays in a year, and the share of its premium that each costs.",
    example="1@100%",
)
