"""Scan random programmes against the oracles, and against Monte Carlo beyond them. See docs/accuracy.md."""

import argparse
import math
import sys
import warnings
from collections import Counter
from collections.abc import Callable, Sequence
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parents[1]))

from tests.scan import chances, event_tables, lines
from tests.scan.programmes import Finding, is_chance, scan_programme

# Programmes to draw for each oracle. Listing is by far the cheapest.
PROGRAMMES = {"joint": 130, "by_counts": 130, "simulated": 60, "unlisted": 80, "paired": 80, "listed": 600}
EVENT_TABLES, BESIDE_ATOMS = 300, 150  # of each kind
PORTFOLIOS = 100  # of several lines

warnings.filterwarnings("ignore", ".*too few to show the tail")  # the year tables are short on purpose


def summarise(findings: Sequence[Finding], heading: str, group_of: Callable[[Finding], str]) -> None:
    """Print a table with a row for each group of findings."""
    print(f"\n{heading:26} {'cells':>6} {'sharp':>6} amounts chances inaccurate  wrong  slowest")
    for group, count in Counter(map(group_of, findings)).items():
        chosen = [finding for finding in findings if group_of(finding) == group]
        errors = [item for each in chosen if not each.flagged for item in each.errors.items()]
        worst_amount = max((error for name, error in errors if not is_chance(name)), default=0)
        worst_chance = max((error for name, error in errors if is_chance(name)), default=0)
        sharp, flagged = sum(each.sharp for each in chosen), sum(each.flagged for each in chosen)
        wrong, slowest = sum(bool(each.misses) for each in chosen), max(each.seconds for each in chosen)
        shares = f"{worst_amount:7.2f} {worst_chance:7.2f}"
        print(f"{group:26} {count:6} {sharp:6} {shares} {flagged:10} {wrong:6} {slowest:6.1f} s")


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--size", type=float, default=1, help="a factor on the number of programmes")
    parser.add_argument("--processes", type=int)
    options = parser.parse_args()
    print("Errors are the worst among cells that are not flagged, beyond the oracle's own error, as a share")
    print("of the tolerance. A cell is sharp if the oracle's own error in the risk is within twice that.")
    findings: list[Finding] = []
    with ProcessPoolExecutor(options.processes) as pool:
        scans = [(scan_programme, oracle, count) for oracle, count in PROGRAMMES.items()]
        scans += [(event_tables.scan_event_table, kind, EVENT_TABLES) for kind in event_tables.KINDS]
        scans += [(chances.scan_chances, kind, BESIDE_ATOMS) for kind in chances.KINDS]
        jobs = [
            pool.submit(scan, kind, options.seed, number)
            for scan, kind, count in scans
            for number in range(math.ceil(count * options.size))
        ]
        for finding in filter(None, (job.result() for job in jobs)):
            findings.append(finding)
            if finding.misses:
                print("WRONG:", finding.oracle, finding.number, finding.misses, file=sys.stderr)
        seeds = [[options.seed, number] for number in range(math.ceil(PORTFOLIOS * options.size))]
        of_lines = list(pool.map(lines.check, seeds))
    summarise(findings, "oracle", lambda finding: finding.oracle)
    summarise(findings, "claims", lambda finding: finding.kind)
    summarise(findings, "quantile", lambda finding: finding.place)
    summarise(findings, "price", lambda finding: finding.insurer.price.name)
    summarise(findings, "risk measure", lambda finding: finding.insurer.risk_measure.name)
    summarise(findings, "", lambda _: "all")
    worst = 0.0
    for name, errors in zip(("programme", "stop-loss"), zip(*of_lines, strict=True), strict=True):
        own, number = max((error or 0, number) for number, error in enumerate(errors))
        print(f"Lines, {name}: {own:.2f} (number {number}); {errors.count(None)} of {len(errors)} inaccurate")
        worst = max(worst, own)
    return int(worst > 1 or any(finding.misses for finding in findings))


if __name__ == "__main__":
    sys.exit(main())
