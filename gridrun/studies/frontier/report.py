"""The findings and figures of the study "frontier"."""

from collections.abc import Iterator

import numpy as np
import xarray as xr

from gridrun.presentation import findings
from gridrun.presentation.declaration import Curves, Presentation
from gridrun.presentation.figures import axes
from gridrun.presentation.figures.plot import (
    INK,
    Crossline,
    Mark,
    Panel,
    Plot,
    Trace,
)
from gridrun.presentation.figures.regimes import regime_map
from gridrun.presentation.findings import Finding
from gridrun.presentation.survey import MOST_LINES, MOST_POINTS, Survey
from gridrun.studies.common.parameters import PORTFOLIO_SIZES
from gridrun.studies.common.report import contract, variation, words
from gridrun.studies.common.report.variation import PAPER
from gridrun.text.numbers import in_prose, percent, rate_of_return


def _frontier(survey: Survey, by: str | None) -> xr.Dataset | None:
    if "risk_price" not in survey.axes or not survey.has("risk", "surplus"):
        return None
    return survey.slice(["risk", "surplus"], {"risk_price": MOST_POINTS, by: MOST_LINES})


def _best_return(frontier: xr.Dataset) -> int | None:
    """The point of one frontier with the most surplus for its risk."""
    risk, surplus = frontier["risk"].values, frontier["surplus"].values
    earning = np.flatnonzero((surplus > 0) & (risk > 0))
    return int(earning[np.argmin(risk[earning] / surplus[earning])]) if len(earning) else None


def best_point(survey: Survey) -> Iterator[Finding]:
    if (line := _frontier(survey, None)) is None:
        return
    risk, surplus = line["risk"].values, line["surplus"].values
    if (best := _best_return(line)) is None:
        if (surplus <= 0).all():
            yield Finding("No point of the frontier makes a profit.", "")
        return
    richest = np.nanargmax(surplus)
    detail = (
        f"That point, at a price of risk of {in_prose(line['risk_price'].values[best])}, has "
        f"{in_prose(risk[best])} of capital at risk and a surplus of {in_prose(surplus[best])}."
    )
    if risk[richest] > risk[best]:
        detail += (
            f" Beside the most profitable point, it needs {percent(1 - risk[best] / risk[richest])} less "
            f"capital and gives up {percent(1 - surplus[best] / surplus[richest])} of the profit."
        )
    if ((risk == 0) & (surplus > 0)).any():
        detail += " Ceding all the risk leaves a profit too, with no capital at all."
    yield Finding(
        f"The best return on capital on the frontier is {rate_of_return(surplus[best] / risk[best])}.",
        detail,
    )


def plot(survey: Survey) -> Plot | None:
    by = survey.axis("gamma_re", *survey.by_influence, but=["risk_price", *PORTFOLIO_SIZES])
    if (data := _frontier(survey, by)) is None:
        return None
    marks: list[Mark] = []
    for line, colour, label in axes.series(survey, data, by):
        risk, surplus = axes.finite(line["risk"]), axes.finite(line["surplus"])
        marks.append(Trace(risk, surplus, colour, label, dots="discs", dot_size=3))
        if (best := _best_return(line)) is not None:
            label = "best return on capital"
            marks.append(Trace(risk[best], surplus[best], INK, label, "none", dots="rings", dot_size=10))
    if data["surplus"].min() < 0 < data["surplus"].max():
        marks.append(Crossline(0, width=0.8))
    caption = (
        "Each dot is the best contract at one price of risk; no contract lies above the curve. "
        "Moving left buys more cover, and gives up profit for it."
    )
    caption += survey.holding(data)
    return Plot(
        "The efficient frontier", caption, [Panel(marks)], "Capital at risk", "Expected surplus", height=4
    )


def curves(_: Survey) -> Iterator[Curves]:
    lines = {"surplus": "Expected surplus"}
    caption = "Each dot is the best contract at one price of risk. The ring is this case."
    yield Curves("Expected surplus on the frontier", "risk_price", "risk", "Capital at risk", lines, caption)


def presentation() -> Presentation:
    return Presentation(
        findings=(
            best_point,
            variation.extremes,
            findings.drivers,
            contract.upper_limit,
            variation.comparison,
            findings.regimes,
        ),
        figures={
            "frontier": plot,
            "layer": contract.layer,
            "regimes": regime_map,
            "comparison": variation.comparison_figure,
            **variation.DRIVER_FIGURES,
        },
        of_case=(contract.best_contract, contract.stack),
        curves=curves,
        key_outputs=contract.KEY_OUTPUTS,
        beside={"attachment": ("exhaustion",)},
        vocabulary=words.vocabulary,
        source=PAPER,
    )
