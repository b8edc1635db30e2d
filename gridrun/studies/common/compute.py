"""From a block's parameters to the optimiser and back: what the studies of the model have in common."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from gridrun.declarations import INACCURATE, UNRELIABLE, Inputs, Output, Parameter, Study
from gridrun.engines.simulation.sampling import Sampling
from gridrun.engines.stop_loss.evaluate import Assumptions
from gridrun.engines.stop_loss.refinement import FEW_CLAIMS, Answer, Case, Solve, solve_cells
from gridrun.model.frequency import Frequency
from gridrun.model.lines import Line, Lines
from gridrun.model.portfolio import Portfolio
from gridrun.model.pricing.prices import PRICES, FixedLoading, Price
from gridrun.model.pricing.quote import QUOTED
from gridrun.model.risk import RISK_MEASURES
from gridrun.model.severity.base import Severity
from gridrun.model.years import Years
from gridrun.optimise.regimes import CODES
from gridrun.studies.common.checks import check_model
from gridrun.studies.common.money import loading_of
from gridrun.studies.common.outputs import REGIME
from gridrun.studies.common.parameters import (
    PRICE,
    all_lines_together,
    costly_of,
    expected_claims,
    model_parameters,
    rate_factors,
)
from gridrun.studies.lines import NamedLine
from gridrun.studies.profiles import exposure_rated
from gridrun.studies.severities import Severities

METHOD_VERSION = "6"  # raise it whenever a change can move a result, and say which in earlier_method.py
INACCURATE_CODE = CODES[UNRELIABLE[INACCURATE]]

# (assumptions, the cells' numbers, outputs wanted) -> answers, of which one has "regime"
StudyFunction = Callable[[Assumptions, Mapping[str, np.ndarray], Sequence[str]], Sequence[Answer]]
Check = Callable[[Severities, Inputs, frozenset[str], Sequence[str]], list[str]]


def model_study(
    name: str,
    severities: Severities,
    solve: StudyFunction,
    *,
    outputs: tuple[Output, ...],
    parameters: tuple[Parameter, ...] = (),
    inner: Mapping[str, Any] | None = None,
    check: Check = check_model,
) -> Study:
    """A study that evaluates a function on each cell's loss distribution and price."""
    return Study(
        name=name,
        version=METHOD_VERSION,
        parameters=model_parameters(severities) + parameters,
        outputs=(*outputs, REGIME),
        compute=partial(_compute, severities, solve),
        check=partial(check, severities),
        inner=inner or {},
        costly=costly_of(severities),
        nearly_free=("beta",),
        setup_seconds=partial(setup_seconds, severities),
        definitions=severities.definitions,
    )


def _compute(
    severities: Severities, solve: StudyFunction, inputs: Inputs, wanted: Sequence[str]
) -> dict[str, np.ndarray]:
    costly = costly_of(severities)
    numbers = {name: np.asarray(array, float) for name, array in inputs.items() if name not in costly}
    cases, case = cases_of(severities, inputs)
    numbers["gamma"] = loadings_of(severities, inputs, cases, case)
    return solve_block(cases, case, numbers, partial(_with_errors, solve, wanted))


def loadings_of(
    severities: Severities, inputs: Inputs, cases: Sequence[Case], case: np.ndarray
) -> np.ndarray:
    """Return the insurer's loading in each cell: gamma, or else what its premium income comes to."""
    if "gamma" in inputs:
        return np.asarray(inputs["gamma"], float)
    means = np.array([each.portfolio.frequency.mean * each.portfolio.severity.mean for each in cases])
    return np.asarray(loading_of(severities.lines, inputs, means[case]))


def at_no_loss(assumptions: Assumptions) -> Assumptions:
    """Return the assumptions with any negative loading raised to 0, which is as low as the optimiser goes.

    That changes no least ratio: without a margin, no treaty leaves a surplus.
    """
    if (assumptions.gamma >= 0).all():
        return assumptions
    return replace(assumptions, gamma=np.maximum(assumptions.gamma, 0))


def solve_block(
    cases: Sequence[Case], case: np.ndarray, numbers: Mapping[str, np.ndarray], solve: Solve
) -> dict[str, np.ndarray]:
    """The values of `solve` on every cell, with those that missed their tolerance marked in `regime`."""
    values, inaccurate = solve_cells(cases, case, numbers, solve)
    if inaccurate.any():
        values["regime"] = np.where(inaccurate, INACCURATE_CODE, values["regime"])
    return values


def _with_errors(
    solve: StudyFunction, wanted: Sequence[str], assumptions: Assumptions, cells: Mapping[str, np.ndarray]
) -> list[Answer]:
    """The wanted values of the answers. An output NAME_se is the standard error of NAME."""
    answers = solve(assumptions, cells, wanted)
    errors = {}
    for name in (name.removesuffix("_se") for name in wanted if name.endswith("_se")):
        sections = [solve(section, cells, [name])[0] for section in assumptions.by_section()]
        errors[f"{name}_se"] = np.zeros(())
        if sections:
            with np.errstate(invalid="ignore"):
                mean = sum(answer.values[name] for answer in sections) / len(sections)
                squares = sum((answer.values[name] - mean) ** 2 for answer in sections)
            errors[f"{name}_se"] = np.sqrt(squares / (len(sections) * (len(sections) - 1)))
    keep = {*wanted, "regime"}
    answers = [
        Answer({k: v for k, v in answer.values.items() if k in keep}, answer.scaled_error)
        for answer in answers
    ]
    return [Answer({**answers[0].values, **errors}, answers[0].scaled_error), *answers[1:]]


def cases_of(severities: Severities, inputs: Inputs) -> tuple[list[Case], np.ndarray]:
    """The distinct cases of a block, and each cell's index among them."""
    if severities.lines:
        members = [members_of(severities, line, inputs) for line in severities.lines]
        portfolio = _each(_lines, inputs["J"], inputs["frequency_cv"], *members)
    else:
        portfolio = _each(
            _portfolio, severities_of(severities, inputs), expected_claims(inputs), inputs["frequency_cv"]
        )
    sampling = (
        _apply(_sampling, inputs, "method", "simulations", "seed") if "method" in inputs else np.array(None)
    )
    columns = np.broadcast_arrays(
        portfolio,
        prices_of(inputs),
        _apply(RISK_MEASURES.__getitem__, inputs, "risk_measure"),
        sampling,
    )
    numbered: dict[Case, int] = {}
    case = [
        numbered.setdefault(Case(*row), len(numbered))
        for row in zip(*(column.ravel().tolist() for column in columns), strict=True)
    ]
    return list(numbered), np.reshape(case, columns[0].shape)


def severities_of(severities: Severities, inputs: Inputs) -> np.ndarray:
    names = ("severity", "severity_mean", "severity_sd", *inputs.keys() & {"inflation"})
    return _apply(severities.get, inputs, *names)


def members_of(severities: Severities, line: NamedLine, inputs: Inputs) -> np.ndarray:
    """The line as the model has it, in each cell."""
    if line.years:
        return np.array(line.years.years, object)
    if line.kind == "profile":
        return exposure_rated(line, inputs)
    own = line.alone(inputs)
    severity = np.array(line.events.severity, object) if line.events else severities_of(severities, own)
    claims = _each(Line, severity, own["claims_a_year"])
    return exposure_rated(line, inputs, claims) if line.profile else claims


def prices_of(inputs: Inputs) -> np.ndarray:
    return _apply(_price, inputs, *(parameter.name for parameter in PRICE))


def _portfolio(severity: Severity, claims: float, cv: float) -> Portfolio:
    return Portfolio(severity, Frequency(claims, cv))


def _lines(size: float, cv: float, *members: Line | Years) -> Lines:
    return Lines(members, Frequency(size, cv))


def _apply(function: Callable[..., Any], inputs: Inputs, *names: str) -> np.ndarray:
    return _each(function, *(inputs[name] for name in names))


def _each(function: Callable[..., Any], *arrays: np.ndarray) -> np.ndarray:
    columns = np.broadcast_arrays(*arrays)
    results = map(function, *(column.ravel().tolist() for column in columns))
    return np.fromiter(results, object).reshape(columns[0].shape)


def _price(pricing: str, *values: float) -> Price:
    if pricing == QUOTED:  # the market gives each layer a distortion of its own
        return FixedLoading()
    given = {parameter.name: value for parameter, value in zip(PRICE[1:], values, strict=True)}
    price = PRICES[pricing](*(given[parameter.name] for parameter in PRICES[pricing].parameters))
    return price if price.distorts else FixedLoading()


def _sampling(method: str, simulations: float, seed: float) -> Sampling | None:
    return Sampling(int(simulations), int(seed)) if method == "monte_carlo" else None


def setup_seconds(severities: Severities, inputs: Inputs) -> float:
    """Rough seconds for one case. It only sizes the blocks and warns of long runs."""
    named = (severities.named_in(each["severity"]) for each in severities.each_portfolio(inputs).values())
    own = [entry.severity for entries in named for entry in entries.values()]
    own += [line.events.severity for line in severities.lines if line.events]
    inputs = all_lines_together(severities, inputs)

    def mean(name: str) -> float:
        return float(np.mean(inputs[name]))

    def cases(*names: str) -> int:
        return math.prod(np.broadcast_shapes(*(inputs[name].shape for name in names)))

    first, *others = factors = rate_factors(inputs)
    claims = inputs[first] * math.prod(map(mean, others))  # the full product may not fit in memory
    few_claims = float(np.mean(claims < FEW_CLAIMS))
    if any(severity.rough for severity in own) or any(line.profile for line in severities.lines):
        seconds = 0.003 + few_claims * (2 if any(severity.observed for severity in own) else 0.3)
    elif np.any(inputs["pricing"] != "fixed"):
        seconds = 0.003 + 0.04 * few_claims
    else:
        seconds = 1e-4 + 1e-3 * few_claims
    # Portfolios share the transform of a severity, but each sample may have a severity of its own.
    moments = [name for name in ("severity_mean", "severity_sd") if name in inputs]
    distinct = min(cases(*moments), math.prod(len(np.unique(inputs[name])) for name in moments))
    seconds += 1e-3 * distinct / cases(*factors, "frequency_cv", *moments)
    seconds += sum(0.05 + 3e-7 * len(line.years.years.chances) for line in severities.lines if line.years)
    simulated = float(np.mean(inputs["method"] == "monte_carlo")) if "method" in inputs else 0
    if simulated:
        seconds += simulated * (0.2 + mean("simulations") * (3e-7 + 3e-8 * float(np.mean(claims))))
    return seconds
