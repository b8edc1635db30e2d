"""A short run of the scan of money, stages and terms, and proof that it notices a wrong answer."""

import pytest

from gridrun.engines.tower.kept import Kept
from tests.scan.renewals import check

NUMBERS = {
    "table": range(6),
    "listed": range(8),
    "unlisted": range(3),
    "lattice": (5, 10, 14),
    "simulation": (0,),
}


@pytest.mark.parametrize("kind", NUMBERS)
def test_no_programme_is_wrong(kind):
    findings = [check(kind, 0, number) for number in NUMBERS[kind]]
    assert sum(bool(each.errors) for each in findings) > len(findings) / 3
    assert [each for each in findings if each.worst > 1 or each.method == "inaccurate"] == []


def test_it_notices_an_underwriting_loss_without_its_adjustments(monkeypatch):
    monkeypatch.setattr(Kept, "with_adjustments_as_losses", lambda kept: kept)
    assert check("lattice", 0, 5).worst > 100


def test_a_later_layer_sees_each_claims_premium_for_unlimited_reinstatements():
    finding = check("table", 20270103, 350)
    assert finding.arguments["layers"]["lower"]["reinstatements"] == "unlimited@100%"
    assert finding.method == "exact"
    assert finding.worst < 1
