"""Combinations of parameters that have no meaning, and those that deserve a word of warning."""

import math
from collections.abc import Callable, Sequence
from contextlib import nullcontext
from functools import partial
from typing import Any

import numpy as np

from gridrun.declarations import Caution, Inputs
from gridrun.errors import InputError, about
from gridrun.model.pricing.quote import QUOTED
from gridrun.model.severity.families import BUILT_IN
from gridrun.model.severity.family import Family
from gridrun.studies.common.ceilings import ceilings_of, remarks_on_ceilings
from gridrun.studies.common.line_checks import remarks_on_lines, require_claim_rates, without_effect
from gridrun.studies.common.means import factors_of_line, factors_of_mean_loss
from gridrun.studies.common.money import check_loss_ratio, check_one_source
from gridrun.studies.common.parameters import (
    CLAIMS_A_POLICY,
    LOSS,
    METHOD,
    POLICIES,
    PRICE,
    all_lines_together,
    rate_factors,
)
from gridrun.studies.inflation import check_effect
from gridrun.studies.lines import INCOME
from gridrun.studies.profiles import check_rating
from gridrun.studies.severities import Severities

CLAIMS_RANGE = (1e-9, 1e12)  # expected claims: far beyond the tested range, and any real portfolio
SD_OVER_MEAN_RANGE = (1e-3, 1e3)  # likewise
ROUGH_STANDARD_ERROR = "leaves few years in the tail, so the standard error is itself rough."


def find(
    condition: Callable[..., Any], inputs: Inputs, *names: str, where: Any = True
) -> dict[str, Any] | None:
    """The named parameters of one cell that meets the condition, if any does.

    The condition must be monotone in each number. Then an axis that only one of them varies on can be
    cut down to its extremes, and no large product is ever formed. `where` may be a tuple of masks, of
    which all must hold.
    """
    arrays = [np.asarray(inputs[name]) for name in names]
    masks = [np.asarray(mask) for mask in (where if isinstance(where, tuple) else (where,))]
    where = np.array(True)
    for k, mask in enumerate(masks):
        others = np.broadcast_shapes(
            (1,) * mask.ndim, *(a.shape for a in (*arrays, *masks[:k], *masks[k + 1 :]))
        )
        where = where & mask.any(tuple(axis for axis in range(mask.ndim) if others[axis] == 1), keepdims=True)
    for k, array in enumerate(arrays):
        others = np.broadcast_shapes(
            np.shape(where), (1,) * array.ndim, *(a.shape for a in arrays if a is not array)
        )
        for axis, length in enumerate(array.shape):
            if length > 2 and others[axis] == 1:
                extremes = array.min(axis, keepdims=True), array.max(axis, keepdims=True)
                array = arrays[k] = np.concatenate(extremes, axis)
    with np.errstate(over="ignore"):
        hit, *arrays = np.broadcast_arrays(condition(*arrays) & where, *arrays)
    if not hit.any():
        return None
    return {name: array.flat[hit.argmax()] for name, array in zip(names, arrays, strict=True)}


def refuse(cell: dict[str, Any] | None, reason: str) -> None:
    if cell is not None:
        raise InputError(f"{describe(cell)}: {reason}")


def describe(cell: dict[str, Any]) -> str:
    return " with ".join(f"{name} = {value:.10g}" for name, value in cell.items())


def check_model(
    severities: Severities,
    inputs: Inputs,
    given: frozenset[str],
    outputs: Sequence[str],
    *,
    auto_simulates: bool = False,
) -> list[str]:
    """Refuse what cannot be computed, and return remarks on the rest.

    `auto_simulates` says that the study has no exact method for some cells, so that "auto" simulates them.
    """
    check_portfolio(severities, inputs)
    if auto_simulates:
        inputs = {**inputs, "method": np.where(inputs["method"] == "auto", "monte_carlo", inputs["method"])}
    remarks: list[str] = []
    named, untested = set(), []
    for own in severities.each_portfolio(inputs).values():
        untested += _range(own, severities.is_built_in(own["severity"]))
        for name, entry in severities.named_in(own["severity"]).items():
            named.add(name)
            remarks += entry.remarks
    remarks = list(dict.fromkeys(remarks))
    if unused := [name for name in severities.entries if name not in named]:
        user = "no line names" if severities.lines else "the parameter `severity` does not name"
        remarks.append(f"[severities] has {unused[0]!r}, but {user} it.")
    if "inflation" in inputs:
        remarks += check_effect(
            severities.by_inflation, {name: severities.entries[name] for name in sorted(named)}
        )
    together = all_lines_together(severities, inputs)
    if severities.lines:
        remarks += remarks_on_lines(severities, inputs, given)
        untested = untested or _range(severities.lines[0].alone(inputs) | dict(together), np.array(False))
    else:
        remarks += _rate_left_at_default(severities, inputs, given)
    remarks += remarks_on_ceilings(ceilings_of(severities, inputs))
    remarks += _loss_ratios(severities, inputs)
    remarks += _idle_parameters(severities, inputs, given)
    return remarks + _simulation(together, outputs, has_exact_method=not auto_simulates) + untested[:1]


def check_portfolio(severities: Severities, inputs: Inputs) -> None:
    """Refuse claims, premiums and prices of which no cell could be set up."""
    require_claim_rates(severities, inputs)
    check_one_source(severities.lines, inputs)
    for line, own in severities.each_portfolio(inputs).items():
        with about(f"Line {line!r}") if line else nullcontext():
            _check_loss(own, severities.is_built_in(own["severity"]))
    for table in (each for each in severities.lines if each.events):
        with about(f"Line {table.name!r}"):
            _check_loss(table.alone(inputs), np.array(False))
    for rated in (each for each in severities.lines if each.profile):
        with about(f"Line {rated.name!r}"):
            check_rating(rated, inputs)
    market = inputs["pricing"] == "market"
    refuse(
        find(lambda omega, sd: omega * sd * sd >= 1, inputs, "omega", "market_sd", where=market),
        "E exp(omega Z) is infinite, so the market factor does not exist. Keep omega below 1 / market_sd^2.",
    )
    _loss_ratios(severities, inputs)


def _loss_ratios(severities: Severities, inputs: Inputs) -> list[str]:
    if INCOME in inputs:
        return check_loss_ratio(INCOME, inputs[INCOME], factors_of_mean_loss(severities, inputs))
    remarks = []
    for line in (line for line in severities.lines if line.key(INCOME) in inputs):
        with about(f"Line {line.name!r}"):
            factors = factors_of_line(severities, line, inputs)
            remarks += check_loss_ratio(line.key(INCOME), inputs[line.key(INCOME)], factors)
    return remarks


def _claims_outside(inputs: Inputs, low: float, high: float) -> dict[str, Any] | None:
    return find(lambda *x: (math.prod(x) < low) | (math.prod(x) > high), inputs, *rate_factors(inputs))


def _rate_left_at_default(severities: Severities, inputs: Inputs, given: frozenset[str]) -> list[str]:
    if "claims_a_year" in inputs:
        return []
    left, default = np.array(True), 1.0
    for parameter in (POLICIES, CLAIMS_A_POLICY):
        values = inputs[parameter.name]
        default *= float(parameter.default or 0)
        if parameter.name in given:
            # Only where scenarios move it with the severity may one file still have been left out.
            if values.size == 1 or values.shape != inputs["severity"].shape:
                return []
            left = left & (values == parameter.default)
    return [
        Caution(
            f"The results assume the default of {default:g} claims a year, but the file of the severity "
            f"{name!r} has {entry.claims_a_year:.6g} ({entry.period}). To use that, give --claims-a-year "
            'observed (in a sweep file or Python, claims_a_year = "observed"), or a number of your own.'
        )
        for name, entry in severities.entries.items()
        if entry.claims_a_year not in (None, default) and np.any(left & (inputs["severity"] == name))
    ]


def _check_loss(inputs: Inputs, built_in: np.ndarray) -> None:
    low, high = CLAIMS_RANGE
    product = f", J times {rate_factors(inputs)[-1]}," if "J" in inputs else ""
    refuse(
        _claims_outside(inputs, low, high),
        f"the expected number of claims{product} must lie between {low:g} and {high:g}.",
    )
    if not built_in.any():
        return
    moments = ("severity_sd", "severity_mean")
    for name, family in BUILT_IN.items():
        lacks_moments = partial(_lacks_moments, family)
        if find(lacks_moments, inputs, *moments):  # asked first, since a million words are slow to compare
            refuse(
                find(lacks_moments, inputs, *moments, where=built_in & (inputs["severity"] == name)),
                f"no {family.title} has these moments, as {family.why_no_moments()}. "
                "Raise severity_sd, or choose another family.",
            )
    least, most = SD_OVER_MEAN_RANGE
    refuse(
        find(lambda sd, mean: (sd < least * mean) | (sd > most * mean), inputs, *moments, where=built_in),
        f"sd over mean must lie between {least:g} and {most:g}. Give both in the same unit of money.",
    )


def _lacks_moments(family: type[Family], sd: np.ndarray, mean: np.ndarray) -> np.ndarray:
    return np.logical_not(family.has_moments(mean, sd))


def _idle_parameters(severities: Severities, inputs: Inputs, given: frozenset[str]) -> list[str]:
    reasons = without_effect(severities, inputs) if severities.lines else {}
    given |= {line.key(term) for line in severities.lines for term in line.written}
    for parameter in LOSS + PRICE + METHOD:
        switch, choice = parameter.only_with or ("", "")
        if switch in inputs and not np.any(inputs[switch] == choice):
            reasons[parameter.name] = f"it counts only with {switch} = {choice!r}"
        elif parameter.unless_defined in inputs and not severities.is_built_in(inputs["severity"]).any():
            reasons[parameter.name] = "an entry of [severities] brings its own moments"
    if np.any(inputs["pricing"] == QUOTED):
        reasons.pop("hazard_power", None)  # it counts if only one layer is quoted
    return [idle(name, inputs, reasons[name]) for name in sorted(given & reasons.keys())]


def idle(name: str, inputs: Inputs, reason: str) -> str:
    """The remark on a number that was given to no effect. An axis of them is refused."""
    values = np.unique(inputs[name])
    if len(values) > 1:
        raise InputError(
            f"{name} varies from {values[0]:g} to {values[-1]:g} to no effect: {reason}. "
            "Remove the axis, or change that."
        )
    return f"{name} = {values[0]:g} has no effect: {reason}."


def infinite_prices(
    severities: Severities,
    inputs: Inputs,
    unlimited: np.ndarray,
    remedy: str,
    lines: Sequence[str] | None = None,
) -> list[str]:
    portfolios = severities.each_portfolio(inputs).items()
    chosen = (own for line, own in portfolios if lines is None or line in lines)
    return [remark for own in chosen for remark in _infinite_prices(severities, own, unlimited, remedy)]


def _infinite_prices(severities: Severities, inputs: Inputs, unlimited: np.ndarray, remedy: str) -> list[str]:
    remarks = []
    for name in sorted(set(inputs["severity"].ravel().tolist())):

        def infinite(power: np.ndarray, sd: np.ndarray, mean: np.ndarray, name: str = name) -> np.ndarray:
            index = np.vectorize(lambda m, s: severities.get(name, m, s).tail_index)(mean, sd)
            return power * index <= 1

        where = unlimited, inputs["pricing"] == "proportional_hazard", inputs["severity"] == name
        if find(lambda: True, inputs, where=where) is not None and (
            cell := find(infinite, inputs, "hazard_power", "severity_sd", "severity_mean", where=where)
        ):
            remarks.append(
                f"Unlimited cover of {name!r} claims has an infinite premium at "
                f"{describe({'hazard_power': cell['hazard_power']})}, as the tail is too heavy. {remedy}"
            )
    return remarks


def _simulation(inputs: Inputs, outputs: Sequence[str], *, has_exact_method: bool) -> list[str]:
    simulated = inputs.get("method", np.array("exact")) == "monte_carlo"
    if not simulated.any():
        for name in (name for name in outputs if name.endswith("_se")):
            raise InputError(f"outputs has {name!r}, but only method = 'monte_carlo' has a standard error.")
        return []
    remedy = "Raise simulations, or use method = 'exact'." if has_exact_method else "Raise simulations."
    refuse(
        find(lambda years, epsilon: years * epsilon < 10, inputs, "simulations", "epsilon", where=simulated),
        f"fewer than 10 simulated years would fall in the tail. {remedy}",
    )
    refuse(
        find(lambda *x: math.prod(x) < 1000, inputs, "simulations", *rate_factors(inputs), where=simulated),
        f"fewer than 1,000 claims would be drawn in all. {remedy}",
    )
    remarks = []
    if cell := find(
        lambda years, epsilon: years * epsilon < 320, inputs, "simulations", "epsilon", where=simulated
    ):
        remarks.append(f"{describe(cell)} {ROUGH_STANDARD_ERROR}")
    market = simulated & (inputs["pricing"] == "market")
    if cell := find(lambda omega, sd: omega * sd * sd >= 0.5, inputs, "omega", "market_sd", where=market):
        remarks.append(
            f"{describe(cell)} gives M(Z) an infinite variance, so its simulation cannot be trusted."
        )
    return remarks


def _range(inputs: Inputs, built_in: np.ndarray) -> list[str]:
    cell = (
        _claims_outside(inputs, 0.00499, 5.01e7)
        or find(lambda epsilon: (epsilon < 1e-4) | (epsilon > 0.25), inputs, "epsilon")
        or find(
            lambda sd, mean: (sd < 0.199 * mean) | (sd > 8.01 * mean),
            inputs,
            "severity_sd",
            "severity_mean",
            where=built_in,
        )
    )
    return (
        [
            f"{describe(cell)} is outside the range in which accuracy was tested. "
            "The error estimate still applies."
        ]
        if cell
        else []
    )


def check_conditions(inputs: Inputs) -> list[str]:
    """The two assumptions of the paper's large-portfolio results."""
    remarks: list[str] = []
    if "gamma" not in inputs:  # under a premium income, the loading moves with the claims
        return remarks
    if cell := find(np.less_equal, inputs, "gamma_re", "gamma"):
        remarks.append(
            f"Condition 1 (K(0) = gamma_re > gamma) fails at {describe(cell)}. Cover from the ground up is "
            "then no dearer than the insurer's own price, so a large enough portfolio can cede all its risk "
            "at a profit and needs no capital. The three simple rules are not defined there."
        )
    if cell := find(np.greater_equal, inputs, "beta", "gamma"):
        remarks.append(
            f"gamma > beta fails at {describe(cell)}. Capital then costs at least what the business earns, "
            "so a large portfolio has no surplus unless cover is cheap, and the theory's rates do not apply."
        )
    return remarks
