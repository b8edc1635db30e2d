"""Piecewise linear functions on arrays, against NumPy's interpolation and against single numbers."""

import numpy as np
import pytest

from gridrun.contracts.piecewise import NOTHING, PiecewiseLinear


@pytest.mark.parametrize("seed", range(5))
def test_a_function_joins_the_points_that_it_was_made_through(seed):
    rng = np.random.default_rng(seed)
    knots, values = np.append(0, rng.exponential(10, seed + 1).cumsum()), rng.integers(-2, 3, seed + 2)
    function = PiecewiseLinear.through(knots.tolist(), values.tolist())
    amounts = np.append(knots, rng.uniform(0, 2 * knots[-1], 50))
    assert function(amounts) == pytest.approx(np.interp(amounts, knots, values) - values[0], abs=1e-13)
    assert function(amounts).tolist() == [function(amount) for amount in amounts.tolist()]


def test_a_function_that_is_zero_everywhere_keeps_the_shape_of_the_amounts():
    assert NOTHING(np.ones((2, 3))).tolist() == [[0, 0, 0], [0, 0, 0]]
