"""Filter, sort and export the cells of a grid."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import accumulate, product
from numbers import Integral

import pandas as pd
import xarray as xr

from gridrun.analysis.results import grid
from gridrun.analysis.results.conditions import Where, extent, narrow, parse, variable_named
from gridrun.analysis.results.netcdf_reading import ROW, is_table
from gridrun.analysis.tables.ordering import ordered_rows
from gridrun.analysis.tables.rows import ResultTable
from gridrun.analysis.tables.sorting import Order
from gridrun.declarations import DETAIL
from gridrun.errors import InputError

Names = str | Sequence[str] | None

MAX_VALUES_RETURNED = 40_000_000  # 320 MB, and as much again while the frames are joined


@dataclass(frozen=True)
class Query:
    """A checked query that has read nothing yet."""

    table: ResultTable
    keys: list[str]  # the columns that say which cell a row is
    order: Order
    limit: int | None
    selection: xr.Dataset  # the chosen outputs on the chosen part of the grid, in their own shape
    hint: str  # why no row may match

    @property
    def columns(self) -> list[str]:
        return self.table.columns

    def has_more_rows_than(self, most: int) -> bool:
        """Reads only what the conditions name, and only until the answer is known."""
        table = self.table
        if min(table.size, self.limit or table.size) <= most:
            return False
        return not table.conditions or any(rows > most for rows in accumulate(table.scan([], len)))

    def frame(self) -> pd.DataFrame:
        """All the rows at once."""
        most = MAX_VALUES_RETURNED // len(self.columns)
        if self.limit is None and self.has_more_rows_than(most):
            raise InputError(
                f"The result has more than {most:,} rows, too many to hold in memory unasked. "
                "Narrow it with where=, set limit=, or stream it to a file with to=."
            )
        frames = list(self.frames())
        rows = pd.concat(frames) if len(frames) > 1 else frames[0].copy()  # never a view of the results
        return (rows if self.order else rows.sort_index()).reset_index(drop=True)

    def frames(self) -> Iterator[pd.DataFrame]:
        """The rows, in one frame or more. Warns of cells that cannot be trusted, and if there is no row."""
        self.table.unreliable.clear()
        found = False
        try:
            for frame in ordered_rows(self.table, self.order, self.limit):
                found = True
                yield frame
        finally:
            grid.warn(grid.unreliable_cells(self.table.unreliable))
        if not found:
            grid.warn([f"No cell meets the conditions.{self.hint}"])
            yield self.table.frame(self.table.empty(self.columns))


def plan_query(
    results: grid.Results,
    *,
    where: Where = None,
    variables: Names = None,
    sort: Names = None,
    limit: int | None = None,
) -> Query:
    if limit is not None and (not isinstance(limit, Integral) or limit < 1):
        raise InputError(f"limit = {limit!r} is out of range. Give a whole number of rows, 1 or more.")
    results = grid.as_dataset(results)
    spread = _spread(results, grid.inner_dimensions(results))
    wide = results.assign({name: column for parts in spread.values() for name, column in parts.items()})
    conditions = parse(wide, where)
    order = {name.removeprefix("-"): not name.startswith("-") for name in split_names(sort)}
    every = grid.names(results.data_vars)
    chosen = split_names(variables) or [name for name in every if DETAIL not in results[name].attrs] or every
    for name in [*chosen, *order]:
        variable_named(wide, name)

    # An inner dimension gets rows of its own if it is not spread over columns, or if the query refers to it.
    referred = [*(condition.name for condition in conditions), *order]
    shown = [column for name in chosen for column in spread.get(name, [name])]
    needed = {dim for name in [*referred, *shown] for dim in wide[name].dims}
    dims = [dim for dim in grid.dimensions(results) if dim in needed or dim in grid.axes(results)]
    keys = [
        name
        for dim in dims
        for name in (dim, *(c for c in grid.names(results.coords) if c != dim and results[c].dims == (dim,)))
        if name != ROW or not is_table(results)
    ]
    spread = _spread(results, [dim for dim in grid.inner_dimensions(results) if dim not in dims])
    wide = wide.assign({n: part for parts in spread.values() for n, part in parts.items() if n not in wide})
    outputs = [column for name in chosen for column in spread.get(name, [name])]
    part, rest = narrow(wide, conditions)
    emptied = [dim for dim in dims if not part.sizes[dim]]
    return Query(
        table=ResultTable(part, dims, list(dict.fromkeys([*keys, *outputs, *order])), rest),
        keys=keys,
        order=order,
        limit=limit,
        selection=part[split_names(variables) or every],
        hint="".join(f" {dim} has {extent(results[dim])}." for dim in emptied),
    )


def split_names(names: Names) -> list[str]:
    parts = (
        part.strip()
        for text in ([names] if isinstance(names, str) else names or ())
        for part in text.split(",")
    )
    return [part for part in parts if part]


def _spread(results: xr.Dataset, dims: Sequence[str]) -> dict[str, dict[str, xr.DataArray]]:
    """For each output on labelled dimensions among these, a column for each label: degradation_gaussian."""
    spread = {}
    labelled = [dim for dim in dims if not grid.is_numeric(results[dim])]
    for name in grid.names(results.data_vars):
        own = [dim for dim in grid.names(results[name].dims) if dim in labelled]
        parts = {}
        for places in product(*(range(results.sizes[dim]) for dim in own)) if own else ():
            at = dict(zip(own, places, strict=True))
            labels = (str(results[dim].values[place]) for dim, place in at.items())
            parts["_".join((name, *labels))] = results[name].isel(at, drop=True)
        is_distinct = len(parts) == math.prod(results.sizes[dim] for dim in own)
        if parts and is_distinct and not any(column in results.variables for column in parts):
            spread[name] = parts
    return spread
