"""Which programmes the frontier shows beside the advice."""

from types import SimpleNamespace

import pytest

from gridrun.advice.renewal.frontier import _seems_to_beat


@pytest.mark.parametrize(
    ("step_cost", "broken", "is_dropped"),
    [
        pytest.param(12_345_001, (), True, id="dearer by less than a table shows"),
        pytest.param(12_345_000, (), False, id="the advice itself"),
        pytest.param(14_000_000, (), False, id="plainly dearer"),
        pytest.param(12_345_001, ("bad_year",), False, id="beside advice that misses its limit"),
    ],
)
def test_a_step_that_would_seem_to_cost_the_same_is_dropped(step_cost, broken, is_dropped):
    advised = SimpleNamespace(net_cost=12_345_000, broken=broken)
    assert _seems_to_beat(SimpleNamespace(net_cost=step_cost), advised) == is_dropped
