"""The design of one cell in words. The explanation and the report both say it so."""

import math
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple, Self

import numpy as np

from gridrun.declarations import INFEASIBLE
from gridrun.studies.design.brief import LIMITED, PREMIUM, Brief, NamedConstraint, NamedTower
from gridrun.studies.interface import Solution
from gridrun.studies.programme.wording import further_terms
from gridrun.text.labels import listed
from gridrun.text.numbers import counted, cover, in_prose, percent, share_in_words

_DIGITS = 5  # of an amount in a sentence
_SEEKS = {
    "surplus": "leaves the greatest surplus",
    "ratio": "has the least ratio",
    "adjusted_surplus": "leaves the greatest surplus less the price of the risk",
}


def rounded(amount: float) -> str:
    return "–" if math.isnan(amount) else "none" if amount == math.inf else in_prose(amount + 0.0, _DIGITS)


class ChosenLayer(NamedTuple):
    tower: NamedTower
    number: int  # from 1 at the bottom
    retention: float
    limit: float

    @property
    def name(self) -> str:
        return self.tower.layer_name(self.number)

    @property
    def cover(self) -> str:
        return cover(self.retention, self.limit)


class ConstraintStanding(NamedTuple):
    """How a programme stands against one constraint. An amount that the results lack is NaN."""

    name: str
    subject: str  # what is limited, in words
    at_most: float
    value: float
    without_towers: float
    attainable: float

    @property
    def is_broken(self) -> bool:
        return self.value > self.at_most + 1e-9 * abs(self.at_most)


def subject_of(constraint: NamedConstraint, values: Mapping[str, Any]) -> str:
    """Return what a constraint limits, as in "the 1-in-200 net loss (VaR)"."""
    of, measure, period, _ = constraint.stated(values)
    if of == PREMIUM:
        return f"the {LIMITED[of]}"
    if measure == "var":
        return f"the 1-in-{in_prose(period)} {LIMITED[of]} (VaR)"
    return f"the mean {LIMITED[of]} in the worst {share_in_words(1 / period, 3)} of years (CVaR)"


class WordedDesign:
    """One cell's parameters, outputs and labels of inner dimensions by name. Any output may be absent."""

    def __init__(self, brief: Brief, values: Mapping[str, Any], regime: str | None) -> None:
        self.brief, self.values, self.is_infeasible = brief, values, regime == INFEASIBLE.name

    @classmethod
    def of_solution(cls, solution: Solution) -> Self:
        row = solution.record()
        values = {**row, **solution.study.inner, **solution.results}
        return cls(Brief.recorded(solution.study.definitions), values, row.get("regime"))

    def number(self, name: str, **labels: Any) -> float:
        """Return an output at these labels of its inner dimensions, or NaN."""
        value: Any = self.values.get(name)
        for dimension, label in labels.items() if value is not None else ():
            if label not in (along := list(np.atleast_1d(self.values.get(dimension, ())))):
                return math.nan
            value = value[along.index(label)] if np.ndim(value) else value
        return math.nan if value is None else float(value)

    def of(self, layer: ChosenLayer, output: str) -> float:
        return self.number(output, tower=layer.tower.name, layer=str(layer.number))

    @property
    def has_layers(self) -> bool:
        """Whether the results tell which layers were chosen."""
        return {"layer_retention", "layer_limit"} <= self.values.keys()

    def layers_of(self, tower: NamedTower) -> list[ChosenLayer]:
        places = (ChosenLayer(tower, place + 1, 0, 0) for place in range(tower.places))
        layers = (
            e._replace(retention=self.of(e, "layer_retention"), limit=self.of(e, "layer_limit"))
            for e in places
        )
        return [layer for layer in layers if layer.limit > 0 and layer.retention >= 0]

    @property
    def layers(self) -> list[ChosenLayer]:
        return [layer for tower in self.brief.towers for layer in self.layers_of(tower)]

    def terms_of(self, tower: NamedTower) -> list[str]:
        """Return the terms that all layers of a tower have, as phrases."""
        is_quoted = tower.quotes_among(self.values) or self.values.get("pricing") == "quoted"
        return list(further_terms(tower, self.values, {"retention", "limit", *["loading"] * bool(is_quoted)}))

    def tower_in_words(self, tower: NamedTower, loss: str) -> str:
        """`loss` is the word for one loss of the tower's lines."""
        if not (layers := self.layers_of(tower)):
            return "no cover"
        basis = "the year's net loss" if tower.yearly else f"each {loss}"
        lines = f" in {listed(tower.lines)}" if tower.lines else ""
        covers = listed([layer.cover for layer in layers], len(layers))
        return ", ".join([f"{covers} of {basis}{lines}", *self.terms_of(tower)])

    @property
    def standings(self) -> list[ConstraintStanding]:
        outputs = ("constraint_value", "constraint_without_towers", "constraint_attainable")
        return [
            ConstraintStanding(
                each.name,
                subject_of(each, self.values),
                self.values[each.key("at_most")],
                *(self.number(output, constraint=each.name) for output in outputs),
            )
            for each in self.brief.constraints
        ]

    @property
    def headline(self) -> str:
        """It starts in lower case, so that it can follow other words."""
        cost = self.number("net_cost")
        at_a_cost = "" if math.isnan(cost) else f" a net cost of {rounded(cost)} a year"
        if self.is_infeasible:
            is_proved = self.number("optimality_gap") == 0
            return f"no programme {'meets' if is_proved else 'was found that meets'} the constraints."
        if self.brief.towers and not self.has_layers:
            return f"the best programme has{at_a_cost or ' been found'}."
        if not self.layers:
            return "it is best to buy no tower." + (
                " The constraints hold without one." * bool(self.standings)
            )
        towers = len({layer.tower.name for layer in self.layers})
        where = f" in {towers} towers" if towers > 1 else ""
        return (
            f"it is best to buy {counted(len(self.layers), 'layer')}{where}{at_a_cost and ', at'}{at_a_cost}."
        )

    def on_failing(self) -> Iterator[str]:
        """Yield the sentences on which constraints fail, and on which limits could be met."""
        standings = self.standings
        for each in (each for each in standings if each.is_broken):
            yield (
                f"The constraint {each.name} fails: the nearest programme leaves {each.subject} at "
                f"{rounded(each.value)}, against a limit of {rounded(each.at_most)}."
            )
        remedies = [
            f"{e.name}_at_most to {_rounded_up(e.attainable)}" for e in standings if e.attainable > e.at_most
        ]
        if remedies:
            yield f"All can be met if you raise {', or '.join(remedies)}."
        elif "constraint_attainable" in self.values:
            yield "Raising one limit alone is not enough."
        yield "More points, more layers or a further tower may also help."

    def on_proof(self) -> Iterator[str]:
        """Yield the sentences on how sure it is that no programme does better."""
        if "optimality_gap" not in self.values:
            return
        gap, years = self.number("optimality_gap"), self.number("design_years")
        is_simulated = self.number("simulated") == 1
        if years > 0:
            judged = "by the exact method, which gives all figures here"
            if is_simulated:
                judged = "on further ones, which give all figures here. So a limit holds up to their error"
            yield f"The towers were chosen on {years:,.0f} simulated years, and then judged {judged}."
        if math.isnan(gap):
            yield f"There is no proof that {'none exists' if self.is_infeasible else 'it is the best'}."
        elif years > 0 or is_simulated:
            yield self._as_far_as_years_tell(gap)
        elif self.is_infeasible:
            yield "That none exists on these points is proved."
        elif gap == 0:
            yield f"It is proved that of all programmes {self._where}, this one {self._seeks}."
        else:
            yield (
                f"It is proved that no programme {self._where} could save more than {percent(gap)} of the "
                "net cost."
            )

    def _as_far_as_years_tell(self, gap: float) -> str:
        how = "was judged in the same way, or is ruled out by far more than the error of the simulated years"
        if self.is_infeasible:
            return f"Every other programme on these points fails too: each {how}."
        if gap == 0:
            return f"Of all programmes {self._where}, this one {self._seeks}: each of the others {how}."
        return (
            f"The choice is not settled: a programme that could not be ruled out may save up to "
            f"{percent(gap)} of the net cost. More simulations, or fewer points, help to settle it."
        )

    @property
    def _where(self) -> str:
        return "within the constraints on these points" if self.brief.constraints else "on these points"

    @property
    def _seeks(self) -> str:
        return _SEEKS[self.values.get("objective", "surplus")]

    def on_ends(self) -> Iterator[str]:
        """Yield the sentences on the towers that reach an end of their points."""
        at_lowest, at_highest = list[str](), list[str]()
        for tower in self.brief.towers:
            if layers := self.layers_of(tower):
                bottom, top = layers[0].retention, layers[-1].retention + layers[-1].limit
                if bottom and math.isclose(bottom, self.number("lowest_point", tower=tower.name)):
                    at_lowest.append(tower.name)
                if math.isclose(top, self.number("highest_point", tower=tower.name)):
                    at_highest.append(tower.name)
        for names, verb, end, beyond in (
            (at_lowest, "start", "lowest", "lower"),
            (at_highest, "end", "highest", "higher"),
        ):
            if len(names) == 1:
                yield (
                    f"The {names[0]} tower {verb}s at the {end} amount that was tried, so a {beyond} one may "
                    "do better."
                )
            elif names:
                yield (
                    f"The {listed(names)} towers {verb} at the {end} amounts that were tried, so {beyond} "
                    "ones may do better."
                )
        if at_lowest or at_highest:
            yield "A tower's points, in the sweep file, are the amounts to try."

    def constraint_table(self) -> Sequence[Sequence[str]]:
        """Return the header, and a row for each constraint."""
        own = "Nearest programme" if self.is_infeasible else "With the towers"
        rows = (
            [f"{each.name}: {each.subject}", *map(rounded, (each.at_most, each.without_towers, each.value))]
            for each in self.standings
        )
        return [["Constraint", "At most", "Without the towers", own], *rows]

    def structure_table(self) -> Sequence[Sequence[str]]:
        """Return the header, and a row for the design and for each quoted structure."""
        names = [each.name for each in self.brief.constraints]
        rows = [["this design", *map(rounded, (self.number("net_cost"), *(e.value for e in self.standings)))]]
        for label in np.atleast_1d(self.values.get("quoted_structure", ())).tolist():
            if not math.isnan(cost := self.number("structure_net_cost", quoted_structure=label)):
                values = (self.number("structure_value", quoted_structure=label, constraint=n) for n in names)
                rows.append([label, *map(rounded, (cost, *values))])
        return [["Programme", "Net cost", *names], *rows] if len(rows) > 1 else []


def _rounded_up(amount: float) -> str:
    """So that a user who copies it gets a limit that can be met."""
    step = min(10.0 ** (math.floor(math.log10(abs(amount) or 1)) + 1 - _DIGITS), 1)
    return rounded(math.ceil(amount / step - 1e-9) * step)
