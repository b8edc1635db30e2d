"""A short run of the scan of programmes, and proof that it notices a wrong answer."""

import pytest

from tests.scan import programmes
from tests.scan.programmes import scan_programme


@pytest.mark.parametrize(
    ("oracle", "numbers"),
    [
        ("listed", range(60)),
        ("joint", [1, 2, 3, 4, 33]),
        ("by_counts", [0, 1, 2, 3]),
        ("simulated", [0, 1]),
    ],
)
def test_no_programme_is_wrong_or_flagged(oracle, numbers):
    findings = [each for number in numbers if (each := scan_programme(oracle, 0, number))]
    assert len(findings) > len(numbers) / 2
    assert [(each.number, each.misses) for each in findings if each.misses or each.flagged] == []


HARD = {
    "the shortfall starts on an atom": ("unlisted", 220),
    "the same under a common factor": ("unlisted", 235),
    "a stop-loss is used up near an atom": ("unlisted", 98),
    "a distorted stop-loss starts at zero": ("unlisted", 257),
    "a distorted layer has atoms between its points": ("unlisted", 378),
    "a claim is on the retention after a quota share": ("listed", 236),
    "the level only just misses an atom": ("by_counts", 5),
    "no capital is needed": ("by_counts", 6),
}


@pytest.mark.parametrize("case", HARD)
def test_at_atoms(case):
    oracle, number = HARD[case]
    finding = scan_programme(oracle, 0, number)
    assert not finding.flagged
    assert finding.misses == {}


def test_a_staircase_too_fine_to_see_is_not_taken_for_a_density():
    assert scan_programme("unlisted", 0, 284).misses == {}
    stop_loss = scan_programme("listed", 5101, 281)
    assert not stop_loss.flagged
    assert max(stop_loss.errors[name] for name in ("ratio", "premium", "recovery")) < 1


def test_a_distorted_premium_on_a_staircase_is_not_trusted_for_a_lucky_lattice():
    """One lattice happens to be near the truth, so the next one differs little though it is off."""
    assert scan_programme("paired", 20270104, 44).misses == {}


def test_a_flat_step_is_not_taken_for_a_tail_of_infinite_price():
    assert scan_programme("unlisted", 8404, 20).misses == {}


@pytest.mark.parametrize("output", ["ratio", "risk", "premium", "mean_net", "hit 0"])
def test_an_error_in_any_output_is_found(monkeypatch, output):
    right = programmes.outputs

    def wrong(*arguments):
        found = right(*arguments)
        return found | {
            output: found[output] + (2e-4 if programmes.is_chance(output) else 2e-5 * found[output])
        }

    monkeypatch.setattr(programmes, "outputs", wrong)
    assert scan_programme("listed", 0, 101).misses.keys() == {output}
