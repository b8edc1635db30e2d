"""What a store gives for running it again does give the same values, in another folder."""

import hashlib
import json
import runpy
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import scipy.stats
import xarray as xr
from click.testing import CliRunner

import gridrun
from gridrun.cli import main
from gridrun.errors import InputError

TESTS = Path(__file__).parents[1]
CLAIMS = TESTS.parent / "experiments" / "synthetic_claims.csv"
DESIGN = json.loads((TESTS / "reference" / "designs.jsonl").read_text().splitlines()[0])["solve"]
UNIFORM = {"distribution": "uniform", "from": 0.2, "to": 0.4}
pytestmark = pytest.mark.usefixtures("empty_folder")


def with_axes_and_scenarios():
    parameters = {"gamma_re": (0.1 * k for k in (2, 3)), "beta": np.linspace(0, 0.01, 1001, dtype="float32")}
    scenarios = {f'é "{k}"\\': {"gamma": 0.05 + k / 1e4} for k in range(101)}
    return gridrun.Sweep(parameters, scenarios=scenarios, outputs=["ratio"])


def with_samples_and_cases():
    cases = pd.DataFrame({"J": [1e3, np.nan], "Home town": ["Oslo", "007"]}, ["a", "b"])
    return gridrun.Sweep({"gamma_re": UNIFORM, "J": 1e4}, cases=cases, sampling={"samples": 4, "seed": 5})


def with_many_cases():
    return gridrun.Sweep({}, cases={"gamma_re": np.random.default_rng(1).uniform(0.2, 0.4, 1001)})


def with_lines_and_contracts():
    return gridrun.Sweep(
        {"working_retention": [5e4, 6e4]},
        severities={"own": {"file": CLAIMS, "column": "Loss", "family": "lognormal", "threshold": 1e4}},
        lines={
            "fire": {"severity": "own", "claims_a_year": 5},
            "rest": {"severity": "gamma", "claims_a_year": 9},
        },
        layers={"share": gridrun.QuotaShare(0.2), "working": gridrun.ExcessOfLoss(1e5, 5e4)},
        outputs=["ratio", "premium"],
    )


def with_a_design():
    tables = {name: each for name, each in DESIGN.items() if isinstance(each, dict)}
    parameters = {name: each for name, each in DESIGN.items() if name not in (*tables, "study")}
    return gridrun.Sweep(parameters, **tables)


def sweep_in(script, **names):
    """Return the sweep that a script defines, without running it."""
    Path("defining.py").write_text(script.rpartition("results =")[0], encoding="utf-8")
    return runpy.run_path("defining.py", names)["sweep"]


@pytest.mark.parametrize(
    "make",
    [
        with_axes_and_scenarios,
        with_samples_and_cases,
        with_many_cases,
        with_lines_and_contracts,
        with_a_design,
    ],
)
def test_the_sweep_file_and_the_script_give_the_same_results(make, tmp_path, monkeypatch):
    monkeypatch.chdir(TESTS / "cases")
    first = make().dataset().load()
    monkeypatch.chdir(tmp_path)
    citation = gridrun.cite(first)
    assert str(TESTS.parent) not in first.attrs["sweep_file"]
    for name, digest in citation.files.items():
        shutil.copy(CLAIMS if name == CLAIMS.name else TESTS / "cases" / name, name)
        assert hashlib.sha256(Path(name).read_bytes()).hexdigest() == digest
    again = gridrun.Sweep.from_file(citation.save("again.toml")).dataset()
    xr.testing.assert_equal(again.load(), first)
    assert again.attrs["sweep"] == sweep_in(citation.python).dataset().attrs["sweep"] == first.attrs["sweep"]


def test_a_function_and_a_scipy_distribution_give_a_script():
    def double(x):
        return {"y": 2 * x}

    sweep = gridrun.Sweep({"x": scipy.stats.beta(2, b=5)}, study=double, sampling={"samples": 4})
    citation = gridrun.cite(sweep.dataset())
    assert "Wang" not in citation.text + citation.bibtex
    xr.testing.assert_equal(sweep_in(citation.python, double=double).dataset(), sweep.dataset())
    with pytest.raises(InputError, match=r"\.py"):
        citation.save("again.toml")


def test_two_files_of_one_name_stay_apart():
    for folder, scale in (("a", 1), ("b", 2)):
        Path(folder).mkdir()
        np.savetxt(f"{folder}/c.csv", scale * np.arange(1, 60) ** 1.5, "%.2f", header="Loss", comments="")
    severities = {name: {"file": f"{name}/c.csv", "family": "gamma"} for name in "ab"}
    citation = gridrun.cite(gridrun.Sweep({"severity": ["a", "b"]}, severities=severities).dataset())
    hashes = [hashlib.sha256(Path(name, "c.csv").read_bytes()).hexdigest() for name in "ab"]
    assert citation.files == dict(zip(["c.csv", "2/c.csv"], hashes, strict=True))


def test_a_part_of_the_cases_does_not_pass_for_the_whole():
    with pytest.raises(InputError, match="case"):
        gridrun.cite(with_many_cases().dataset().isel(case=slice(5)))


def test_an_older_store_gives_its_sweep_only_if_its_record_is_enough():
    results = gridrun.Sweep({"J": [1e3, 1e4], "gamma_re": 0.3}).dataset()
    del results.attrs["sweep_file"]
    again = gridrun.Sweep.from_file(gridrun.cite(results).save("again.toml"))
    assert again.dataset().attrs["sweep"] == results.attrs["sweep"]
    results = with_lines_and_contracts().dataset()
    del results.attrs["sweep_file"]
    citation = gridrun.cite(results)
    assert (citation.sweep_text, citation.python, list(citation.files)) == (None, None, [CLAIMS.name])


def test_the_command_cites_a_store_and_writes_its_sweep():
    def printed(line):
        result = CliRunner().invoke(main, line.split(), catch_exceptions=False)
        assert result.exit_code == 0, result.output
        return result.stdout

    Path("first.toml").write_text("[parameters]\nJ = [1e3, 1e4]\n")
    first = printed("run first.toml --store first.zarr --format csv")
    assert all(part in printed("cite first.zarr") for part in (gridrun.__version__, np.__version__, "Wang"))
    printed("cite first.zarr -o again.toml")
    assert printed("run again.toml --store again.zarr --format csv") == first
