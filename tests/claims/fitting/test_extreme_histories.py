"""Fits to extreme but legal claims files. `fuzzing` takes any other seed."""

import numpy as np
import pytest

from gridrun.claims.fitting.censoring import marked
from gridrun.claims.fitting.severity_model import SeverityModel
from gridrun.model.severity.families import FAMILIES
from gridrun.model.severity.likelihood import NoFit
from tests.claims.fitting.fuzzing import case_of_a_fit, faults_of_fits
from tests.model.severity.fuzzing import faults


@pytest.mark.parametrize("seed", range(9))
def test_each_fit_has_its_figures_or_a_cause(seed, tmp_path):
    assert faults_of_fits(seed, tmp_path / "claims.csv") == []


@pytest.mark.filterwarnings("ignore:The amount in row")  # the histories have outliers on purpose
@pytest.mark.parametrize("seed", [1, 2])
def test_a_fit_under_a_cover(seed, tmp_path):
    assert faults(*case_of_a_fit(seed, tmp_path / "claims.csv")) == []


@pytest.mark.parametrize("family", FAMILIES)
def test_claims_that_only_inflation_tells_apart_have_no_fit(family):
    amounts = np.repeat(1.45 ** np.arange(6), 10)
    claims = marked(amounts, np.zeros(60, bool), threshold=amounts)
    with pytest.raises(NoFit, match="threshold"):
        SeverityModel(family, threshold=1).fit(claims)
