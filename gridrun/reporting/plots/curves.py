"""The efficient frontier, and the gain and cost of ceding each slice of the loss."""

import numpy as np

from gridrun.analysis.glossary import PORTFOLIO_SIZES
from gridrun.reporting import slices
from gridrun.reporting.plots import canvas
from gridrun.reporting.plots.canvas import BLUE, INK, ORANGE, Chart
from gridrun.reporting.survey import Survey


def frontier(survey: Survey) -> Chart | None:
    by = survey.axis("gamma_re", *survey.by_influence, but=["risk_price", *PORTFOLIO_SIZES])
    if (data := slices.frontier(survey, by)) is None:
        return None
    figure, [(ax, _)] = canvas.panels(survey, data, None, height=4)
    for line, style in canvas.series(survey, data, by):
        ax.plot(
            canvas.finite(line["risk"]), canvas.finite(line["surplus"]), marker="o", markersize=3, **style
        )
        if (best := slices.best_return(line)) is not None:
            point = line["risk"].values[best], line["surplus"].values[best]
            ax.plot(*point, "o", markersize=10, fillstyle="none", color=INK, label="best return on capital")
    if data["surplus"].min() < 0 < data["surplus"].max():
        ax.axhline(0, color=INK, linewidth=0.8)
    canvas.finish(figure, "Capital at risk", "Expected surplus")
    caption = (
        "Each dot is the best contract at one price of risk; no contract lies above the curve. "
        "Moving left buys more cover, and gives up profit for it."
    )
    return Chart("The efficient frontier", caption + survey.holding(data), figure)


def psi(survey: Survey) -> Chart | None:
    if survey.study != "psi" or not (survey.has("psi") or survey.has("K")):
        return None
    data, panel = slices.psi(survey)
    figure, panels = canvas.panels(survey, data, panel, share=(False, False))
    for ax, part in panels:
        x = canvas.finite(part["x" if "x" in part else "point"])
        ax.axhline(0, color=INK, linewidth=0.8)
        if "psi" in part:
            gain = canvas.finite(part["psi"])
            ax.plot(x, gain, color=BLUE, label="net gain from cover (ψ)")
            ax.fill_between(
                x, np.maximum(gain, 0), color=BLUE, alpha=0.25, linewidth=0, label="worth reinsuring"
            )
        if "K" in part:
            ax.plot(x, canvas.finite(part["K"]), color=ORANGE, linewidth=1.2, label="reinsurer's margin (K)")
        if "x" in part and "var_gross" in part and x[0] <= (var := float(part["var_gross"])) <= x[-1]:
            ax.axvline(var, color=INK, linestyle="--", linewidth=1, label="claims in a bad year (VaR)")
    canvas.finish(
        figure, "The year's total claims" if "x" in data else "Point of the curve", "For each unit of cover"
    )
    caption = (
        "Cover for a slice of the claims pays where it frees capital worth more than the reinsurer's margin."
    )
    return Chart("The gain from reinsuring each slice", caption + survey.holding(data), figure)
