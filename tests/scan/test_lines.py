"""A short run of the scan of several lines, and proof that it notices a wrong answer."""

import pytest

from gridrun.model.frequency import Frequency
from tests.scan.lines import check

KINDS = {
    "two event tables under one layer": 2,
    "a year table and small claims": 3,
    "two year tables and a common factor": 1,
    "two towers and a year table": 5,
    "two towers and a common factor": 6,
    "a layer's total can lie right on its aggregate deductible": [5101, 80],
}


@pytest.mark.parametrize("kind", KINDS)
def test_no_portfolio_is_wrong_or_flagged(kind):
    assert max(check(KINDS[kind])) < 1


def test_it_notices_a_lost_common_factor(monkeypatch):
    monkeypatch.setattr("gridrun.studies.common.compute.Frequency", lambda mean, _: Frequency(mean))
    assert min(check(3)) > 10
