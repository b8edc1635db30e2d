"""Drawn years that are kept for the next programme, since drawing them takes most of the time."""

from collections.abc import Iterable, Sequence
from functools import lru_cache

import numpy as np

from gridrun.engines.simulation.pooling.book import Book, Drawn, SomeYears
from gridrun.engines.simulation.sampling import Sampling
from gridrun.model.lines import Line, Lines
from gridrun.model.years import Years

_GROWTH = 4
_FEWEST_KEPT = 0.49  # claims a year. Grown twice, it is still under what a book draws one by one anyway
_MOST_KEPT = 7.9
MOST_KEPT_AMOUNTS = 12_000_000  # about 150 MB


def round_threshold(lines: Lines, place: int, needed: float, fewest: float) -> tuple[float, float]:
    """Return a size of at most `needed`, and a bound on how many of the line's claims pass it in a year.

    The bound is `fewest`, or 4, 16, 64... times that. So many programmes share one size.
    """
    count = fewest
    while (size := _passed_so_often(lines.members[place], float(lines.factor.mean), count)) > needed:
        count *= _GROWTH
    return size, count


@lru_cache(maxsize=256)
def _passed_so_often(line: Line | Years, factor: float, count: float) -> float:
    """Return the least size that at most `count` claims of a year pass, on average."""
    if isinstance(line, Years):
        passing = int(np.searchsorted(np.cumsum(line.chances[line.year[::-1]]), count, "right"))
        return float(line.losses[-1 - passing]) if passing < len(line.losses) else 0.0
    rate = factor * line.claims_a_year
    return float(line.severity.isf(np.array(count / rate))) if count < rate else 0.0


def section_of(lines: Lines, above: Sequence[float], sampling: Sampling, section: int) -> Iterable[SomeYears]:
    """Return the years of one section, in which every claim over `above[line]` stands by itself."""
    years, rng = sampling.years_in(section), sampling.claims_generator(section)
    rounded = {
        place: round_threshold(lines, place, above[place], _FEWEST_KEPT)
        for place, line in enumerate(lines.members)
        if isinstance(line, Line)
    }
    counts = [count for _, count in rounded.values()]
    if max(counts, default=0) > _MOST_KEPT or sampling.years * (sum(counts) + len(above)) > MOST_KEPT_AMOUNTS:
        return Book(lines, above).draw(years, rng)
    sizes = tuple(rounded[place][0] if place in rounded else 0.0 for place in range(len(above)))
    kept = _kept_sections(lines, sizes, sampling)
    if section not in kept:
        kept[section] = [_with_few_claims(some, sizes) for some in Book(lines, sizes).draw(years, rng)]
    return kept[section]


@lru_cache(maxsize=1)
def _kept_sections(lines: Lines, sizes: tuple[float, ...], sampling: Sampling) -> dict[int, list[SomeYears]]:
    return {}


def _with_few_claims(some: SomeYears, above: Sequence[float]) -> SomeYears:
    """Return the same years, with all claims of up to `above[line]` in the totals of the small ones."""
    count, claims, small = len(some.chances), [], dict[int, np.ndarray]()
    for line, year, losses, is_pooled in some.claims:
        is_large = (losses > above[line]) & (not is_pooled)
        small[line] = small.get(line, 0.0) + np.bincount(year, losses * ~is_large, count)
        if is_large.any():
            claims.append(Drawn(line, year[is_large].astype(np.int32), losses[is_large]))
    every_year = np.arange(count, dtype=np.int32)
    totals = [Drawn(line, every_year, amounts, is_pooled=True) for line, amounts in small.items()]
    return some._replace(claims=claims + totals)
