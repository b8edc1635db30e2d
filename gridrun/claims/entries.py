"""From a [severities] entry to a severity, with its record for the store."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from gridrun.claims.fitting.censoring import amounts_of, censored_of
from gridrun.claims.fitting.means import mean_remark
from gridrun.claims.fitting.remarks import what_is_counted
from gridrun.claims.fitting.severity_model import WITH_A_SHAPE, SeverityModel
from gridrun.claims.keys import FILE, MODEL, entry_keys, option, parse_keys
from gridrun.claims.phrases import described, paragraphs
from gridrun.errors import InputError, about
from gridrun.model.severity.base import Severity
from gridrun.model.severity.families import FAMILIES
from gridrun.model.severity.families.generalised_pareto import GeneralisedPareto
from gridrun.model.severity.family import Family
from gridrun.model.severity.likelihood import NoFit
from gridrun.text.numbers import amount

if TYPE_CHECKING:
    from gridrun.claims.reading import Claims
    from gridrun.claims.runs.as_reported import LossRun

_CV_RANGE = (1e-4, 1e4)  # of sd over mean. Beyond it, rounding leaves the variance under eight digits


@dataclass(frozen=True)
class SeverityEntry:
    severity: Severity
    record: dict[str, Any]  # JSON data: a store resumes only if this is unchanged
    remarks: tuple[str, ...]
    model: SeverityModel  # how to fit it again to another history
    # The file's, sorted; with their marks if they have their own limits or thresholds (see `censoring`).
    claims: np.ndarray | None = field(default=None, compare=False, repr=False)
    claims_a_year: float | None = None  # observed, of the claims that the severity describes
    period: str = ""  # over which they were counted, in words


class Unfit(InputError):
    """The family has no fit to a file's claims."""

    cause = ""


def resolve_severity(name: str, entry: Mapping[str, Any], folder: Path) -> SeverityEntry:
    """Check an entry, and read and fit its file if it has one. Paths are relative to `folder`."""
    with about(f"Severity {name!r}"):
        if not isinstance(entry, Mapping):
            raise InputError(f"{entry!r} is not a table. Write [severities.{name}] with its keys below it.")
        keys = checked_keys(entry)
        if "file" not in keys:
            return _from_parameters(name, keys)
        return from_claims(name, read_file(keys, Path(folder)), keys, Path(folder))


def checked_keys(entry: Mapping[str, Any]) -> dict[str, Any]:
    family = parse_keys({"family": entry.get("family")}, MODEL).get("family")
    return parse_keys(entry, entry_keys(family))


def with_family(keys: Mapping[str, Any], family: str) -> dict[str, Any]:
    """The same entry for another family, without the keys that this one would refuse."""
    entry = {**keys, "family": family}
    if family != "spliced":
        entry.pop("tail_from", None)
    if family not in WITH_A_SHAPE:
        entry.pop("least_shape", None)
    if family == "empirical" and "limit" in entry:
        entry["cap"] = min(entry.pop("limit"), entry.get("cap", math.inf))
    return entry


def model_of(keys: Mapping[str, Any]) -> SeverityModel:
    """The model that checked keys describe, or a refusal if they contradict each other."""
    model = SeverityModel(**{name: keys[name] for name in (*MODEL, "location") if name in keys})
    for low, high in (
        ("threshold", "limit"),
        ("threshold", "cap"),
        ("threshold", "tail_from"),
        ("tail_from", "limit"),
        ("location", "cap"),
    ):
        if low in keys and high in keys and keys[low] >= keys[high]:
            raise InputError(f"{high} = {keys[high]:g} must be above {low} = {keys[low]:g}.")
    if model.tail_from is not None and model.family != "spliced":
        raise InputError(f"tail_from goes only with {option('family', 'spliced')}.")
    if model.least_shape is not None and model.family not in WITH_A_SHAPE:
        raise InputError(f"least_shape goes only with the families {' and '.join(WITH_A_SHAPE)}.")
    if "limit" in keys and model.family == "empirical":
        raise InputError(
            f"limit = {model.limit:g} tells a fit that claims are censored, but the empirical family fits "
            f"nothing. To model what lies beyond the limit, fit a family: {option('family', 'spliced')}. "
            f"To cut claims off there, give {option('cap', model.limit)} in its place."
        )
    return model


def read_file(keys: Mapping[str, Any], folder: Path) -> "Claims":
    from gridrun.claims.reading import read_claims  # a severity without a file never waits for the readers

    if fixed := [key for key in keys if key != "file" and key not in FILE]:
        raise InputError(
            f"{fixed[0]} cannot be given with file, from which it is fitted. Remove one of them."
        )
    model_of(keys)  # keys that contradict each other need no wait for the file
    return read_claims(folder / Path(keys["file"]).expanduser(), keys, with_dates=True)


def from_claims(name: str, read: "Claims", keys: Mapping[str, Any], folder: Path) -> SeverityEntry:
    from gridrun.claims.loss_run import loss_run, naming_outliers

    with naming_outliers(read, keys):
        return _from_run(name, loss_run(read, keys, folder), keys)


def _from_run(name: str, run: "LossRun", keys: Mapping[str, Any]) -> SeverityEntry:
    read = run.read
    stated = model_of(run.keys)
    model, claims = run.modelled(stated), run.claims(stated)
    try:
        fit = model.fit(claims)
    except NoFit as cause:
        refusal = Unfit(
            f"The {model.family} family cannot be fitted to {read.name!r}: {cause}. Compare the families "
            f"with `gridrun fit`, or take the claims as they are: {option('family', 'empirical')}."
        )
        refusal.cause = f"the {model.family} family fails: {cause}"
        raise refusal from None
    _refuse_infinite_mean(model, fit.severity, f"The {model.family} fit ({described(fit.parameters)})")
    record = {
        **keys,
        "file": read.name,
        "family": model.family,
        "sha256": read.sha256,
        "claims": len(claims),
        "sum": math.fsum(amounts_of(claims).tolist()),
        **run.record(stated),
    }
    if censored := int(censored_of(claims).sum()):
        record["at_own_limit"] = censored
    remarks = [f"For the severity {name!r}, the claim rate {what_is_counted(model, amounts_of(claims))}"]
    remarks += run.model_remarks(stated)
    if fit.estimate:
        errors = fit.estimate.standard_errors
        record["fit"] = dict(fit.parameters)
        record["standard_errors"] = {k: float(f"{se:.3g}") if se > 0 else None for k, se in errors.items()}
        remarks.append(f"Fitted {model.family} by maximum likelihood: {described(fit.parameters, errors)}.")
    if fit.free_tail:
        remarks.append(f"That xi is the least_shape. The claims alone give {fit.free_tail.xi:.3g}.")
    severity = model.capped(fit.severity)
    remarks.append(mean_remark(model, claims, severity.mean))
    observed, source = run.rate(stated, fit.severity)
    about_dates = [observed.headline, source, *observed.caveats] if observed else []
    rate, period = (observed.claims_a_year, observed.period) if observed else (None, "")
    of_file, of_level, own = list(read.remarks), list(run.level_remarks), [*run.remarks, *about_dates]
    # What several lines have in common stands apart, so that a sweep can say it once.
    groups = (of_file, of_level, own + remarks) if read.lines else (of_file + of_level + own, remarks)
    return SeverityEntry(severity, record, paragraphs(*groups), model, claims, rate, period)


def _from_parameters(name: str, keys: dict[str, Any]) -> SeverityEntry:
    if keys.get("family") not in FAMILIES:
        raise InputError(f'Give file = "claims.csv", or one of the families {", ".join(FAMILIES)}.')
    family = FAMILIES[keys["family"]]
    if "location" in keys and "location" not in family.parameter_names():
        raise InputError(f'location goes only with family = "{GeneralisedPareto.name}", whose shape is xi.')
    if "limit" in keys:
        raise InputError(
            f"limit censors the data in a file. To cut claims off, write cap = {keys['limit']:g}."
        )
    of_a_fit = (FILE.keys() - MODEL.keys()) | {"tail_from", "least_shape"}
    if unused := [key for key in keys if key in of_a_fit]:
        raise InputError(f'{unused[0]} needs a claims file: add file = "claims.csv", or remove it.')
    model = model_of(keys)
    given = {key for key in keys if key not in (*MODEL, "location")}
    _check_determined(family, given, keys)
    try:
        severity = model.build(keys)
        if severity.tail_index == math.inf and not 0 < severity.moment(2) < math.inf:
            raise OverflowError
        _refuse_infinite_mean(
            model, severity, f"{family.name} with {described({k: keys[k] for k in sorted(given)})}"
        )
    except NoFit as cause:
        raise InputError(f"With these parameters {cause}. Lower the threshold.") from None
    except (OverflowError, ZeroDivisionError):
        raise InputError("These parameters are too extreme to compute with. Check their units.") from None
    remarks = []
    if model.threshold:
        remarks.append(
            f"For the severity {name!r}, the claim rate counts only claims above {amount(model.threshold)}."
        )
    if family is GeneralisedPareto:
        remarks.append(f"The shape of {name!r} is taken as xi: the larger it is, the heavier the tail.")
    if "mean" in keys and (model.threshold or "cap" in keys):
        subject = f"and sd of {name!r} are those" if "sd" in keys else f"of {name!r} is that"
        remarks.append(
            f"The mean {subject} before its threshold and cap; "
            f"the modelled claims have mean {amount(model.capped(severity).mean)}."
        )
    return SeverityEntry(model.capped(severity), keys, tuple(remarks), model)


def _check_determined(family: type[Family], given: set[str], keys: Mapping[str, Any]) -> None:
    """Refuse unless the given parameters, or the given moments, pick one member of the family."""
    needed = {parameter.name for parameter in family.parameters if parameter.default is None}
    # The threshold is a key of every entry, for which 0 means none.
    present = given | ({"threshold"} & needed if keys.get("threshold") else set())
    if needed <= present <= set(family.parameter_names()):
        return
    if not given or given != set(family.by_moments):
        raise InputError(
            f"The {family.name} family takes {family.what_it_takes()}. "
            f"It was given {', '.join(sorted(given)) or 'none of them'}."
        )
    mean, sd = keys["mean"], keys["sd"]
    if not family.has_moments(mean, sd):
        others = [n for n, f in FAMILIES.items() if set(f.by_moments) == given and f.has_moments(mean, sd)]
        raise InputError(
            f"No {family.title} has sd = {sd:g} and mean = {mean:g}: {family.why_no_moments()}. "
            f"Raise sd, or take {' or '.join(others)}."
        )
    if not _CV_RANGE[0] <= sd / mean <= _CV_RANGE[1]:
        raise InputError(f"sd = {sd:g} with mean = {mean:g} is out of range. Keep sd / mean in [1e-4, 1e4].")


def _refuse_infinite_mean(model: SeverityModel, severity: Severity, subject: str) -> None:
    if model.has_infinite_mean(severity):
        raise InputError(
            f"{subject} has an infinite mean, so no premium or surplus exists. Cut each claim off with "
            "--cap AMOUNT (in a sweep file: cap = AMOUNT), or take a lighter tail."
        )
