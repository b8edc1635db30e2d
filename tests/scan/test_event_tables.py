"""A short run of the scan of small event tables."""

import pytest

from tests.scan.event_tables import scan_event_table


@pytest.mark.parametrize(
    ("kind", "numbers"), [("whole events", [14, 19, 26, 45, 71, 91, 92, 113]), ("unrounded events", range(6))]
)
def test_no_programme_is_wrong_or_flagged(kind, numbers):
    findings = [each for number in numbers if (each := scan_event_table(kind, 1, number))]
    assert len(findings) >= len(numbers) / 2
    assert [(each.number, each.misses) for each in findings if each.misses or each.flagged] == []


@pytest.mark.parametrize("number", [33, 68])
def test_a_shortfall_that_starts_among_atoms(number):
    finding = scan_event_table("whole events", 6120, number)
    assert not finding.flagged
    assert finding.misses == {}
