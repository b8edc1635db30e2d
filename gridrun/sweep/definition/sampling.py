"""Sampled parameters: the designs, and the axis `sample` that they make.

Each design gives points in the unit cube, which the parameters' quantile functions turn into values. When
`samples` doubles, the earlier points stay the first ones, so their cells can be reused.
"""

import hashlib
import warnings
import zlib
from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from gridrun.declarations import Parameter
from gridrun.errors import InputError, about, suggest
from gridrun.sweep.definition.axes import MAX_POINTS
from gridrun.sweep.definition.columns import CodedColumn, Column, pieces
from gridrun.sweep.definition.distributions import (
    TAIL,
    ParameterDistribution,
    is_distribution,
    read_distribution,
)
from gridrun.sweep.definition.paired import MAX_VALUES, PairedAxis

SALTELLI = "saltelli"
_SOBOL_BITS = 30


def _stream(seed: int, name: str) -> np.random.Generator:
    """Each parameter has its own random numbers, whichever others are sampled."""
    return np.random.default_rng([seed, zlib.crc32(name.encode())])


def _random(names: Sequence[str], samples: int, seed: int) -> np.ndarray:
    return np.array([_stream(seed, name).random(samples) for name in names])


def _latin_hypercube(names: Sequence[str], samples: int, seed: int) -> np.ndarray:
    return np.array([_stratified(_stream(seed, name), samples) for name in names])


def _stratified(stream: np.random.Generator, samples: int) -> np.ndarray:
    """Return one point in each of `samples` equal parts of (0, 1), in random order.

    For an even number, the first half of the points are those for half as many. They take up one of each
    two neighbouring parts, and the second half go to the others.
    """
    if samples % 2:
        earlier, empty = np.empty(0), np.arange(samples)
    else:
        earlier = _stratified(stream, samples // 2)
        empty = np.sort((earlier * samples).astype(int) ^ 1)
    shuffled = empty[np.argsort(stream.random(len(empty)))]
    within = stream.random(len(empty)).clip(1e-8, 1 - 1e-8)  # so that rounding leaves it in its part
    return np.concatenate([earlier, (shuffled + within) / samples])


def _sobol(names: Sequence[str], samples: int, seed: int) -> np.ndarray:
    from scipy.stats import qmc  # slow to import

    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "The balance properties")  # the sweep has its own remark
        points = qmc.Sobol(len(names), bits=_SOBOL_BITS, seed=seed).random(samples)
    return points.T + 0.5 ** (_SOBOL_BITS + 1)  # the middle of its cell is never 0


def _saltelli(names: Sequence[str], samples: int, seed: int) -> np.ndarray:
    """Return k + 2 points for each sample of k parameters: A, B, and then A with each parameter from B.

    A and B are the two halves of a Sobol point in 2k dimensions, as in Saltelli et al. (2010), Variance
    based sensitivity analysis of model output.
    """
    count = len(names)
    a, b = np.split(_sobol([*names, *names], samples, seed), 2)
    points = np.repeat(a[:, :, None], count + 2, axis=2)
    points[:, :, 1] = b
    points[range(count), :, range(2, count + 2)] = b
    return points.reshape(count, -1)


_DESIGNS = {SALTELLI: _saltelli, "sobol": _sobol, "latin_hypercube": _latin_hypercube, "random": _random}
_KEYS = (
    Parameter("design", SALTELLI, "how the samples are spread", tuple(_DESIGNS)),
    Parameter("samples", 1024, "number of samples", low=2, high=MAX_POINTS, bounds="[]", whole=True),
    Parameter("seed", 0, "seed of the samples", low=0, high=2**53, bounds="[]", whole=True),
)


class SampleDesign(NamedTuple):
    """The table [sampling], with the parameters that it samples, in the order written."""

    name: str
    samples: int
    seed: int
    parameters: tuple[str, ...]

    @property
    def rows(self) -> int:
        return self.samples * (len(self.parameters) + 2 if self.name == SALTELLI else 1)


def read_design(parameters: Mapping[str, Any], table: Mapping[str, Any]) -> SampleDesign | None:
    """Return None if nothing is sampled."""
    names = tuple(name for name, value in parameters.items() if is_distribution(value))
    if not names:
        if table:
            raise InputError(
                "[sampling] is given, but no parameter has a distribution. Give one under [parameters], "
                'such as gamma_re = { distribution = "uniform", from = 0.15, to = 0.5 }.'
            )
        return None
    known = [key.name for key in _KEYS]
    for key in table.keys() - known:
        raise InputError(f"[sampling] has no key {key!r}. {suggest(key, known)}")
    with about("In [sampling]"):
        name, samples, seed = (key.parse(table.get(key.name, key.default)) for key in _KEYS)
    design = SampleDesign(str(name), int(samples), int(seed), names)
    if design.rows > (most := min(MAX_POINTS, MAX_VALUES // len(names))):
        raise InputError(
            f"samples = {design.samples:,} makes {design.rows:,} rows in the design {design.name!r}, and the "
            f"limit for {len(names)} parameters is {most:,}. Use fewer."
        )
    return design


def sampled_axis(
    design: SampleDesign, written: Mapping[str, Any], parameter: Callable[[str], Parameter]
) -> PairedAxis:
    distributions = {name: read_distribution(parameter(name), written[name]) for name in design.parameters}
    points = _unit_points(design)
    described = {"design": design.name, "samples": design.samples, "seed": design.seed}
    record = described | {
        "parameters": {name: each.record for name, each in distributions.items()},
        # Another version of a library may draw other points from the same seed.
        "points": hashlib.sha256(np.ascontiguousarray(points, "<f8").data).hexdigest()[:16],
    }
    columns = {name: _turned(u, each) for (name, each), u in zip(distributions.items(), points, strict=True)}
    remarks = []
    if design.name in (SALTELLI, "sobol") and design.samples.bit_count() > 1:
        remarks.append(
            f"samples = {design.samples:,} is no power of 2. Sobol points are spread most evenly with one, "
            f"such as {2 ** design.samples.bit_length():,}."
        )
    return PairedAxis(np.arange(design.rows), columns, {}, described, record, tuple(remarks))


def sampled_values(design: SampleDesign, written: Mapping[str, Any], parameter: Parameter) -> np.ndarray:
    """Return the column that one parameter will have, before the study that declares the others is made."""
    distribution = read_distribution(parameter, written[parameter.name])
    return distribution.quantile(_unit_points(design)[design.parameters.index(parameter.name)])


def _unit_points(design: SampleDesign) -> np.ndarray:
    """Return a row of probabilities for each parameter."""
    points = np.ascontiguousarray(_DESIGNS[design.name](design.parameters, design.samples, design.seed))
    return points.clip(TAIL, 1 - TAIL, out=points)


def _turned(probabilities: np.ndarray, distribution: ParameterDistribution) -> Column:
    """Return the values at these probabilities. Numbers take their place, to spare the memory."""
    kind = distribution.quantile(probabilities[:1]).dtype
    values = probabilities if kind == probabilities.dtype else np.empty(len(probabilities), kind)
    for piece in pieces(len(values)):
        values[piece] = distribution.quantile(probabilities[piece])
    return CodedColumn.of(values) if kind.kind == "U" else values
