"""Random programmes, each judged by gridrun and by an oracle, or by Monte Carlo where none reaches."""

import math
import time
import warnings
from contextlib import contextmanager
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
from gridrun.model.account import Insurer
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

ORACLES = {
    "listed": Listed,
    "by_counts": ByCounts,
    "joint": Joint,
    "simulated": None,
    "unlisted": Listed,
    "paired": Listed,
}
KINDS = "gamma lognormal weibull pareto threshold truncated capped bounded observed spliced".split()  # noqa: SIM905
OF_A_CHANCE, OF_ITSELF, LEAST_OF_A_CHANCE = 1e-4, 1e-3, 1e-7
NO_AMOUNT = 1e-7  # of the mean gross loss: smaller amounts are held to the tolerance of one this large
LEAST_NET = 0.01  # likewise for the mean net loss
SIMULATED_CLAIMS, STANDARD_ERRORS = 1.5e6, 5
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
    oracle: str
    number: int
    kind: str
    place: str  # of the quantile
    programme: Programme
    insurer: Insurer
    scaled_error: float
    errors: dict  # beyond the oracle's own error, as shares of the tolerance
    sharp: bool  # whether the oracle's own error in the risk is within the tolerance
    seconds: float

    @property
    def flagged(self):
        return not self.scaled_error <= 1

    @property
    def misses(self):
        return {} if self.flagged else {name: error for name, error in self.errors.items() if not error <= 1}


class Chooser:
    def __init__(self, seed):
        self.rng = np.random.default_rng(seed)

    def between(self, low, high):
        return float(low * (high / low) ** self.rng.random())

    def one_of(self, *choices):
        return choices[self.rng.integers(len(choices))]

    def chance(self, p):
        return self.rng.random() < p

    def beside(self, amount):
        """The amount itself, or one that is a little under or over it."""
        return amount * (1 + self.one_of(-1, 0, 1) * self.between(1e-8, 1e-2))


class Draw(Chooser):
    def __init__(self, oracle, seed, number):
        super().__init__([seed, list(ORACLES).index(oracle), number])
        self.oracle = oracle

    def severity(self, kind):
        """As gridrun has it, and as the oracles do."""
        if kind == "few_sizes":
            sizes = np.ceil(self.rng.lognormal(2, 1.2, self.rng.integers(1, 6)) * 100) / 100
            sizes = np.ceil(sizes) if self.chance(0.6) else sizes
            sizes = np.append(sizes, [0.0] * self.chance(0.3))
            sizes, which = np.unique(sizes, return_inverse=True)
            ties = np.bincount(which) * np.ceil((sizes.max() / np.maximum(sizes, 1)) ** self.one_of(0, 1, 2))
            ties = np.minimum(ties, 2000).astype(int)
            return Empirical(np.repeat(sizes, ties)), {"sizes": sizes, "chances": ties / ties.sum()}
        if kind in ("observed", "spliced"):
            sizes = np.sort(self.rng.lognormal(1.5, 1.1, self.one_of(60, 400)))
            sizes = np.round(sizes, 1) if self.oracle != "joint" and self.chance(0.5) else sizes
            share = 0.1 * (kind == "spliced")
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
        most = {
            "listed": self.one_of(1, 10, 10, 300),
            "by_counts": self.one_of(0.5, 2.5),
            "joint": self.one_of(100, 1e3, 1e6, 1e7),
            "simulated": self.one_of(10, 300),
        }[self.oracle]
        rate = min(self.between(8 if self.oracle == "joint" else 0.05, most), 1e6)
        return rate, self.between(0.02, 0.7) if self.oracle != "by_counts" and self.chance(0.25) else 0.0

    def price(self):
        shift, power = self.between(0.05, 0.6), self.between(0.65, 0.95)
        return self.one_of(
            *[(FixedLoading(), lambda s: s)] * 2,
            (Wang(shift), lambda s: special.ndtr(special.ndtri(s) + shift)),
            (ProportionalHazard(power), lambda s: s**power),
        )

    def covers(self, severity, rate, kept, may_be_unlimited):
        whole = self.oracle == "listed" and self.chance(0.6)  # so that totals fall exactly on the terms
        hits = self.between(1e-3, 500) if self.chance(0.5) else self.between(0.05, 8)
        hits = min(hits, rate * self.one_of(1, 0.9, 0.5, 0.2))
        low = kept * float(severity.isf(hits / rate)) * self.one_of(1, 0.97, 0.6) if hits < rate else 0.0
        live = {"by_counts": 1, "joint": self.one_of(1, 1, 1, 2)}.get(self.oracle, 5)
        covers, count = [], self.one_of(0, *[1] * 6, 2, 2, 2, 3, 3, 4, 5)
        for index in range(count):
            limit = max(low, kept * severity.mean) * self.between(0.1, 4)
            low, limit = (float(math.floor(low)), float(math.ceil(limit))) if whole else (low, limit)
            cover = Cover(low, limit, share=1.0 if self.chance(0.7) else self.between(0.2, 1), loading=0.2)
            if live and self.chance(max(0.8 * min(live / (count - index), 1), 0.3)):
                live -= 1
                cover = cover._replace(
                    **dict(zip(("rates", "further"), self.one_of(*REINSTATEMENTS), strict=True))
                )
                if self.chance(0.35):
                    expected = rate * float(np.mean(severity.sf((low + limit * np.linspace(0, 1, 9)) / kept)))
                    parts = math.ceil(PARTS * max(expected, 1) * self.rng.uniform(0.3, 1.2))
                    deductible = limit * (math.ceil(parts / PARTS) if self.chance(0.4) else parts / PARTS)
                    cover = cover._replace(deductible=deductible)
                    cover = cover._replace(rates=(), further=0.0) if self.chance(0.3) else cover
            if self.chance(0.15):
                cover = cover._replace(quote=self.between(0.002, 0.5))
            if index == count - 1 and may_be_unlimited and self.chance(0.2):
                deductible = cover.deductible * (self.oracle in ("listed", "simulated"))
                cover = Cover(low, deductible=deductible, share=cover.share, loading=0.2)
            covers.append(cover)
            low += limit * self.one_of(1, 1, 2)
        return covers

    def stop_losses(self, quantile, needed, may_be_unlimited):
        if not (needed or self.chance(0.25)):
            return []
        level = self.between(0.01, 0.4)
        low, high = quantile(level), quantile(level / self.between(1.5, 10))
        limit = math.inf if may_be_unlimited and self.chance(0.3) else high - low
        return (
            [Cover(low, limit, share=self.one_of(1.0, 0.8), loading=0.3)] if limit > 1e-3 * high > 0 else []
        )

    def epsilon(self, law):
        """Mostly on or beside a place where the survival function drops."""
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
    found, sums = outcome.account, np.reshape([each[:3] for each in outcome.cessions], (-1, 3)).sum(axis=0)
    values = found.ratio(beta), found.risk, found.surplus(beta), *sums, outcome.mean_net
    names = "ratio", "risk", "surplus", "premium", "recovery", "reinstatement_premium", "mean_net"
    return dict(zip(names, map(float, values), strict=True)) | {
        f"{name} {i}": chance
        for i, pair in enumerate(outcome.chances())
        for name, chance in zip(("hit", "used_up"), pair, strict=True)
    }


@contextmanager
def fresh_caches():
    caches = layer_total.layer_total, programme._staircase, net_loss._distribution
    for cache in caches:
        cache.cache_clear()
    yield
    for cache in caches:
        cache.cache_clear()


def scan_programme(oracle, seed, number):
    """None if the programme that was drawn is out of the oracle's reach."""
    if oracle == "paired":  # the same staircases, which gridrun must now list as it does an event table's
        with mock.patch.object(few_sizes, "_MOST_SIZES", -1), fresh_caches():
            found = scan_programme("listed", seed, number)
        return found and found._replace(oracle=oracle)
    if oracle == "unlisted":  # the same staircases, which gridrun must now find on its lattices
        with (
            mock.patch.object(few_sizes, "_MOST_SIZES", -1),
            mock.patch.object(listings, "listed_up_to", return_value=None),
            fresh_caches(),
        ):
            found = scan_programme("listed", seed, number)
        return found and found._replace(oracle=oracle)
    draw = Draw(oracle, seed, number)
    kind = "few_sizes" if oracle == "listed" else draw.one_of(*KINDS)
    (severity, sizes), (rate, cv), (price, h) = draw.severity(kind), draw.frequency(), draw.price()
    kept = draw.one_of(1, 1, 1, 1, 0.7, 0.5)
    unlimited = (
        oracle == "listed"
        or not price.distorts
        or (oracle == "simulated" and kind in ("gamma", "weibull", "bounded"))
    )
    covers = draw.covers(severity, rate, kept, unlimited)
    portfolio, claims = Portfolio(severity, Frequency(rate, cv)), Claims(rate, cv, **sizes, scale=kept)
    cvar, unexpected, gamma, beta = (
        draw.chance(0.3),
        draw.chance(0.2),
        draw.one_of(0.5, 2.0),
        draw.one_of(0, 0.002),
    )

    def cell(stop_losses, epsilon):
        layers = *map(layer_of, covers), *(layer_of(each, True) for each in stop_losses)
        measure = RISK_MEASURES["cvar" if cvar else "var"](np.array(epsilon))
        return Programme([QuotaShare(1 - kept), *layers]), Insurer(
            portfolio, price, measure, gamma, beta, unexpected
        )

    if oracle == "simulated":
        sampling = Sampling(int(min(SIMULATED_CLAIMS / rate, 3e5)), number)
        pilot = simulated_outcome(*cell([], 0.1), Sampling(1000, 0))
        stop_losses = draw.stop_losses(pilot.net_quantile, not covers, unlimited)
        if stop_losses and all(cover.quote for cover in covers) and not unlimited:
            price = Market(1.0, 10.0, 0.3)
        place, arguments = "anywhere", cell(stop_losses, draw.between(0.03, 0.2))
        cvar_is_noisy = cvar and severity.tail_index < 3
        simulated = simulated_outcome(*arguments, sampling)
        right = {"ratio": float(simulated.account.ratio(beta))}
        own = {"ratio": STANDARD_ERRORS * simulated.ratio_se * (3 if cvar_is_noisy else 1)}
    else:
        try:
            tower = ORACLES[oracle](claims, covers, h)
            sketch = tower.sketch(8e-4)
            epsilon, place = draw.epsilon(sketch)
            stop_losses = draw.stop_losses(sketch.quantile, not covers, unlimited)
            ends = [end for each in stop_losses for end in (each.retention, each.retention + each.limit)]
            top = max([min(sketch.quantile(0.9 * epsilon), sketch.x[-1]), *(x for x in ends if x < math.inf)])
            laws = tower.laws(top + 0.03 * (sketch.x[-1] - sketch.x[0]))
        except OutOfReach:
            return None
        terms = stop_losses, h, epsilon, cvar, unexpected, gamma, beta
        if max(law.quantile(epsilon) for law in laws) == math.inf:
            return None
        best, blur = laws[0], laws[0].blur
        right, rougher, *moved = (
            account(claims.mean(), covers, tower.years, law, *terms)
            for law in (*laws, *(best._replace(x=best.x + shift) for shift in (-blur, blur) if blur))
        )
        with np.errstate(invalid="ignore"):
            # Sharing between points keeps the mean, so in a sum over many amounts the blur cancels.
            blurred = [name for name in right if " " in name or (name in ("risk", "ratio") and not cvar)]
            own = {name: np.nan_to_num(abs(np.float64(rougher[name]) - right[name])) for name in right}
            for name in blurred if moved else ():
                own[name] += np.nan_to_num(max(abs(np.float64(each[name]) - right[name]) for each in moved))
        arguments = cell(stop_losses, epsilon)

    finding = compared((oracle, number, kind, place), *arguments, right, own, claims.mean())
    # Near atoms the joint transform's series has not settled, and bounds no error.
    return None if oracle == "joint" and not finding.sharp else finding


def tolerance_of_chance(chance):
    return float(np.clip(OF_ITSELF * chance, LEAST_OF_A_CHANCE, OF_A_CHANCE))


def compared(labels, programme, insurer, right, own, mean_gross):
    """What gridrun gives, against the `right` values, whose own errors are `own`."""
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
        own["surplus"] += 0.01 * abs(right["surplus"])
    errors = {
        name: 0.0
        if got[name] == value
        else max(abs(got[name] - value) - own[name], 0)
        / (tolerance_of_chance(value) if " " in name else TOLERANCE * max(abs(value), floors[name]))
        for name, value in right.items()
        if not (" " in name and math.isnan(value))
    }
    sharp = "risk" in own and own["risk"] <= 2 * TOLERANCE * max(right["risk"], least)
    scaled_error = max(outcome.scaled_error, worst_scaled_error(outcome.chances()))
    return Finding(*labels, programme, insurer, scaled_error, errors, sharp, seconds)
