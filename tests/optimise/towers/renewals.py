"""Small random renewals, and their best programme by judging every one with the engines."""

import math
from itertools import product

import numpy as np

from gridrun import ExcessOfLoss, Programme, QuotaShare, StopLoss
from gridrun.engines.choice import outcome_of
from gridrun.engines.simulation.sampling import Sampling
from gridrun.model.account import Insurer
from gridrun.model.frequency import Frequency
from gridrun.model.lines import Line, Lines
from gridrun.model.pricing.prices import FixedLoading, ProportionalHazard, Wang
from gridrun.model.risk import RISK_MEASURES
from gridrun.model.severity.families import BUILT_IN
from gridrun.model.years import Years
from gridrun.optimise.design.objectives import Achievement, Bar
from gridrun.optimise.towers.candidates import Candidates, Tower
from gridrun.optimise.towers.constraints import Constraint
from gridrun.optimise.towers.renewal import TowerChoice

SAMPLING = Sampling(50_000, 1)
BOUGHT = {
    "nothing": {},
    "layer": {"low": ExcessOfLoss(10, 20, reinstatements="1@100%", loading=0.2).with_terms(lines=(0,))},
    "quota share before": {"first": QuotaShare(0.3, commission=0.25).with_terms(lines=(0,))},
    "quota share after": {"last": QuotaShare(0.4, commission=0.2, stage=3)},
    "sliding quota share after": {
        "last": QuotaShare(0.4, sliding_commission=[[0.4, 0.4], [0.9, 0.1]], stage=3)
    },
    "stop-loss": {"year": StopLoss(60, 170, loading=0.8)},
}
PLAIN_TERMS = (
    {"reinstatements": "1@100%"},
    {"reinstatements": "2@50%", "aggregate_deductible": 5, "share": 0.8},
    {"reinstatements": "none"},
)
_TERMS = (
    *PLAIN_TERMS,
    {"corridor": [10, 20], "aggregate_limit": 150},
    {},
    {"swing_factor": 1.3, "swing_minimum": 1, "swing_maximum": 12},
)


def pick(random, choices):
    return choices[random.integers(len(choices))]


def year_table(random, years=200):
    chances = pick(random, [np.ones(years), random.uniform(0.5, 2, years)])
    counts = random.poisson([3 * years, years, 2 * years])
    tables = (
        Years(random.integers(0, years, n), 8 * (1 + random.pareto(1.5, n)), chances / chances.sum(), "table")
        for n in counts
    )
    return Lines(tuple(tables), Frequency(1.0, 0.0))


def claim_rates(random):
    families = [pick(random, ["pareto", "lognormal"]) for _ in range(3)]
    sizes = [BUILT_IN[name].from_moments(15.0, random.uniform(25, 60)) for name in families]
    return Lines(tuple(map(Line, sizes, (4.0, 2.0, 3.0))), Frequency(1.0, 0.0))


class RandomRenewal:
    def __init__(self, random, lines, bought, *, points=4, towers=2, terms=_TERMS, period=20):
        measure = RISK_MEASURES[pick(random, ["var", "cvar"])](np.array(1 / period))
        price = pick(random, [FixedLoading(), ProportionalHazard(0.8), Wang(0.3)])
        capital = pick(random, ["loss", "unexpected", "underwriting_loss"])
        incomes = tuple(2 * mean for mean in lines.means)
        self.insurer = Insurer(lines, price, measure, math.nan, 0.0, capital, incomes, 0.25, None, 0.01)
        made = (
            Tower(
                f"t{place}",
                ExcessOfLoss(1, 1, loading=random.uniform(0.05, 0.5), **pick(random, terms)).with_terms(
                    lines=pick(random, [(place,)] * 4 + [(0, 1)] * lines.is_one_table)
                ),
                tuple(np.sort(random.choice([10.0, 15, 20, 30, 45, 60, 80, 120, 200, 400], points, False))),
                2,
            )
            for place in range(towers)
        )
        self.candidates = Candidates(tuple(made), Programme(BOUGHT[bought]))
        self.constraints = [
            Constraint(pick(random, ["net_loss", "underwriting_loss"]), pick(random, ["var", "cvar"]), years)
            for years in pick(random, [(period,), (period, period // 4)])
        ] + [Constraint("premium")] * int(random.integers(2))
        self.capital_price = pick(random, [0.0, 0.0, 0.1, None])
        self.judged = {chosen: self._judge(chosen) for chosen in self._programmes()}

    def _programmes(self):
        menu = self.candidates.menu
        stacks = [[tuple(each.candidates(row)) for row in range(each.size)] for each in menu.stacks]
        return [chosen for some in product(*stacks) if not menu.overlaps(chosen := sum(some, ()))]

    def _judge(self, chosen):
        given = self.candidates.programme(chosen), self.insurer, SAMPLING, "auto"
        account = outcome_of(*given).account
        return (
            np.array([each.value(*given) for each in self.constraints]),
            float(account.profit),
            float(account.risk),
        )

    def renewal(self):
        return TowerChoice(
            self.candidates, self.insurer, self.constraints, self.capital_price, SAMPLING, "auto"
        )

    def ceilings(self, random):
        values = np.array([each[0] for each in self.judged.values()])
        is_budget = [each.of == "premium" for each in self.constraints]
        return [
            float(np.quantile(v, random.uniform(0.02, 0.6) + 0.4 * b))
            for v, b in zip(values.T, is_budget, strict=True)
        ]

    def ceilings_on_an_edge(self, random):
        """Return limits that some programme meets, or misses, by far less than a simulation can tell."""
        values, *_ = pick(random, list(self.judged.values()))
        return (values + pick(random, [1e-6, 1e-4, -1e-4]) * np.abs(values)).tolist()

    def shortfall(self, design, ceilings):
        """Return the best programme's gain on the design, over its net cost; None if none is feasible."""
        allowed = {c: each for c, each in self.judged.items() if (each[0] <= np.add(ceilings, 1e-8)).all()}
        assert design.is_feasible == (design.chosen in allowed)
        if not design.is_feasible:
            return math.inf if allowed else None
        _, profit, risk = allowed[design.chosen]
        price = self.capital_price
        if price is None:
            if profit > 0 and not risk:
                allowed = {chosen: each for chosen, each in allowed.items() if not each[2]}
            price = max(profit, 0) / risk if risk else 0
        gain = max(other - price * its_risk for _, other, its_risk in allowed.values()) - (
            profit - price * risk
        )
        return gain / self.cost(design)

    def cost(self, design):
        return max(abs(self.judged[()][1] - self.judged[design.chosen][1]), 1.0)


class CrowdedRenewal(RandomRenewal):
    """Three towers with some 600,000 programmes. Only a sample is judged, and then all near each design."""

    def __init__(self, random, lines, bought, *, period=20):
        self._random = random
        super().__init__(random, lines, bought, points=8, towers=3, terms=PLAIN_TERMS, period=period)

    def _programmes(self):
        stacks = self.candidates.menu.stacks
        rows = self._random.integers([each.size for each in stacks], size=(30, len(stacks)))
        return [(), *(sum(map(tuple, map(type(stacks[0]).candidates, stacks, row)), ()) for row in rows)]

    def judge_all_near(self, renewal, design, ceilings, most=3000):
        """Judge all that would beat the design if the years erred in their favour by four standard errors.

        Return whether there were few enough.
        """
        model, exact = renewal._model, renewal.verdict(design.chosen)
        values, profit, risk = Achievement.of_row(exact.row - model.verdict(design.chosen).row)
        room = Achievement.of_row(4 * np.linalg.norm(model.sampling_errors(design.chosen), axis=1) + 1e-3)
        price, risk = exact.price_of_risk(self.capital_price), risk - room.risk
        bar = Bar(exact.profit - profit - room.profit, exact.risk - risk, -risk, price)
        loosened = np.subtract(ceilings, values) + room.values
        near = model.rivals(loosened.tolist(), bar if design.is_feasible else None, most, design.chosen)
        for chosen in (design.chosen, *near.listed * (near.gap == 0)):
            if chosen not in self.judged:
                self.judged[chosen] = self._judge(chosen)
        return near.gap == 0
