import numpy as np
import pytest

from gridrun.engines.gross.masses import claim_masses, share_between_neighbours
from gridrun.model.severity.empirical import Empirical
from gridrun.model.severity.families import FAMILIES
from gridrun.model.severity.modified import Capped, Spliced

BODY = Empirical(np.array([1.0, 2.5, 5.0]), np.array([0.5, 0.3, 0.2]))


def tail(xi):
    return FAMILIES["generalised_pareto"](xi, 3.0, 5.0)


SEVERITIES = {
    "heavy": Spliced(BODY, tail(0.7), 0.1),
    "light": Spliced(BODY, tail(0.0), 0.1),
    "capped": Capped(Spliced(BODY, tail(1.2), 0.1), 64.0),
    "capped gamma": Capped(FAMILIES["gamma"].from_moments(10, 15), 77.7),
}


@pytest.mark.parametrize("width", [0.125, 0.0123, 0.001])
@pytest.mark.parametrize("name", SEVERITIES)
def test_masses_from_whole_gauss_intervals_are_those_of_a_rule_in_every_cell(name, width):
    severity = SEVERITIES[name]
    assert len(severity.nodes_and_intervals(150, 32 * width).even)
    mass, variance = claim_masses(severity, 150, width)
    plain, plain_variance = share_between_neighbours(*severity.nodes(150, width), width)
    above, plain_above = (np.cumsum(each[:0:-1]) for each in (mass, plain))  # claims at zero are never read
    np.testing.assert_allclose(above, plain_above, rtol=1e-8, atol=1e-30)
    assert mass @ np.arange(len(mass)) == pytest.approx(plain @ np.arange(len(plain)), rel=1e-11)
    assert variance == pytest.approx(plain_variance, rel=1e-3)
