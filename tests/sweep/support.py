"""What the engine's tests share: a toy study, and the command line."""

import json
from pathlib import Path

import fsspec
import numpy as np
from click.testing import CliRunner

from gridrun.cli import main
from gridrun.declarations import Output, Parameter, Study
from gridrun.sweep.definition.grid import build_grid
from gridrun.sweep.definition.spec import settle
from gridrun.sweep.execution.placement import Where
from gridrun.sweep.execution.plan import plan_run
from gridrun.sweep.execution.run import run
from gridrun.sweep.store.address import locate
from gridrun.sweep.store.results import read_dataset

HERE = Path(__file__).parent
FLAGS = ("pending", "low", "high", "inaccurate", "failed")


def toy_compute(inputs, names):
    total = inputs["a"] + 100 * inputs["b"] + 10_000 * inputs["c"] + 0.5 * (inputs["kind"] == "y")
    return {
        "total": total,
        "powers": inputs["a"][..., None] ** np.array([1, 2]),
        "regime": np.where(inputs["a"] > 2, 2, 1),
    }


def toy(parameters, *, scenarios=None, outputs=None, **changes):
    """A sweep of a study that has every feature, and whose values spell out their cell."""
    declared = {
        "name": "toy",
        "version": "1",
        "parameters": (
            *(Parameter(name, 0, name, bounds="[]") for name in "abc"),
            Parameter("kind", "x", "kind", choices=("x", "y", "z")),
        ),
        "outputs": (
            Output("total", "total"),
            Output("powers", "powers", inner="power"),
            Output("regime", "regime", flags=FLAGS),
        ),
        "compute": toy_compute,
        "inner": {"power": ("first", "second")},
    }
    study = Study(**declared | changes)
    return settle(study, build_grid(study, parameters, scenarios or {}), frozenset(parameters), outputs)


def run_spec(spec, store, *, reuse=None, quiet=True, **options):
    files = locate(store).patient()
    plan = plan_run(spec, files, reuse=reuse and locate(reuse), **options)
    return read_dataset(run(plan, files, Where(), quiet=quiet))


class Counting:
    """The toy's block function, with a count of the cells that it was asked for."""

    def __init__(self):
        self.sizes = []

    def __call__(self, inputs, names):
        self.sizes.append(np.broadcast(*inputs.values()).size)
        return toy_compute(inputs, names)


def gridrun_command(*arguments, code=0):
    result = CliRunner().invoke(main, [str(argument) for argument in arguments], catch_exceptions=False)
    assert result.exit_code == code, result.output
    return result


def status_of(store, *flags, code=0):
    return json.loads(gridrun_command("status", store, *flags, "--format", "json", code=code).stdout)[0]


def contents(store):
    """Every file of a store but the log of its runs."""
    system, root = fsspec.core.url_to_fs(str(store), use_listings_cache=False)
    files = {path[len(root) + 1 :]: data for path, data in system.cat(system.find(root)).items()}
    return {key: data for key, data in files.items() if not key.startswith("_gridrun/runs/")}
