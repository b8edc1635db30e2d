"""The findings and figures of the study "estimation_error"."""

import math
from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np
import xarray as xr

from gridrun.analysis.convergence.rates import Regression
from gridrun.declarations import INACCURATE, REPLICATE
from gridrun.optimise.regimes import ONE_LAYER
from gridrun.presentation import findings
from gridrun.presentation.cases import ShownCase
from gridrun.presentation.declaration import Presentation
from gridrun.presentation.figures import axes
from gridrun.presentation.figures.plot import (
    BLUE,
    ORANGE,
    Area,
    Axis,
    Bars,
    Crossline,
    Mark,
    Panel,
    Plot,
    Trace,
)
from gridrun.presentation.figures.regimes import regime_map
from gridrun.presentation.findings import Finding
from gridrun.presentation.survey import MOST_PANELS, MOST_POINTS, MOST_REPLICATES, Survey
from gridrun.studies.common.decay import EVIDENCE, decay_of
from gridrun.studies.common.report import contract, convergence, variation, words
from gridrun.studies.common.report.variation import PAPER
from gridrun.text.numbers import in_prose, percent

_QUANTILES = (0.05, 0.25, 0.5, 0.75, 0.95)  # the bands of 9 histories in 10 and of half, and the median


def _attachments(survey: Survey, panel: str | None) -> xr.Dataset | None:
    """Quantiles over the replicates of the attachment point that each history leads to."""
    if REPLICATE not in survey.axes or not survey.has("attachment"):
        return None
    most = {REPLICATE: MOST_REPLICATES, "n": MOST_POINTS, panel: MOST_PANELS}
    part = survey.slice(["attachment", "optimal_attachment"], most)
    finite = part["attachment"].where(np.isfinite(part["attachment"]))
    if finite.isnull().all():
        return None
    counts = finite.count(REPLICATE)
    # NumPy warns of a row without numbers, so such a row gets zeros, and is blanked afterwards.
    quantiles = finite.where(counts > 0, 0).quantile(_QUANTILES, REPLICATE).where(counts > 0)
    found = xr.Dataset({"quantiles": quantiles, "histories": counts})
    if "optimal_attachment" in part:
        found["best"] = part["optimal_attachment"].isel({REPLICATE: 0}, drop=True, missing_dims="ignore")
    return found if "n" in found.dims else found.expand_dims("n")


def attachment_range(survey: Survey) -> Iterator[Finding]:
    if (data := _attachments(survey, None)) is None:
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
    if not survey.has("degradation"):
        return
    free = {"n": MOST_POINTS, REPLICATE: MOST_REPLICATES, "risk_measure": 2}
    data = survey.slice(["degradation", "optimal_ratio", *EVIDENCE], free)
    data = data if "n" in data.dims else data.expand_dims("n")
    if "risk_measure" in survey.axes:
        for place, measure in enumerate(data["risk_measure"].values):
            yield from _cost_of_estimation(
                data.isel(risk_measure=place), f"Under {words.RISK_MEASURE_NAMES[measure]}, estimation"
            )
    else:
        yield from _cost_of_estimation(data, "Estimation")


def _cost_of_estimation(data: xr.Dataset, subject: str) -> Iterator[Finding]:
    regression = Regression(data, decay_of(data), "degradation", "n")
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
        # As in the table of `rates`, the error covers the slope's rounding, and is itself rounded up.
        stderr = float(fit["stderr"]) + abs(round(slope, 2) - slope)
        error = f" ± {math.ceil(100 * stderr) / 100:.2f}" if settled else ""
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


def extremes(survey: Survey) -> Iterator[Finding]:
    """Over many histories, the attachment point's quantiles say more than its extremes."""
    if survey.of != "attachment" or REPLICATE not in survey.axes:
        yield from variation.extremes(survey)


def one_history(case: ShownCase) -> Iterator[Finding]:
    if case.regime not in (None, ONE_LAYER.name, INACCURATE):
        yield Finding(case.opening(f"{case.survey.regime(case.regime).meaning}."), "")
    elif np.isfinite(case["attachment"]):
        best = case["optimal_attachment"]
        detail = f"The true best attaches at {in_prose(best)}." if np.isfinite(best) else ""
        yield Finding(
            case.opening(f"the simulated history leads to reinsuring {contract.cover_of(case)}."), detail
        )


def plot(survey: Survey) -> Plot | None:
    panel = survey.axis(labelled=True)
    if panel in survey.results["n"].dims:  # each case has its own n, so panels could share no axis of it
        panel = None
    if (data := _attachments(survey, panel)) is None:
        return None
    panels = [replace(_bands(survey, part), title=title) for part, title in axes.split(survey, data, panel)]
    caption = (
        f"The attachment points that {int(data['histories'].max()):,} simulated claims histories lead to. "
        "The narrower the band, the less the choice depends on luck."
    )
    caption += survey.holding(data, besides=[REPLICATE])
    title = "The range of the attachment point"
    return Plot(title, caption, panels, survey.title("n"), "Attachment point chosen", share_y=False)


def _bands(survey: Survey, data: xr.Dataset) -> Panel:
    across, x = axes.along(survey, data["n"], as_labels=data.sizes["n"] < 3)
    lowest, low, median, high, highest = data["quantiles"].transpose("quantile", "n").values
    most, half, upward = "9 histories in 10", "half of the histories", Axis()
    marks: list[Mark]
    if len(x) < 3:
        marks = [Bars(x, lowest, highest, 0.3, BLUE, 0.2, most), Bars(x, low, high, 0.3, BLUE, 0.45, half)]
        across, upward = replace(across, limits=(-0.7, len(x) - 0.3)), Axis(margin=0.05)
    else:
        marks = [Area(x, lowest, highest, BLUE, 0.15, most), Area(x, low, high, BLUE, 0.3, half)]
    marks.append(Trace(x, median, BLUE, "median", dots=axes.dots(x)))
    if "best" in data and np.isfinite(best := float(data["best"].max())):
        marks.append(Crossline(best, colour=ORANGE, label="true best", stroke="dashed", width=1.8))
    return Panel(marks, across, upward)


def presentation() -> Presentation:
    return Presentation(
        findings=(
            attachment_range,
            estimation,
            extremes,
            variation.comparison,
            partial(findings.regimes, expected=ONE_LAYER),
        ),
        figures={
            "attachment_range": plot,
            "regimes": regime_map,
            "comparison": variation.comparison_figure,
            "degradation": partial(convergence.degradation, lines="risk_measure"),
        },
        of_case=(one_history, contract.stack),
        key_outputs=("attachment", "ratio", "optimal_ratio"),
        beside={"attachment": ("optimal_attachment",), "ratio": ("optimal_ratio",)},
        ranks_axes=False,
        vocabulary=words.vocabulary,
        source=PAPER,
    )
