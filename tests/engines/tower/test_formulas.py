"""The formulas that the tower method is built from, each against a direct calculation."""

import numpy as np
import pytest
from scipy import stats

from gridrun.engines.tower.counts import given_other_claims, likely_counts
from gridrun.engines.tower.distribution.reading import LatticeWindow
from gridrun.engines.tower.lattice import Lattice, cubic_shares
from gridrun.model.frequency import Frequency


def test_sharing_among_four_points_keeps_three_moments():
    positions = np.array([0.0, 0.25, 3.5, 7.99])
    points, shares = cubic_shares(positions)
    for order in range(4):
        assert (shares * points**order).sum(axis=0) == pytest.approx(positions**order)


def test_a_count_under_a_common_factor_is_negative_binomial():
    counts, log_chances = likely_counts(Frequency(6.0, 0.5), 1e-12)
    assert np.exp(log_chances) == pytest.approx(stats.nbinom.pmf(counts, 4, 4 / (4 + 6)), rel=1e-9)
    assert np.exp(log_chances).sum() == pytest.approx(1, abs=1e-10)


def test_other_claims_tell_of_the_common_factor():
    """Of all claims at the rate 6 + 2, a binomial quarter are the others. Three of those were seen."""
    own = np.arange(200)
    joint = stats.nbinom.pmf(own + 3, 4, 4 / (4 + 8)) * stats.binom.pmf(3, own + 3, 0.25)
    counts, log_chances = likely_counts(given_other_claims(Frequency(6.0, 0.5), 3, 2.0), 1e-12)
    assert np.exp(log_chances) == pytest.approx((joint / joint.sum())[counts], rel=1e-9)


def test_an_atom_between_two_points_is_read_at_its_own_place():
    """The loss is 37.31 with the chance 0.3, and otherwise uniform up to 100."""
    lattice = Lattice.with_step(0.0, 0.25, 1024)
    amounts = np.append((np.arange(4000) + 0.5) / 40, 37.31)
    weights = np.append(np.full(4000, 0.7 / 4000), 0.3)
    transform = lattice.transform(amounts, weights) * np.exp(lattice.s * lattice.origin)
    window = LatticeWindow(lattice, lattice.survival(transform))
    assert window.quantile(0.6)[0] == pytest.approx(37.31, rel=1e-5)
    assert window.quantile(0.07)[0] == pytest.approx(90, rel=1e-5)
    assert window.limited_mean(37.4)[0] == pytest.approx(0.3 * 37.31 + 0.7 * (37.4 - 37.4**2 / 200), rel=1e-5)
    assert window.chance_of_passing(37.2, False)[0] == pytest.approx(0.3 + 0.7 * 0.628, abs=1e-4)
    assert window.chance_of_passing(37.4, False)[0] == pytest.approx(0.7 * 0.626, abs=1e-4)
