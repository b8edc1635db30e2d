"""Which sampled parameters move an output, for each combination of the other axes."""

from collections import Counter
from dataclasses import dataclass

import numpy as np
import xarray as xr

from gridrun.analysis.drivers import estimators
from gridrun.analysis.drivers.estimators import LEAST_SAMPLES, IndexEstimate
from gridrun.analysis.results import holes, workers
from gridrun.analysis.results.rows_together import as_results, moving, reduced
from gridrun.declarations import Output
from gridrun.errors import InputError
from gridrun.sweep.definition.paired import MOVING, SAMPLE
from gridrun.sweep.definition.sampling import SALTELLI
from gridrun.text.labels import listed
from gridrun.text.numbers import counted, show

_NEGLIGIBLE = 0.01  # the order among indices that are surely below this is of no interest
HEAVY = "has_heavy_tail"
_INDICES = {
    "first_order": "share of the variance due to this parameter alone",
    "total": "share of the variance due to this parameter, interactions included",
}
_LONG_NAMES = {
    **_INDICES,
    **{f"{name}_low": f"lower end of the 95% interval of {name}" for name in _INDICES},
    **{f"{name}_high": f"upper end of the 95% interval of {name}" for name in _INDICES},
    "rank_correlation": "Spearman's correlation of the output with this parameter",
    "samples": "samples used",
    "left_out": "samples left out, since the output is NaN or infinite in them",
}


@dataclass(frozen=True)
class _Samples:
    design: str
    parameters: list[np.ndarray]  # along all rows
    rows: np.ndarray  # a line for each sample: its one row, or its k + 2 rows in Saltelli's design

    def indices(self, outputs: np.ndarray) -> dict[str, np.ndarray]:
        """Return the fields of each column. A sample counts only if the output is finite in all its rows."""
        usable = np.isfinite(outputs)[self.rows].all(1)
        counts = usable.sum(0)
        fields = [name for name in _LONG_NAMES if self.design == SALTELLI or not name.startswith("total")]
        found = {name: np.full((len(counts), len(self.parameters)), np.nan) for name in fields}
        is_whole = counts == len(self.rows)
        together = [np.flatnonzero(is_whole)] if is_whole.any() else []
        for columns in (*together, *np.flatnonzero(~is_whole)[:, None]):
            if len(rows := self.rows[usable[:, columns[0]]]) >= LEAST_SAMPLES:
                for name, values in self._estimates(rows, outputs[:, columns]).items():
                    found[name][columns] = values.T
        found[HEAVY] = estimators.rests_on_few(outputs[self.rows], usable)
        return found | {"samples": counts, "left_out": len(self.rows) - counts}

    def _estimates(self, rows: np.ndarray, outputs: np.ndarray) -> dict[str, np.ndarray]:
        independent = rows[:, :2].ravel()
        parameters, values = [each[independent] for each in self.parameters], outputs[independent]
        if self.design == SALTELLI:
            indices = dict(zip(_INDICES, estimators.saltelli_indices(outputs[rows]), strict=True))
        else:
            is_balanced = self.design == "sobol"
            each = [estimators.first_order_index(x, values, is_balanced=is_balanced) for x in parameters]
            indices = {"first_order": IndexEstimate(*np.swapaxes(each, 0, 1))}
        found = {"rank_correlation": estimators.rank_correlations(parameters, values)}
        for name, (value, low, high) in indices.items():
            found |= {name: value, f"{name}_low": low, f"{name}_high": high}
        return found


def sampled_indices(values: xr.DataArray) -> xr.Dataset:
    """Return the indices on the dimension `parameter`, after the other dimensions of the output."""
    axis, names = values[SAMPLE], moving(values, SAMPLE)
    if lost := [name for name in axis.attrs[MOVING].split() if name not in names]:
        raise InputError(f"The results have lost the sampled {listed(lost)}. Keep them as coordinates.")
    design = str(axis.attrs["design"])
    rows = _whole_samples(axis.values, len(names) + 2 if design == SALTELLI else 1)
    if len(rows) < LEAST_SAMPLES:
        raise InputError(
            f"Sobol indices need at least {LEAST_SAMPLES} whole samples, and these results have {len(rows)}. "
            "Raise samples under [sampling], or loosen the conditions."
        )
    parameters = [x.astype(str) if (x := values[name].values).dtype == object else x for name in names]
    fields = reduced(values, SAMPLE, _Samples(design, parameters, rows).indices)
    is_heavy = fields.pop(HEAVY)
    if hasattr(is_heavy, "blocks"):  # of a lazy answer, the first chunk must do
        is_heavy = workers.load(is_heavy.blocks[(0,) * is_heavy.ndim])
    others = [dim for dim in map(str, values.dims) if dim != SAMPLE]
    ordered = sorted(
        fields, key=lambda name: (name in ("samples", "left_out"), name[0] == "r", name[0] == "t")
    )
    variables = {
        name: ([*others, "parameter"][: fields[name].ndim], fields[name], {"long_name": _LONG_NAMES[name]})
        for name in ordered
    }
    found = as_results(variables, values, {"parameter": np.array(names, object)})
    described = {"of": values.name, "design": design, "samples": len(rows), "cells": values.size}
    return found.assign_attrs(described | {HEAVY: int(is_heavy.any())})


def _whole_samples(numbers: np.ndarray, width: int) -> np.ndarray:
    """Return the places of the rows of each sample, for those of which conditions have left every row."""
    numbers, places = np.unique(numbers, return_index=True)
    sample = (numbers // width).astype(int)
    return places[np.bincount(sample)[sample] == width].reshape(-1, width)


def ranked_by(found: xr.Dataset) -> str:
    return "total" if "total_low" in found else "first_order"


def too_close_to_rank(found: xr.Dataset) -> list[str]:
    """Return a sentence on the neighbours in the ranking whose intervals overlap, if there are any.

    Of a lazy answer, only the first chunk is computed to see that.
    """
    first = "the first " if found.chunks else ""
    found = workers.load(found.isel({dim: slice(sizes[0]) for dim, sizes in found.chunks.items()}))
    index, names = ranked_by(found), found["parameter"].values
    value, low, high = (found[index + end].values.reshape(-1, len(names)) for end in ("", "_low", "_high"))
    order = np.argsort(-value, axis=1, kind="stable")
    low, high = np.take_along_axis(low, order, 1), np.take_along_axis(high, order, 1)
    is_open = (low[:, :-1] < high[:, 1:]) & (np.maximum(high[:, :-1], high[:, 1:]) > _NEGLIGIBLE)
    if not is_open.any():
        return []
    neighbours = np.sort(np.stack([order[:, :-1][is_open], order[:, 1:][is_open]], 1), 1)
    pairs = [f"{names[i]} against {names[j]}" for i, j in Counter(map(tuple, neighbours.tolist()))]
    where = ""
    if first or len(value) > 1:
        where = f" in {is_open.any(1).sum():,} of {first}{len(value):,} combinations of the other axes"
    return [
        f"{found.attrs['samples']:,} samples are too few to rank {listed(pairs, 6)}: the 95% intervals of "
        f"{index} overlap{where}. Four times the samples halve the intervals."
    ]


def heavy_tail(found: xr.Dataset) -> list[str]:
    if not found.attrs[HEAVY]:
        return []
    return [
        f"A few samples hold much of the variance of {show(found.attrs['of'])}, so other samples may give "
        "indices outside these intervals. Analyse its logarithm or another output, or go by the rank "
        "correlations."
    ]


def doubts(results: xr.Dataset, found: xr.Dataset, declared: Output | None) -> list[str]:
    """Return a sentence for each reason to doubt the indices or their order."""
    sentences = left_out(results, found, declared) + heavy_tail(found) + too_close_to_rank(found)
    upper_ends = found[f"{ranked_by(found)}_high"]
    if not upper_ends.chunks and (upper_ends == 0).all():
        sentences.append(f"{show(found.attrs['of'])} is the same in all samples, so every index is 0.")
    return sentences


def left_out(results: xr.Dataset, found: xr.Dataset, declared: Output | None) -> list[str]:
    """Return how many samples have no finite value and why, if there are any."""
    of, counts = found.attrs["of"], found["left_out"]
    if not (counts.chunks or counts.any()) or not (missing := holes.find_holes(results, of)).kinds.total():
        return []
    if counts.chunks:
        how_many, is_empty = "the samples that left_out counts", True
    else:
        samples = counted(found.attrs["samples"], "sample")
        how_many = f"{'up to ' if counts.size > 1 else ''}{int(counts.max()):,} of the {samples}"
        is_empty = bool(found["first_order"].isnull().any())
    return [
        f"{holes.describe(results, of, missing, declared)} That leaves out {how_many}, so the indices are "
        f"only for the parameters' values at which {show(of)} is finite."
        + (" Where too few are left, the indices are NaN." if is_empty else "")
    ]
