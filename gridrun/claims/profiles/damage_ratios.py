"""`fit` with the family mbbefd: an exposure curve from damage ratios, or from claims and sums insured."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from gridrun.claims.keys import MODEL, READING, flag, option, parse_keys
from gridrun.claims.phrases import listed_rows
from gridrun.claims.profiles.terms import CURVE, B, G
from gridrun.claims.reading import OF_RATIOS, Claims, has_columns, read_claims
from gridrun.declarations import Caution
from gridrun.errors import InputError
from gridrun.model.severity.mbbefd_fit import DamageRatios, FittedCurve, fit_mbbefd, fit_swiss_re
from gridrun.text.labels import quoted
from gridrun.text.numbers import counted, money, percent, significant

_KEYS = READING | {"threshold": MODEL["threshold"]}
_USUAL_HEADINGS = ("Sum insured", "sum_insured", "SI", "TSI", "TIV", "Insured value", "Versicherungssumme")
_FEWEST_PARTIAL = 5
_FEW = 50
_TOTAL = 1 - 1e-9  # a ratio from here up is 1 but for rounding


class CurveFits(NamedTuple):
    rows: list[dict[str, Any]]  # one for each kind of curve, lowest AIC first
    entry: dict[str, float]  # the first, as the keys of a line
    remarks: list[str]


def fit_curves(path: Path, options: Mapping[str, Any]) -> CurveFits:
    """Fit the Swiss Re curves and the whole MBBEFD family."""
    given = {name: value for name, value in options.items() if value is not None and name != "family"}
    if "sum_insured_column" in given:
        given["limit_column"] = given.pop("sum_insured_column")
    for name in given.keys() - _KEYS.keys():
        raise InputError(f"{flag(name)} has no meaning for damage ratios. Remove it.")
    keys = parse_keys(given, _KEYS) | {OF_RATIOS: True}
    found = (heading for heading in _USUAL_HEADINGS if has_columns(path, heading, keys))
    if "limit_column" not in keys and (heading := next(found, None)):
        keys["limit_column"] = heading
    read = read_claims(path, keys)
    sample, remarks = _damage_ratios(read, keys.get("threshold", 0.0))

    swiss_re = fit_swiss_re(sample, CURVE.high)
    fits = {"swiss_re": swiss_re, "mbbefd": fit_mbbefd(sample, swiss_re.curve, (B.low, B.high), G.high)}
    rows = [_row(name, fit, sample) for name, fit in fits.items()]
    rows.sort(key=lambda row: (row["status"] != "fitted", row["aic"]))
    entry = {name: significant(value, 6) for name, value in fits[rows[0]["family"]].parameters.items()}
    return CurveFits(rows, entry, [*read.remarks, *remarks])


def _on_one_scale(read: Claims, threshold: float) -> tuple[np.ndarray, np.ndarray, str]:
    """Return the claims and their sums insured in the unit of the threshold, and how they were read."""
    sums_insured = read.limits.amounts
    is_in_percent = "%" in read.heading and 1 < read.amounts.max() <= 100
    ratios = read.amounts / 100 if is_in_percent else read.amounts
    if sums_insured is not None and ratios.max() > 1:
        amounts, remark = (
            read.amounts,
            f"Each amount is divided by its sum insured, in column {read.limits.column}.",
        )
    elif (is_over := ratios * _TOTAL > 1).any():
        raise InputError(
            f"{quoted(read.name)} has no damage ratio from 0 to 1 in {listed_rows(read.rows[is_over])}. "
            f"Write 35% or 0.35, not 35. If these are amounts, give {option('sum_insured_column', 'NAME')}."
        )
    else:
        remark = f"The amounts are taken as damage ratios{' in per cent' if is_in_percent else ''}."
        if threshold <= 1:
            return ratios, np.ones(len(ratios)), remark
        if sums_insured is None:
            raise InputError(
                f"threshold = {money(threshold)} is an amount, and the file has only damage ratios. Give it "
                f"as a ratio, or name the sums insured: {option('sum_insured_column', 'NAME')}."
            )
        amounts = ratios * sums_insured
    if (is_unknown := np.isnan(sums_insured)).any():
        rows = read.rows[is_unknown]
        raise InputError(
            f"In {listed_rows(rows)} of {quoted(read.name)}, the sum insured is missing or under the "
            f"claim. Correct that, or give {option('skip_rows', rows[:20].tolist())}."
        )
    return amounts, sums_insured, remark


def _damage_ratios(read: Claims, threshold: float) -> tuple[DamageRatios, list[str]]:
    amounts, sums_insured, on_the_reading = _on_one_scale(read, threshold)
    remarks = [on_the_reading]
    is_used = (amounts > 0) & (amounts >= threshold)
    ratios = amounts[is_used] / sums_insured[is_used]
    ratios[ratios >= _TOTAL] = 1
    if (partial := int(np.count_nonzero(ratios < 1))) < _FEWEST_PARTIAL:
        raise InputError(
            f"{quoted(read.name)} has {counted(partial, 'claim')} under the sum insured, and a curve "
            f"needs {_FEWEST_PARTIAL}. If all losses are total, that is curve = 0."
        )
    remarks.append(
        f"Of the {len(ratios):,} claims that are used, {len(ratios) - partial:,} are total losses."
    )
    if not threshold:
        remarks.append("The file is taken to hold claims of all sizes. If it does not, give --threshold.")
    if len(ratios) < _FEW or partial == len(ratios):
        remarks.append(Caution("With so few claims or total losses, the curve's upper end is little known."))
    return DamageRatios(ratios, np.minimum(threshold / sums_insured[is_used], 1)), remarks


def _row(name: str, fit: FittedCurve, sample: DamageRatios) -> dict[str, Any]:
    total = f"{percent(1 / fit.curve.g)} of all claims are total losses"
    return {
        "family": name,
        "status": "boundary" if fit.is_at_a_bound else "fitted",
        "aic": 2 * len(fit.parameters) - 2 * fit.log_likelihood,
        "log_likelihood": fit.log_likelihood,
        "mean": fit.curve.mean,
        "claims_mean": np.nan if sample.reported_above.any() else float(sample.ratios.mean()),
        "b": fit.curve.b,
        "g": fit.curve.g,
        **fit.parameters,
        **{f"{parameter}_se": error for parameter, error in fit.standard_errors.items()},
        "note": f"the best fit lies at the edge of the family; {total}" if fit.is_at_a_bound else total,
    }
