"""The default points of a tower: round amounts over the range of its claims, and the ends of its quotes."""

import math
from collections.abc import Collection, Sequence

import numpy as np

from gridrun.model.lines import Line, Lines
from gridrun.model.years import Years
from gridrun.text.numbers import significant

# The round amounts from 1 to 10, from the finest choice to the coarsest.
_LADDERS = (
    (1, 1.2, 1.5, 2, 2.5, 3, 4, 5, 6, 8),
    (1, 1.5, 2, 3, 4, 5, 7.5),
    (1, 1.5, 2, 3, 5),
    (1, 2, 5),
    (1, 3),
)
MOST_ROUND = 16
_TOO_NEAR = 1.15  # a round amount within this factor of a quote's end adds nothing
_HITS_AT_THE_BOTTOM = 2.0  # a year. A lower layer only swaps money
_RARER_AT_THE_TOP = 5  # times the longest return period
_STEPS = 4000  # on which the rate of claims above each amount is read


def round_points(low: float, high: float, also: Collection[float] = ()) -> tuple[float, ...]:
    """Return round amounts from `low` up to just beyond `high`, with the amounts `also`."""
    for ladder in _LADDERS:
        powers = range(math.floor(math.log10(low)), math.floor(math.log10(high)) + 3)
        rungs = [significant(rung * 10.0**power, 3) for power in powers for rung in ladder]
        rungs = [rung for rung in rungs if rung >= low * (1 - 1e-9)]
        count = max(sum(rung < high * (1 - 1e-9) for rung in rungs) + 1, 2)
        points = [r for r in rungs[:count] if not any(r / _TOO_NEAR < end < r * _TOO_NEAR for end in also)]
        if len(points) + len(also) / 2 <= MOST_ROUND:
            break
    return tuple(sorted({*points, *also}))


def range_of_claims(
    lines: Lines, places: Sequence[int], kept_shares: Sequence[float], return_period: float
) -> tuple[float, float] | None:
    """Return the amounts between which layers on these lines make sense, or None if they have no claims.

    The lower is passed twice a year, or by most claims if there are fewer. The upper is passed far more
    rarely than once in the return period. Both are net of the quota shares, which leave the `kept_shares`.
    """
    members = [(lines.members[place], kept) for place, kept in zip(places, kept_shares, strict=True) if kept]

    def claims_above(amounts: np.ndarray) -> np.ndarray:
        rates = np.zeros(len(amounts))
        for line, kept in members:
            if isinstance(line, Years):
                from_here_up = np.append(np.cumsum(line.chances[line.year][::-1])[::-1], 0)
                rates += from_here_up[np.searchsorted(line.losses, amounts / kept, "right")]
            else:
                rates += lines.factor.mean * line.claims_a_year * line.severity.sf(amounts / kept)
        return rates

    in_all = float(claims_above(np.zeros(1))[0])
    mean = sum(kept * lines.means[place] for place, kept in zip(places, kept_shares, strict=True))
    if not (in_all > 0 and mean > 0):
        return None
    amounts = mean / in_all * np.geomspace(1e-6, 1e9, _STEPS)
    rates = claims_above(amounts)
    often, rarely = min(_HITS_AT_THE_BOTTOM, 0.75 * in_all), 1 / (_RARER_AT_THE_TOP * return_period)
    low, high = (
        float(amounts[min(int(np.sum(rates > rate)), _STEPS - 1)])
        for rate in (often, min(rarely, often / 20))
    )
    # The steps may overshoot a policy limit, and the next round amount would then be far above every claim.
    high = min(high, max(kept * _largest_claim(line) for line, kept in members))
    return min(low, high / 2), high  # claims of one size have no range of their own


def _largest_claim(line: Line | Years) -> float:
    return line.severity.largest if isinstance(line, Line) else float(line.losses.max(initial=0))
