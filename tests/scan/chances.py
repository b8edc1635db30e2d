"""Random terms on, just under and just over an atom of the yearly total that they act on."""

import time
import warnings

import numpy as np

from gridrun import ExcessOfLoss, StopLoss
from gridrun.contracts.programme import Programme
from gridrun.engines.tower.chance import worst_scaled_error
from gridrun.engines.tower.outcome import exact_outcome
from gridrun.model.account import Insurer
from gridrun.model.frequency import Frequency
from gridrun.model.portfolio import Portfolio
from gridrun.model.pricing.prices import FixedLoading
from gridrun.model.risk import ExpectedShortfall
from gridrun.model.severity.empirical import Empirical
from gridrun.model.severity.modified import Capped
from tests.oracles import passing
from tests.oracles.event_tables import joint_law
from tests.oracles.towers import Claims, OutOfReach
from tests.scan.programmes import Chooser, Draw, Finding, tolerance_of_chance

SMOOTH = "gamma lognormal weibull pareto threshold".split()  # noqa: SIM905


class DrawChances(Draw):
    """Each of the `KINDS` is a method here.

    It returns a severity, the claims a year, some layers, and the oracle's chances that the last of them is
    hit and used up, each with its error.
    """

    def __init__(self, seed):
        Chooser.__init__(self, seed)
        self.cv = self.one_of(0.0, 0.0, self.between(0.05, 0.6))

    def smooth(self):
        severity, oracle = self.severity(self.one_of(*SMOOTH))
        return severity, oracle["law"]

    def deductible(self, atom):
        """Return an amount just above zero, or on or beside a multiple of the atom."""
        if self.chance(0.2):
            return atom * self.between(1e-8, 1e-2)
        return self.beside(atom * self.one_of(1, 1, 2, 3))

    def hit_and_used_up(self, sf, cap, counts, low, high):
        """Return P(T > low) and P(T >= high) with their errors, for a sum T of capped claims."""
        return [
            passing.with_error(sf, cap, low, counts, False),
            passing.with_error(sf, cap, high, counts, True),
        ]

    def aggregate_deductible(self):
        severity, law = self.smooth()
        retention = self.one_of(0.0, *[float(law.isf(self.between(0.003, 0.9)))] * 4)
        reached = law.sf(retention)
        limit = largest = float(law.isf(reached * self.between(0.02, 0.9))) - retention
        if self.chance(0.3):  # the claims are capped inside the layer
            severity = Capped(severity, retention + largest)
            limit = largest * self.one_of(1, 2, self.between(1, 3))
        hits, count = self.between(0.02, 8), self.one_of(0, 0, 1, 2)
        deductible = self.one_of(0.0, *[self.deductible(largest)] * 5)
        layer = ExcessOfLoss(
            limit, retention, reinstatements=f"{count}@100%", aggregate_deductible=deductible
        )
        counts = passing.chances_of_counts(hits, self.cv)
        ends = deductible, deductible + (count + 1) * limit
        right = self.hit_and_used_up(lambda y: law.sf(retention + y) / reached, largest, counts, *ends)
        return severity, hits / reached, [layer], right

    def stop_loss_on_capped_claims(self):
        """The cap is the claims' own, or the retention of an unlimited layer."""
        severity, law = self.smooth()
        cap, rate = float(law.isf(self.between(0.02, 0.9))), self.between(0.1, 8)
        low = self.deductible(cap)
        high = self.beside(cap * (round(low / cap) + self.one_of(1, 2)))
        right = self.hit_and_used_up(law.sf, cap, passing.chances_of_counts(rate, self.cv), low, high)
        stop_loss = StopLoss(high - low, low)
        if self.chance(0.4):
            return Capped(severity, cap), rate, [stop_loss], right
        return severity, rate, [ExcessOfLoss(retention=cap), stop_loss], right

    def stop_loss_over_a_layer(self):
        """Every claim ends in a layer of one limit a year. So k claims cost k retentions and the rest."""
        severity, oracle = self.severity("threshold")
        law, rate = oracle["law"], self.between(0.1, 4)
        retention = float(law.support()[0])
        limit = float(law.isf(self.between(0.05, 0.7))) - retention
        low = self.beside(retention * self.one_of(1, 2) + limit * self.one_of(0, 0, 1))
        high = self.beside(retention * self.one_of(3, 4) + limit * self.one_of(1, 2))
        counts, right = passing.chances_of_counts(rate, self.cv), []
        for x, inclusive in ((low, False), (high, True)):
            # For each k, the total to the layer at which the net loss is x.
            left = x - retention * np.arange(len(counts))
            left = np.where(np.abs(left) < passing.SAME * x, 0, left)
            totals = np.where(left >= 0, left + limit, -1)
            right.append(
                passing.with_error(lambda y: law.sf(retention + y), limit, totals, counts, inclusive)
            )
        layers = [ExcessOfLoss(limit, retention, reinstatements="none"), StopLoss(high - low, low)]
        return Capped(severity, retention + limit), rate, layers, right

    def observed_claims(self):
        """The claims are rounded, at times so finely that their sums are too many for gridrun to list."""
        unit = self.one_of(1.0, 0.01, 1e-4)
        sizes = np.ceil(self.rng.lognormal(1.5, 0.8, self.one_of(8, 30, 150, 1500)) / unit)
        retention = np.floor(np.quantile(sizes, self.rng.uniform(0, 0.7)) * self.one_of(0.7, 1))
        limit = np.ceil(np.median(sizes) * self.between(0.3, 2))
        parts, rate = np.clip(sizes - retention, 0, limit), self.between(0.1, 15)
        if not parts.any():
            raise OutOfReach
        (totals,), chances = joint_law(
            Claims(rate, self.cv, sizes, np.full(len(sizes), 1 / len(sizes))), parts[None]
        )
        low = self.beside(float(self.rng.choice(parts[parts > 0], self.one_of(1, 1, 2, 3)).sum()))
        right = [
            (chances[totals > low * (1 + 1e-11)].sum(), 0),
            (chances[totals >= (low + limit) * (1 - 1e-11)].sum(), 0),
        ]
        layer = ExcessOfLoss(
            unit * limit, unit * retention, reinstatements="none", aggregate_deductible=unit * low
        )
        return Empirical(unit * sizes), rate, [layer], right


KINDS = "aggregate_deductible", "stop_loss_on_capped_claims", "stop_loss_over_a_layer", "observed_claims"


def scan_chances(kind, seed, number):
    """Return the finding on one case's chances, or None if it is out of the oracle's reach."""
    draw = DrawChances([seed, 200 + KINDS.index(kind), number])
    try:
        severity, rate, layers, right = getattr(draw, kind)()
    except OutOfReach:
        return None
    portfolio, programme = Portfolio(severity, Frequency(rate, draw.cv)), Programme(tuple(layers))
    # The risk is not judged here, and this one takes the least work.
    insurer = Insurer(portfolio, FixedLoading(), ExpectedShortfall(np.array(0.3)), 0.5, 0.0)
    with warnings.catch_warnings():
        warnings.simplefilter("error", RuntimeWarning)
        outcome, start = exact_outcome(programme, insurer), time.process_time()
        got = outcome.chances()[-1]
    errors = {
        f"{name} {len(layers) - 1}": max(abs(found - value) - own, 0) / tolerance_of_chance(value)
        for name, found, (value, own) in zip(("hit", "used_up"), got, right, strict=True)
    }
    sharp = all(own < tolerance_of_chance(value) for value, own in right)
    scaled_error, seconds = worst_scaled_error([got]), time.process_time() - start
    return Finding(kind, number, kind, "anywhere", programme, insurer, scaled_error, errors, sharp, seconds)
