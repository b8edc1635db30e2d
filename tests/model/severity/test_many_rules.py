"""The rules of many densities at once are those of each alone, so no result depends on its block."""

import numpy as np
import pytest

from gridrun.model.severity.empirical import Empirical
from gridrun.model.severity.families import BUILT_IN
from gridrun.model.severity.many_rules import rules_of


@pytest.mark.parametrize("seed", range(3))
def test_they_are_the_same_to_the_last_bit(seed):
    rng = np.random.default_rng(seed)
    severities = [Empirical(np.array([1.0, 2.0, 7.0]), np.ones(3))]
    for family in BUILT_IN.values():
        for mean, cv in 10 ** rng.uniform([-3, -2], [6, 1.3], (60, 2)):
            severities.append(family.from_moments(mean, mean * (family.least_cv + cv)))
    upper = np.array([each.mean for each in severities]) * 10 ** rng.uniform(-1, 7, len(severities))
    width = upper / rng.choice([0.5, 3.7, 80, 320], len(severities))

    rules = rules_of(severities, upper, width)
    assert 50 < sum(len(rule.even) > 0 for rule in rules) < len(rules) - 50
    for rule, severity, *sizes in zip(rules, severities, upper, width, strict=True):
        for together, alone in zip(rule, severity.nodes_and_intervals(*sizes), strict=True):
            np.testing.assert_array_equal(together, alone, err_msg=str(severity))
