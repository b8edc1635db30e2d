"""Findings on what a simple rule, or a short claims history, costs."""

from collections.abc import Iterator

import numpy as np
import xarray as xr

from gridrun.analysis.convergence.rates import REPLICATE, Regression
from gridrun.analysis.convergence.theory import EVIDENCE
from gridrun.analysis.glossary import MEASURES, RULES, SIZE_UNITS
from gridrun.analysis.results.text import in_prose, listed, percent, shortened
from gridrun.reporting import slices
from gridrun.reporting.findings import Finding
from gridrun.reporting.survey import MOST_POINTS, MOST_REPLICATES, Survey


def rules(survey: Survey) -> Iterator[Finding]:
    if survey.study != "ratio" or not survey.has("degradation"):
        return
    if (found := slices.convergence(survey)) is None:
        yield from _rules_in_base_case(survey)
        return
    panel = found.panel or "panel"
    rates = (found.rates if found.panel else found.rates.expand_dims(panel)).transpose(
        "approximation", panel, ...
    )
    x = found.regression.x
    unit = SIZE_UNITS[x]
    names = [_rule(rule) for rule in rates["approximation"]]

    def scope(where: np.ndarray, opening: str = " This is for") -> str:
        values = listed([shortened(in_prose(value)) for value in rates[panel].values[where]])
        return (
            f"{opening} {shortened(panel)}\N{NBSP}=\N{NBSP}{values}." if found.panel and where.any() else ""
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
                else f"The {name} does not get there at the sizes studied."
                for name, size in zip(names, enough, strict=True)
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


def _rule(data: xr.DataArray) -> str:
    name = data["approximation"].item()
    return RULES.get(name, shortened(name))


def _factors(slopes: np.ndarray) -> str:
    return " to ".join(dict.fromkeys(in_prose(10**-slope, 2) for slope in (slopes.max(), slopes.min())))


def _rules_in_base_case(survey: Survey) -> Iterator[Finding]:
    lost = survey.slice(["degradation"], {})["degradation"].dropna("approximation")
    ratio = survey.base("ratio")

    def cost(value: float) -> str:
        if value == np.inf:
            return "leaves no profit"
        return f"raises the ratio by {percent(value / ratio) if ratio > 0 else in_prose(value, 3)}"

    if lost.size:
        first, *others = (f"{_rule(value)} {cost(float(value))}" for value in lost.sortby(lost))
        yield Finding(
            f"In place of the best contract, the {first}.", " ".join(f"The {rest}." for rest in others)
        )


def attachment_range(survey: Survey) -> Iterator[Finding]:
    if (data := slices.attachment_range(survey, None)) is None:
        return
    data = data.dropna("n", subset=["quantiles"])

    def band(place: int) -> str:
        low, *_, high = data["quantiles"].isel(n=place).values
        return f"from {in_prose(low)} to {in_prose(high)}"

    sizes = [in_prose(size) for size in data["n"].values]
    detail = "Nine simulated histories in ten lead to a point in that range."
    if len(sizes) > 1:
        detail += f" With {sizes[-1]} claims it runs {band(-1)}."
    if "best" in data and np.isfinite(best := float(data["best"].max())):
        detail += f" The true best is {in_prose(best)}."
    yield Finding(
        f"With a history of {sizes[0]} claims, the attachment point chosen ranges {band(0)}.", detail
    )


def estimation(survey: Survey) -> Iterator[Finding]:
    if survey.study != "estimation_error" or not survey.has("degradation"):
        return
    free = {"n": MOST_POINTS, REPLICATE: MOST_REPLICATES, "risk_measure": 2}
    data = survey.slice(["degradation", "optimal_ratio", *EVIDENCE], free)
    data = data if "n" in data.dims else data.expand_dims("n")
    if "risk_measure" in survey.axes:
        for place, measure in enumerate(data["risk_measure"].values):
            yield from _cost_of_estimation(
                data.isel(risk_measure=place), f"Under {MEASURES[measure]}, estimation"
            )
    else:
        yield from _cost_of_estimation(data, "Estimation")


def _cost_of_estimation(data: xr.Dataset, subject: str) -> Iterator[Finding]:
    regression = Regression(data, "degradation", "n")
    means, best = (
        regression.means().dropna("n"),
        float(data["optimal_ratio"].max()) if "optimal_ratio" in data else 0,
    )

    def cost(mean: xr.DataArray) -> str:
        amount = percent(float(mean) / best) if best > 0 else in_prose(float(mean), 3)
        return f"{amount} with {in_prose(mean['n'].item())} claims"

    detail = f"It is {cost(means[-1])}." if means.size > 1 else ""
    if (fit := regression.dataset())["slope"] < 0:
        slope, settled = float(fit["slope"]), fit["status"] == "settled"
        error = f" ± {float(fit['stderr']):.2f}" if settled else ""
        detail += (
            f" Ten times the claims divide it by about {in_prose(10**-slope, 2)} "
            f"(a slope of {slope:.2f}{error} on log axes{'' if settled else ', which has not settled'})."
        )
    for column, outcome in (("infinite", "a contract with no profit"), ("undefined", "no contract")):
        if count := int(fit[column]):
            detail += (
                f" Not counted are {count:,} of {data['degradation'].size:,} histories that give {outcome}."
            )
    if not means.size:
        yield Finding(f"{subject} leads to no contract with a profit in these histories.", detail)
        return
    average = ", on average" if data.sizes.get(REPLICATE, 1) > 1 else ""
    yield Finding(f"{subject} error raises the ratio by {cost(means[0])}{average}.", detail)
