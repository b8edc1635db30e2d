"""The tail of a severity, from no more than a store records of it."""

import math

import numpy as np
import pytest

from gridrun.studies.severities import built_in_tail_index, recorded_share_at_cap, recorded_tail_index

SPLICED = {"family": "spliced", "fit": {"xi": 0.5, "scale": 5, "tail_from": 10, "tail_share": 0.1}}


@pytest.mark.parametrize(
    ("record", "index", "share_at_100"),
    [
        ({"family": "pareto", "shape": 3, "scale": 25}, 3, 5**-3),
        ({"family": "pareto", "threshold": 25, "fit": {"shape": 3, "scale": 25}}, 3, 0.4**3),
        ({"family": "pareto", "mean": 10, "sd": 200**0.5}, 4, (30 / 130) ** 4),
        ({"family": "threshold_pareto", "fit": {"shape": 2, "threshold": 10}}, 2, 0.01),
        ({"family": "generalised_pareto", "shape": 0.5, "scale": 5, "location": 10}, 2, 0.01),
        ({"family": "generalised_pareto", "threshold": 10, "fit": {"xi": 0.5, "scale": 5}}, 2, 0.01),
        (SPLICED, 2, 0.001),
        ({"family": "gamma", "shape": 1, "scale": 50}, math.inf, math.exp(-2)),
    ],
)
def test_an_entry(record, index, share_at_100):
    capped = record | {"cap": 100}
    assert (recorded_tail_index(record), recorded_share_at_cap(record)) == (index, 0)
    assert (recorded_tail_index(capped), recorded_tail_index(capped, capped=False)) == (math.inf, index)
    assert recorded_share_at_cap(capped) == pytest.approx(share_at_100)


def test_entries_without_a_family_of_this_release():
    assert recorded_tail_index({"family": "empirical"}) == math.inf
    assert math.isnan(recorded_tail_index({"family": "later"}))


def test_built_in_names():
    mean, sd = np.array([[10.0], [20.0]]), np.array([200**0.5, 800**0.5])
    np.testing.assert_allclose(built_in_tail_index("pareto", mean, sd), [[4, 16 / 7], [np.nan, 4]])
    assert built_in_tail_index("pareto", 10, 200**0.5) == 4
    assert (built_in_tail_index("weibull", mean, sd) == np.inf).all()
    assert np.isnan(built_in_tail_index("later", mean, sd)).all()
