"""The terms of a programme that are best for the ratio, or for the surplus less a price of risk."""

import math
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from functools import cache, partial
from typing import NamedTuple

import numpy as np

from gridrun.model.evaluate import Account
from gridrun.model.optimise.search import Bounds, Objective, Search, Terms
from gridrun.model.per_claim.account import Insurer, account_of, judge
from gridrun.model.per_claim.programme import Precision, Programme
from gridrun.model.per_claim.tower import LatticeTooFine

NEARLY_BEST = 0.01  # the share of the best objective within which terms are as good for a buyer
# For trials: about 1e-5 of the ratio where the net loss is smooth.
ROUGH = Precision(level=0, chance=1e-9, tolerance=1e-4)
_RESOLVED = 3e-4  # relative, of the risk. A lattice that tells of a larger error gives way to a finer one
_IN_THE_RUNNING = 0.03  # of the best objective so far: trials further behind need no such care
_ROUGH_ENOUGH = 5e-6  # if it is this close at the best terms, it also serves to polish them
_FINEST_LEVEL = 2  # to polish on: the next costs a tenth of a second a trial
_NO_CHANGE = 1e-12  # relative: rounding
_NO_RISK = 1e-9  # of the gross margin; a risk under it counts as that, so that more surplus is still better


class BestTerms(NamedTuple):
    """Each field has an entry for each term."""

    terms: Terms
    binding: list[int]  # -1 at the lower bound, 1 at the upper, otherwise 0
    ranges: list[tuple[float, float]]  # nearly best, with the other terms at their best
    profiles: list[
        tuple[list[float], list[float]]
    ]  # its values from bound to bound, and the objective at each


def rough_accounts(programme: Programme, insurer: Insurer, precision: Precision = ROUGH) -> Iterator[Account]:
    """Quick, and held to no tolerance. On ever finer lattices while the risk is unresolved."""
    with suppress(LatticeTooFine):
        for level in range(precision.level, max(precision.level, _FINEST_LEVEL) + 1):
            account = account_of(programme, insurer, precision._replace(level=level)).account
            yield account
            if not account.risk_error > _RESOLVED * account.risk:
                break


def best_terms(
    build: Callable[[Terms], Programme | None],
    bounds: Sequence[Bounds],
    insurer: Insurer,
    risk_price: float | None,
) -> BestTerms | None:
    """For the least ratio, or with a `risk_price` the greatest adjusted surplus.

    `build` gives None for terms that are not allowed. So does this, if it finds no others.
    """

    greatest = -math.inf

    def height_of(account: Account) -> float:
        """Surplus over risk stands for the ratio: it rises through zero, where the ratio has a pole."""
        surplus, risk = float(account.surplus(np.array(insurer.beta))), float(account.risk)
        least_risk = _NO_RISK * (float(account.gross_margin) or 1)
        value = surplus / max(risk, least_risk) if risk_price is None else surplus - risk_price * risk
        return -math.inf if math.isnan(value) else value

    def objective(precision: Precision, terms: Terms) -> float:
        nonlocal greatest
        height, programme = -math.inf, build(terms)
        for account in rough_accounts(programme, insurer, precision) if programme else ():
            height, at_best = height_of(account), account._replace(risk=account.risk - account.risk_error)
            if height_of(at_best) < greatest - _IN_THE_RUNNING * abs(greatest):
                break
        greatest = max(greatest, height)
        return height

    rough = cache(partial(objective, ROUGH))

    def sharpen(terms: Terms) -> Objective:
        programme = build(terms)
        assert programme is not None
        needed = judge(programme, insurer).precision
        sharp = partial(
            objective, needed._replace(level=min(needed.level, _FINEST_LEVEL), chance=ROUGH.chance)
        )
        return (
            rough
            if needed.level == 1 and math.isclose(rough(terms), sharp(terms), rel_tol=_ROUGH_ENOUGH)
            else sharp
        )

    search = Search(bounds, rough, sharpen)
    if (place := search.best()) is None:
        return None
    height, axes = rough(search.terms(place)), range(len(bounds))
    least = height / (1 + NEARLY_BEST) if risk_price is None else height - NEARLY_BEST * abs(height)
    has_range = risk_price is not None or height > 0
    profiles = [search.profile(place, axis) for axis in axes]
    # A bound does not bind a term that changes nothing, such as the retention of an empty layer.
    matters = [any(abs(each - height) > _NO_CHANGE * abs(height) for each in line) for _, line in profiles]
    if risk_price is None:
        profiles = [(x, [_ratio(each) for each in heights]) for x, heights in profiles]
    return BestTerms(
        search.terms(place),
        [(int(u == 1) - int(u == 0)) * moves for u, moves in zip(place.tolist(), matters, strict=True)],
        [search.range_above(place, axis, least) if has_range else (math.nan, math.nan) for axis in axes],
        [(x, [math.nan if each == -math.inf else each for each in values]) for x, values in profiles],
    )


def _ratio(height: float) -> float:
    return 1 / height if height > 0 else height if height == -math.inf else math.inf
