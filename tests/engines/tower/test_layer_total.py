"""Means of functions of a layer's yearly total, where they come from the tables of the gross loss."""

import math

import pytest

from gridrun.contracts.piecewise import PiecewiseLinear
from gridrun.engines.tower.layer_total import _mean_by_layers
from gridrun.model.pricing.prices import FIXED


@pytest.mark.parametrize("last_slope", [0.0, 0.5])
def test_no_remote_piece_is_integrated_by_itself(last_slope):
    """T is exponential with mean 1, so the integral of its survival function is known."""
    starts = set()

    def integral(start, end, _):
        starts.add(start)
        return math.exp(-start) - math.exp(-end), 0.0

    function = PiecewiseLinear((0.0, 1.0, 2.0, 4.0), (0.0, 0.9, 1.0, last_slope))
    mean, _ = _mean_by_layers(function, FIXED, integral)
    assert mean == pytest.approx(0.9 * math.exp(-1) + 0.1 * math.exp(-2) + (last_slope - 1) * math.exp(-4))
    assert starts == {1.0}
