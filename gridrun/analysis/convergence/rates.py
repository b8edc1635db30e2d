"""How fast an output falls with some size, such as that of the portfolio or of the claims history."""

import json
import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import xarray as xr

from gridrun.analysis.convergence.curves import HAS_SIZE, home_of, with_size_as_axis
from gridrun.analysis.convergence.points import count
from gridrun.analysis.convergence.power_law import fit_tail, within_from
from gridrun.analysis.convergence.settling import Status
from gridrun.analysis.convergence.slabs import slabs
from gridrun.analysis.convergence.theory import Decay, Theory
from gridrun.analysis.results import grid, workers
from gridrun.analysis.results.lazy_fields import lazy_fields
from gridrun.analysis.results.rows_together import moving
from gridrun.declarations import DETAIL, REPLICATE
from gridrun.errors import InputError
from gridrun.sweep.definition.paired import SAMPLE
from gridrun.text.labels import listed

_SLAB_BLOCKS = 3  # whole chunks at every size may take so many blocks. Past that they are read more than once
_BATCH_VALUES = 400_000  # fitted at a time, so that they stay in the cache
_LEAST_CURVES = 256  # of a batch, or the loop over the sizes of very long curves would dominate
_MOST_BATCH_VALUES = 2_000_000  # 16 MB, of which the fit makes several copies
_TYPES = {"status": np.int8} | dict.fromkeys(("points", "zero", "infinite", "undefined"), np.int32)
_WORDS = [status.name.lower() for status in Status]
_LONG_NAMES = {
    "slope": "slope of log {of} on log {x}",
    "stderr": "how far a settled slope may be from that of a longer grid; NaN for any other slope",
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
        x = against or next((dim for dim in decay.sizes if dim in values.dims), "")
        x = x or next((size for size in decay.sizes if home_of(values, size)), decay.usual_size)
        if (home := home_of(values, x)) and grid.is_numeric(results[x]):
            results = with_size_as_axis(results, home, x)
            values = results[of]
        numeric = [
            dim
            for dim in grid.names(values.dims)
            if grid.is_numeric(results[dim]) and dim != REPLICATE and not moving(values, dim)
        ]
        if x in moving(values, SAMPLE):
            raise InputError(f"{x} is sampled, and a rate needs it as an axis. Give it three values or more.")
        if x not in numeric:
            other = f", or pass --against with one of {listed(numeric)}" if numeric else ""
            raise InputError(
                f"against = {x!r} is not a numeric axis of {of}. Sweep it over three values or more{other}."
            )
        if not (results[x] > 0).all() or not results.indexes[x].is_unique:
            raise InputError(f"{x} must have distinct values above zero, for its log. Pass --where '{x}>0'.")
        ascending = results if results.indexes[x].is_monotonic_increasing else results.sortby(x)
        return cls(ascending, decay, of, x, within, all_points)

    @cached_property
    def along(self) -> list[str]:
        """The dimensions that one curve takes up."""
        return [dim for dim in (self.x, REPLICATE) if dim in self.results[self.of].dims]

    @cached_property
    def others(self) -> list[str]:
        return [dim for dim in grid.names(self.results[self.of].dims) if dim not in self.along]

    @cached_property
    def optimum(self) -> str | None:
        """The output that the regressed one is a share of."""
        return self.decay.optimum(self.results) if self.of == self.decay.output else None

    @cached_property
    def fields(self) -> list[str]:
        return [key for key in _LONG_NAMES if self.optimum or not key.endswith(("_within", "_crossing"))]

    def dataset(self) -> xr.Dataset:
        """Return the fits with their status in words, and the local slopes.

        A cell of this Dataset is a whole curve. So the size is an inner dimension, and the local slopes
        along it are a detail, which a table has only if it is asked for.
        """
        found = self.fits()
        small, status = not found.chunks, found["status"]
        words = xr.apply_ufunc(_words, status.variable, dask="parallelized", output_dtypes=[object])
        found["status"] = (status.dims, words.data, {"long_name": status.long_name})
        found["local_slope"] = workers.load(self.local_slopes()) if small else self.local_slopes()
        found["local_slope"].attrs[DETAIL] = 1
        return found.assign_attrs(inner_dimensions=json.dumps([self.x]))

    def fits(self) -> xr.Dataset:
        """The fields of every curve, lazy if there are many. The status is a flag."""
        values = self.results[self.of]
        curve = math.prod(values.sizes[dim] for dim in self.along)
        room = grid.BLOCK_VALUES / max(curve, len(self.fields))
        most = min(_SLAB_BLOCKS * grid.BLOCK_VALUES / curve, grid.whole_chunk_cells(len(self.fields)))
        cuts = grid.cut(values, self.others, room, at_most=most)
        fitted: dict[str, Any]
        if all(len(parts) == 1 for parts in cuts.values()):
            (fitted,) = workers.each(self.fit, [{}], self.results)
        else:
            kinds = {key: np.empty((), _TYPES.get(key, float)) for key in self.fields}
            fitted = lazy_fields(self.fit, cuts, kinds, self.results)
        found = xr.Dataset(
            coords=values.coords, attrs={"of": self.of, "against": self.x, "inner_dimensions": "[]"}
        )
        for key in self.fields:
            long_name = _LONG_NAMES[key].format(of=self.of, x=self.x, within=self.within)
            found[key.format(x=self.x)] = (self.others, fitted[key], {"long_name": long_name})
        found["status"].attrs |= {"flag_values": list(map(int, Status)), "flag_meanings": " ".join(_WORDS)}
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

    def fit(self, block: grid.Block) -> dict[str, np.ndarray]:
        """The fields of every curve in a block."""
        part = self.results.isel(block)
        shape = {dim: part.sizes[dim] for dim in self.others}
        sizes, curves = part[self.x].values.astype(float), math.prod(shape.values())
        terms = self.decay.theory(part, self.of, self.x)._asdict()
        loaded = workers.load(xr.Dataset({key: xr.DataArray(term).variable for key, term in terms.items()}))
        theory = [loaded.variables[key].set_dims(shape).values.reshape(-1) for key in terms]
        values, *optimum = slabs(part, [self.of, *filter(None, [self.optimum])], self.along, shape)
        has = slabs(part, [HAS_SIZE], [self.x], shape)[0] if HAS_SIZE in part else None
        fitted = {key: np.empty(curves, _TYPES.get(key, float)) for key in self.fields}
        curve = part[self.of].size // curves
        step = max(1, max(_BATCH_VALUES, min(_LEAST_CURVES * len(sizes), _MOST_BATCH_VALUES)) // curve)
        for start in range(0, curves, step):
            batch = slice(start, start + step)
            with np.errstate(all="ignore"):
                found = self._fit_curves(
                    sizes,
                    values.curves(batch),
                    optimum[0].curves(batch) if optimum else None,
                    Theory(*(term[batch] for term in theory)),
                    has.curves(batch) > 0 if has else None,
                )
            for key, field in fitted.items():
                field[batch] = found[key]
        return {key: field.reshape(tuple(shape.values())) for key, field in fitted.items()}

    def _fit_curves(
        self,
        sizes: np.ndarray,
        values: np.ndarray,
        optimum: np.ndarray | None,
        theory: Theory,
        has: np.ndarray | None,
    ) -> dict[str, np.ndarray]:
        finite = np.isfinite(values)
        found: dict[str, Any] = {"infinite": 0, "undefined": 0}
        if not finite.all():
            found = {"infinite": count(np.isinf(values).reshape(-1, values.shape[-1]))}
            found["undefined"] = count(np.isnan(values).reshape(-1, values.shape[-1]))
        if has is not None:  # the sizes that only other curves have are no gaps in this one
            found["undefined"] = found["undefined"] - count(~has) * (values.size // has.size)
        means, errors = values, None
        if REPLICATE in self.along:
            draws = finite.sum(1)
            means = np.sum(values, 1, where=finite) / draws
            errors = np.sqrt(np.sum((values - means[:, None]) ** 2, 1, where=finite) / (draws - 1) / draws)
        found |= fit_tail(sizes, means, errors, theory, all_points=self.all_points)
        found["{x}_min"], found["{x}_max"] = found["min"], found["max"]
        found["theory"], found["theory_coefficient"] = theory.slope, theory.coefficient
        found["coefficient_at_theory"] = found["last_value"] / found["max"] ** found["theory"]
        found["coefficient_at_theory"][np.isnan(found["theory"])] = np.nan
        if optimum is not None:
            shares = np.divide(values, optimum, out=optimum)
            np.copyto(shares, 0, where=values <= 0)
            shares = shares.mean(1) if REPLICATE in self.along else shares
            found["{x}_within"], found["{x}_crossing"] = within_from(sizes, shares, self.within, has)
        return found


def _words(codes: np.ndarray) -> np.ndarray:
    return np.array(_WORDS, object)[np.asarray(codes), ...]
