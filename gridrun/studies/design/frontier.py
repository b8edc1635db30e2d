"""The frontier in a report: net cost against risk along an axis on a limit, and the towers at each step."""

import math
from collections.abc import Iterator
from typing import NamedTuple, Self

import numpy as np

from gridrun.presentation.cases import Cases, evenly_spaced
from gridrun.presentation.figures import axes
from gridrun.presentation.figures.plot import (
    BLUE,
    INK,
    TIER_COLOURS,
    Axis,
    Bars,
    Mark,
    Panel,
    Plot,
    Trace,
)
from gridrun.presentation.figures.prices import quoted_structures
from gridrun.presentation.findings import Finding
from gridrun.presentation.survey import MOST_PANELS, MOST_POINTS, Survey
from gridrun.studies.design.answer import WordedDesign, rounded, subject_of
from gridrun.studies.design.brief import PREMIUM, Brief, NamedConstraint
from gridrun.studies.design.outputs import STRUCTURE
from gridrun.text.labels import shortened

_MOST_STEPS = 12  # in the table, and in the picture of the towers


class Frontier(NamedTuple):
    """The cases along an axis on a limit, through the base case, from the lowest limit up."""

    survey: Survey
    moved: NamedConstraint  # the one whose limit is the axis
    of_risk: NamedConstraint | None  # the one whose value is drawn. Without one, it is the insurer's risk
    steps: list[WordedDesign]

    @classmethod
    def of(cls, survey: Survey, brief: Brief) -> Self | None:
        by_risk_first = sorted(brief.constraints, key=lambda each: each.of == PREMIUM)
        moved = next((each for each in by_risk_first if each.key("at_most") in survey.axes), None)
        if moved is None or not survey.has("net_cost", "regime"):
            return None
        axis = moved.key("at_most")
        order = np.argsort(survey.results[axis].values)
        cases = Cases(survey, {axis: order[evenly_spaced(len(order), MOST_POINTS)]})
        of_risk = next((each for each in (moved, *by_risk_first) if each.of != PREMIUM), None)
        return cls(survey, moved, of_risk, [WordedDesign(brief, case.values, case.regime) for case in cases])

    @property
    def axis(self) -> str:
        return self.moved.key("at_most")

    @property
    def feasible(self) -> list[WordedDesign]:
        return [step for step in self.steps if not step.is_infeasible and step.number("net_cost") < math.inf]

    @property
    def few_steps(self) -> list[WordedDesign]:
        return [self.steps[place] for place in evenly_spaced(len(self.steps), _MOST_STEPS)]

    @property
    def subject(self) -> str:
        return subject_of(self.of_risk, self.steps[0].values) if self.of_risk else "the risk"

    def risk(self, step: WordedDesign, output: str = "constraint_value", **labels: str) -> float:
        if self.of_risk is None:
            return step.number("risk") if output == "constraint_value" else math.nan
        return step.number(output, **labels, constraint=self.of_risk.name)

    @property
    def where(self) -> str:
        others = self.survey.case(None, self.axis)
        return f" Here {others}." if others else ""


def findings(frontier: Frontier | None) -> Iterator[Finding]:
    if frontier is None or not (steps := frontier.feasible) or math.isnan(frontier.risk(steps[0])):
        return
    safest, riskiest = min(steps, key=frontier.risk), max(steps, key=frontier.risk)
    if (saved := frontier.risk(riskiest) - frontier.risk(safest)) <= 0:
        return
    cost = safest.number("net_cost") - riskiest.number("net_cost")
    headline = (
        f"Bringing {frontier.subject} from {rounded(frontier.risk(riskiest))} down to "
        f"{rounded(frontier.risk(safest))} adds {rounded(cost)} to the net cost."
    )
    detail = f"That is {cost / saved:.2g} a year for each unit of risk, on average.{frontier.where}"
    towers = steps[0].brief.towers if steps[0].has_layers else ()
    table = [[f"Limit on {frontier.moved.name}", "Risk", "Net cost", *(tower.name for tower in towers)]]
    for step in frontier.few_steps:
        covers = ("; ".join(layer.cover for layer in step.layers_of(tower)) or "none" for tower in towers)
        figures = [rounded(frontier.risk(step)), rounded(step.number("net_cost")), *covers]
        table.append(
            [rounded(step.values[frontier.axis]), *(_unmet(figures) if step.is_infeasible else figures)]
        )
    yield Finding(headline, detail, table=table)


def _unmet(figures: list[str]) -> list[str]:
    return ["cannot be met", *["–"] * (len(figures) - 1)]


def figure(frontier: Frontier | None) -> Plot | None:
    if frontier is None or not (steps := frontier.feasible) or math.isnan(frontier.risk(steps[0])):
        return None
    risks, costs = [frontier.risk(step) for step in steps], [step.number("net_cost") for step in steps]
    marks: list[Mark] = [Trace(risks, costs, BLUE, "best programme at each limit", dots=axes.dots(risks))]
    first = steps[0]
    present = frontier.risk(first, "constraint_without_towers"), first.number("net_cost_without_towers")
    if math.isfinite(sum(present)):
        label = "present programme" if present[1] else "no tower"
        marks.append(
            Trace([present[0]], [present[1]], INK, label, "none", dots="squares", dot_size=7, level=1)
        )
    quoted = {
        label: (
            frontier.risk(first, "structure_value", **{STRUCTURE: label}),
            first.number("structure_net_cost", **{STRUCTURE: label}),
        )
        for label in np.atleast_1d(first.values.get(STRUCTURE, ())).tolist()
    }
    known = {label: point for label, point in quoted.items() if math.isfinite(sum(point))}
    marks += quoted_structures(known, [*risks, present[0]])
    caption = "Lower and further left is better. Each dot on the line is the best programme under one limit."
    if unmet := sum(step.is_infeasible for step in frontier.steps):
        caption += f" At {unmet} of the {len(frontier.steps)} limits no programme meets the constraints."
    x_title = frontier.subject[0].upper() + frontier.subject[1:]
    return Plot(
        "The frontier: net cost against risk", caption + frontier.where, [Panel(marks)], x_title, "Net cost"
    )


def towers(frontier: Frontier | None) -> Plot | None:
    if frontier is None or not any(step.layers for step in frontier.feasible):
        return None
    steps = [step for step in frontier.few_steps if not step.is_infeasible]
    across = Axis(labels=[axes.compact(step.values[frontier.axis], 3) for step in steps], is_ordered=True)
    panels = []
    for tower in frontier.steps[0].brief.towers:
        marks: list[Mark] = []
        for number in range(1, tower.places + 1):
            layers = [
                (at, e) for at, step in enumerate(steps) for e in step.layers_of(tower) if e.number == number
            ]
            if layers:
                places, bottoms, tops = zip(
                    *((at, e.retention, e.retention + e.limit) for at, e in layers), strict=True
                )
                colour = TIER_COLOURS[(number - 1) % len(TIER_COLOURS)]
                marks.append(
                    Bars(
                        np.array(places),
                        np.array(bottoms),
                        np.array(tops),
                        0.7,
                        colour,
                        label=f"layer {number}",
                    )
                )
        panels += [Panel(marks, across, Axis(floor=0), shortened(tower.name))] if marks else []
    caption = "Each bar is the part of one loss that is ceded. A tower that stays empty is left out."
    if len(panels) > MOST_PANELS:
        caption += f" The first {MOST_PANELS} of {len(panels)} towers are shown."
    title, x_title = "The towers along the frontier", f"Limit on {frontier.moved.name}"
    if not panels:
        return None
    return Plot(
        title, caption + frontier.where, panels[:MOST_PANELS], x_title, "Amount of one loss", share_y=False
    )
