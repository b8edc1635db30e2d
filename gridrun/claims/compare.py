"""All families fitted to one claims file, side by side."""

import math
import os
import re
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from gridrun.claims.diagnostics import diagnostic_figure, tail_distance
from gridrun.claims.entries import model_of, used_claims
from gridrun.claims.frequency import Frequency, observed_frequency
from gridrun.claims.keys import DATES, FAMILIES, MODEL, PARAMETERS, READING, parse_keys, toml_value
from gridrun.claims.likelihood import Boundary, NoFit
from gridrun.claims.model import Model
from gridrun.claims.reading import read_claims
from gridrun.claims.wording import modelling_remarks, what_mu_counts
from gridrun.errors import InputError
from gridrun.reinsurance.severity import Severity

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure

ESTIMATED = ("shape", "xi", "scale", "log_mean", "log_sd")
_COLUMNS = (
    *("family", "status", "aic", "tail_distance", "log_likelihood", "mean"),
    *(name + suffix for name in ESTIMATED for suffix in ("", "_se")),
    *("threshold", "tail_from", "tail_share", "note"),
)


@dataclass(frozen=True)
class Comparison:
    """What `fit` returns.

    Attributes
    ----------
    table : pandas.DataFrame
        One row a family, lowest AIC first.
    entry : dict
        The chosen family, as a value of `severities` in `Sweep` and `solve`.
    sweep_lines : str
        The same, to paste into a sweep file.
    claims_a_year, overdispersion, frequency_cv : float
        NaN without a column of dates.
    remarks : tuple of str
        What was read, what was left out, and what `mu` counts.
    """

    table: "pd.DataFrame"
    entry: dict[str, Any]
    sweep_lines: str
    claims_a_year: float
    overdispersion: float
    frequency_cv: float
    remarks: tuple[str, ...]
    _plotted: tuple[np.ndarray, dict[str, Severity], float] = field(repr=False)

    def figure(self) -> "Figure":
        """The QQ plot and the mean-excess plot."""
        if not self._plotted[1]:
            raise InputError("No family could be fitted, so there is nothing to plot.")
        return diagnostic_figure(*self._plotted)


def fit(claims: str | os.PathLike[str], **options: Any) -> Comparison:
    """Fit every family to a claims file by maximum likelihood, and compare them.

    Parameters
    ----------
    claims : path
        A CSV, TSV, xlsx or Parquet file.
    **options
        The keys of a [severities] entry with a file, such as `column`, `threshold` and `limit`, and also
        `date_column` and `date_order`. `family` chooses the family for `entry`; by default it is the one
        with the lowest AIC among those with a finite mean.
    """
    import pandas as pd

    if not isinstance(claims, str | os.PathLike):
        raise InputError(f"claims must be the path of a file, not a {type(claims).__name__}.")
    keys = parse_keys(options, READING | MODEL | DATES)
    spliced = model_of(keys | {"family": "spliced"})
    models = {family: replace(spliced, family=family) for family in (*PARAMETERS, "spliced")}
    path = Path(claims).expanduser()
    read = read_claims(path, keys, with_dates=True)

    fits = [_try(model, used_claims(model, read.amounts)) for model in models.values()]
    rows = sorted(
        (row for row, _ in fits), key=lambda row: (row.get("aic", math.inf), row["status"] != "fitted")
    )
    usable = [row["family"] for row in rows if row["status"] == "fitted"]
    family = keys.get("family") or (usable[0] if usable else "empirical")
    if family not in (*usable, "empirical"):
        cause = next(row["note"] for row in rows if row["family"] == family)
        raise InputError(
            f"The {family} family cannot be used: {cause}. Choose from: {', '.join([*usable, 'empirical'])}."
        )

    entry = _entry(path, keys, family)
    chosen = model_of(entry)
    frequency, about_dates = observed_frequency(read, chosen, keys)
    about_mu = what_mu_counts(chosen, used_claims(chosen, read.amounts))
    severities = {row["family"]: severity for row, severity in fits if severity is not None}
    return Comparison(
        pd.DataFrame(rows, columns=_COLUMNS).fillna({"note": ""}),
        entry,
        _sweep_lines(entry, frequency),
        frequency.claims_a_year if frequency else math.nan,
        frequency.dispersion if frequency else math.nan,
        frequency.frequency_cv if frequency else math.nan,
        (*read.remarks, *modelling_remarks(models["gamma"], read.amounts), about_mu, *about_dates),
        (used_claims(models["gamma"], read.amounts), severities, spliced.limit),
    )


def _try(model: Model, claims: np.ndarray) -> tuple[dict[str, Any], Severity | None]:
    """One family's row of the table, and its severity if it has one."""
    try:
        fitted = model.fit(claims)
    except NoFit as cause:
        status = "boundary" if isinstance(cause, Boundary) else "failed"
        return {"family": model.family, "status": status, "note": str(cause)}, None
    assert fitted.estimate is not None
    row: dict[str, Any] = {"family": model.family, "status": "fitted", **fitted.parameters}
    row |= {f"{name}_se": error for name, error in fitted.estimate.standard_errors.items()}
    row["tail_distance"] = tail_distance(fitted.severity, claims, model.limit)
    row["mean"] = model.capped(fitted.severity).mean
    if model.family in PARAMETERS:  # a spliced body has no density, so no likelihood to compare
        estimated = 1 if model.family == "threshold_pareto" and model.threshold else 2
        row["log_likelihood"] = fitted.estimate.log_likelihood
        row["aic"] = 2 * estimated - 2 * row["log_likelihood"]
    notes = []
    if model.has_infinite_mean(fitted.severity):
        row["status"] = "infinite_mean"
        notes.append("its mean is infinite, so it needs a cap")
    elif fitted.severity.tail_index <= 2:
        moment = "mean" if fitted.severity.tail_index <= 1 else "variance"
        notes.append(
            f"its {moment} is {'infinite' if model.cap == math.inf else 'finite only under the cap'}"
        )
    if model.family == "spliced":
        notes.append(
            "its body is the claims themselves, so it has no AIC and only its tail adds to the distance"
        )
    return row | {"note": "; ".join(notes)}, fitted.severity


def _entry(path: Path, keys: Mapping[str, Any], family: str) -> dict[str, Any]:
    # The full path, since nothing tells where the sweep file will lie.
    entry = {
        "file": path.absolute().as_posix(),
        **{k: v for k, v in keys.items() if k not in DATES},
        "family": family,
    }
    if family != "spliced":
        entry.pop("tail_from", None)
    if family == "empirical" and "limit" in entry:
        entry["cap"] = min(entry.pop("limit"), entry.get("cap", math.inf))
    return entry


def _sweep_lines(entry: Mapping[str, Any], frequency: Frequency | None) -> str:
    name = re.sub(r"[^a-z0-9]+", "_", Path(entry["file"]).stem.lower()).strip("_")
    if not name[:1].isalpha() or name in FAMILIES:
        name = "claims"
    settings = [f'severity = "{name}"']
    if frequency:
        settings += [f"J = {frequency.claims_a_year:.6g}", "mu = 1"]
    return "\n".join(
        [
            f"[severities.{name}]",
            *(f"{key} = {toml_value(value)}" for key, value in entry.items()),
            "# Under [parameters]:",
            *(f"# {setting}" for setting in settings),
        ]
    )
