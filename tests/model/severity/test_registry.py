"""What must hold for every family, so that a new one is tested by being there."""

import pkgutil

import numpy as np
import pytest
from scipy import integrate

from gridrun.model.severity import families
from gridrun.model.severity.families import BUILT_IN, FAMILIES


def test_each_file_holds_the_family_of_its_name():
    assert sorted(FAMILIES) == sorted(file.name for file in pkgutil.iter_modules(families.__path__))
    assert list(FAMILIES)[:5] == ["gamma", "lognormal", "weibull", "pareto", "threshold_pareto"]


@pytest.mark.parametrize("family", FAMILIES.values())
def test_the_functions_of_a_member_agree(family):
    assert all([family.title, family.description, family.survival_function])
    member = family.from_parameters(*(0.3 + 0.4 * k for k in range(len(family.parameters))))
    levels = np.array([0.9, 0.5, 0.01])
    y = member.isf(levels)
    assert member.sf(y) == pytest.approx(levels, rel=1e-12)
    assert member.logsf(y) == pytest.approx(np.log(levels), rel=1e-11)
    between = integrate.quad(lambda claim: np.exp(member.logpdf(claim)), y[0], y[1])[0]
    assert between == pytest.approx(0.4, rel=1e-7)
    assert [np.isinf(member.moment(k)) for k in (1, 2, 3)] == [k >= member.tail_index for k in (1, 2, 3)]


@pytest.mark.parametrize("family", BUILT_IN.values())
@pytest.mark.parametrize("mean", [1e-20, 10, 1e20])
def test_a_built_in_family_has_the_moments_that_it_is_given(family, mean):
    for cv in (1e-3, 0.3, 1.5, 1e3):
        if family.has_moments(mean, cv * mean):
            member = family.from_moments(mean, cv * mean)
            assert (member.mean / mean, member.sd / mean) == pytest.approx((1, cv), rel=1e-8)
