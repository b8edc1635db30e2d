"""Random programmes, each judged by gridrun and by an oracle, or by Monte Carlo where none reaches.

A case is told by its oracle, its seed and its number. Tests and the manual cite cases in that way, so the
order in which a `Draw` uses its random numbers must not change.
"""

import math
import time
import warnings
from contextlib import ExitStack, contextmanager
from typing import NamedTuple
from unittest import mock

import numpy as np
from scipy import special, stats

from gridrun import ExcessOfLoss, QuotaShare, StopLoss
from gridrun.contracts.programme import Programme
from gridrun.engines.simulation.programme import simulated_outcome
from gridrun.engines.simulation.sampling import Sampling
from gridrun.engines.tower import layer_total, net_loss, programme
from gridrun.engines.tower.account import TOLERANCE
from gridrun.engines.tower.chance import worst_scaled_error
from gridrun.engines.tower.distribution import listings
from gridrun.engines.tower.listing import few_sizes
from gridrun.engines.tower.outcome import exact_outcome
from gridrun.model.account import Insurer, summed
from gridrun.model.frequency import Frequency
from gridrun.model.portfolio import Portfolio
from gridrun.model.pricing.prices import FixedLoading, Market, ProportionalHazard, Wang
from gridrun.model.risk import RISK_MEASURES
from gridrun.model.severity.empirical import Empirical
from gridrun.model.severity.families.gamma import Gamma
from gridrun.model.severity.families.generalised_pareto import GeneralisedPareto
from gridrun.model.severity.families.lognormal import Lognormal
from gridrun.model.severity.families.weibull import Weibull
from gridrun.model.severity.modified import Capped, Spliced, Truncated
from tests.oracles.programme_account import Cover, account
from tests.oracles.towers import PARTS, ByCounts, Claims, Joint, Listed, OutOfReach

# The order is part of each case's seed.
ORACLES = {
    "listed": Listed,
    "by_counts": ByCounts,
    "joint": Joint,
    "simulated": None,
    "unlisted": Listed,  # the cases of "listed", which gridrun must find on its lattices
    "paired": Listed,  # the same cases, which gridrun must list as it does an event table's
}
KINDS = "gamma lognormal weibull pareto threshold truncated capped bounded observed spliced".split()  # noqa: SIM905
ABSOLUTE_TOLERANCE, RELATIVE_TOLERANCE, LEAST_TOLERANCE = 1e-4, 1e-3, 1e-7  # of a chance
NO_AMOUNT = 1e-7  # of the mean gross loss: smaller amounts are held to the tolerance of one this large
LEAST_NET = 0.01  # likewise for the mean net loss
SIMULATED_CLAIMS = 1.5e6
STANDARD_ERRORS = 5  # by which a simulated ratio may differ
# The rate of each counted reinstatement, and that of unlimited further ones, if there are any.
REINSTATEMENTS = [
    ((), None),
    ((1.0,), None),
    ((0.0, 1.0, 0.5), None),
    ((1.0, 1.0), None),
    ((), 1.0),
    ((0.0,), None),
    ((0.01,), None),  # so cheap that the years which pay it are a narrow cluster
]


class Finding(NamedTuple):
    """One case, and how far gridrun's outputs lie from the oracle's."""

    oracle: str
    number: int
    kind: str  # of claims
    place: str  # of the quantile: on a drop of the survival function, beside one, or anywhere
    programme: Programme
    insurer: Insurer
    scaled_error: float  # gridrun's own error estimate, over its tolerance
    errors: dict  # beyond the oracle's own error, as shares of the tolerance
    sharp: bool  # whether the oracle's own error in the risk is within the tolerance
    seconds: float

    @property
    def flagged(self):
        return not self.scaled_error <= 1

    @property
    def misses(self):
        """The outputs that miss their tolerance without a flag, and so are silently wrong."""
        return {} if self.flagged else {name: error for name, error in self.errors.items() if not error <= 1}


class Chooser:
    """Seeded random choices."""

    def __init__(self, seed):
        self.rng = np.random.default_rng(seed)

    def between(self, low, high):
        """Return a number whose logarithm is uniform."""
        return float(low * (high / low) ** self.rng.random())

    def one_of(self, *choices):
        return choices[self.rng.integers(len(choices))]

    def chance(self, p):
        return self.rng.random() < p

    def beside(self, amount):
        """Return the amount itself, or one that is a little under or over it."""
        return amount * (1 + self.one_of(-1, 0, 1) * self.between(1e-8, 1e-2))


class Draw(Chooser):
    """The parts of a random programme, within the reach of one oracle."""

    def __init__(self, oracle, seed, number):
        super().__init__([seed, list(ORACLES).index(oracle), number])
        self.oracle = oracle

    def severity(self, kind):
        """Return a severity as gridrun takes it, and as keyword arguments of the oracles' `Claims`."""
        if kind == "few_sizes":
            sizes = np.ceil(self.rng.lognormal(2, 1.2, self.rng.integers(1, 6)) * 100) / 100
            sizes = np.ceil(sizes) if self.chance(0.6) else sizes
            if self.chance(0.3):
                sizes = np.append(sizes, 0.0)
            sizes, which = np.unique(sizes, return_inverse=True)
            ties = np.bincount(which) * np.ceil((sizes.max() / np.maximum(sizes, 1)) ** self.one_of(0, 1, 2))
            ties = np.minimum(ties, 2000).astype(int)
            return Empirical(np.repeat(sizes, ties)), {"sizes": sizes, "chances": ties / ties.sum()}
        if kind in ("observed", "spliced"):
            sizes = np.sort(self.rng.lognormal(1.5, 1.1, self.one_of(60, 400)))
            sizes = np.round(sizes, 1) if self.oracle != "joint" and self.chance(0.5) else sizes
            share = 0.1 if kind == "spliced" else 0.0  # of the claims in the fitted tail
            atoms = {"sizes": sizes, "chances": np.full(len(sizes), (1 - share) / len(sizes))}
            if not share:
                return Empirical(sizes), atoms
            xi, start = self.between(0.1, 0.6), float(sizes[-1])
            tail = GeneralisedPareto(xi, 20.0, start)
            return Spliced(Empirical(sizes), tail, share), atoms | {"law": stats.genpareto(xi, start, 20)}
        if kind == "gamma":
            shape = self.between(0.03, 30)
            return Gamma(shape, 10 / shape), {"law": stats.gamma(shape, scale=10 / shape)}
        if kind == "weibull":
            shape = self.between(0.4, 4)
            return Weibull(shape, 10.0), {"law": stats.weibull_min(shape, scale=10)}
        if kind in ("pareto", "threshold", "bounded"):
            xi = -self.between(0.1, 0.9) if kind == "bounded" else self.between(0.15, 0.85)
            start = 8 / xi if kind == "threshold" else 0.0
            return GeneralisedPareto(xi, 8.0, start), {"law": stats.genpareto(xi, start, 8)}
        sd = self.between(0.3, 2)
        ours, law = Lognormal(2.0, sd), stats.lognorm(sd, scale=math.exp(2))
        if kind == "lognormal":
            return ours, {"law": law}
        end = float(law.isf(self.between(0.003, 0.7)))
        if kind == "capped":
            return Capped(ours, end), {"law": law, "cap": end}
        return Truncated(ours, end), {"law": law, "start": end}

    def frequency(self):
        """Return the claims a year, and the common factor's coefficient of variation."""
        most = {
            "listed": self.one_of(1, 10, 10, 300),
            "by_counts": self.one_of(0.5, 2.5),
            "joint": self.one_of(100, 1e3, 1e6, 1e7),
            "simulated": self.one_of(10, 300),
        }[self.oracle]
        rate = min(self.between(8 if self.oracle == "joint" else 0.05, most), 1e6)
        return rate, self.between(0.02, 0.7) if self.oracle != "by_counts" and self.chance(0.25) else 0.0

    def price(self):
        """Return a price, and its distortion for the oracles. Half of them distort nothing."""
        shift, power = self.between(0.05, 0.6), self.between(0.65, 0.95)
        return self.one_of(
            *[(FixedLoading(), lambda s: s)] * 2,
            (Wang(shift), lambda s: special.ndtr(special.ndtri(s) + shift)),
            (ProportionalHazard(power), lambda s: s**power),
        )

    def covers(self, severity, rate, kept_share, may_be_unlimited):
        """Return a tower of up to five layers on each claim, from the bottom up."""
        whole = self.oracle == "listed" and self.chance(0.6)  # so that totals fall exactly on the terms
        hits = self.between(1e-3, 500) if self.chance(0.5) else self.between(0.05, 8)  # of the lowest layer
        hits = min(hits, rate * self.one_of(1, 0.9, 0.5, 0.2))
        low = 0.0
        if hits < rate:
            low = kept_share * float(severity.isf(hits / rate)) * self.one_of(1, 0.97, 0.6)
        # An oracle can follow only so many layers with yearly terms.
        yearly_left = {"by_counts": 1, "joint": self.one_of(1, 1, 1, 2)}.get(self.oracle, 5)
        covers, count = [], self.one_of(0, *[1] * 6, 2, 2, 2, 3, 3, 4, 5)
        for index in range(count):
            limit = max(low, kept_share * severity.mean) * self.between(0.1, 4)
            if whole:
                low, limit = float(math.floor(low)), float(math.ceil(limit))
            cover = Cover(low, limit, share=1.0 if self.chance(0.7) else self.between(0.2, 1), loading=0.2)
            if yearly_left and self.chance(max(0.8 * min(yearly_left / (count - index), 1), 0.3)):
                yearly_left -= 1
                cover = self.with_yearly_terms(cover, severity, rate, kept_share)
            if self.chance(0.15):
                cover = cover._replace(quote=self.between(0.002, 0.5))
            if index == count - 1 and may_be_unlimited and self.chance(0.2):
                deductible = cover.deductible if self.oracle in ("listed", "simulated") else 0.0
                cover = Cover(low, deductible=deductible, share=cover.share, loading=0.2)
            covers.append(cover)
            low += limit * self.one_of(1, 1, 2)
        return covers

    def with_yearly_terms(self, cover, severity, rate, kept_share):
        """Return the cover with reinstatements, and perhaps an aggregate deductible near its mean total."""
        rates, further = self.one_of(*REINSTATEMENTS)
        cover = cover._replace(rates=rates, further=further)
        if not self.chance(0.35):
            return cover
        sizes = (cover.retention + cover.limit * np.linspace(0, 1, 9)) / kept_share
        mean_limits = rate * float(np.mean(severity.sf(sizes)))
        parts = math.ceil(PARTS * max(mean_limits, 1) * self.rng.uniform(0.3, 1.2))
        limits = math.ceil(parts / PARTS) if self.chance(0.4) else parts / PARTS
        cover = cover._replace(deductible=cover.limit * limits)
        return cover._replace(rates=(), further=0.0) if self.chance(0.3) else cover

    def stop_losses(self, quantile, needed, may_be_unlimited):
        """Return one stop-loss between two quantiles of the loss, or none."""
        if not (needed or self.chance(0.25)):
            return []
        tail = self.between(0.01, 0.4)
        low, high = quantile(tail), quantile(tail / self.between(1.5, 10))
        limit = math.inf if may_be_unlimited and self.chance(0.3) else high - low
        if not limit > 1e-3 * high > 0:
            return []
        return [Cover(low, limit, share=self.one_of(1.0, 0.8), loading=0.3)]

    def epsilon(self, law):
        """Return a tail probability and its place: mostly on or beside a drop of the survival function."""
        usual = self.between(1e-3, 0.1)
        if self.oracle == "joint" or self.chance(0.2):
            return usual, "anywhere"
        span = 1 if self.oracle == "listed" else 3
        before, after = law.s[:-span], law.s[span:]
        drops = np.where((before > 1e-3) & (after < 0.3) & (after > 1e-4), 1 - after / (before + 1e-300), 0)
        if not drops.max() > 0:
            return usual, "anywhere"
        weights = np.maximum(drops, 0) ** 3
        i, gap = self.rng.choice(len(drops), p=weights / weights.sum()), self.between(1e-4, 0.05)
        on = after[i] + (min(before[i], 0.5) - after[i]) * self.rng.random()
        choices = (
            (on, "on a drop"),
            (min(before[i] * (1 + gap), 0.5), "beside one"),
            (after[i] * (1 - gap), "beside one"),
        )
        return self.one_of(*choices)


def layer_of(cover, yearly=False):
    """Return gridrun's contract for an oracle's cover. A yearly one is a stop-loss."""
    terms = {"share": cover.share, "loading": cover.loading, "rate_on_line": cover.quote}
    if yearly:
        return StopLoss(cover.limit, cover.retention, **terms)
    counted = [f"1@{100 * rate:g}%" for rate in cover.rates]
    further = [] if cover.further is None else [f"unlimited@{100 * cover.further:g}%"]
    terms |= {
        "reinstatements": ", ".join(counted + further) or "none",
        "aggregate_deductible": cover.deductible,
    }
    return ExcessOfLoss(cover.limit, cover.retention, **terms)


def outputs(outcome, beta):
    """Return the outputs under the oracles' names. A chance has its layer's place in it, as in "hit 0"."""
    total = summed(outcome.cessions)
    amounts = {
        "ratio": outcome.account.ratio(beta),
        "risk": outcome.account.risk,
        "surplus": outcome.account.surplus(beta),
        "premium": total.premium,
        "recovery": total.recovery,
        "reinstatement_premium": total.reinstatement_premium,
        "mean_net": outcome.mean_net,
    }
    found = {name: float(amount) for name, amount in amounts.items()}
    for place, (hit, used_up) in enumerate(outcome.chances()):
        found |= {f"hit {place}": hit, f"used_up {place}": used_up}
    return found


def is_chance(output):
    return output.startswith(("hit ", "used_up "))


@contextmanager
def fresh_caches():
    """Let no answer that was found by one method serve for another."""
    caches = [layer_total.layer_total, programme._staircase]
    caches += [net_loss._distribution, net_loss._smooth_distribution]
    for cache in caches:
        cache.cache_clear()
    yield
    for cache in caches:
        cache.cache_clear()


def scan_programme(oracle, seed, number):
    """Return the finding on one case, or None if it is out of the oracle's reach."""
    if oracle in ("paired", "unlisted"):
        with ExitStack() as stack:
            stack.enter_context(mock.patch.object(few_sizes, "_MOST_SIZES", -1))
            if oracle == "unlisted":
                stack.enter_context(mock.patch.object(listings, "listed_up_to", return_value=None))
            stack.enter_context(fresh_caches())
            finding = scan_programme("listed", seed, number)
        return finding and finding._replace(oracle=oracle)
    case = Case(oracle, seed, number)
    try:
        return case.against_simulation() if oracle == "simulated" else case.against_oracle()
    except OutOfReach:
        return None


class Case:
    """A random portfolio and tower. Its stop-loss and its epsilon are drawn once the net loss is known."""

    def __init__(self, oracle, seed, number):
        self.oracle, self.number = oracle, number
        self.draw = draw = Draw(oracle, seed, number)
        self.kind = "few_sizes" if oracle == "listed" else draw.one_of(*KINDS)
        severity, sizes = draw.severity(self.kind)
        rate, cv = draw.frequency()
        self.price, self.distortion = draw.price()
        self.kept_share = draw.one_of(1, 1, 1, 1, 0.7, 0.5)
        is_light_and_simulated = oracle == "simulated" and self.kind in ("gamma", "weibull", "bounded")
        self.may_be_unlimited = oracle == "listed" or not self.price.distorts or is_light_and_simulated
        self.covers = draw.covers(severity, rate, self.kept_share, self.may_be_unlimited)
        self.portfolio = Portfolio(severity, Frequency(rate, cv))
        self.claims = Claims(rate, cv, **sizes, scale=self.kept_share)
        self.cvar, self.unexpected = draw.chance(0.3), draw.chance(0.2)
        self.gamma, self.beta = draw.one_of(0.5, 2.0), draw.one_of(0, 0.002)

    def cell(self, stop_losses, epsilon):
        """Return the programme and the insurer, as gridrun takes them."""
        layers = [*map(layer_of, self.covers), *(layer_of(each, yearly=True) for each in stop_losses)]
        measure = RISK_MEASURES["cvar" if self.cvar else "var"](np.array(epsilon))
        capital = "unexpected" if self.unexpected else "loss"
        insurer = Insurer(self.portfolio, self.price, measure, self.gamma, self.beta, capital)
        return Programme([QuotaShare(1 - self.kept_share), *layers]), insurer

    def compared(self, place, cell, right, own_errors):
        labels = self.oracle, self.number, self.kind, place
        return compared(labels, *cell, right, own_errors, self.claims.mean())

    def against_simulation(self):
        severity, frequency = self.portfolio
        pilot = simulated_outcome(*self.cell([], 0.1), Sampling(1000, 0))
        stop_losses = self.draw.stop_losses(pilot.net_quantile, not self.covers, self.may_be_unlimited)
        if stop_losses and all(cover.quote for cover in self.covers) and not self.may_be_unlimited:
            self.price = Market(1.0, 10.0, 0.3)
        cell = self.cell(stop_losses, self.draw.between(0.03, 0.2))
        years = int(min(SIMULATED_CLAIMS / frequency.mean, 3e5))
        simulated = simulated_outcome(*cell, Sampling(years, self.number))
        cvar_is_noisy = self.cvar and severity.tail_index < 3
        right = {"ratio": float(simulated.account.ratio(self.beta))}
        own_errors = {"ratio": STANDARD_ERRORS * simulated.ratio_se * (3 if cvar_is_noisy else 1)}
        return self.compared("anywhere", cell, right, own_errors)

    def against_oracle(self):
        tower = ORACLES[self.oracle](self.claims, self.covers, self.distortion)
        sketch = tower.sketch(8e-4)
        epsilon, place = self.draw.epsilon(sketch)
        stop_losses = self.draw.stop_losses(sketch.quantile, not self.covers, self.may_be_unlimited)
        ends = [end for each in stop_losses for end in (each.retention, each.retention + each.limit)]
        top = max([min(sketch.quantile(0.9 * epsilon), sketch.x[-1]), *(x for x in ends if x < math.inf)])
        fine, rough = tower.laws(top + 0.03 * (sketch.x[-1] - sketch.x[0]))
        if max(fine.quantile(epsilon), rough.quantile(epsilon)) == math.inf:
            raise OutOfReach

        def outputs_on(law):
            terms = stop_losses, self.distortion, epsilon, self.cvar, self.unexpected, self.gamma, self.beta
            return account(self.claims.mean(), self.covers, tower.years, law, *terms)

        right = outputs_on(fine)
        shifted = [fine._replace(x=fine.x + shift) for shift in (-fine.blur, fine.blur) if fine.blur]
        own_errors = self.errors_of_oracle(right, outputs_on(rough), [outputs_on(law) for law in shifted])
        finding = self.compared(place, self.cell(stop_losses, epsilon), right, own_errors)
        # Near atoms the joint transform's series has not settled, and bounds no error.
        return None if self.oracle == "joint" and not finding.sharp else finding

    def errors_of_oracle(self, right, rough, shifted):
        """Return each output's change since a rougher law, plus that from shifting the law by its blur."""
        errors = {}
        with np.errstate(invalid="ignore"):
            for name, value in right.items():
                errors[name] = np.nan_to_num(abs(np.float64(rough[name]) - value))
                # Sharing between points keeps the mean, so in a sum over many amounts the blur cancels.
                sees_blur = is_chance(name) or (name in ("risk", "ratio") and not self.cvar)
                if shifted and sees_blur:
                    errors[name] += np.nan_to_num(
                        max(abs(np.float64(each[name]) - value) for each in shifted)
                    )
        return errors


def tolerance_of_chance(chance):
    return float(np.clip(RELATIVE_TOLERANCE * chance, LEAST_TOLERANCE, ABSOLUTE_TOLERANCE))


def compared(labels, programme, insurer, right, own_errors, mean_gross):
    """Return the finding on gridrun's outputs against the `right` ones, which have their `own_errors`.

    `labels` are the first four fields of a `Finding`.
    """
    with warnings.catch_warnings():
        warnings.simplefilter("error", RuntimeWarning)
        start = time.process_time()
        outcome = exact_outcome(programme, insurer)
        got = outputs(outcome, np.array(insurer.beta))
        seconds = time.process_time() - start
    least = NO_AMOUNT * mean_gross
    floors = dict.fromkeys(right, least) | {"ratio": least / max(abs(got["surplus"]), least)}
    floors["mean_net"] = LEAST_NET * mean_gross
    if got["surplus"] < 0 and "surplus" in right:  # only its sign is then promised
        own_errors["surplus"] += 0.01 * abs(right["surplus"])
    errors = {}
    for name, value in right.items():
        if is_chance(name) and math.isnan(value):  # the oracle cannot tell
            continue
        tolerance = (
            tolerance_of_chance(value) if is_chance(name) else TOLERANCE * max(abs(value), floors[name])
        )
        if got[name] == value:  # both may be infinite
            errors[name] = 0.0
        else:
            errors[name] = max(abs(got[name] - value) - own_errors[name], 0) / tolerance
    sharp = "risk" in own_errors and own_errors["risk"] <= 2 * TOLERANCE * max(right["risk"], least)
    scaled_error = max(outcome.scaled_error, worst_scaled_error(outcome.chances()))
    return Finding(*labels, programme, insurer, scaled_error, errors, sharp, seconds)
