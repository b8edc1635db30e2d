"""The sum of many events' beta distributions, as one density and some atoms, in time linear in their number.

All events share the dyadic panels of t = log2 y that `dyadic` describes. Each event halves its panels until
its density is a polynomial on them, and then adds that polynomial to the total. Halving cannot cure the
singularities at zero and at the exposure. So the panels there are end panels, of which only the rate and the
mean are taken, in closed form. The formulas for one event are in `beta_events`.
Events that are much alike go through those steps together, as `beta_bundles` describes.

An error counts in proportion to the chance of a larger loss in the whole table, since that is what a layer
sees. The manual's page on catastrophe tables gives the accuracy that results.
"""

import math
from collections.abc import Iterator
from functools import partial

import numpy as np

from gridrun.model.severity.beta_bundles import BUNDLE, BetaBundles, bundled
from gridrun.model.severity.beta_events import LN2, BetaEvents, likely_range
from gridrun.model.severity.dyadic import (
    DEGREE,
    NODES,
    TO_LEGENDRE,
    Pairs,
    Sums,
    flattened,
    halve,
    matrix_product,
    ranges,
)
from gridrun.model.severity.piecewise import Piecewise

_TOLERANCE = 1e-5  # of the two last Legendre terms over the chance of a larger loss, which errs far less
_END_TOLERANCE = 3e-8  # of an end panel's probability times its relative width, over that chance
_NEVER = 1e-15  # an event's own probability that is left out
_SMALLEST = 1e-6  # of the mean: smaller losses of an event are taken at their own mean

_COARSEST, _FINEST = -3, 26  # levels: from a factor of 256 down to a relative width of 1e-8
_COARSEST_IN_RESULT = 2  # a factor of 1.19, on which few Gauss points will do
_SMALLEST_LOSSES = _COARSEST - 1  # no real level, but the key under which those losses are filed

_BINS = 32  # to each factor of 2, in the running estimate of the chance of a larger loss
_FIRST_BATCH, _LARGEST_BATCH = 64, 1024  # of events or bundles. The first have no estimate to spare them work
_TO_POWERS_FROM_TOP = np.linalg.inv(np.vander(1 - NODES, increasing=True))


def sum_of_betas(
    rates: np.ndarray, means: np.ndarray, sds: np.ndarray, exposures: np.ndarray, chosen: np.ndarray
) -> tuple[Piecewise | None, np.ndarray, np.ndarray]:
    """Return the losses of the events in the mask `chosen`: a density, and the sizes and rates of atoms.

    The density's `total` is a yearly rate too. The other events count only for the table's rate and mean.
    """
    bundles, singles, rough = bundled(means, sds, exposures, chosen)
    with_end_panels = np.append(singles, rough)
    table_rate = float(rates.sum())
    total = _RunningSum(
        exposures[with_end_panels],
        rates[with_end_panels],
        table_rate=table_rate,
        table_mean=float(rates @ means) / table_rate,
        rates_so_far=_RatesSoFar(means.min() * _SMALLEST, math.log2(exposures.max(where=chosen, initial=0))),
    )
    # The largest losses come first, so that the smaller can tell how much they matter.
    for batch in _batches(bundles):
        total.add_bundles(*(column.take(batch) for column in (rates, means, sds, exposures)))
    for batch in _batches(singles[np.argsort(exposures[singles], kind="stable")[::-1]]):
        total.add_singles(rates[batch], means[batch], sds[batch], exposures[batch])
    return total.result()


def _batches(rows: np.ndarray) -> Iterator[np.ndarray]:
    start, size = 0, _FIRST_BATCH
    while start < len(rows):
        yield rows[start : start + size]
        start, size = start + size, min(2 * size, _LARGEST_BATCH)


class _RatesSoFar:
    """A histogram over t of the yearly rate of the losses that have been added."""

    def __init__(self, least_loss: float, greatest_t: float) -> None:
        widest_panel = 2**-_COARSEST
        self._origin = math.floor(math.log2(least_loss)) - 2 * widest_panel
        self._rates = np.zeros(_BINS * (math.ceil(greatest_t) + widest_panel - self._origin) + 1)

    def add(self, t: np.ndarray, rates: np.ndarray) -> None:
        self._rates += np.bincount(self._bin_below(t) + 1, rates, len(self._rates))

    def above(self, t: np.ndarray) -> np.ndarray:
        """Return the rate of the losses from just below t up, so that there are some next to an exposure."""
        return np.cumsum(self._rates[::-1])[::-1][self._bin_below(t)]

    def _bin_below(self, t: np.ndarray) -> np.ndarray:
        return np.maximum(((t - self._origin) * _BINS).astype(np.intp) - 1, 0)


class _RunningSum:
    """The sum of the events that have been added so far."""

    def __init__(
        self,
        exposures: np.ndarray,
        rates: np.ndarray,
        table_rate: float,
        table_mean: float,
        rates_so_far: _RatesSoFar,
    ) -> None:
        """`exposures` and `rates` are those of all the events that may get end panels."""
        by_exposure = np.argsort(exposures)
        self._t_of_exposure = np.log2(exposures[by_exposure])
        self._rate_of_lower_exposures = np.append(0, np.cumsum(rates[by_exposure]))
        self._table_rate = table_rate
        self._table_mean = table_mean
        self._density = Sums()  # the yearly rate for each unit of t, at the NODES
        self._end_panels = Sums()  # the yearly rate, and the expected yearly cost
        self._rates_so_far = rates_so_far

    def add_singles(
        self, rates: np.ndarray, means: np.ndarray, sds: np.ndarray, exposures: np.ndarray
    ) -> None:
        """Add a batch of events, each on panels of its own."""
        events = BetaEvents.from_moments(rates, means, sds, exposures)
        column = np.arange(len(rates))[:, None]
        starts, highest_t = self._start(events.take(column), means[column], sds[column], exposures[column])
        halve(starts, highest_t, partial(self._add_on_level, events), _FINEST)

    def add_bundles(
        self, rates: np.ndarray, means: np.ndarray, sds: np.ndarray, exposures: np.ndarray
    ) -> None:
        """Add a batch of bundles, one to a row. Next to a rough end, their events go on singly."""
        events = BetaEvents.from_moments(rates, means, sds, exposures)
        bundles, left_over = BetaBundles(events), {}

        def add_on_level(level: int, bundle: np.ndarray, panel: np.ndarray) -> np.ndarray:
            rough = bundles.t_of_rough_end[bundle] < (panel + 1.5) * 2.0**-level
            done = rough & (level >= _COARSEST_IN_RESULT) | (level == _FINEST)
            members = bundle[done, None] * BUNDLE + np.arange(BUNDLE)
            left_over[level] = members.ravel(), np.repeat(panel[done], BUNDLE)
            smooth = ~(rough | done)
            done[smooth] = self._add_bundled_polynomials(bundles, level, bundle[smooth], panel[smooth])
            return done

        halve(*self._start(events, means, sds, exposures), add_on_level, _FINEST)
        singles = BetaEvents(*(values.ravel() for values in events))
        halve(left_over, singles.t_of_exposure, partial(self._add_on_level, singles), _FINEST)

    def _start(
        self, events: BetaEvents, means: np.ndarray, sds: np.ndarray, exposures: np.ndarray
    ) -> tuple[dict[int, Pairs], np.ndarray]:
        """Return the first panels of each row of events, by level, and the t at which the row's losses end.

        What lies below a row's first panel is added here, as an atom.
        """
        lower, upper = likely_range(events, means, sds, exposures, _NEVER)
        smallest = _SMALLEST * np.minimum(means, self._table_mean)
        lowest = np.maximum(lower, smallest)

        # A row starts on the coarsest level whose panels are narrower than the range of each of its events.
        first_level = np.floor(-np.log2(np.log2((upper / lowest).min(axis=1)))) + 1
        first_level = np.clip(first_level, _COARSEST, _FINEST).astype(np.int64)
        first_panel = np.floor(np.log2(lowest.min(axis=1)) * 2.0**first_level).astype(np.int64)
        highest_t = np.log2(upper.max(axis=1))
        counts = np.ceil(highest_t * 2.0**first_level).astype(np.int64) - first_panel

        reaches_zero = (lower < smallest).any(axis=1)
        start = first_panel[reaches_zero] * 2.0 ** -first_level[reaches_zero]
        below_start = events.take(reaches_zero).rate_and_cost_below(start[:, None]).sum(axis=2)
        self._end_panels.add(_SMALLEST_LOSSES, np.floor(start).astype(np.int64), below_start)

        starts = {}
        for level in np.unique(first_level).tolist():
            rows = np.flatnonzero(first_level == level)
            starts[level] = np.repeat(rows, counts[rows]), ranges(first_panel[rows], counts[rows])
        return starts, highest_t

    def _chance_above(self, t: np.ndarray) -> np.ndarray:
        """Only a part of the table has been added, so this errs on the safe side."""
        return self._rates_so_far.above(t) / self._table_rate + _NEVER / _TOLERANCE

    def _add_bundled_polynomials(
        self, bundles: BetaBundles, level: int, bundle: np.ndarray, panel: np.ndarray
    ) -> np.ndarray:
        """Add the bundles whose summed density fits a polynomial on the panel. Return which those are.

        One event of each is tried first. That spares the work on panels that are plainly too wide.
        """
        width = 2.0**-level
        chance_above = self._chance_above((panel + 1) * width)
        added, _ = _fits(
            bundles.middle.take(bundle).density_on_panels(panel * width, width), width, chance_above
        )

        bundle, panel = bundle[added], panel[added]
        density = bundles.density_on_panels(bundle, panel * width, width)
        added[added] = self._add_those_that_fit(
            density, bundles.rate[bundle], level, panel, chance_above[added]
        )
        return added

    def _add_on_level(
        self, batch: BetaEvents, level: int, event: np.ndarray, panel: np.ndarray
    ) -> np.ndarray:
        """Add each event's losses on its panel, if that is narrow enough. Return which were added."""
        width = 2.0**-level
        chance_above = self._chance_above((panel + 1) * width)
        is_end_panel = (batch.t_of_exposure[event] < (panel + 1.5) * width) | (level == _FINEST)
        added = np.ones(len(panel), bool)
        for is_chosen, add in ((~is_end_panel, self._add_polynomials), (is_end_panel, self._add_end_panels)):
            chosen = np.flatnonzero(is_chosen)  # indices pick several times as fast as a mask
            if len(chosen):
                added[chosen] = add(batch.take(event[chosen]), level, panel[chosen], chance_above[chosen])
        return added

    def _add_polynomials(
        self, events: BetaEvents, level: int, panel: np.ndarray, chance_above: np.ndarray
    ) -> np.ndarray:
        """Add the events whose own density fits a polynomial on the panel. Return which those are."""
        density = events.density_on_panels(panel * 2.0**-level, 2.0**-level)
        return self._add_those_that_fit(density, events.rate, level, panel, chance_above)

    def _add_those_that_fit(
        self, density: np.ndarray, rate: np.ndarray, level: int, panel: np.ndarray, chance_above: np.ndarray
    ) -> np.ndarray:
        """Add the densities that fit a polynomial, each times its rate. Return which those are."""
        width = 2.0**-level
        accurate, chance = _fits(density, width, chance_above)
        used = np.flatnonzero(accurate & (chance > _NEVER))
        panel, rate = panel[used], rate[used]
        self._density.add(level, panel, density.take(used, axis=1) * rate)
        self._rates_so_far.add(panel * width, chance[used] * rate)
        return accurate

    def _add_end_panels(
        self, events: BetaEvents, level: int, panel: np.ndarray, chance_above: np.ndarray
    ) -> np.ndarray:
        """Add the rate and the cost of the end panels whose shape cannot matter. Return which those are.

        A loss is then misplaced by at most the panel's width, so the error is at most that times its chance.
        """
        width = 2.0**-level
        left, right = panel * width, (panel + 1) * width
        undamaged_at_left = events.undamaged_share(left)
        chance = events.bound_on_chance_above(left, undamaged_at_left)
        # Events whose exposures lie close together may all err in the same direction.
        share_of_table = np.maximum(self._rate_with_exposure(panel, width), events.rate) / self._table_rate
        accurate = chance * share_of_table * width <= _END_TOLERANCE * chance_above
        accurate = (accurate & (level >= _COARSEST_IN_RESULT)) | (chance < _NEVER) | (level == _FINEST)

        used = np.flatnonzero(accurate & (chance >= _NEVER))
        used_events = events.take(used)
        undamaged_at_right = np.maximum(used_events.undamaged_share(right[used]), 0)
        rate_and_cost = used_events.rate_and_cost_between(
            np.array([undamaged_at_left[used], undamaged_at_right])
        )
        self._end_panels.add(level, panel[used], rate_and_cost)
        self._rates_so_far.add(left[used], rate_and_cost[0])
        return accurate

    def _rate_with_exposure(self, panel: np.ndarray, width: float) -> np.ndarray:
        """Return the total rate of the events whose exposure lies in each panel, or in the next one up."""
        first, last = panel.min(), panel.max()
        if last - first + 1 < len(panel):  # then it is quicker to look each panel up once
            return self._rate_with_exposure(np.arange(first, last + 1), width)[panel - first]
        places = np.searchsorted(self._t_of_exposure, np.array([panel, panel + 2]) * width)
        below_lowest, below_highest = self._rate_of_lower_exposures[places]
        return below_highest - below_lowest

    def result(self) -> tuple[Piecewise | None, np.ndarray, np.ndarray]:
        """Return the density, and the sizes and rates of the atoms. Call it once, after the last `add`."""
        atom_sizes, atom_rates = [np.empty(0)], [np.empty(0)]
        for level, (panel, (rate, cost)) in self._end_panels.by_level().items():
            occurs = rate > 0
            panel, rate, mean = panel[occurs], rate[occurs], cost[occurs] / rate[occurs]
            is_atom = np.ones(len(panel), bool)
            if _COARSEST_IN_RESULT <= level < _FINEST:
                # A linear density with the same mean, if there is one, is closer than an atom.
                slope = _slope_for_mean(level, panel, mean)
                is_linear = np.abs(slope) <= 1
                density = (1 + slope * (2 * NODES[:, None] - 1)) * rate * 2.0**level
                self._density.add(level, panel[is_linear], density[:, is_linear])
                is_atom = ~is_linear
            atom_sizes.append(mean[is_atom])
            atom_rates.append(rate[is_atom])
        return self._as_piecewise(), np.concatenate(atom_sizes), np.concatenate(atom_rates)

    def _as_piecewise(self) -> Piecewise | None:
        """Return the density, in powers of the distance from each panel's top, or None if there is none."""
        if not self._density.by_level():
            return None
        edges, values = flattened(self._density, _COARSEST_IN_RESULT)
        at_top = values[DEGREE]
        coefficients = matrix_product(_TO_POWERS_FROM_TOP, values - at_top)
        coefficients[0] = at_top
        return Piecewise(edges, coefficients * np.diff(edges))


def _fits(density: np.ndarray, width: float, chance_above: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return which densities have two small last Legendre terms, and the chance of each one's panel."""
    chance, *last_terms = matrix_product(TO_LEGENDRE[[0, -2, -1]] * width, density)
    return np.abs(last_terms).sum(axis=0) <= _TOLERANCE * (chance + chance_above), chance


def _slope_for_mean(level: int, panel: np.ndarray, mean: np.ndarray) -> np.ndarray:
    """Return the slope for which the density 1 + slope (2 u - 1) on a panel gives its losses this mean.

    u runs from 0 to 1 across the panel. If r(u) is the share by which the loss exceeds that at u = 0, then
    the mean exceeds it by the share mean(r) + slope mean(r (2 u - 1)).
    """
    r = np.expm1(NODES * 2.0**-level * LN2)
    if_flat = TO_LEGENDRE[0] @ r
    for_each_slope = TO_LEGENDRE[0] @ (r * (2 * NODES - 1))
    return (mean / np.exp2(panel * 2.0**-level) - 1 - if_flat) / for_each_slope
