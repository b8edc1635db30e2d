"""`gridrun solve` with event and year loss tables, against sums done by hand."""

import json
from pathlib import Path

import pytest
from click.testing import CliRunner

from gridrun.cli import main

# What "5m xs 3m" recovers of each file in a year.
EVENTS = 0.04 * 3e6 + 0.01 * 5e6
YEARS = (1e6 + 5e6 + 2e6) / 200
CLAIMS = 2e6 / 4  # for each claim


@pytest.fixture(autouse=True)
def files(empty_folder):
    events = "1,0.2,900000\n2,0.04,6000000\n3,0.01,25000000\n"
    Path("events.csv").write_text(f"EventID,Rate,Loss\n{events}")
    Path("odd.csv").write_text(f"a,b,c\n{events}")
    Path("more.csv").write_text("EventID,Rate,Loss\n1,0.1,4000000\n2,0.3,500000\n")
    Path("years.csv").write_text("Year,EventID,Loss\n3,1,4000000\n3,2,9000000\n70,3,5000000\n180,4,100000\n")
    Path("claims.csv").write_text("Paid,Reserve\n100000,7\n250000,1\n700000,4\n5000000,2\n")


def solve(flags):
    return CliRunner().invoke(main, ["solve", "--format", "json", *flags], catch_exceptions=False)


@pytest.mark.parametrize(
    ("flags", "lines", "recovery"),
    [
        ("--events events.csv", "", EVENTS),
        ("--events events.csv --J 2", "", 2 * EVENTS),
        ("--events odd.csv --column c --rate-column b --event-column a", "", EVENTS),
        ("--events events.csv --events more.csv", "events_2", 0.1 * 1e6),
        ("--years years.csv --simulated-years 200", "", YEARS),
        ("--events events.csv --years years.csv --simulated-years 200", "", EVENTS + YEARS),
        ("--events events.csv --claims claims.csv --column Paid --claims-a-year 3", "", EVENTS + 3 * CLAIMS),
        ("--events events.csv --claims claims.csv --column Paid --claims-a-year 3", "claims", 3 * CLAIMS),
        ("--events events.csv --severity-mean 1k --severity-sd 1k --claims-a-year 30", "", EVENTS),
    ],
)
def test_each_table_is_a_line(flags, lines, recovery):
    result = solve([*flags.split(), "--layer", f"5m xs 3m, lines {lines}" if lines else "5m xs 3m"])
    assert result.exit_code == 0, result.output
    (cell,) = json.loads(result.stdout)
    assert cell["recovery"] == pytest.approx(recovery, rel=1e-6)


def test_the_best_stop_loss_is_found_on_a_table_alone():
    """Three years have a loss: 13m, 5m and 0.1m. So 1 year in 200 is above 5m."""
    flags = "--years years.csv --simulated-years 200 --epsilon 0.007"
    (cell,) = json.loads(solve(flags.split()).stdout)
    assert cell["var_gross"] == pytest.approx(5e6)


@pytest.mark.parametrize(
    ("flags", "named"),
    [
        ("--rate-column b", "--events"),
        ("--events events.csv --simulated-years 200", "--years"),
        ("--years years.csv --rate-column b", "--events"),
        ("--events events.csv --threshold 5", "--claims"),
        ("--events events.csv --events ./events.csv", "twice"),
        ("--events events.csv --claims-a-year 3", "--claims-a-year"),
        ("--events events.csv --severity pareto", "--claims-a-year"),
        ("--events absent.csv", "absent.csv"),
        ("--severity-mean much", "severity_mean"),
    ],
)
def test_flags_that_do_not_fit_are_refused_with_their_cause(flags, named):
    result = solve(flags.split())
    assert result.exit_code == 2
    assert named in result.stderr
