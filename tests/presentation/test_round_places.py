"""A thinned axis keeps what a reader looks for."""

import numpy as np
import pytest
import xarray as xr

import gridrun
from gridrun.analysing import survey_of
from gridrun.presentation.round_places import round_places
from gridrun.reporting.what_if import thinning


def kept(values, count, pinned=()):
    return values[round_places(values, count, pinned)].astype(float).round(7).tolist()


@pytest.mark.parametrize(
    ("values", "least", "sought"),
    [
        (np.linspace(0.11, 0.6, 491), 7, [0.2, 0.3, 0.4, 0.5]),
        (0.1 + np.cumsum(np.full(400, 0.001)), 6, [0.2, 0.3, 0.4]),
        (np.linspace(0.1, 0.5, 401, dtype=np.float32), 10, [0.15, 0.2, 0.25, 0.3, 0.35, 0.4, 0.45]),
        (np.arange(250_000, 10_000_001, 50_000), 22, [1e6, 1.5e6, 2e6, 5e6, 7.5e6]),
        (np.geomspace(1e2, 1e6, 401), 6, [1e3, 1e4, 1e5]),
        (np.arange(-0.33, 0.33, 0.01), 10, [-0.3, -0.1, 0, 0.2]),
        (np.append(np.arange(7.0, 400), np.inf), 8, [100, 200, 300, np.inf]),
    ],
)
def test_round_values_are_kept_at_every_count_that_has_room(values, least, sought):
    for count in range(least, 60):
        assert set(sought) <= set(kept(values, count, [len(values) // 3 + 1])), count


@pytest.mark.parametrize("seed", range(20))
def test_any_axis_keeps_its_ends_and_pinned_values_and_has_no_wide_gap(seed):
    random = np.random.default_rng(seed)
    size, count = int(random.integers(60, 2000)), int(random.integers(8, 60))
    rising = [np.sort(random.random(size)), np.arange(size) * 0.005 + 0.01, np.arange(size) ** 2][seed % 3]
    values, pinned = random.permutation(rising), random.integers(size, size=2)
    places = round_places(values, count, pinned)
    ranks = np.searchsorted(rising, values[places])
    assert len(places) == count
    assert set(pinned) <= set(places)
    assert (ranks[0], ranks[-1]) == (0, size - 1)
    assert 0 < np.diff(ranks).min() <= np.diff(ranks).max() <= 4 * size / count


def test_what_if_keeps_the_base_case_the_best_case_and_round_values():
    loading = xr.DataArray(np.linspace(0.11, 0.6, 491), dims="loading")
    results = xr.Dataset({"y": (loading - 0.237) ** 2}, {"loading": loading})
    survey = survey_of(results, where=None, base="loading=0.201", of=None)
    shown = loading.values[thinning.select(survey, 9).kept["loading"]].round(9)
    assert {0.11, 0.2, 0.201, 0.237, 0.3, 0.4, 0.5, 0.6} <= set(shown)


def test_a_figures_few_lines_are_at_round_values():
    x, by = xr.DataArray(np.arange(50.0), dims="x"), xr.DataArray(np.linspace(0.11, 0.6, 50), dims="by")
    figure = gridrun.figures(xr.Dataset({"y": x + by}, {"x": x, "by": by}))["response"]
    assert [line.get_ydata()[0].round(9) for line in figure.axes[0].lines] == [0.11, 0.2, 0.3, 0.4, 0.5, 0.6]
