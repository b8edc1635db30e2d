"""What the advice prefers in a layer beside a low ratio: a top no higher than need be, and round numbers.

The searching itself is done in `optimise/terms`.
"""

import math
from typing import NamedTuple

from gridrun.advice.basis import Basis, Cover
from gridrun.advice.round_numbers import FINENESSES, around
from gridrun.contracts.programme import Programme
from gridrun.errors import InputError
from gridrun.optimise.terms.bounds import Bounds, Terms
from gridrun.optimise.terms.local_start import NO_LAYER, Preferences, Preferred
from gridrun.optimise.terms.search import Search

WORTH_BUYING = 0.001  # a smaller gain is no reason for a treaty
SLIGHT = 0.01  # a gain under this makes little difference
# The ratio is almost flat in the limit. So a top twice as high must gain 0.1% of the ratio, or a tenth of the
# layer's whole gain if that is less.
_PREFERENCES = Preferences(least_gain=WORTH_BUYING, top_penalty=0.001, top_penalty_of_gain=0.1)
# The share of the ratio that each fineness of round numbers may cost. If it costs more, the next is tried.
_ROUNDING_COSTS = (0.003, 0.02, math.inf)
_PARTS_OF_GAIN = 5  # nor may rounding cost more than one part in so many of the layer's gain


class BestLayer(NamedTuple):
    cover: Cover  # in round numbers
    retentions: tuple[float, float]  # the least and the greatest that come within 1% of the best


def search_on(basis: Basis) -> Search:
    """Return the search for one layer's retention and limit on this basis."""

    def programme(terms: Terms) -> Programme:
        return basis.programme(None if terms == NO_LAYER else Cover(*terms))

    bounds = Bounds(*basis.bounds)
    return Search(programme, [bounds, bounds], basis.insurer)


def best_layer(basis: Basis) -> BestLayer:
    """Return the layer to advise: the best within the whole of the bounds, adjusted to the preferences."""
    search = search_on(basis)
    found = search.roughly_from_grid()
    if found is None:
        raise InputError(
            "Every layer is hit too often for the exact method under these reinstatements. Leave them out."
        )
    start, retentions = found
    preferred = preferred_near(search, basis, Cover(*start), look_further=True, finely=True)
    return BestLayer(rounded(search, preferred), retentions)


def preferred_near(
    search: Search, basis: Basis, start: Cover, *, look_further: bool, finely: bool = False
) -> Preferred:
    """Return the layer that the advice prefers, as `Search.from_layer` finds it from `start`."""
    # A claim at half the tail probability is about the least top that lowers the VaR much.
    top = basis.amount_exceeded(basis.values["epsilon"] / 2)
    return search.from_layer(start, _PREFERENCES, likely_top=top, look_further=look_further, finely=finely)


def rounded(search: Search, preferred: Preferred) -> Cover:
    """Return the best layer in round numbers beside the preferred one, with as few digits as cost little."""
    exact = Cover(*preferred.terms)
    gain = max(search.log_gain(exact), WORTH_BUYING)
    for leading_digits, cost in zip(FINENESSES, _ROUNDING_COSTS, strict=True):
        neighbours = [
            Cover(retention, limit)
            for retention in around(exact.retention, leading_digits)
            if retention < exact.top
            for limit in around(exact.top - retention, leading_digits)
        ]
        best = max(neighbours, key=preferred.score)
        if preferred.score(best) >= preferred.score(exact) - min(cost, gain / _PARTS_OF_GAIN):
            break
    return best
