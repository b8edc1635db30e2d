"""Each fused or batched path, held to the plain one beside it."""

import numpy as np
import pytest

from gridrun.engines.gross.tabulate import Effort
from gridrun.model.risk import ExpectedShortfall, ValueAtRisk
from gridrun.optimise.stop_loss.optimum import ratio_outputs
from gridrun.optimise.stop_loss.ratio import by_iteration, by_look_up
from tests.optimise.cells import BETA, assumptions


@pytest.mark.parametrize("measure", [ValueAtRisk, ExpectedShortfall])
def test_the_look_up_finds_what_the_iteration_does(measure):
    cells = assumptions(measure=measure)
    fast, plain = (ratio_outputs(cells, solve(cells), BETA) for solve in (by_look_up, by_iteration))
    assert len(np.unique(plain["regime"])) == 4
    for name in plain:
        np.testing.assert_allclose(*np.broadcast_arrays(fast[name], plain[name]), rtol=1e-7, err_msg=name)


def test_one_window_for_many_portfolios_agrees_with_a_ladder_for_each():
    batched, plain = (assumptions(effort=effort).var for effort in (Effort.WIDE, Effort.LADDER))
    np.testing.assert_allclose(batched.x, plain.x, rtol=1e-9)
    np.testing.assert_allclose(batched.limited_mean, plain.limited_mean, rtol=1e-9)
