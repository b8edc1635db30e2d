"""The slices of the grid that both a figure and a finding are made from."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import xarray as xr

from gridrun.analysis.convergence.rates import REPLICATE, Regression
from gridrun.analysis.convergence.theory import EVIDENCE
from gridrun.analysis.glossary import SIZE_UNITS
from gridrun.analysis.results.base_cell import Cell
from gridrun.reporting.survey import MOST_POINTS, MOST_REPLICATES, Survey

MOST_PANELS = 4
MOST_LINES = 6
RANGE_QUANTILES = (0.05, 0.25, 0.5, 0.75, 0.95)
PRICES = ("gamma_re", "risk_price", "omega", "wang_shift", "hazard_power", "theta", "market_sd")


@dataclass(frozen=True)
class Convergence:
    regression: Regression
    panel: str | None
    lines: str  # the dimension that has a line for each value, if the results have it
    cell: Cell

    @cached_property
    def rates(self) -> xr.Dataset:
        return self.regression.dataset().compute()


def convergence(survey: Survey) -> Convergence | None:
    """The degradations against size, for each value of the axis that changes their look most."""
    x = survey.axis("n", *SIZE_UNITS)
    if x is None or not survey.has("degradation") or not survey.is_numeric(x):
        return None
    panel = survey.axis("frequency_cv", "severity", "scenario", "pricing")
    lines = "risk_measure" if survey.study == "estimation_error" else "approximation"
    free = {x: MOST_POINTS, panel: MOST_PANELS, REPLICATE: MOST_REPLICATES, lines: MOST_LINES}
    cell = survey.cell
    if "risk_measure" in survey.axes and survey.study == "ratio":  # the rules exist for VaR alone
        cell = cell | {"risk_measure": int((survey.results["risk_measure"].values == "var").argmax())}
    part = survey.slice(["degradation", "ratio", "optimal_ratio", *EVIDENCE], free, cell)
    values = part["degradation"]
    if x not in values.dims or (part[x] <= 0).any() or not ((values > 0) & (values < np.inf)).any():
        return None
    return Convergence(Regression(part.sortby(x), "degradation", x), panel, lines, cell)


def attachment_range(survey: Survey, panel: str | None) -> xr.Dataset | None:
    """Quantiles over the replicates of the attachment point that each history leads to."""
    if survey.study != "estimation_error" or REPLICATE not in survey.axes or not survey.has("attachment"):
        return None
    most = {REPLICATE: MOST_REPLICATES, "n": MOST_POINTS, panel: MOST_PANELS}
    part = survey.slice(["attachment", "optimal_attachment"], most)
    finite = part["attachment"].where(np.isfinite(part["attachment"]))
    if finite.isnull().all():
        return None
    counts = finite.count(REPLICATE)
    # NumPy warns of a row without numbers, so such a row gets zeros, and is blanked afterwards.
    quantiles = finite.where(counts > 0, 0).quantile(RANGE_QUANTILES, REPLICATE).where(counts > 0)
    found = xr.Dataset({"quantiles": quantiles, "histories": counts})
    if "optimal_attachment" in part:
        found["best"] = part["optimal_attachment"].isel({REPLICATE: 0}, drop=True, missing_dims="ignore")
    return found if "n" in found.dims else found.expand_dims("n")


@dataclass(frozen=True)
class Comparison:
    gaps: xr.DataArray  # the main output relative to its value under the first label, less 1
    labels: str
    x: str
    panel: str | None


def comparison(survey: Survey, most_labels: int, most_panels: int) -> Comparison | None:
    labels, x = survey.axis(labelled=True), survey.axis(*SIZE_UNITS, labelled=False)
    if survey.of is None or labels is None or x is None or REPLICATE in survey.axes:
        return None
    panel = survey.axis("severity_sd", but=[x]) if labels == "severity" else None
    values = survey.slice([survey.of], {labels: most_labels, x: MOST_POINTS, panel: most_panels})[survey.of]
    if not {labels, x} <= set(values.dims) or (values < 0).any():  # shares mean nothing across zero
        return None
    values = values.where(np.isfinite(values))
    first = values.isel({labels: 0}, drop=True)
    gaps = values / first.where(first > 0) - 1
    return Comparison(gaps, labels, x, panel) if (abs(gaps) > 1e-12).any() else None


def frontier(survey: Survey, by: str | None) -> xr.Dataset | None:
    if survey.study != "frontier" or "risk_price" not in survey.axes or not survey.has("risk", "surplus"):
        return None
    return survey.slice(["risk", "surplus"], {"risk_price": MOST_POINTS, by: MOST_LINES})


def best_return(frontier: xr.Dataset) -> int | None:
    """The point of one frontier with the most surplus for its risk."""
    risk, surplus = frontier["risk"].values, frontier["surplus"].values
    earning = np.flatnonzero((surplus > 0) & (risk > 0))
    return int(earning[np.argmin(risk[earning] / surplus[earning])]) if len(earning) else None


def psi(survey: Survey) -> tuple[xr.Dataset, str | None]:
    panel = survey.axis("scenario", "risk_price", *survey.axes)
    return survey.slice(["x", "psi", "K", "var_gross"], {panel: 3 * MOST_PANELS}), panel
