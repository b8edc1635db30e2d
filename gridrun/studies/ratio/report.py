"""The findings and figures of the study "ratio"."""

import math
from collections.abc import Iterator

import numpy as np

from gridrun.analysis.results.base_cell import Cell
from gridrun.optimise.large_portfolio.rules import RULES
from gridrun.presentation import findings
from gridrun.presentation.cases import ShownCase
from gridrun.presentation.declaration import Presentation
from gridrun.presentation.figures.regimes import regime_map
from gridrun.presentation.findings import Finding
from gridrun.presentation.survey import MOST_POINTS, Survey
from gridrun.studies.common.parameters import SIZE_UNITS
from gridrun.studies.common.report import contract, convergence, variation, words
from gridrun.studies.common.report.contract import PRICE_AXES
from gridrun.studies.common.report.variation import PAPER
from gridrun.text.labels import listed, shortened
from gridrun.text.numbers import in_prose, percent


def price(survey: Survey) -> Iterator[Finding]:
    x = survey.axis(*PRICE_AXES)
    if x is None or not survey.has("attachment"):
        return
    line = survey.slice(["attachment", "ratio"], {x: MOST_POINTS}).dropna(x)
    if line.sizes[x] < 2 or not (change := float(line["attachment"][-1] - line["attachment"][0])):
        return

    def ends(name: str) -> str:
        first, last = (survey.in_words(name, line[name].values[place]) for place in (0, -1))
        return f"from {first} to {last}"

    cause = "The dearer the cover" if x == "gamma_re" else f"The higher {survey.the(x)}"
    ratio = f", and the ratio {ends('ratio')}" if "ratio" in line else ""
    yield Finding(
        f"{cause}, the {'more' if change > 0 else 'less'} the insurer should keep.",
        f"As {survey.the(x)} goes {ends(x)}, the attachment point moves {ends('attachment')}{ratio}.",
    )


def rules(survey: Survey) -> Iterator[Finding]:
    if not survey.has("degradation"):
        return
    if (found := convergence.curves(survey, "approximation", _under_var(survey))) is None:
        return
    panel = found.panel or "panel"
    rates = (found.rates if found.panel else found.rates.expand_dims(panel)).transpose(
        "approximation", panel, ...
    )
    x = found.regression.x
    unit = SIZE_UNITS[x]
    names = [_rule(rule) for rule in rates["approximation"].values]

    def scope(where: np.ndarray, opening: str = " This is for") -> str:
        values = listed([shortened(survey.in_words(panel, value)) for value in rates[panel].values[where]])
        return (
            f"{opening} {survey.called(panel)}\N{NBSP}=\N{NBSP}{values}."
            if found.panel and where.any()
            else ""
        )

    if f"{x}_within" in rates:
        sizes, bound = rates[f"{x}_within"].values, percent(found.regression.within)
        largest = in_prose(rates[x].values[-1])
        reached = np.isfinite(sizes).any(0)
        enough = sizes[:, reached].max(1, initial=0)  # NaN for a rule that falls short somewhere
        if reached.any() and np.isfinite(enough).any():
            needs = [
                f"The {name} needs {in_prose(size)} {unit}."
                if size > 0
                else scope(np.isfinite(own), f"The {name} gets there only for")
                or f"The {name} does not get there at the sizes studied."
                for name, size, own in zip(names, enough, sizes, strict=True)
            ]
            yield Finding(
                f"From {in_prose(np.nanmin(enough))} {unit} a simple rule is within {bound} of the best.",
                " ".join([*needs, f"The largest size studied is {largest} {unit}."])
                + scope(reached)
                + scope(~reached, " At these sizes no rule gets there for"),
            )
        elif not reached.any():
            yield Finding(
                f"At the sizes studied, no simple rule stays within {bound} of the best.", scope(~reached)
            )

    level = (rates["status"] == "levels_off").values
    falling = (rates["slope"] < 0).values & ~level
    factors = [
        f"{_factors(slopes[known])} for the {name}"
        for name, slopes, known in zip(names, rates["slope"].values, falling, strict=True)
        if known.any()
    ]
    if factors:
        bending = (rates["status"] == "bending").values[falling].any()
        caveat = " Not every rate has settled by then, so do not carry it further." if bending else ""
        yield Finding(
            f"What a simple rule loses shrinks as the portfolio grows{', at these sizes' * int(bending)}.",
            f"At the largest sizes studied, ten times the {unit} divide the loss by {listed(factors)}."
            f"{scope(falling.any(0))}{caveat}",
        )
    if level.any():
        detail = "The loss levels off at the largest portfolios studied, instead of vanishing."
        yield Finding("Size does not always cure a simple rule.", detail + scope(np.asarray(level.any(0))))


def _rule(name: str) -> str:
    return RULES.get(name, shortened(name))


def _factors(slopes: np.ndarray) -> str:
    return " to ".join(dict.fromkeys(in_prose(10**-slope, 2) for slope in (slopes.max(), slopes.min())))


def rules_in_case(case: ShownCase) -> Iterator[Finding]:
    if "degradation" not in case.values:
        return
    pairs = zip(*(np.ravel(case[name]).tolist() for name in ("approximation", "degradation")), strict=True)
    lost, ratio = {rule: value for rule, value in pairs if not math.isnan(value)}, case["ratio"]

    def cost(value: float) -> str:
        if value == np.inf:
            return "leaves no profit"
        return f"raises the ratio by {percent(value / ratio) if ratio > 0 else in_prose(value, 3)}"

    if lost:
        first, *others = (f"{_rule(rule)} {cost(lost[rule])}" for rule in sorted(lost, key=lost.__getitem__))
        yield Finding(
            f"In place of the best contract, the {first}.", " ".join(f"The {rest}." for rest in others)
        )


def _under_var(survey: Survey) -> Cell:
    """The base case, moved to the risk measure for which the paper has its rules."""
    if "risk_measure" not in survey.axes:
        return survey.cell
    return survey.cell | {"risk_measure": int((survey.results["risk_measure"].values == "var").argmax())}


def presentation() -> Presentation:
    return Presentation(
        findings=(
            variation.extremes,
            findings.drivers,
            price,
            contract.upper_limit,
            variation.comparison,
            findings.regimes,
            rules,
        ),
        figures={
            "response": variation.response,
            "layer": contract.layer,
            "regimes": lambda survey: regime_map(survey, even_of_one=len(survey.axes) > 1),
            "comparison": variation.comparison_figure,
            "degradation": lambda survey: convergence.degradation(survey, cell=_under_var(survey)),
            **variation.DRIVER_FIGURES,
        },
        of_case=(contract.best_contract, contract.stack, rules_in_case),
        key_outputs=contract.KEY_OUTPUTS,
        beside={"attachment": ("exhaustion",)},
        listed=("degradation",),
        vocabulary=words.vocabulary,
        source=PAPER,
    )
