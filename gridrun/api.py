"""The Python interface: `Sweep` and `status`."""

import os
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from gridrun.defining import LAYERS, define, resolve, settled
from gridrun.publishing.recording import recorded
from gridrun.sweep.definition.blocks import plan_blocks
from gridrun.sweep.definition.spec import Spec
from gridrun.sweep.definition.sweep_file import read_sweep_file
from gridrun.sweep.execution.signals import ctrl_c_is_no_success
from gridrun.text.numbers import counted

if TYPE_CHECKING:
    import pandas as pd
    import xarray as xr
    from distributed import Client

    from gridrun.contracts.programme import Layers
    from gridrun.reporting.notebook import Facts


class Sweep:
    """A study on a grid of assumptions. Bad input raises InputError here, before any work.

    Parameters
    ----------
    parameters
        By name: one value (fixed), or an axis as a list, an array or a range such as
        ``{"from": 1e2, "to": 1e8, "points": 25, "scale": "log"}``. Or a distribution to sample, such as
        ``{"distribution": "uniform", "from": 0.15, "to": 0.5}`` or a frozen one of ``scipy.stats``.
    study
        The name of a built-in study, or a vectorised function that takes the parameters by name and
        returns a dict of arrays. By default "design" if there are towers, "programme" if there are
        treaties or quotes, and otherwise "ratio".
    outputs
        The variables to compute. By default all that suit the sweep, apart from a few slow ones.
    severities
        Severities of one's own by name, as under ``[severities]`` in a sweep file.
    scenarios
        Sets of parameter values by name. They form the axis ``scenario``.
    cases
        A DataFrame, or the path of a file, with a row for each case and a column for each parameter. The
        rows form the axis ``case``, and other columns label them.
    sampling
        How distributions are sampled along the axis ``sample``. By default
        ``{"design": "saltelli", "samples": 1024, "seed": 0}``.
    layers
        A programme's layers by name, such as ``{"working": {"cover": "60 xs 40"}}`` or
        ``{"working": ExcessOfLoss(60, 40)}``; or a `Programme`. Each term is also a parameter, such as
        ``working_retention``.
    search
        The terms to choose in each cell, with their bounds: ``{"working_retention": [20, 200]}``.
    lines
        A portfolio's lines by name, such as ``{"small": {"severity": "gamma", "claims_a_year": 2000},
        "storm": {"events": "storms.csv"}}``. Each term is also a parameter, such as ``small_claims_a_year``.
    quota_shares
        Quota shares by name, such as ``{"whole": {"share": 0.3, "commission": 0.25}}``, or as `QuotaShare`
        objects. Each term is also a parameter, such as ``whole_share``.
    quotes
        A quote sheet, as a path or a DataFrame, or the table ``{"file": "quotes.csv"}`` with further keys.
    towers
        The towers that the study "design" chooses, by name: ``{"fire": {"most_layers": 3}}``.
    constraints
        What a designed programme must meet, by name: ``{"budget": {"of": "premium", "at_most": 14000}}``.
    account
        The bad years for which a programme's account is drawn up: ``{"return_periods": [20, 250]}``.
    vectorised
        False for a function of your own that takes one cell at a time, as plain Python values.
    whole_numbers
        The parameters that a function of your own takes as integers.
    vectors
        The dimension and its labels for each output of your function that is a vector in every cell:
        ``{"reserve": {"year": [2025, 2026, 2027]}}``.

    Examples
    --------
    >>> gridrun.Sweep({"J": [1e3, 1e4], "gamma_re": {"from": 0.2, "to": 0.4, "step": 0.1}})
    <gridrun.Sweep of 'ratio', 6 cells (J: 2, gamma_re: 3)>

    A function of your own gets each axis as an array:

    >>> sweep = gridrun.Sweep({"a": [1, 2], "b": [10, 20]}, study=lambda a, b: {"total": a + b})
    >>> sweep.dataset()["total"].values.tolist()
    [[11.0, 21.0], [12.0, 22.0]]
    """

    _sweep_file = ""

    def __init__(
        self,
        parameters: Mapping[str, Any],
        *,
        study: str | Callable[..., Mapping[str, Any]] | None = None,
        outputs: Sequence[str] | None = None,
        severities: Mapping[str, Mapping[str, Any]] | None = None,
        scenarios: Mapping[str, Mapping[str, Any]] | None = None,
        cases: "pd.DataFrame | Mapping[str, Any] | str | os.PathLike[str] | None" = None,
        sampling: Mapping[str, Any] | None = None,
        layers: "Layers | None" = None,
        search: Mapping[str, Any] | None = None,
        lines: Mapping[str, Mapping[str, Any]] | None = None,
        quota_shares: Mapping[str, Any] | None = None,
        quotes: "Mapping[str, Any] | str | os.PathLike[str] | pd.DataFrame | None" = None,
        towers: Mapping[str, Mapping[str, Any]] | None = None,
        constraints: Mapping[str, Mapping[str, Any]] | None = None,
        account: Mapping[str, Any] | None = None,
        vectorised: bool = True,
        whole_numbers: Sequence[str] | None = None,
        vectors: Mapping[str, Mapping[str, Sequence[Any]]] | None = None,
    ) -> None:
        entries = {
            "parameters": parameters,
            "severities": severities,
            "scenarios": scenarios,
            "cases": cases,
            "sampling": sampling,
            "search": search,
            "lines": lines,
            "quota_shares": quota_shares,
            "quotes": quotes,
            "towers": towers,
            "constraints": constraints,
            "account": account,
            "outputs": outputs,
            "study": study,
        }
        calling: dict[str, Any] = {"whole_numbers": whole_numbers, "vectors": vectors}
        calling = {key: value for key, value in calling.items() if value is not None}
        calling |= {} if vectorised else {"vectorised": False}
        self._spec = define(entries, layers, calling)
        self._sweep_file = recorded({**entries, LAYERS: layers, **calling}, self._spec.grid, Path.cwd())

    @classmethod
    def from_file(cls, path: str | os.PathLike[str]) -> "Sweep":
        """Read a sweep file.

        Parameters
        ----------
        path
            A file in TOML. Paths in it are relative to the file.

        Examples
        --------
        >>> with open("sizes.toml", "w") as file:
        ...     print("[parameters]", "J = [1e3, 1e4, 1e5]", sep="\\n", file=file)
        >>> gridrun.Sweep.from_file("sizes.toml")
        <gridrun.Sweep of 'ratio', 3 cells (J: 3)>
        """
        sweep = cls.__new__(cls)
        sweep._spec = resolve_file(Path(path))
        sweep._sweep_file = sweep._spec.sweep_file
        return sweep

    def __repr__(self) -> str:
        grid = self._spec.grid
        axes = ", ".join(f"{name}: {len(values)}" for name, values in grid.axes.items())
        cells = counted(grid.cells, "cell") + (f" ({axes})" if axes else "")
        return f"<gridrun.Sweep of {self._spec.study.name!r}, {cells}>"

    def _repr_html_(self) -> str:
        from gridrun.reporting.front import Front
        from gridrun.reporting.notebook import in_html
        from gridrun.sweep.execution.dry_run import sweep_as_facts

        title = f"A sweep of {self._spec.study.name!r}, with {counted(self._spec.grid.cells, 'cell')}"
        return in_html(Front(title), sweep_as_facts(self._spec))

    def _settled(self) -> Spec:
        return replace(settled(self._spec), sweep_file=self._sweep_file)

    def dry_run(
        self,
        store: str | os.PathLike[str] | None = None,
        *,
        overwrite: bool = False,
        reuse: str | os.PathLike[str] | None = None,
        block_cells: int | None = None,
        storage_options: Mapping[str, Any] | None = None,
    ) -> "Facts":
        """What `run` would do, or else its refusal. Nothing is written.

        Parameters
        ----------
        store, overwrite, reuse, block_cells, storage_options
            As for `run`. Without a store, the plan is for a new one.

        Returns
        -------
        dict
            `study`, `cells`, `distributions`, `blocks`, `store_bytes`, `cells_done`, `cells_reusable`,
            `core_seconds` and `remarks`. It shows as ``gridrun run --dry-run`` prints.

        Examples
        --------
        >>> gridrun.Sweep({"J": [1e3, 1e4], "gamma_re": [0.2, 0.3]}).dry_run()["cells"]
        4
        """
        from gridrun.reporting.notebook import Facts
        from gridrun.sweep.execution.dry_run import numbered, plan_as_facts, plan_as_row, remarks_on
        from gridrun.sweep.execution.plan import plan_run
        from gridrun.sweep.store.address import locate

        files, old = (None if at is None else locate(at, storage_options).patient() for at in (store, reuse))
        plan = plan_run(self._settled(), files, overwrite=overwrite, reuse=old, block_cells=block_cells)
        remarks = remarks_on(plan)
        return Facts(plan_as_row(plan) | {"remarks": remarks}, plan_as_facts(plan) | numbered(remarks))

    def dataset(self, *, block_cells: int | None = None) -> "xr.Dataset":
        """The results as a lazy Dataset: selecting a cell computes its block alone, and nothing is stored.

        Parameters
        ----------
        block_cells
            The most cells in a block, in place of the automatic size. It changes no result.

        Returns
        -------
        xarray.Dataset
            One variable for each output, and one dimension for each axis.

        Examples
        --------
        >>> results = gridrun.Sweep({"J": [1e3, 1e4], "gamma_re": [0.2, 0.3]}).dataset()
        >>> round(float(results["ratio"].sel(J=1e3, gamma_re=0.2)), 3)
        12.456
        """
        from gridrun.sweep.execution.lazy import lazy_dataset

        spec = self._settled()
        return lazy_dataset(spec, plan_blocks(spec, block_cells))

    def run(
        self,
        store: str | os.PathLike[str],
        *,
        client: "Client | None" = None,
        overwrite: bool = False,
        reuse: str | os.PathLike[str] | None = None,
        block_cells: int | None = None,
        storage_options: Mapping[str, Any] | None = None,
        quiet: bool = False,
    ) -> "xr.Dataset":
        """Compute the sweep into a zarr store, or resume it there, and open the results.

        Parameters
        ----------
        store
            A path, or a URL such as ``s3://bucket/results.zarr``.
        client
            Any ``distributed.Client``. By default dask's current client or configured cluster, if there is
            one, and otherwise its threads.
        overwrite
            Replace a gridrun store that is there. Nothing else is ever deleted.
        reuse
            An older store, whose cells are copied and not computed again. It is only read.
        block_cells
            The most cells in a block of a new store, in place of the automatic size.
        storage_options
            For the file system of a URL, as in fsspec. They go to the workers, and never into the store.
        quiet
            Print neither progress nor summary.

        Returns
        -------
        xarray.Dataset
            The store, opened as by `open_results`.

        Raises
        ------
        InputError
            If the store holds something else, or the disk is too small.
        RunError
            If blocks failed, or the store or the scheduler was lost. The same call resumes.

        Examples
        --------
        >>> gridrun.Sweep({"J": [1e3, 1e4]}).run("two.zarr", quiet=True)["ratio"].shape
        (2,)

        A larger sweep computes only the cells that the first one lacks:

        >>> larger = gridrun.Sweep({"J": [1e3, 1e4, 1e5]})
        >>> larger.run("three.zarr", reuse="two.zarr", quiet=True)["ratio"].shape
        (3,)
        """
        from gridrun.sweep.execution.placement import Where
        from gridrun.sweep.execution.plan import plan_run
        from gridrun.sweep.execution.run import run
        from gridrun.sweep.execution.tuning import old_objects_set_aside
        from gridrun.sweep.store.address import locate
        from gridrun.sweep.store.results import read_dataset

        # As decorators, they would stand between a warning and the caller.
        with ctrl_c_is_no_success(), old_objects_set_aside():
            files = locate(store, storage_options).patient()
            old = None if reuse is None else locate(reuse, storage_options).patient()
            spec = self._settled()
            if quiet:
                spec.warn(stacklevel=2)
            plan = plan_run(spec, files, overwrite=overwrite, reuse=old, block_cells=block_cells)
            return read_dataset(run(plan, files, Where(client=client), quiet=quiet), made_by=spec)


def status(
    store: str | os.PathLike[str], *, verify: bool = False, storage_options: Mapping[str, Any] | None = None
) -> "Facts":
    """A store's progress, failures and provenance, also during a run.

    Parameters
    ----------
    store, storage_options
        As for `open_results`.
    verify
        Read every chunk. The next run repairs missing or damaged ones.

    Returns
    -------
    dict
        `status`, `cells`, `cells_done`, `regimes`, `failures`, `faults`, `sweep`, `versions` and more, as in
        ``gridrun status --format json``. It shows as that command's table. An incomplete store is no error.

    Examples
    --------
    >>> _ = gridrun.Sweep({"J": [1e3, 1e4]}).run("two.zarr", quiet=True)
    >>> gridrun.status("two.zarr")["status"]
    'complete'
    """
    from gridrun.reporting.notebook import Facts
    from gridrun.sweep.execution.inspection import inspected
    from gridrun.sweep.store.address import locate
    from gridrun.sweep.store.description import as_facts, as_row, problems_in_words

    found, state, tally, runs, faults = inspected(locate(store, storage_options), verify=verify)
    words = as_facts(found, state, tally, runs, faults) | {"problems": problems_in_words(tally, faults or {})}
    return Facts(as_row(found, state, tally, faults or {}, nested=True), words)


def resolve_file(path: Path) -> Spec:
    path = path.expanduser()
    entries = read_sweep_file(path)
    spec = resolve(entries, path.parent)
    return replace(spec, sweep_file=recorded(entries, spec.grid, path.parent))
