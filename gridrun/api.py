"""The Python interface: `Sweep`."""

import os
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from gridrun.solving import resolve
from gridrun.sweep.definition.blocks import plan_blocks
from gridrun.sweep.definition.spec import Spec
from gridrun.sweep.definition.sweep_file import read_sweep_file, structure
from gridrun.sweep.execution.signals import ctrl_c_is_no_success

if TYPE_CHECKING:
    import xarray as xr
    from distributed import Client


class Sweep:
    """A study on a grid of assumptions. Bad input raises InputError here, before any work.

    Parameters
    ----------
    parameters
        By name: one value (fixed), or an axis as a list, an array or a range such as
        ``{"from": 1e2, "to": 1e8, "points": 25, "scale": "log"}``.
    study
        The name of a built-in study, or a vectorised function that takes the parameters by name and
        returns a dict of arrays.
    outputs
        The variables to compute. By default all.
    severities
        Severities of one's own by name, as under ``[severities]`` in a sweep file.
    scenarios
        Sets of parameter values by name. They form the axis ``scenario``.
    """

    def __init__(
        self,
        parameters: Mapping[str, Any],
        *,
        study: str | Callable[..., Mapping[str, Any]] = "ratio",
        outputs: Sequence[str] | None = None,
        severities: Mapping[str, Mapping[str, Any]] | None = None,
        scenarios: Mapping[str, Mapping[str, Any]] | None = None,
    ) -> None:
        entries = {
            "parameters": parameters,
            "outputs": outputs,
            "severities": severities,
            "scenarios": scenarios,
        }
        if callable(study):
            from gridrun.sweep.definition.function_study import FunctionSweep

            self._spec: Spec | FunctionSweep = FunctionSweep(study, structure(entries))
        else:
            self._spec = resolve(structure({**entries, "study": study}), Path.cwd())

    @classmethod
    def from_file(cls, path: str | os.PathLike[str]) -> "Sweep":
        """Read a sweep file. Paths in it are relative to the file."""
        sweep = cls.__new__(cls)
        sweep._spec = resolve_file(Path(path))
        return sweep

    def __repr__(self) -> str:
        grid = self._spec.grid
        axes = ", ".join(f"{name}: {len(values)}" for name, values in grid.axes.items())
        return f"<gridrun.Sweep of {self._spec.study.name!r}, {grid.cells:,} cells ({axes})>"

    def _settled(self) -> Spec:
        return self._spec if isinstance(self._spec, Spec) else self._spec.settled()

    def dataset(self, *, block_cells: int | None = None) -> "xr.Dataset":
        """The results as a lazy Dataset: selecting a cell computes its block alone, and nothing is stored.

        `block_cells` caps the cells of a block, in place of the automatic size. It changes no result.
        """
        from gridrun.sweep.execution.lazy import lazy_dataset

        spec = self._settled()
        return lazy_dataset(spec, plan_blocks(spec, block_cells))

    @ctrl_c_is_no_success()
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

        Raises
        ------
        InputError
            If the store holds something else, or the disk is too small.
        RunError
            If blocks failed, or the store or the scheduler was lost. The same call resumes.
        """
        from gridrun.sweep.execution.placement import Where
        from gridrun.sweep.execution.plan import plan_run
        from gridrun.sweep.execution.run import run
        from gridrun.sweep.store.address import locate
        from gridrun.sweep.store.results import read_dataset

        files = locate(store, storage_options).patient()
        old = None if reuse is None else locate(reuse, storage_options).patient()
        spec = self._settled()
        if quiet:
            spec.warn(stacklevel=2)
        plan = plan_run(spec, files, overwrite=overwrite, reuse=old, block_cells=block_cells)
        return read_dataset(run(plan, files, Where(client=client), quiet=quiet))


def resolve_file(path: Path) -> Spec:
    path = path.expanduser()
    return resolve(read_sweep_file(path), path.parent)
