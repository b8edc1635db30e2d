"""Random programmes on small event tables, whose net loss is a staircase with very many steps."""

import math

import numpy as np

from gridrun.contracts.programme import Programme
from gridrun.model.account import Insurer
from gridrun.model.frequency import Frequency
from gridrun.model.portfolio import Portfolio
from gridrun.model.pricing.prices import FixedLoading
from gridrun.model.risk import RISK_MEASURES
from gridrun.model.severity.empirical import Empirical
from tests.oracles.event_tables import WholeNumbers
from tests.oracles.programme_account import Cover, account
from tests.oracles.towers import Claims, Listed, OutOfReach
from tests.scan.programmes import REINSTATEMENTS, Chooser, compared, layer_of

KINDS = "whole events", "unrounded events"
GAMMA = 0.8


class DrawEvents(Chooser):
    def events(self, whole):
        """Return losses and rates. Unrounded ones are fewer and rarer, so that the oracle can list years."""
        if whole:
            top = self.one_of(30, 60, 60, 150)
            losses = np.unique(self.rng.integers(1, top + 1, self.rng.integers(4, 41))).astype(float)
        else:
            losses = np.unique(
                np.round(self.rng.lognormal(3, self.between(0.4, 1.2), self.rng.integers(5, 14)), 5)
            )
        rates = self.rng.uniform(0.1, 1, len(losses)) / losses ** self.one_of(0, 0, 1, 2)
        return losses, rates * self.between(0.1, 8 if whole else 2) / rates.sum()

    def covers(self, losses, whole):
        """Return one or two stacked layers, from the bottom up."""
        covers, low = [], float(np.quantile(losses, self.rng.uniform(0.05, 0.7)))
        for _ in range(self.one_of(1, 1, 1, 2)):
            limit = losses.max() * self.between(0.1, 0.6)
            low, limit = (float(math.floor(low)), float(math.ceil(limit))) if whole else (low, limit)
            rates, further = self.one_of(*REINSTATEMENTS, ((), 1.0), ((), 0.0))
            deductible = self.beside_a_total(np.clip(losses - low, 0, limit)) if self.chance(0.4) else 0.0
            covers.append(
                Cover(low, limit, rates, further, deductible, self.one_of(1.0, 1.0, 1.0, 0.85), 0.2)
            )
            low += limit
        return covers

    def beside_a_total(self, parts):
        """Return an amount on or beside the sum of a few events' parts in a layer."""
        if not parts.any():
            return self.beside(1.0)
        return self.beside(float(self.rng.choice(parts[parts > 0], self.one_of(1, 1, 2, 3)).sum()))


def scan_event_table(kind, seed, number):
    """Return the finding on one case, or None if it is out of the oracle's reach."""
    draw, whole = DrawEvents([seed, 100 + KINDS.index(kind), number]), kind == "whole events"
    losses, rates = draw.events(whole)
    rate, cv = float(rates.sum()), draw.one_of(0.0, 0.3, draw.between(0.05, 0.6))
    claims, covers = Claims(rate, cv, losses, rates / rate), draw.covers(losses, whole)
    try:
        tower = (WholeNumbers if whole else Listed)(claims, covers, lambda s: s)
    except OutOfReach:
        return None
    stop_losses = []
    if draw.chance(0.25):
        level = draw.between(0.005, 0.2)
        low, high = (draw.beside(tower.law.quantile(each)) for each in (level, level / 4))
        stop_losses = [Cover(low, high - low, loading=0.3)] if high > 1.01 * low > 0 else []
    epsilon, cvar = draw.between(2e-4, 0.05), draw.chance(0.4)
    right = account(
        claims.mean(), covers, tower.years, tower.law, stop_losses, None, epsilon, cvar, False, GAMMA, 0.0
    )
    programme = Programme((*map(layer_of, covers), *(layer_of(each, yearly=True) for each in stop_losses)))
    measure = RISK_MEASURES["cvar" if cvar else "var"](np.array(epsilon))
    portfolio = Portfolio(Empirical(losses, rates), Frequency(rate, cv))
    insurer = Insurer(portfolio, FixedLoading(), measure, GAMMA, 0.0)
    own = dict.fromkeys(right, 0.0)
    return compared((kind, number, kind, "anywhere"), programme, insurer, right, own, claims.mean())
