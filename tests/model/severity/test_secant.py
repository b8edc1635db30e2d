"""The families whose members are found by the secant method, against their own moments."""

import numpy as np
import pytest

from gridrun.model.severity.families.loglogistic import Loglogistic
from gridrun.model.severity.families.weibull import Weibull


@pytest.mark.parametrize("family", [Weibull, Loglogistic])
def test_a_member_has_the_moments_that_were_asked_for(family):
    for cv in np.geomspace(1e-6, 20, 2000).tolist():
        member = family.from_moments(10.0, 10 * cv)
        assert member.mean == pytest.approx(10, rel=1e-14)
        assert member.moment(2) == pytest.approx(100 * (1 + cv**2), rel=1e-12)
