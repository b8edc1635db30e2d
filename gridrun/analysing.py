"""The public analyses. Each looks up the study that the results name, and hands on what that declares."""

import json
import os
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any, overload

import pandas as pd
import xarray as xr

from gridrun.analysis.drivers.sensitivity import analyse, main_output
from gridrun.analysis.results import base_cell, grid, workers
from gridrun.analysis.results.conditions import Where, subgrid
from gridrun.analysis.results.rows_together import is_sampled
from gridrun.analysis.tables import spread as spreads
from gridrun.analysis.tables.query import Names, Query, plan_query, split_names
from gridrun.declarations import Output
from gridrun.errors import InputError
from gridrun.studies import all_studies, default_study, study_of
from gridrun.studies.glossary import glossary_of
from gridrun.sweep.definition.paired import SAMPLE

if TYPE_CHECKING:
    from gridrun.analysis.convergence.rates import Regression
    from gridrun.reporting.plots.for_paper import Figures, Place
    from gridrun.reporting.survey import PresentedSurvey


@overload
def query(results: grid.Results, *, to: None = None, **options: Any) -> pd.DataFrame: ...
@overload
def query(results: grid.Results, *, to: str | os.PathLike[str], **options: Any) -> None: ...
def query(  # type: ignore[misc]
    results: grid.Results,
    *,
    where: Where = None,
    variables: Names = None,
    sort: Names = None,
    limit: int | None = None,
    spread: bool = False,
    histogram: int | None = None,
    to: str | os.PathLike[str] | None = None,
    overwrite: bool = False,
) -> pd.DataFrame | None:
    """The cells that meet some conditions, one a row, with regimes as words.

    Parameters
    ----------
    results
        A Dataset or DataArray, lazy or not, the path or URL of a store, or a .nc file.
    where
        Conditions on parameters or outputs, all of which must hold: ``["J>=1e4", "regime=two_layer"]``,
        or ``{"severity": ["gamma", "pareto"]}``.
    variables
        The columns that follow the axes. By default all outputs, but for curves that are meant for figures.
    sort
        The columns to sort by, smallest first. ``"-surplus"`` puts the largest first.
    limit
        The number of rows to keep.
    spread
        In place of the cells, give each output's mean and quantiles over the samples, and the share of each
        regime. There is a row for each output and combination of the other axes. Without samples, the
        spread is over the cases or scenarios.
    histogram
        Likewise, but give the counts in so many bins.
    to
        A file to write the rows to instead: .csv, .json, .xlsx, .parquet, .nc, .tex or .md.
    overwrite
        Whether that file may replace an existing one.

    Examples
    --------
    >>> results = gridrun.Sweep({"J": [1e3, 1e4], "gamma_re": [0.2, 0.3]}).dataset()
    >>> gridrun.query(results, where="J>=1e4", sort="-ratio")["gamma_re"].tolist()
    [0.3, 0.2]
    """
    with _analysed(results) as dataset:
        plan = query_of(dataset, where, variables, sort, limit, spread=spread, histogram=histogram)
        if to is None:
            return plan.frame()
        from gridrun.analysis.tables.export import export, export_destination

        export(plan, export_destination(to, overwrite=overwrite))
        return None


def rates(
    results: grid.Results,
    *,
    where: Where = None,
    of: str | None = None,
    against: str | None = None,
    within: float = 0.01,
    all_points: bool = False,
) -> xr.Dataset:
    """Regress log degradation on log J, for every combination of the other axes.

    Parameters
    ----------
    results
        A Dataset or DataArray, lazy or not, or the path or URL of a store.
    where
        Conditions on the axes, as in `query`.
    of
        The output to regress: "degradation", a programme's "excess_ratio", or the only one there is. It is
        averaged over `replicate`.
    against
        The axis to regress on: the first of "n", "J", "claims_a_year" and "mu" that there is.
    within
        The share of the optimal ratio that counts as close enough, for `J_within` and `J_crossing`.
    all_points
        Fit all usable points. By default only the straight tail is fitted, which gives the asymptotic rate.

    Returns
    -------
    xarray.Dataset
        `slope`, `stderr`, `theory`, `status`, `coefficient` and more on the other axes, and `local_slope`,
        which keeps the axis. `stderr` is NaN unless the slope has settled. The Dataset is lazy if the results
        are large, and `query` turns it into a table with a row for each curve.

    Examples
    --------
    >>> results = gridrun.Sweep({"J": [1e5, 1e6, 1e7, 1e8]}).dataset()
    >>> round(float(gridrun.rates(results)["slope"].sel(approximation="gaussian")), 1)
    -1.0
    """
    with _analysed(results) as dataset:
        return regression_of(dataset, where, of, against, within, all_points).dataset()


def sensitivity(
    results: grid.Results, *, of: str | None = None, where: Where = None, base: Where = None
) -> xr.Dataset:
    """Sobol indices of an output: exact over a grid, with swings around one cell, or estimated from samples.

    Parameters
    ----------
    results
        A DataArray such as ``results["ratio"]``, a Dataset, or the path or URL of a store.
    of
        The output of a Dataset to analyse. The study's main output by default.
    where
        Conditions on the axes, as in `query`.
    base
        The cell for elasticities and swings, such as ``{"J": 1e4}``. An axis that is not named is at its
        middle value, or its first label.

    Returns
    -------
    xarray.Dataset
        `first_order`, `total`, `elasticity`, `swing` and more on the dimension `parameter`, and
        `second_order` on `parameter` and `other`. Every grid point has the same weight. For sampled results,
        `first_order` and `total` with their 95% intervals, such as `total_low` and `total_high`, and
        `rank_correlation`, for each combination of the other axes. Only Saltelli's design gives `total`.
        That Dataset is lazy if it is large.

    Raises
    ------
    InputError
        If a cell is NaN or infinite. The message gives their count and cause, and a `where` without them.
        Such samples are left out instead, with a warning.

    Examples
    --------
    >>> results = gridrun.Sweep({"J": [1e3, 1e4], "gamma_re": [0.2, 0.3]}).dataset()
    >>> gridrun.sensitivity(results, of="ratio")["total"].idxmax().item()
    'J'
    """
    with _analysed(results) as dataset:
        results = subgrid(dataset, where)
        study = study_of(results) or default_study()
        of = of or main_output(results, study.main_outputs) or next(iter(study.main_outputs), "")
        return analyse(results, of, base, next((o for o in declared_outputs(results) if o.name == of), None))


def report(
    results: grid.Results,
    path: str | os.PathLike[str],
    *,
    where: Where = None,
    base: Where = None,
    of: str | None = None,
    overwrite: bool = False,
) -> Path:
    """Write a report that opens offline, and return its path.

    Parameters
    ----------
    results
        A Dataset or DataArray, lazy or not, or the path or URL of a store.
    path
        The HTML file. An earlier report there is replaced.
    where
        Conditions on the axes, as in `query`.
    base
        The base case, through which figures slice the grid, as in `sensitivity`.
    of
        The output whose range and drivers are reported. The study's main output by default.
    overwrite
        Whether a file that is not a report may be replaced too.

    Examples
    --------
    >>> results = gridrun.Sweep({"J": [1e3, 1e4], "gamma_re": [0.2, 0.3]}).dataset()
    >>> gridrun.report(results, "report.html").name
    'report.html'
    """
    from gridrun.reporting.report import report_destination, write_report

    destination = report_destination(path, overwrite=overwrite)
    with _analysed(results) as dataset:
        write_report(survey_of(dataset, where=where, base=base, of=of), destination)
    return destination


def figures(
    results: grid.Results,
    *,
    where: Where = None,
    base: Where = None,
    of: str | None = None,
    width: float | str | None = None,
    into: "Mapping[str, Place] | None" = None,
) -> "Figures":
    """The figures of the report, by name, as matplotlib figures in your own style and without captions.

    Parameters
    ----------
    results, where, base, of
        As for `report`.
    width
        The width on paper: "column" (3.3 inches), "page" (6.5), a number of inches, or a length such as
        "84mm" or "240pt". Panels and legends are arranged to fit, and the type keeps its size.
    into
        Draw only these figures, each into its place: ``{"layer": ax}``. A place is one Axes for each
        panel, or an empty Figure or SubFigure.

    Returns
    -------
    dict
        Only the figures that suit the results are there. Its attributes `titles` and `captions` have their
        words by name. Its method ``save(folder, format="pdf")`` writes them all, as "pdf", "svg" or "png",
        each with its caption beside it.

    Examples
    --------
    >>> results = gridrun.Sweep({"J": [1e3, 1e4], "gamma_re": [0.2, 0.3]}).dataset()
    >>> figures = gridrun.figures(results, width="column")
    >>> figures["layer"].savefig("layer.pdf")
    >>> caption = figures.captions["layer"]
    """
    from gridrun.reporting.plots.for_paper import figures_for, inches_of
    from gridrun.reporting.report import all_figures

    if width is not None and into is not None:
        raise InputError("width has no effect with into, whose axes have their own size. Leave it out.")
    inches = None if width is None else inches_of(width)
    with _analysed(results) as dataset:
        survey = survey_of(dataset, where=where, base=base, of=of)
        grid.warn(grid.unreliable_cells(survey.all_regimes))
        return figures_for(all_figures(survey), inches, into)


@contextmanager
def _analysed(results: grid.Results) -> Iterator[xr.Dataset]:
    with workers.placed(dataset := dataset_of(results)):
        yield dataset


def dataset_of(results: grid.Results) -> xr.Dataset:
    """A DataArray no longer says which dimensions lie inside a cell, so it gets the studies' own."""
    results = grid.as_dataset(results)
    if "inner_dimensions" in results.attrs:
        return results
    declared = {dim for study in all_studies() for dim in study.make({}, Path()).inner}
    inner = [dim for dim in results.dims if dim in declared and not grid.is_numeric(results[dim])]
    return results.assign_attrs(inner_dimensions=json.dumps(inner)) if inner else results


def declared_outputs(results: xr.Dataset) -> tuple[Output, ...]:
    """A user's function has none, since it may give the name of an output another meaning."""
    study = study_of(results) or default_study()
    is_ours = results.attrs.get("study", study.name) == study.name
    return glossary_of(study, grid.definitions(results)).outputs if is_ours else ()


def query_of(
    results: xr.Dataset,
    where: Where,
    variables: Names,
    sort: Names,
    limit: int | None,
    *,
    spread: bool,
    histogram: int | None,
) -> Query:
    if not spread and histogram is None:
        return plan_query(results, where=where, variables=variables, sort=sort, limit=limit)
    if spread and histogram is not None:
        raise InputError("spread and histogram are two tables. Ask for one at a time.")
    results, names = subgrid(results, where), split_names(variables)
    found = (
        spreads.spread(results, names) if histogram is None else spreads.histogram(results, names, histogram)
    )
    grid.warn_of_unreliable(results)
    if causes := list(spreads.without_values(results, found, names, declared_outputs(results))):
        counting = "The mean and sd are of the finite values, and the quantiles of all but NaN."
        grid.warn([" ".join([*causes, counting if spread else "Only finite values are in the bins."])])
    return plan_query(found, sort=sort, limit=limit)


def regression_of(
    results: grid.Results, where: Where, of: str | None, against: str | None, within: float, all_points: bool
) -> "Regression":
    from gridrun.analysis.convergence.rates import Regression
    from gridrun.studies.common.decay import decay_of  # brings in the model

    results = subgrid(dataset_of(results), where)
    regression = Regression.checked(results, decay_of(results), of, against, within, all_points)
    grid.warn_of_unreliable(results)
    return regression


def survey_of(results: grid.Results, *, where: Where, base: Where, of: str | None) -> "PresentedSurvey":
    from gridrun.reporting.samples import central_sample
    from gridrun.reporting.survey import PresentedSurvey
    from gridrun.studies.common.report.variation import PLAIN

    results = dataset_of(results)
    study, samples = study_of(results), None
    if is_sampled(results) and is_sampled(chosen := subgrid(results, where)):
        named = base_cell.chosen(chosen, grid.axes(chosen), base)
        place = named[SAMPLE] if SAMPLE in named else central_sample(chosen)
        results, samples = chosen.isel({SAMPLE: [place]}), chosen
        where = None
    return PresentedSurvey(
        results,
        study.presentation() if study and study.presentation else PLAIN,
        glossary_of(study, grid.definitions(results)) if study else None,
        (study or default_study()).main_outputs,
        where=where,
        base=base,
        of=of,
        samples=samples,
    )
