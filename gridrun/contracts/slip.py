"""A treaty as a broker's slip words it. What has two readings is refused."""

import math
import re
from collections.abc import Mapping

from gridrun.contracts.contract import EACH_CLAIM, THE_YEAR
from gridrun.contracts.kinds import LAYER_TERMS, QUOTA_SHARE_TERMS
from gridrun.contracts.terms import ContractTerm
from gridrun.errors import InputError
from gridrun.text.amounts import DOTTED_MILLIONS, WrittenNumber, read_number, tidy
from gridrun.text.currencies import one_currency
from gridrun.text.labels import brief
from gridrun.text.numbers import money

_SHORTHAND = 20  # "5 xs 5m" may mean 5m. A bare number this many times less than its partner is suspect
_EXCESS = re.compile(r" ?(?:(?:in )?excess(?: of)?|x/?s\.?(?: of)?) ?| x ", re.IGNORECASE)
_PART_OF = re.compile(r"(.*?\d.*?)(?<!excess)(?<!xs)(?<!x/s) (?:part of|p/o|of) (.*)", re.IGNORECASE)
_EVERY = r"(?:each (?:and|&) every|each|any one|per)"
_ONE_LOSS = r"(?:loss occurrence|loss|claim|risk|occurrence|event)"
# The words after a cover that say what it applies to.
_BASES = {
    EACH_CLAIM: rf"(?:ultimate net loss |unl )?(?:(?:of )?{_EVERY} {_ONE_LOSS}|e\.? ?e\.? ?l\.?)",
    THE_YEAR: r"in the (?:annual )?aggregate|per year",
}

# As a term of its own, the basis may be shorter still.
_BASES_AS_TERMS = {
    EACH_CLAIM: f"(?:basis )?claim|{_BASES[EACH_CLAIM]}",
    THE_YEAR: f"(?:basis )?year(?:ly)?|stop[ -]loss|{_BASES[THE_YEAR]}",
}
# A comma between digits belongs to the number, unless a count of reinstatements follows.
_BETWEEN_TERMS = r";|(?<!\d),|,(?!\d)|,(?=\d{1,2} ?(?:@|at|free))"
_LIKE_REINSTATEMENTS = re.compile(
    r"@|free|reinst|unlimited|pro.rata|^(none|nil|\d+)$|\b(at|x) ?\d", re.IGNORECASE
)
_CEDED_SHARE = re.compile(
    r"(?:(?:quota[ _]share|qs|share|cede)[ =:]*(?:of )?)?(.+?)(?: (?:quota share|qs|ceded))?", re.I
)
_POINT_OF_A_SLIDE = re.compile(r"[\d.]+ ?% ?(?:at|@) ?[\d.]+ ?%.*", re.IGNORECASE)


def _examples(terms: Mapping[str, ContractTerm]) -> str:
    examples = [*(term.example for term in terms.values() if term.example), "lines fire+storm"]
    return ", ".join(f'"{each}"' for each in examples)


FURTHER_TERMS = _examples(LAYER_TERMS) + ', and "year" for a stop-loss'
FURTHER_TERMS_OF_A_QUOTA_SHARE = _examples(QUOTA_SHARE_TERMS)


def read_slip(wording: str) -> dict[str, str]:
    """Return the table of a layer that is written on one line, as in "60 xs 40, 1@100%, share 80%".

    The terms are only told apart here. Their values are read with the rest of the table.
    """
    cover, *parts = _parts_of(wording)
    terms, reinstatements = {"cover": cover}, []
    for part in filter(None, parts):
        if found := _basis(part) or _term(part, LAYER_TERMS):
            name, value = found
            if name in terms and not (name == "basis" and value == terms[name]):
                raise InputError(f"{name} is given twice. Keep one.")
            terms[name] = value
        elif _LIKE_REINSTATEMENTS.search(part):
            reinstatements.append(re.sub(r"(?i)^reinstatements?[ =:]+", "", part))
        else:
            raise InputError(f"{brief(part)} is not a term. After the cover may come {FURTHER_TERMS}.")
    if reinstatements:
        terms["reinstatements"] = ", ".join(reinstatements)
    return terms


def read_quota_share_slip(wording: str) -> dict[str, str]:
    """Return the table of a quota share that is written on one line, as in "30%, commission 28%"."""
    first, *parts = _parts_of(wording)
    if not (share := _CEDED_SHARE.fullmatch(first)) or _term(first, QUOTA_SHARE_TERMS):
        raise InputError('it must start with the ceded share, as in "30%, commission 28%".')
    terms = {"share": share[1]}
    for part in filter(None, parts):
        if list(terms)[-1] == "sliding_commission" and _POINT_OF_A_SLIDE.fullmatch(part):
            terms["sliding_commission"] += f" to {part}"
        elif not (found := _term(part, QUOTA_SHARE_TERMS)):
            raise InputError(
                f"{brief(part)} is not a term. After the share may come {FURTHER_TERMS_OF_A_QUOTA_SHARE}."
            )
        elif found[0] in terms:
            raise InputError(f"{found[0]} is given twice. Keep one.")
        else:
            terms[found[0]] = found[1]
    return terms


def _parts_of(wording: str) -> list[str]:
    return [" ".join(part.split()) for part in re.split(_BETWEEN_TERMS, wording)]


def _basis(part: str) -> tuple[str, str] | None:
    bases = (basis for basis, words in _BASES_AS_TERMS.items() if re.fullmatch(words, part, re.IGNORECASE))
    return next((("basis", basis) for basis in bases), None)


def _term(part: str, terms: Mapping[str, ContractTerm]) -> tuple[str, str] | None:
    """Return the name and the value of the term in these words. The value may stand first or last.

    If the words of several terms fit, the longest win, so that "premium rate 2%" is no premium of "rate 2%".
    """
    spellings = {name: term.slip for name, term in terms.items() if term.slip} | {"lines": "lines?(?=[ =:])"}
    readings = [
        (name, found[1] or found[2])
        for name, words in spellings.items()
        if (found := re.fullmatch(rf"(?:{words})[ =:]*(?:of )?(.+)|(.+?) ?(?:{words})", part, re.IGNORECASE))
    ]
    return min(readings, key=lambda reading: len(reading[1]), default=None)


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
    for basis, words in _BASES.items():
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
