"""The years of a whole portfolio: those drawn from its year tables, and the claims of its other lines."""

import math
from collections.abc import Iterable, Iterator, Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from gridrun.engines.simulation.pooling.inverse import claim_at_level, factor_at_level
from gridrun.engines.simulation.pooling.ranked import depths
from gridrun.engines.simulation.pooling.small_total import small_total
from gridrun.engines.simulation.pooling.strata import TOWARD_THE_TAIL, evened, stratified
from gridrun.model.lines import Line, Lines
from gridrun.model.severity.base import Severity
from gridrun.model.severity.mixture import Mixture
from gridrun.model.severity.modified import Capped
from gridrun.model.years import Years, side_by_side

# So many of a line's largest claims a year are always drawn one by one. All programmes whose layers are
# reached less often therefore see the very same years.
_LEAST_DEPTH = 8
_YEARS_AT_ONCE = 2**17


class Drawn(NamedTuple):
    """Some claims of one line, or else the totals of its small claims."""

    line: int  # its place
    year: np.ndarray
    loss: np.ndarray
    is_pooled: bool = False


class SomeYears(NamedTuple):
    chances: np.ndarray
    table_years: list[np.ndarray]  # for each group in `Lines.shared`, which of its years was drawn
    claims: Iterable[Drawn]  # of the other lines. A book draws them as they are read, to save memory


class _Source(NamedTuple):
    """Claims that come at a rate: a line's, or those of one part of a line that is a mixture."""

    line: int
    severity: Severity
    rate: float
    depth: float  # the mean number of them that are drawn one by one


class Book:
    """Draws years in which every claim over `above[line]` stands by itself. Some smaller ones do too."""

    def __init__(self, lines: Lines, above: Sequence[float], power: int = TOWARD_THE_TAIL) -> None:
        self._lines, self._power = lines, power
        self._sources = [
            _Source(place, severity, rate, _depth(severity, rate, above[place]))
            for place, line in enumerate(lines.members)
            if isinstance(line, Line)
            for severity, rate in _unmixed(line.severity, lines.factor.mean * line.claims_a_year)
        ]

    def draw(self, years: int, rng: np.random.Generator) -> Iterator[SomeYears]:
        """Yield so many years, some at a time. Their chances add up to 1."""
        groups, sources = self._lines.shared, self._sources
        tail_indices = [math.inf] * len(groups)
        if sources:  # the factor has a driver even if it is certain, so that its sd can be an axis
            tail_indices += [math.inf, *(source.severity.tail_index for source in sources)]
        batches = math.ceil(years / _YEARS_AT_ONCE)
        for batch in range(batches):
            count = (years + batch) // batches
            chances, uniforms = stratified(count, tail_indices, len(sources), self._power, rng)
            table_years = []
            for places, levels in zip(groups, uniforms, strict=False):
                worst_first, chance_so_far = _ranked_years(self._lines.tables_at(places))
                table_years.append(worst_first[np.searchsorted(chance_so_far, evened(levels, chances, rng))])
            keys = rng.integers(2**64, size=(len(sources), 2), dtype=np.uint64)
            claims = self._claims(uniforms[len(groups) :], keys)
            yield SomeYears(chances * (count / years), table_years, claims)

    def _claims(self, uniforms: np.ndarray, keys: np.ndarray) -> Iterator[Drawn]:
        if not self._sources:
            return
        factors = factor_at_level(float(self._lines.factor.cv))(uniforms[0])
        of_largest, of_totals = np.split(uniforms[1:], 2)
        for place, (line, severity, rate, depth) in enumerate(self._sources):
            claims_key, total_key = keys[place]
            for years, its_depths in depths(claims_key, of_largest[place], factors, depth):
                yield Drawn(line, years, claim_at_level(severity)(np.minimum(its_depths / rate, 1)))
            if depth < rate:
                totals = small_total(severity, rate, depth).draw(total_key, of_totals[place], factors)
                yield Drawn(line, np.arange(len(totals)), totals, is_pooled=True)


def _unmixed(severity: Severity, rate: float) -> Iterator[tuple[Severity, float]]:
    """Yield the parts of a mixture with their own rates, since its quantiles take a long search."""
    base = severity.base if isinstance(severity, Capped) else severity
    if not isinstance(base, Mixture):
        yield severity, rate
        return
    for part, share in zip(base.parts, base.shares, strict=True):
        yield from _unmixed(
            Capped(part, severity.cap) if isinstance(severity, Capped) else part, rate * share
        )


def _depth(severity: Severity, rate: float, above: float) -> float:
    """Return how many claims a year to draw one by one. It doubles, so that near programmes share it."""
    needed = rate * float(severity.sf(np.array(above))) if above < severity.largest else 0.0
    depth = _LEAST_DEPTH
    while depth < needed:
        depth *= 2
    return depth if 2 * depth < rate else rate  # a few more claims are cheaper than a total


@lru_cache(maxsize=8)
def _ranked_years(tables: tuple[Years, ...]) -> tuple[np.ndarray, np.ndarray]:
    """Return the years that these tables share from the worst down, and the chances that part them."""
    years = side_by_side(tables)
    worst_first = np.argsort(-years.gross, kind="stable")
    return worst_first, np.cumsum(years.chances[worst_first])[:-1]
