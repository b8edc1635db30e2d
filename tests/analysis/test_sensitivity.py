import ast
import re
from itertools import combinations

import numpy as np
import pytest
import xarray as xr
from SALib.analyze import sobol as salib_analysis
from SALib.sample import sobol as salib_sample

import gridrun
from gridrun.analysis.drivers import passes
from gridrun.analysis.results import grid
from tests.analysis.synthetic import code, ratio_results


def test_the_ishigami_function_has_its_known_indices():
    points = (np.arange(120) + 0.5) / 120 * 2 * np.pi - np.pi
    x, y, z = (xr.DataArray(points, {name: points}) for name in "xyz")
    a, b = 7, 0.1
    found = gridrun.sensitivity((np.sin(x) + a * np.sin(y) ** 2 + b * z**4 * np.sin(x)).chunk(x=50, z=70))
    parts = np.array([(1 + b * np.pi**4 / 5) ** 2 / 2, a**2 / 8, 8 * b**2 * np.pi**8 / 225])
    of_x, of_y, of_xz = parts / parts.sum()
    np.testing.assert_allclose(found.first_order, [of_x, of_y, 0], atol=3e-4)
    np.testing.assert_allclose(found.total, [of_x + of_xz, of_y, of_xz], atol=3e-4)
    np.testing.assert_allclose(found.second_order.sel(parameter="z"), [of_xz, 0, np.nan], atol=3e-4)


def test_salib_sampling_the_grid_finds_the_same():
    values = np.log(ratio_results().degradation).isel(J=slice(0, 2), beta=0) ** 2
    problem = {"num_vars": 4, "names": list(values.dims), "bounds": [[0, size] for size in values.shape]}
    places = salib_sample.sample(problem, 2**13, seed=1).astype(int)
    theirs = salib_analysis.analyze(problem, values.values[tuple(places.T)], num_resamples=2, seed=1)
    found = gridrun.sensitivity(values)
    upper = np.triu_indices(4, 1)
    assert theirs["S2"][upper].max() > 0.03
    np.testing.assert_allclose(found.first_order, theirs["S1"], atol=0.005)
    np.testing.assert_allclose(found.total, theirs["ST"], atol=0.005)
    np.testing.assert_allclose(found.second_order.values[upper], theirs["S2"][upper], atol=0.005)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(15))
def test_any_blocks_give_the_textbook_definition(seed, monkeypatch):
    random = np.random.default_rng(seed)
    dims = list("abcde"[: 1 + seed % 5])
    small = xr.DataArray(random.lognormal(size=random.integers(2, 6, len(dims))), dims=dims)
    monkeypatch.setattr(grid, "BLOCK_VALUES", 40)
    monkeypatch.setattr(passes, "OPEN_SUMS", 10 if seed % 2 else 10**6)  # the first takes several passes
    lazy = small.chunk({dim: int(random.integers(2, 4)) for dim in dims}) if seed % 3 else small
    found = gridrun.sensitivity(lazy + 1e6)

    def explained(*kept):
        return float(small.mean([dim for dim in dims if dim not in kept]).var() / small.var())

    np.testing.assert_allclose(found.first_order, [explained(dim) for dim in dims], atol=1e-9)
    np.testing.assert_allclose(found.total, [small.var(dim).mean() / small.var() for dim in dims], atol=1e-9)
    for a, b in combinations(dims, 2):
        pair = explained(a, b) - explained(a) - explained(b)
        assert found.second_order.sel(parameter=b, other=a) == pytest.approx(pair, abs=1e-9)


def test_elasticities_and_swings_around_a_base_cell():
    axes = xr.Dataset(coords={"a": [1.0, 3, 10, 50], "b": [-1.0, 0, 1, 2], "kind": ["low", "high"], "c": [7]})
    y = axes.a**1.5 * (3 + axes.b) * xr.DataArray([1, 2], [axes.kind]) + 0 * axes.c
    found = gridrun.sensitivity(y, base=["a=1", "b=1", "kind=high"])
    assert list(found.parameter) == ["a", "b", "kind"]
    assert found.attrs["base_value"] == 8
    np.testing.assert_allclose(found.elasticity, [1.5, 0.25, np.nan])
    np.testing.assert_allclose(found.low, [8, 4, 4])
    np.testing.assert_allclose(found.swing, [8 * 50**1.5 - 8, 6, 4])
    assert list(found.high_at) == ["50", "2", "high"]
    assert list(gridrun.sensitivity(y).base) == ["3", "0", "low"]


def suggested_where(results, **options):
    with pytest.raises(gridrun.InputError) as refusal:
        gridrun.sensitivity(results, **options)
    return str(refusal.value), ast.literal_eval(re.search(r"where=(\[.*\])", str(refusal.value))[1])


def test_nan_cells_get_their_count_their_cause_and_a_way_out():
    results = ratio_results()
    bad = (results.beta > 0) & (results.gamma_re > 0.45)
    results["ratio"] = results.ratio.where(~bad)
    results["regime"] = results.regime.where(~bad, code("no_surplus"))
    message, where = suggested_where(results)
    assert "NaN in 21" in message
    assert "no_surplus (21)" in message
    assert where == ["gamma_re<=0.4"]
    assert gridrun.sensitivity(results, where=where).attrs["cells"] == 168


def test_the_way_out_may_need_several_axes():
    results = ratio_results()
    results["degradation"] = results.degradation.where(results.J > 100, np.inf).where(
        results.severity != "pareto"
    )
    message, where = suggested_where(results.degradation.chunk(J=2))
    assert "NaN in 210" in message
    assert "infinite in 60" in message
    assert sorted(where) == ["J>=1000", "severity!=pareto"]


def test_an_output_that_does_not_vary_says_so():
    with pytest.warns(gridrun.GridrunWarning, match="every index is 0"):
        found = gridrun.sensitivity(xr.full_like(ratio_results().ratio, 0.1))
    assert not found.total.any()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"of": "regime"}, "not a numeric output"),
        ({"base": "J>1e3"}, "AXIS=VALUE"),
        ({"base": "J=2e3"}, "nearest values are 1000 and 10000"),
        ({"where": {"J": 100, "severity": "gamma", "gamma_re": 0.1, "beta": 0}}, "nothing varies"),
    ],
)
def test_bad_input_is_refused_with_a_remedy(options, message):
    with pytest.raises(gridrun.InputError, match=message):
        gridrun.sensitivity(ratio_results(), **options)


def test_all_nan_is_refused_too():
    with pytest.raises(gridrun.InputError, match="No narrower grid"):
        gridrun.sensitivity(ratio_results().ratio * np.nan)
