"""All families fitted to one claims file, side by side."""

import math
import os
import warnings
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from gridrun.claims.development.tables import Development
from gridrun.claims.entries import model_of, with_family
from gridrun.claims.fitting.censoring import amounts_of, under_one_limit
from gridrun.claims.fitting.diagnostics import diagnostic_figure, tail_distance
from gridrun.claims.fitting.means import mean_remark, own_mean, shortfall
from gridrun.claims.fitting.remarks import what_is_counted
from gridrun.claims.fitting.severity_model import SeverityModel
from gridrun.claims.keys import FILE, is_developed, parse_keys, splits
from gridrun.claims.loss_run import loss_run
from gridrun.claims.pasting import paths_in, sweep_lines
from gridrun.claims.reading import Claims, read_claims
from gridrun.claims.runs.as_reported import LossRun
from gridrun.claims.splitting import each_line, too_few, unfitted
from gridrun.declarations import Caution, as_text, cautions_among
from gridrun.errors import GridrunWarning, InputError
from gridrun.model.severity.base import Severity
from gridrun.model.severity.families import FAMILIES
from gridrun.model.severity.likelihood import Boundary, NoFit

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure

MBBEFD = "mbbefd"  # as a `family`, it asks for exposure curves in place of severities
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
        What was read, what was left out, what the rate counts, and the fitted mean beside the claims' own.
    period : str
        The time over which the claims a year were counted, in words.
    lines : dict
        With `line_column` and no `line`, the `Comparison` of each line by its name. Then `table` has a column
        `line`, `sweep_lines` gives each line its own family, and `entry` gives all lines one family.
    development : object or None
        With `development` or `reported`, how the claims were developed. Its DataFrames are the triangles
        `counts` and `amounts`, their `factors`, the `years` of loss, and the `outcomes` of each claim.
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
    lines: dict[str, "Comparison"] = field(default_factory=dict, repr=False)
    development: Development | None = field(default=None, repr=False, compare=False)

    def figure(self) -> "Figure":
        """The QQ plot and the mean-excess plot."""
        if self.lines:
            raise InputError(
                "Each line has its own plots. Choose one with --line, or from `lines` in Python."
            )
        if not self._plotted[1]:
            raise InputError("No family of claim sizes was fitted, so there is nothing to plot.")
        return diagnostic_figure(*self._plotted)


def fit(claims: str | os.PathLike[str], **options: Any) -> Comparison:
    """Fit every family to a claims file by maximum likelihood, and compare them.

    Parameters
    ----------
    claims : path
        A CSV, TSV, xlsx, ods or Parquet file.
    **options
        The keys of a [severities] entry with a file, such as `column`, `threshold`, `limit` and `inflation`.
        `family` chooses the family for `entry`; by default it is the one with the lowest AIC among those
        with a finite mean. `family="mbbefd"` fits exposure curves instead, to damage ratios or to claims
        with a `sum_insured_column`. Then `entry` has the keys of the better one, for a line with a profile.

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
        warnings.warn(str(caution), GridrunWarning, stacklevel=2)
    return comparison


def compare(claims: str | os.PathLike[str], options: Mapping[str, Any]) -> tuple[Comparison, list[Caution]]:
    """What `fit` returns, and those of its remarks that warn about the reading of the file."""
    if not isinstance(claims, str | os.PathLike):
        raise InputError(f"claims must be the path of a file, not a {type(claims).__name__}.")
    if str(options.get("family")).strip().lower() == MBBEFD:
        return _compare_curves(Path(claims).expanduser(), options)
    keys = {"file": claims, **parse_keys(options, FILE)}
    # Full paths, so that the entry works from any folder.
    keys |= {key: Path(keys[key]).expanduser().absolute().as_posix() for key in paths_in(keys)}
    model_of(keys | {"family": "spliced"})  # keys that contradict each other need no wait for the file
    read = read_claims(Path(claims).expanduser(), keys, with_dates=True)
    if splits(keys):
        comparison, cautions = _compare_lines(read, keys)
    else:
        comparison, cautions = _compare_run(loss_run(read, keys, Path()), keys)
    comparison = replace(comparison, remarks=(*map(as_text, read.remarks), *comparison.remarks))
    return comparison, cautions_among(read.remarks) + cautions


def _compare_curves(path: Path, options: Mapping[str, Any]) -> tuple[Comparison, list[Caution]]:
    import pandas as pd

    from gridrun.claims.profiles.damage_ratios import fit_curves

    rows, entry, remarks = fit_curves(path, options)
    keys = (f"{name} = {value!r}" for name, value in entry.items())
    comparison = Comparison(
        pd.DataFrame(rows),
        entry,
        "\n".join(["[lines.property]  # with your own profile and loss_ratio", *keys]),
        math.nan,
        math.nan,
        math.nan,
        tuple(map(as_text, remarks)),
        (np.empty(0), {}, math.inf),
    )
    return comparison, cautions_among(remarks)


def _compare_lines(read: Claims, keys: Mapping[str, Any]) -> tuple[Comparison, list[Caution]]:
    import pandas as pd

    def one(line: str, own: dict[str, Any]) -> tuple[Comparison, list[Caution]]:
        return _compare_run(loss_run(read, own, Path()), own, line)

    found, remarks = each_line(read, keys, one)
    lines = {line: comparison for line, (comparison, _) in found.items()}
    table = pd.concat({line: each.table for line, each in lines.items()}, names=["line"]).reset_index(level=0)
    # One family for all: the best over the lines that are fitted at all, of those that suit each of them.
    fitted = [line for line, each in lines.items() if each.entry["family"] != "empirical"]
    usable = table[table["line"].isin(fitted) & (table["status"] == "fitted")]
    totals = usable.groupby("family")["aic"].sum(min_count=max(len(fitted), 1)).dropna()
    comparison = Comparison(
        table.reset_index(drop=True),
        with_family(keys, keys.get("family") or (str(totals.idxmin()) if len(totals) else "empirical")),
        "\n\n".join(each.sweep_lines for each in lines.values()),
        math.fsum(each.claims_a_year for each in lines.values()),
        math.nan,
        math.nan,
        tuple(map(as_text, remarks)),
        (np.empty(0), {}, math.inf),
        next(iter(lines.values())).period,
        lines,
    )
    cautions = [*remarks, *(remark for _, own in found.values() for remark in own)]
    return comparison, cautions_among(dict.fromkeys(cautions))


def _compare_run(run: LossRun, keys: Mapping[str, Any], line: str = "") -> tuple[Comparison, list[Caution]]:
    """The same without the remarks on the reading. As one `line` of several, it falls back on its claims."""
    import pandas as pd

    spliced = model_of({**run.keys, "family": "spliced"})
    compared = [name for name, family in FAMILIES.items() if family.compared or name == keys.get("family")]
    models = {family: replace(spliced, family=family) for family in (*compared, "spliced")}
    fits = [_try(run.modelled(model), run.claims(model)) for model in models.values()]
    rows = sorted(
        (row for row, _ in fits), key=lambda row: (row.get("aic", math.inf), row["status"] != "fitted")
    )
    usable = [row["family"] for row in rows if row["status"] == "fitted"]
    family = keys.get("family") or (usable[0] if usable else "empirical")
    cause = next((row["note"] for row in rows if row["family"] == family and family not in usable), "")
    if cause and not line:
        raise InputError(
            f"The {family} family cannot be used: {cause}. Choose from: {', '.join([*usable, 'empirical'])}."
        )
    fallback = []
    if line and family != "empirical" and (cause := too_few(len(run.claims(spliced))) or cause):
        family, fallback = "empirical", [unfitted(keys["line"], cause)]

    stated = model_of(with_family(run.keys, family))
    chosen, used = run.modelled(stated), run.claims(stated)
    severities = {row["family"]: severity for row, severity in fits if severity is not None}
    observed, source = run.rate(stated, severities.get(family) or chosen.fit(used).severity)
    mean = next((row["mean"] for row in rows if row["family"] == family), math.nan)
    about_claims = [*run.level_remarks, *run.remarks, *run.model_remarks(models["gamma"]), *fallback]
    remarks = (
        *about_claims,
        f"The claim rate {what_is_counted(chosen, amounts_of(used))}",
        mean_remark(chosen, used, mean),
        *filter(None, [source]),
        *(observed.remarks if observed else ()),
    )
    plotted, limit = under_one_limit(run.claims(models["gamma"]), run.modelled(spliced).limit)
    entry = with_family(keys, family)
    comparison = Comparison(
        pd.DataFrame(rows, columns=_COLUMNS).fillna({"note": ""}),
        entry,
        sweep_lines(entry, observed, shortfall(mean, own_mean(chosen, used)), line),
        observed.claims_a_year if observed else math.nan,
        observed.dispersion if observed else math.nan,
        observed.frequency_cv if observed else math.nan,
        tuple(map(as_text, remarks)),
        (plotted, severities, limit),
        observed.period if observed else "",
        development=Development(run.experience) if is_developed(keys) else None,
    )
    return comparison, cautions_among(about_claims)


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
