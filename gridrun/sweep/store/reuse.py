"""Filling a block with the cells that an older store has. Cells match by the values of their parameters."""

import itertools
import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from gridrun.declarations import Output
from gridrun.errors import InputError
from gridrun.sweep.definition import labels
from gridrun.sweep.definition.columns import row_codes
from gridrun.sweep.definition.grid import Grid, outline
from gridrun.sweep.definition.paired import PairedAxis
from gridrun.sweep.definition.spec import Spec, blank_of, dtype_of
from gridrun.sweep.store import chunks
from gridrun.sweep.store.differences import bullets, differences
from gridrun.sweep.store.earlier_method import as_recorded_then, change_since
from gridrun.sweep.store.state import Store

Box = tuple[np.ndarray, ...]  # some points of each axis, counted from the block's corner


@dataclass
class Copied:
    """A block's arrays with the old cells in place, and the boxes that are still to compute."""

    selection: Sequence[slice]
    results: dict[str, np.ndarray]
    cells: int = 0
    missing: list[Box] = field(default_factory=list)

    def completed(self, spec: Spec) -> dict[str, np.ndarray]:
        for box in self.missing:
            on_grid = [points + part.start for points, part in zip(box, self.selection, strict=True)]
            for name, values in spec.evaluate(on_grid).items():
                self.results[name][np.ix_(*box)] = values
        return self.results


@dataclass(frozen=True, eq=False)
class EarlierStore:
    store: Store
    # For each old axis: the new axis that it follows, if any, and its index at each point of that.
    places: tuple[tuple[int | None, np.ndarray], ...]
    shared: tuple[np.ndarray, ...]  # for each new axis: whether the old store has each point

    def copy(self, spec: Spec, selection: Sequence[slice]) -> Copied | None:
        shared = [points[part] for points, part in zip(self.shared, selection, strict=True)]
        if not all(points.any() for points in shared):
            return None
        shape, wanted = spec.grid.shape_of(selection), spec.computed
        blank = {o.name: np.full(shape + spec.inner_shape(o), blank_of(o), dtype_of(o)) for o in wanted}
        copied = Copied(selection, blank)
        # Outside the shared box lies at most one box an axis. Costly axes go first, to repeat few set-ups.
        names, rest = list(spec.grid.axes), [np.arange(n) for n in shape]
        for axis in sorted(range(len(shape)), key=lambda axis: names[axis] not in spec.costly_axes):
            if not shared[axis].all():
                copied.missing.append((*rest[:axis], np.flatnonzero(~shared[axis]), *rest[axis + 1 :]))
            rest[axis] = np.flatnonzero(shared[axis])
        kept = [output for output in wanted if output.name in self.store.record["outputs"]]
        for box in self._by_old_block(rest, selection):
            if self._copy_box(spec, kept, box, copied):
                copied.cells += math.prod(map(len, box))
            else:
                copied.missing.append(box)
        return copied if copied.cells else None

    def _by_old_block(self, box: Sequence[np.ndarray], selection: Sequence[slice]) -> Iterator[Box]:
        old, pieces = self.store.blocks, []
        for axis, (points, part) in enumerate(zip(box, selection, strict=True)):
            number = np.zeros(len(points), int)
            for (follows, index), size, count in zip(self.places, old.size, old.counts, strict=True):
                if follows == axis:
                    number = number * count + index[part][points] // size
            pieces.append([points[number == value] for value in np.unique(number)])
        return itertools.product(*pieces)

    def _copy_box(self, spec: Spec, outputs: Sequence[Output], box: Box, copied: Copied) -> bool:
        """False if the old block is not done, is damaged, or has been replaced since the run began."""
        old, mesh = self.store.blocks, np.ix_(*box)
        indices = [
            index[0] if follows is None else index[copied.selection[follows]][mesh[follows]]
            for follows, index in self.places
        ]
        position = [int(index.flat[0]) // size for index, size in zip(indices, old.size, strict=True)]
        within = tuple(index % size for index, size in zip(indices, old.size, strict=True))
        marker = next((marker for _, marker in self.store.markers([self.store.block_at(position)])), None)
        if marker is None or (marker.fingerprint is None and not self.store.is_sealed()):
            return False
        for output in outputs:
            chunk = self.store.files.read(self.store.chunk_of(output.name, position))
            if chunk is None or not self.store.is_sound(output.name, chunk, marker.checksums[output.name]):
                return False
            values = chunks.decode(output, chunk, old.size + spec.inner_shape(output))
            copied.results[output.name][mesh] = values[within]
        return True


def match(store: Store, spec: Spec) -> EarlierStore:
    """Where the old store has the new grid's cells, or a refusal that says why it has none."""

    def refusal(lines: list[str]) -> InputError:
        return InputError(f"Nothing can be reused from {store.files.name}:{bullets(lines)}Leave out --reuse.")

    spec = as_recorded_then(spec, store.record)
    before, now = store.record, labels.record(spec)
    new = spec.grid
    wanted = _values_in(new)
    parameters = {*before["parameters"], *itertools.chain(*labels.moving_parameters(before).values())}
    lines = differences(_method(before, wanted), _method(now, wanted))
    lines = lines or [
        *(f"it lacks the output {name}" for name in now["outputs"] if name not in before["outputs"]),
        *(f"only one of the two sweeps has {name}" for name in sorted(parameters ^ wanted.keys())),
    ]
    if lines:
        raise refusal(change_since(spec, before) + lines)

    old = _grid_of(store)
    had, axes = _values_in(old), list(new.axes)
    shared = [np.ones(n, bool) for n in new.shape]
    places = []
    for old_axis in (*old.axes, *old.fixed):
        names = list(old.paired[old_axis].columns) if old_axis in old.paired else [old_axis]
        moving = sorted({axes.index(axis) for name in names if (axis := new.axis_of(name))})
        if len(moving) > 1:
            raise refusal([f"its {old_axis}s tie together {', '.join(names)}, which now vary apart"])
        index = _look_up([had[name] for name in names], [wanted[name] for name in names])
        found = index >= 0
        for name in names:
            was, is_now = before["definitions"].get(name, {}), now["definitions"].get(name, {})
            changed = [label for label in is_now if label in had[name] and was.get(label) != is_now[label]]
            found &= ~np.isin(wanted[name], changed) if changed else True
            if changed and not found.any():
                raise refusal(differences({"definitions": {name: was}}, {"definitions": {name: is_now}}))
        if moving:
            shared[moving[0]] &= found
        if not (shared[moving[0]] if moving else found).any():
            raise refusal([f"{n}: {outline(had[n])} there, {outline(wanted[n])} now" for n in names])
        if old_axis in old.axes:
            places.append((moving[0] if moving else None, index))
    return EarlierStore(store, tuple(places), tuple(shared))


def _values_in(grid: Grid) -> dict[str, np.ndarray]:
    return {name: np.asarray(values) for name, values in grid.values_of().items()}


def _method(record: Mapping[str, Any], parameters: Mapping[str, Any]) -> dict[str, Any]:
    """The part of a record that bears on every cell."""
    general = {name: entry for name, entry in record["definitions"].items() if name not in parameters}
    return {"study": record["study"], "method_version": record["method_version"], "definitions": general}


def _grid_of(store: Store) -> Grid:
    from gridrun.sweep.store.results import read_coordinates  # brings in xarray, which no worker needs

    record, coordinates = store.record, read_coordinates(store)

    def values(name: str) -> np.ndarray:
        stored = coordinates[name].values
        return np.array(stored.tolist()) if stored.dtype == object else stored.astype(float)

    return Grid(
        {name: values(name) for name in record["axes"]},
        {name: values(name).item() for name in record["parameters"] if name not in record["axes"]},
        {
            axis: PairedAxis(values(axis), {name: values(name) for name in names})
            for axis, names in labels.moving_parameters(record).items()
        },
    )


def _look_up(had: Sequence[np.ndarray], wanted: Sequence[np.ndarray]) -> np.ndarray:
    """For each wanted row of values, an old row that equals it, or -1."""
    if not had:  # scenarios that set nothing are all alike
        return np.zeros(1, int)
    if len(had) == 1 and had[0].dtype.kind == wanted[0].dtype.kind == "f":  # an axis may have millions
        order = np.argsort(had[0])
        nearest = order[np.searchsorted(had[0], wanted[0], sorter=order).clip(max=len(order) - 1)]
        return np.where(had[0][nearest] == wanted[0], nearest, -1)
    pairs = zip(had, np.broadcast_arrays(*wanted), strict=True)
    codes = row_codes([np.concatenate(pair) for pair in pairs])
    old, new = np.split(codes, [len(had[0])])
    rows = np.full(codes.max() + 1, -1)
    rows[old] = np.arange(len(old))
    return rows[new]
