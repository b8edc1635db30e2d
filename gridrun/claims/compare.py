"""All families fitted to one claims file, side by side."""

import math
import os
import re
import warnings
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from gridrun.claims.entries import model_of, model_remarks, used_claims
from gridrun.claims.fitting.censoring import amounts_of, under_one_limit
from gridrun.claims.fitting.diagnostics import diagnostic_figure, tail_distance
from gridrun.claims.fitting.means import mean_remark, own_mean, shortfall
from gridrun.claims.fitting.remarks import what_mu_counts
from gridrun.claims.fitting.severity_model import SeverityModel
from gridrun.claims.keys import FAMILY_CHOICES, FILE, parse_keys, toml_value
from gridrun.claims.phrases import WARNING
from gridrun.claims.reading import read_claims
from gridrun.claims.yearly.claim_rate import ClaimRate, observed_rate
from gridrun.errors import GridrunWarning, InputError
from gridrun.model.severity.base import Severity
from gridrun.model.severity.families import FAMILIES
from gridrun.model.severity.likelihood import Boundary, NoFit

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure

_MEASURES = ("family", "status", "aic", "tail_distance", "log_likelihood", "mean")
_PLACED = ("shape", "xi", "scale", "log_mean", "log_sd")  # their columns keep their places; others come last
_READ_OFF = ("threshold", "tail_from", "tail_share")  # parameters with no standard error


def column_of(parameter: str) -> str:
    """A parameter's column. The table's own `mean` is after threshold and cap, and a family's is not."""
    return f"{parameter}_parameter" if parameter in _MEASURES else parameter


def _with_errors(parameters: Iterable[str]) -> list[str]:
    return [column_of(name) + suffix for name in parameters for suffix in ("", "_se")]


def estimated_by(family: str) -> list[str]:
    """The names of all that a fit can estimate, those of this family first and in its order."""
    own = FAMILIES[family].parameter_names() if family in FAMILIES and FAMILIES[family].compared else ()
    return [name for name in dict.fromkeys([*own, *_ESTIMATED]) if name in _ESTIMATED]


_ESTIMATED = dict.fromkeys(
    [
        *_PLACED,
        *(n for f in FAMILIES.values() for n in f.parameter_names() if n not in (*_READ_OFF, "location")),
    ]
)
_COLUMNS = tuple(
    dict.fromkeys(
        [*_MEASURES, *_with_errors(_PLACED), *_READ_OFF, "note", "claims_mean", *_with_errors(_ESTIMATED)]
    )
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
        NaN without a column of dates or a `period`.
    remarks : tuple of str
        What was read, what was left out, what `mu` counts, and the fitted mean beside the claims' own.
    period : str
        The time over which the claims a year were counted, in words.
    """

    table: "pd.DataFrame"
    entry: dict[str, Any]
    sweep_lines: str
    claims_a_year: float
    overdispersion: float
    frequency_cv: float
    remarks: tuple[str, ...]
    _plotted: tuple[np.ndarray, dict[str, Severity], float] = field(repr=False)
    period: str = ""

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
        A CSV, TSV, xlsx, ods or Parquet file.
    **options
        The keys of a [severities] entry with a file, such as `column`, `threshold`, `limit` and `period`.
        `family` chooses the family for `entry`; by default it is the one with the lowest AIC among those
        with a finite mean.

    Returns
    -------
    Comparison
        Its `table` has a row for each family, and its `entry` is the chosen one.

    Warns
    -----
    GridrunWarning
        If a column suggests that the rows are not simply one claim each, and no option settles it.

    Examples
    --------
    >>> import numpy as np
    >>> losses = np.random.default_rng(1).lognormal(8, 1, 2000)
    >>> np.savetxt("losses.csv", losses[losses >= 1000], fmt="%.2f", header="Loss", comments="")
    >>> comparison = gridrun.fit("losses.csv", threshold=1000, period=10)
    >>> best = comparison.table.iloc[0]
    >>> print(best["family"], round(best["log_mean"]), round(best["log_sd"]))
    lognormal 8 1

    The chosen family is ready for `solve` and `Sweep`:

    >>> cell = gridrun.solve(severity="own", severities={"own": comparison.entry}, claims_a_year="observed")
    >>> float(cell["claims_a_year"]) == comparison.claims_a_year
    True
    """
    comparison, cautions = compare(claims, options)
    for caution in cautions:
        warnings.warn(caution.removeprefix(WARNING), GridrunWarning, stacklevel=2)
    return comparison


def compare(claims: str | os.PathLike[str], options: Mapping[str, Any]) -> tuple[Comparison, list[str]]:
    """What `fit` returns, and those of its remarks that warn about the reading of the file."""
    import pandas as pd

    if not isinstance(claims, str | os.PathLike):
        raise InputError(f"claims must be the path of a file, not a {type(claims).__name__}.")
    keys = parse_keys(options, FILE)
    spliced = model_of(keys | {"family": "spliced"})
    compared = [name for name, family in FAMILIES.items() if family.compared or name == keys.get("family")]
    models = {family: replace(spliced, family=family) for family in (*compared, "spliced")}
    path = Path(claims).expanduser()
    read = read_claims(path, keys, with_dates=True)

    fits = [_try(model, used_claims(model, read)) for model in models.values()]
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
    observed, source = observed_rate(read, chosen, keys)
    used = used_claims(chosen, read)
    mean = next((row["mean"] for row in rows if row["family"] == family), math.nan)
    remarks = (
        *read.remarks,
        *model_remarks(models["gamma"], read),
        what_mu_counts(chosen, amounts_of(used)),
        mean_remark(chosen, used, mean),
        *filter(None, [source]),
        *(observed.remarks if observed else ()),
    )
    severities = {row["family"]: severity for row, severity in fits if severity is not None}
    plotted, limit = under_one_limit(used_claims(models["gamma"], read), spliced.limit)
    comparison = Comparison(
        pd.DataFrame(rows, columns=_COLUMNS).fillna({"note": ""}),
        entry,
        _sweep_lines(entry | {"file": _relative(path)}, observed, shortfall(mean, own_mean(chosen, used))),
        observed.claims_a_year if observed else math.nan,
        observed.dispersion if observed else math.nan,
        observed.frequency_cv if observed else math.nan,
        remarks,
        (plotted, severities, limit),
        observed.period if observed else "",
    )
    return comparison, [remark for remark in read.remarks if remark.startswith(WARNING)]


def _try(model: SeverityModel, claims: np.ndarray) -> tuple[dict[str, Any], Severity | None]:
    """One family's row of the table, and its severity if it has one."""
    try:
        fitted = model.fit(claims)
    except NoFit as cause:
        status = "boundary" if isinstance(cause, Boundary) else "failed"
        return {"family": model.family, "status": status, "note": str(cause)}, None
    assert fitted.estimate is not None
    row: dict[str, Any] = {"family": model.family, "status": "fitted"}
    row |= {column_of(name): value for name, value in fitted.parameters.items()}
    row |= {f"{column_of(name)}_se": error for name, error in fitted.estimate.standard_errors.items()}
    row["tail_distance"] = tail_distance(fitted.severity, *under_one_limit(claims, model.limit))
    row["mean"] = model.capped(fitted.severity).mean
    row["claims_mean"] = own_mean(model, claims)
    if model.has_density:  # a spliced body has no density, so no likelihood to compare
        estimated = len(fitted.parameters) - bool(model.starts_at_threshold and model.threshold)
        row["log_likelihood"] = fitted.estimate.log_likelihood
        row["aic"] = 2 * estimated - 2 * row["log_likelihood"]
    notes = []
    if below := shortfall(row["mean"], row["claims_mean"]):
        notes.append(f"its mean is {below} the claims' own")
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
    # The full path, so that the entry works from any folder.
    entry = {"file": path.absolute().as_posix(), **keys, "family": family}
    if family != "spliced":
        entry.pop("tail_from", None)
    if family == "empirical" and "limit" in entry:
        entry["cap"] = min(entry.pop("limit"), entry.get("cap", math.inf))
    return entry


def _relative(path: Path) -> str:
    """From the current folder, so that the lines can be shared."""
    try:
        return Path(os.path.relpath(path) if path.is_absolute() else path).as_posix()
    except ValueError:  # on another drive
        return path.name


def _sweep_lines(entry: Mapping[str, Any], observed: ClaimRate | None, below: str) -> str:
    name = re.sub(r"[^a-z0-9]+", "_", Path(entry["file"]).stem.lower()).strip("_")
    if not name[:1].isalpha() or name in FAMILY_CHOICES:
        name = "claims"
    settings = [f'severity = "{name}"']
    if observed:
        settings += [f'claims_a_year = {observed.claims_a_year:.6g}  # or "observed": {observed.period}']
    return "\n".join(
        [
            f"[severities.{name}]",
            *(f"{key} = {toml_value(value)}" for key, value in entry.items()),
            *([f"# This fit's mean is {below} the claims' own."] if below else []),
            "# Under [parameters]:",
            *(f"# {setting}" for setting in settings),
        ]
    )
