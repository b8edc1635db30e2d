"""A short run of the scan of chances beside atoms."""

import pytest

from tests.scan.chances import KINDS, scan_chances


@pytest.mark.parametrize("kind", KINDS)
def test_no_chance_is_wrong_or_flagged(kind):
    findings = [each for number in range(6) if (each := scan_chances(kind, 1, number))]
    assert sum(each.sharp for each in findings) >= 3
    assert [(each.number, each.misses) for each in findings if each.misses or each.flagged] == []


def test_a_jump_of_the_density_is_not_taken_for_an_atom():
    finding = scan_chances("stop_loss_over_a_layer", 7741, 7)
    assert not finding.flagged
    assert finding.misses == {}
