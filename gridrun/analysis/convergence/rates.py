"""How fast an output falls with some size, such as that of the portfolio or of the claims history."""

import math
import uuid
from dataclasses import dataclass
from typing import Any

import dask.array
import numpy as np
import xarray as xr

from gridrun.analysis.convergence.power_law import fit_tail, within_from
from gridrun.analysis.convergence.settling import Status
from gridrun.analysis.convergence.theory import Decay, Theory
from gridrun.analysis.results import grid
from gridrun.analysis.results.text import listed
from gridrun.declarations import REPLICATE
from gridrun.errors import InputError

_COUNTS = ("points", "zero", "infinite", "undefined")
_LONG_NAMES = {
    "slope": "slope of log {of} on log {x}",
    "stderr": "how far a settled slope may be from that of a longer grid; else the line's standard error",
    "theory": "slope in theory",
    "status": "whether the slope has settled",
    "coefficient": "c of the fitted line c {x}^slope",
    "theory_coefficient": "coefficient in theory",
    "coefficient_at_theory": "{of} / {x}^theory at the largest {x} used",
    "r_squared": "share of the variance that the line explains",
    "{x}_min": "smallest {x} used",
    "{x}_max": "largest {x} used",
    "points": "points used",
    "zero": "points left out for being zero or below, or lost to rounding",
    "infinite": "values left out for being infinite",
    "undefined": "values left out for being NaN",
    "{x}_within": "smallest {x} on the grid from which {of} stays within {within:g} of the optimal ratio",
    "{x}_crossing": "{x} at which {of} falls to {within:g} of the optimal ratio, interpolated",
}


@dataclass(frozen=True)
class Regression:
    """One output against one axis."""

    results: xr.Dataset
    decay: Decay
    of: str
    x: str
    within: float = 0.01
    all_points: bool = False

    @classmethod
    def checked(
        cls,
        results: xr.Dataset,
        decay: Decay,
        of: str | None,
        against: str | None,
        within: float,
        all_points: bool,
    ) -> "Regression":
        if not 0 < within < 1:
            raise InputError(f"within = {within} is out of range. Give a share in (0, 1): 0.01 for 1%.")
        outputs = grid.numeric_outputs(results)
        if not of and decay.output not in outputs and not (len(outputs) == 1 and decay.or_only_output):
            raise InputError(
                f"These results have no output {decay.output!r}. Sweep {decay.source} "
                f"with it, or name another output with --of: {listed(outputs) or 'there is none'}."
            )
        of = of or (decay.output if decay.output in outputs else outputs[0])
        values = grid.numeric_output(results, of)
        x = against or next((dim for dim in decay.sizes if dim in values.dims), decay.usual_size)
        numeric = [
            dim for dim in grid.names(values.dims) if grid.is_numeric(results[dim]) and dim != REPLICATE
        ]
        if x not in numeric:
            other = f", or pass --against with one of {listed(numeric)}" if numeric else ""
            raise InputError(
                f"against = {x!r} is not a numeric axis of {of}. Sweep it over three values or more{other}."
            )
        if not (results[x] > 0).all() or not results.indexes[x].is_unique:
            raise InputError(f"{x} must have distinct values above zero, for its log. Pass --where '{x}>0'.")
        ascending = results if results.indexes[x].is_monotonic_increasing else results.sortby(x)
        return cls(ascending, decay, of, x, within, all_points)

    @property
    def along(self) -> list[str]:
        """The dimensions that one curve takes up."""
        return [dim for dim in (self.x, REPLICATE) if dim in self.results[self.of].dims]

    @property
    def others(self) -> list[str]:
        return [dim for dim in grid.names(self.results[self.of].dims) if dim not in self.along]

    @property
    def optimum(self) -> str | None:
        """The output that the regressed one is a share of."""
        return self.decay.optimum(self.results) if self.of == self.decay.output else None

    @property
    def fields(self) -> list[str]:
        return [key for key in _LONG_NAMES if self.optimum or not key.endswith(("_within", "_crossing"))]

    def dataset(self) -> xr.Dataset:
        values = self.results[self.of]
        curve = math.prod(values.sizes[dim] for dim in self.along)
        room = grid.BLOCK_VALUES / max(curve, len(self.fields))
        cuts = grid.cut(values, self.others, room, at_most=room)

        def fit_block(block_id: tuple[int, ...]) -> np.ndarray:
            return self.fit({dim: cuts[dim][place] for dim, place in zip(cuts, block_id[1:], strict=True)})

        # Each task reads its own slab. Were the reading in the graph, dask would hold on to every chunk
        # that two slabs share, and memory would grow with the length of the axis.
        small = all(len(parts) == 1 for parts in cuts.values())
        fitted: Any = (
            self.fit({})
            if small
            else dask.array.map_blocks(
                fit_block,
                chunks=((len(self.fields),), *grid.lengths(cuts)),
                meta=np.empty((0,) * (1 + len(cuts))),
                name=f"rates-{uuid.uuid4().hex}",
            )
        )
        found = xr.Dataset(
            coords=values.coords, attrs={"of": self.of, "against": self.x, "inner_dimensions": "[]"}
        )
        for place, key in enumerate(self.fields):
            long_name = _LONG_NAMES[key].format(of=self.of, x=self.x, within=self.within)
            found[key.format(x=self.x)] = (self.others, _typed(key, fitted[place]), {"long_name": long_name})
        found["local_slope"] = self.local_slopes().compute() if small else self.local_slopes()
        return found.drop_dims(REPLICATE, errors="ignore")

    def means(self) -> xr.DataArray:
        """The curves: the values, or the mean of the finite replicates."""
        values = self.results[self.of]
        if REPLICATE not in values.dims:
            return values
        finite = abs(values) < np.inf
        count = finite.sum(REPLICATE)
        return values.where(finite, 0).sum(REPLICATE) / count.where(count > 0)

    def local_slopes(self) -> xr.DataArray:
        means, sizes = self.means(), self.results[self.x].astype(float)
        y: Any = np.log(means.where((means > 0) & (means < np.inf)))
        slopes = (y - y.shift({self.x: 1})) / np.log(sizes / sizes.shift({self.x: 1}))
        return slopes.drop_attrs(deep=False).assign_attrs(
            long_name=f"slope from the {self.x} before to this one"
        )

    def fit(self, block: grid.Block) -> np.ndarray:
        """The fields of every curve in a block, along the first dimension."""
        part = self.results.isel(block)
        shape = [part.sizes[dim] for dim in self.others]
        sizes = part[self.x].values.astype(float)

        def columns(data: xr.DataArray, leading: list[str]) -> np.ndarray:
            loaded = data.variable.compute(scheduler="synchronous") if block else data.variable.compute()
            return loaded.set_dims({dim: part.sizes[dim] for dim in [*leading, *self.others]}).values

        def by_curve(array: np.ndarray, curves: np.ndarray) -> np.ndarray:
            return array[..., *np.unravel_index(curves, shape)] if shape else array[..., None]  # type: ignore[arg-type]

        values = columns(part[self.of], self.along)
        optimum = columns(part[self.optimum], self.along) if self.optimum else None
        theory = [columns(xr.DataArray(term), []) for term in self.decay.theory(part, self.of, self.x)]
        fitted = np.empty((len(self.fields), math.prod(shape)))
        # Small batches stay in the cache. Very long curves get larger ones, or the loop over sizes dominates.
        batch = max(1, max(200_000, min(256 * len(sizes), 2_000_000)) * fitted.shape[1] // values.size)
        for start in range(0, fitted.shape[1], batch):
            curves = np.arange(start, min(start + batch, fitted.shape[1]))
            with np.errstate(all="ignore"):
                found = self._fit_curves(
                    sizes,
                    by_curve(values, curves).astype(float, order="C", copy=False),
                    None if optimum is None else by_curve(optimum, curves),
                    Theory(*(by_curve(term, curves) for term in theory)),
                )
            fitted[:, start : start + batch] = [found[key] for key in self.fields]
        return fitted.reshape(-1, *shape)

    def _fit_curves(
        self, sizes: np.ndarray, values: np.ndarray, optimum: np.ndarray | None, theory: Theory
    ) -> dict[str, np.ndarray]:
        along = tuple(range(values.ndim - 1))
        found = {"infinite": np.isinf(values).sum(along), "undefined": np.isnan(values).sum(along)}
        means, errors = values, None
        if REPLICATE in self.along:
            finite = np.isfinite(values)
            count = finite.sum(1)
            means = np.sum(values, 1, where=finite) / count
            errors = np.sqrt(np.sum((values - means[:, None]) ** 2, 1, where=finite) / (count - 1) / count)
        found |= fit_tail(sizes, means, errors, theory, all_points=self.all_points)
        found["{x}_min"], found["{x}_max"] = found["min"], found["max"]
        found["theory"], found["theory_coefficient"] = theory.slope, theory.coefficient
        found["coefficient_at_theory"] = found["last_value"] / found["max"] ** found["theory"]
        found["coefficient_at_theory"][np.isnan(found["theory"])] = np.nan
        if optimum is not None:
            shares = np.where(values <= 0, 0, values / optimum)
            shares = shares.mean(1) if REPLICATE in self.along else shares
            found["{x}_within"], found["{x}_crossing"] = within_from(sizes, shares, self.within)
        return found


def _typed(key: str, values: Any) -> Any:
    if key != "status":
        return values.astype(np.int32) if key in _COUNTS else values
    if isinstance(values, dask.array.Array):
        return values.map_blocks(_status_words, meta=np.empty((0,) * values.ndim, object))
    return _status_words(values)


def _status_words(codes: np.ndarray) -> np.ndarray:
    return np.array([status.name.lower() for status in Status], object)[np.asarray(codes, int), ...]
