"""A stack gives each member's own values to the last bit, so no result depends on its block."""

from dataclasses import replace

import numpy as np
import pytest

from gridrun.model.severity.empirical import Empirical
from gridrun.model.severity.families import BUILT_IN
from gridrun.model.severity.families.gamma import Gamma
from gridrun.model.severity.families.generalised_pareto import GeneralisedPareto
from gridrun.model.severity.families.weibull import Weibull
from gridrun.model.severity.stacks import find_landmarks, of_each


def densities(rng):
    found = [Weibull(shape, 3.0) for shape in (0.5, 1.0, 2.0) * 4]
    found += [GeneralisedPareto(xi, 2.0, 1.0) for xi in (-0.5, 0.0, 0.4) * 4]
    for family in BUILT_IN.values():
        for mean, cv in (10 ** rng.uniform([-3, -3], [6, 3], (60, 2))).tolist():
            found.append(family.from_moments(mean, mean * (family.least_cv + cv)))
    return [found[place] for place in rng.permutation(len(found))]


@pytest.mark.parametrize("seed", range(3))
def test_tail_probabilities_and_quantiles(seed):
    rng = np.random.default_rng(seed)
    severities = densities(rng) + [Empirical(np.array([1.0, 2.0, 7.0]), np.ones(3))] * 2
    levels = 10 ** rng.uniform(-14, 0, (len(severities), 1))
    sizes = np.array([[each.mean] for each in severities]) * 10 ** rng.uniform(-2, 6, levels.shape)
    quantiles = of_each(lambda severity, level: severity.isf(level), severities, levels)
    chances = of_each(lambda severity, size: severity.sf(size), severities, sizes)
    for row, severity in enumerate(severities):
        assert quantiles[row] == severity.isf(levels[row]), severity
        assert chances[row] == severity.sf(sizes[row]), severity


def test_landmarks():
    together = densities(np.random.default_rng(3))
    find_landmarks(together)
    assert sum("landmarks" in vars(each) for each in together) > 300
    for each in together:
        np.testing.assert_array_equal(each.landmarks, replace(each).landmarks, err_msg=str(each))


@pytest.mark.parametrize("shape", [0.0101, 0.44, 1.0156, 37.3, 1.01e6])
def test_the_rough_quantiles_of_a_gamma_have_about_their_levels(shape):
    gamma, levels = Gamma(shape, 7.0), np.array([1e-100, 1e-20, 1e-3, 0.02, 0.5])
    np.testing.assert_allclose(np.log(gamma.sf(gamma._rough_isf(levels))), np.log(levels), rtol=0.025)
