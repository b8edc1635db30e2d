"""The public analyses that set results against a value, or against other results."""

import xarray as xr

from gridrun.analysing import dataset_of
from gridrun.analysis.comparison.cells import Contrast, comparison_of
from gridrun.analysis.crossings import first_crossings
from gridrun.analysis.results import grid, workers
from gridrun.analysis.results.conditions import Where, subgrid


def break_even(
    results: grid.Results,
    of: str | None = None,
    at: float | str | None = None,
    along: str | None = None,
    *,
    where: Where = None,
) -> xr.Dataset:
    """Find where an output crosses a value, for every combination of the other axes.

    Parameters
    ----------
    results
        A Dataset or DataArray, lazy or not, or the path or URL of a store.
    of
        The output: by default "surplus", or the only number there is. "regime" finds where that changes.
    at
        The value to cross, by default 0. It may be an amount such as "2.5m", or the name of another output.
        For "regime" it may name the one regime whose border is sought.
    along
        The axis to go along, from its lowest value up. By default the only axis of numbers.
    where
        Conditions on the axes, as in `query`.

    Returns
    -------
    xarray.Dataset
        A variable named after `along` has the first crossing, on a straight line between two grid points, or
        NaN if there is none. Those two points are ``ALONG_low`` and ``ALONG_high``. `crossings` counts all
        crossings, and `missing` the points without a finite value. It is lazy if the results are large.

    Examples
    --------
    >>> loadings = {"gamma_re": {"from": 0.2, "to": 0.6, "step": 0.1}, "attachment": 500, "exhaustion": 900}
    >>> results = gridrun.Sweep(loadings | {"beta": 0.06}, study="treaty").dataset()
    >>> round(float(gridrun.break_even(results, of="surplus", at=0, along="gamma_re")["gamma_re"]), 2)
    0.4
    """
    with workers.placed(dataset := dataset_of(results)):
        outputs = grid.numeric_outputs(dataset)
        of = of or (outputs[0] if len(outputs) == 1 else "surplus")
        return first_crossings(subgrid(dataset, where), of, at, along)


def compare(
    first: grid.Results, second: grid.Results, *, where: Where = None, tolerance: float = 1e-9
) -> Contrast:
    """Say what differs in two sweeps, and where and by how much their common cells differ.

    Parameters
    ----------
    first, second
        Each a Dataset or DataArray, lazy or not, or the path or URL of a store.
    where
        Conditions on the axes of the first, as in `query`.
    tolerance
        Two values differ if they are further apart than this share of the larger one.

    Returns
    -------
    Contrast
        Print it to read it. `sweeps` lists the differences of the definitions, and `cells` counts the common
        cells. `outputs` is a DataFrame with a row for each common output. `differences` is a Dataset of the
        second less the first.

    Examples
    --------
    >>> cheap = gridrun.Sweep({"J": [1e3, 1e4]}).dataset()
    >>> dear = gridrun.Sweep({"J": [1e4, 1e5], "gamma_re": 0.3}).dataset()
    >>> found = gridrun.compare(cheap, dear)
    >>> found.cells, found.outputs.loc["ratio", "at"]
    (1, 'J=10000')
    """
    one, other = dataset_of(first), dataset_of(second)
    with workers.placed(one):
        return comparison_of(one, other, where, tolerance)
