import math

import numpy as np
import pytest
from scipy import stats

import gridrun
from gridrun import InputError
from tests.sweep.support import status_of

UNIT = {"distribution": "uniform", "from": 0, "to": 1}
DESIGNS = ("saltelli", "sobol", "latin_hypercube", "random")
LOGS = stats.lognorm(math.sqrt(math.log(1.25)), scale=10 / math.sqrt(1.25))  # mean 10, sd 5


def sweep(parameters, **sampling):
    return gridrun.Sweep(parameters, study=lambda a, b=0, c=0: {"y": a + b + c}, sampling=sampling)


@pytest.mark.parametrize(
    ("written", "cdf"),
    [
        ({"distribution": "uniform", "from": "20%", "to": 2}, stats.uniform(0.2, 1.8).cdf),
        ({"distribution": "log-uniform", "from": 2, "to": 900}, stats.loguniform(2, 900).cdf),
        ({"distribution": "triangular", "from": 1, "mode": 2, "to": 5}, stats.triang(0.25, 1, 4).cdf),
        ({"distribution": "normal", "mean": 3, "sd": 2}, stats.norm(3, 2).cdf),
        ({"distribution": "normal", "mean": 0, "sd": 1, "from": 9, "to": 11}, stats.truncnorm(9, 11).cdf),
        ({"distribution": "lognormal", "mean": 10, "sd": 5, "to": 12}, lambda x: LOGS.cdf(x) / LOGS.cdf(12)),
        (stats.beta(2, 5), stats.beta(2, 5).cdf),
    ],
)
def test_a_latin_hypercube_has_one_value_in_each_slice_of_the_distribution(written, cdf):
    values = sweep({"a": written}, design="latin_hypercube", samples=120).dataset()["a"].values
    assert sorted((120 * cdf(values)).astype(int)) == list(range(120))


def test_choices_have_their_weights_and_whole_numbers_equal_ones():
    parameters = {
        "severity": {"distribution": "choice", "of": ["Gamma", "lognormal"], "weights": [1, 3]},
        "seed": {"distribution": "uniform", "from": 1, "to": 4},
        "method": "monte_carlo",
    }
    results = gridrun.Sweep(parameters, sampling={"design": "sobol", "samples": 64}).dataset()
    assert (results["severity"] == "gamma").sum() == 16
    assert np.bincount(results["seed"].values.astype(int)).tolist() == [0, 16, 16, 16, 16]


@pytest.mark.parametrize("design", DESIGNS)
def test_twice_the_samples_reuse_every_old_cell(design):
    parameters = {"a": UNIT, "b": stats.norm(), "c": [0, 10]}
    old = sweep(parameters, design=design, samples=12).run("old.zarr", block_cells=40, quiet=True)
    larger = sweep(parameters, design=design, samples=24)
    new = larger.run("new.zarr", reuse="old.zarr", block_cells=70, quiet=True)
    assert status_of("new.zarr")["cells_reused"] == old["y"].size == new["y"].size / 2
    np.testing.assert_array_equal(new["y"], new["a"] + new["b"] + new["c"])
    larger.run("new.zarr", quiet=True)
    with pytest.raises(InputError, match="seed: 0 in the store, 1 now"):
        sweep(parameters, design=design, samples=24, seed=1).run("new.zarr")
    with pytest.raises(InputError, match="order"):
        sweep({"b": None} | parameters, design=design, samples=24).run("new.zarr")


@pytest.mark.parametrize(
    ("parameters", "options", "message"),
    [
        ({"beta": {"distribution": "unifrom"}}, {}, "beta.*'uniform'"),
        ({"beta": {"distribution": "normal", "mean": 0.1, "sd": 0.05}}, {}, "beta.*from = 0"),
        ({"beta": stats.uniform(0, 2)}, {}, "beta.*to = 1"),
        ({"beta": stats.norm(0, -1)}, {}, "beta.*no finite"),
        ({"beta": UNIT | {"mean": 1}}, {}, "beta.*no key 'mean'"),
        ({"beta": {"distribution": "normal", "mean": 0}}, {}, "beta.*lacks sd"),
        ({"beta": UNIT | {"to": 0}}, {}, "beta.*not below"),
        ({"beta": UNIT | {"distribution": "log_uniform"}}, {}, "beta.*above 0"),
        ({"severity": UNIT}, {}, "severity.*choice"),
        ({"beta": {"distribution": "choice", "of": [0, 1], "weights": [1]}}, {}, "beta.*weights"),
        ({"beta": UNIT}, {"cases": {"beta": [0, 0.1]}}, "beta is both sampled and in the cases"),
        ({"beta": UNIT}, {"scenarios": {"s": {"beta": 0}}}, "beta is both sampled and in the scenarios"),
        ({"beta": UNIT}, {"sampling": {"design": "sobel"}}, "'sobol'"),
        ({"beta": UNIT}, {"sampling": {"sample": 8}}, "'samples'"),
        ({"beta": UNIT}, {"sampling": {"samples": 10**7}}, "limit"),
        ({"beta": 0}, {"sampling": {"samples": 8}}, "no parameter has a distribution"),
    ],
)
def test_bad_input_names_its_cause(parameters, options, message):
    with pytest.raises(InputError, match=message):
        gridrun.Sweep(parameters, **options)


def test_sampled_inflation_and_files_keep_their_observed_claim_rates(tmp_path):
    amounts = np.random.default_rng(0).lognormal(2, 1, 120)
    files = {}
    for name, count in (("few", 60), ("many", 120)):
        rows = (f"{2015 + k % 6},{amount:.2f}" for k, amount in enumerate(amounts[:count]))
        (tmp_path / name).write_text("\n".join(["year,amount", *rows]))
        files[name] = {"file": str(tmp_path / name), "family": "lognormal"}
    parameters = {
        "claims_a_year": "observed",
        "severity": {"distribution": "choice", "of": list(files)},
        "inflation": UNIT | {"to": 0.1},
    }
    options = {"severities": files, "outputs": ["ratio"]}
    results = (
        gridrun.Sweep(parameters, sampling={"design": "sobol", "samples": 2}, **options).dataset().load()
    )
    assert sorted(results["claims_a_year"].values) == [10, 20]
    for cell in (results.isel(sample=row) for row in range(2)):
        alone = gridrun.Sweep(parameters | {n: cell[n].item() for n in ("severity", "inflation")}, **options)
        assert float(cell["ratio"]) == float(alone.dataset()["ratio"])
