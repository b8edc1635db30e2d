"""Random sheets of quotes on random portfolios, against the oracle's own fit."""

from typing import NamedTuple

import numpy as np
from scipy import special

from gridrun.contracts.excess_of_loss import ExcessOfLoss
from gridrun.engines.quoted.curve import Curve
from gridrun.engines.quoted.market import QuotedMarket
from gridrun.model.frequency import Frequency
from gridrun.model.lines import Line, Lines
from gridrun.model.pricing.quote import Quote
from gridrun.model.severity.empirical import Empirical
from gridrun.model.severity.families import BUILT_IN
from gridrun.model.years import Years
from tests.oracles import quotes as oracle

TOLERANCE = 1e-5  # relative, of the curve's premium for each quoted layer
KINDS = ("years", "events", "lognormal", "pareto")
PORTFOLIOS = (
    *((kind,) for kind in KINDS),
    ("years", "years"),
    ("years", "pareto"),
    ("years", "events"),
    ("events", "lognormal"),
)
_STEP = 0.5  # every amount of a table is a multiple of it


class Found(NamedTuple):
    error: float  # the greatest relative error of a premium
    power: float


def _line(kind: str, rng: np.random.Generator) -> tuple[Line | Years, oracle.Rate | oracle.Table]:
    def sizes(shape: int | tuple[int, int]) -> np.ndarray:
        return np.ceil(20 * rng.pareto(rng.uniform(1, 1.6), shape) / _STEP) * _STEP

    if kind == "years":
        count = int(rng.choice([200, 2000]))
        losses = sizes((count, 3)) * (rng.random((count, 3)) < rng.uniform(0.1, 0.6))
        year, _ = np.nonzero(losses)
        return Years(year, losses[losses > 0], np.full(count, 1 / count)), oracle.Table(losses)
    rate = float(np.exp(rng.uniform(np.log(0.2), np.log(5))))
    if kind == "events":
        events = np.sort(sizes(int(rng.choice([60, 1000]))))
        return Line(Empirical(events), rate), oracle.Rate(
            lambda x: 1 - np.searchsorted(events, x, "right") / len(events), rate
        )
    mean, cv = 20.0, rng.uniform(1.2, 4)
    severity = BUILT_IN[kind].from_moments(mean, cv * mean)
    if kind == "lognormal":
        sigma = np.sqrt(np.log1p(cv**2))
        return Line(severity, rate), oracle.Rate(
            lambda x: special.ndtr(-np.log(x / mean) / sigma - sigma / 2), rate
        )
    shape = 2 * cv**2 / (cv**2 - 1)
    return Line(severity, rate), oracle.Rate(lambda x: (1 + x / (mean * (shape - 1))) ** -shape, rate)


def check(seed: list[int], kinds: tuple[str, ...], most_layers: int = 5) -> Found:
    """Quote a tower at some curve with noise, perhaps from several reinsurers, and fit that."""
    rng = np.random.default_rng(seed)
    members, parts = zip(*(_line(kind, rng) for kind in kinds), strict=True)
    cv = float(rng.choice([0, 0.3]))
    true_power, noise = rng.choice([0.15, 1.0, *rng.uniform(0.3, 1, 6)]), rng.choice([0, 0.05, 0.3])
    quotes, layers, retention = [], [], float(rng.integers(10, 40))
    for _ in range(rng.integers(2, most_layers + 1)):
        limit = float(round(retention * rng.uniform(0.4, 1.2)))
        rates = tuple(rng.choice([0, 0.5, 1], rng.integers(0, 3)).tolist())
        cover = oracle.Cover(retention, limit, rates, float(rng.choice([0, 0, limit // 2])))
        retention += limit
        layer = oracle.quoted_layer(parts, cover, _STEP, cv)
        if not layer.price(1) > 1e-6 * limit:
            continue
        wording = ", ".join(f"1@{100 * rate:g}%" for rate in rates) or "none"
        for _ in range(rng.integers(1, 3)):
            premium = 1.2 * layer.price(true_power) * np.exp(noise * rng.normal())
            terms = {
                "reinstatements": wording,
                "aggregate_deductible": cover.deductible,
                "premium": float(premium),
            }
            quotes.append(Quote(str(len(quotes)), ExcessOfLoss(limit, cover.retention, **terms)))
            layers.append(layer)
    if not quotes:
        return Found(0.0, np.nan)
    market = QuotedMarket(quotes, Lines(members, Frequency(1.0, cv)), 1.0, 0.0, Curve(0.2, 0.8))
    is_one_layer = len(set(map(id, layers))) == 1
    loading, power = oracle.fitted(
        layers, [quote.layer.premium for quote in quotes], 0.8 if is_one_layer else None
    )
    right = np.array([(1 + loading) * layer.price(power) for layer in layers])
    found = np.array([each.price_on(market.curve(None)) for each in market.quotes])
    return Found(float(np.abs(found / right - 1).max()), power)
