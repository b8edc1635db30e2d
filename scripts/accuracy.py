"""Hold gridrun to the reference tables, then scan random cells against the oracles. See docs/accuracy.md."""

import argparse
import math
import sys
import traceback
from collections import Counter
from collections.abc import Callable, Sequence
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parents[1]))

from tests import compare
from tests.optimise.stop_loss.test_reference import TABLES, parameters, rows, sd_of
from tests.scan.check import Finding, scan_portfolio

# Portfolios of each kind. Gamma claims are the cheapest to check, and observed ones the dearest.
PORTFOLIOS = {
    "gamma": 80,
    "lognormal": 20,
    "pareto": 20,
    "weibull": 10,
    "loglogistic": 6,
    "burr": 6,
    "inverse_gaussian": 6,
    "threshold": 8,
    "capped": 8,
    "observed": 10,
    "unrounded": 10,
    "spliced": 10,
}
REPEATS = 2
COLUMNS = ("ratios", "amounts", "rules")


def column_of(output: str) -> str:
    if output in compare.RULES:
        return "rules"
    return "ratios" if output.endswith(("ratio", "degradation")) else "amounts"


def worst_shares(found: Sequence[dict[str, float]]) -> str:
    worst = dict.fromkeys(COLUMNS, 0.0)
    for errors in found:
        for output, error in errors.items():
            worst[column_of(output)] = max(worst[column_of(output)], error)
    return " ".join(f"{share:9.1e}" for share in worst.values())


def misses_of(finding: Finding) -> str:
    """Ours against the oracle's. A curve is too long to print, so it gives only the error."""
    return "; ".join(
        f"{name} off by {finding.errors[name]:.3g} tolerances"
        + ("" if isinstance(ours, list) else f" ({ours} for {theirs})")
        for name, (ours, theirs) in finding.misses.items()
    )


def against_reference_tables() -> None:
    print(f"{'reference table':22} {'rows':>6} {' '.join(f'{name:>9}' for name in COLUMNS)}")
    for table, tolerance in TABLES.items():
        found = [
            compare.errors(compare.answer(**parameters(row)), row, sd_of(row), tolerance)
            for row in rows(table)
        ]
        print(f"{table:22} {len(found):6} {worst_shares(found)}")


def summarise(findings: Sequence[Finding], heading: str, group_of: Callable[[Finding], str]) -> None:
    print(f"\n{heading:22} {'cells':>6} {' '.join(f'{name:>9}' for name in COLUMNS)} inaccurate  wrong")
    for group, count in Counter(map(group_of, findings)).items():
        chosen = [finding for finding in findings if group_of(finding) == group]
        shares = worst_shares([finding.errors for finding in chosen if not finding.flagged])
        flagged, wrong = sum(each.flagged for each in chosen), sum(each.wrong for each in chosen)
        print(f"{group:22} {count:6} {shares} {flagged:10} {wrong:6}")


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--size", type=float, default=1, help="a factor on the number of portfolios")
    parser.add_argument("--processes", type=int)
    options = parser.parse_args()
    print("Errors are the worst among cells that are not flagged, as a share of the tolerance.\n")
    against_reference_tables()
    findings: list[Finding] = []
    with ProcessPoolExecutor(options.processes) as pool:
        jobs = {
            pool.submit(scan_portfolio, kind, options.seed, number, REPEATS): number
            for kind, count in reversed(PORTFOLIOS.items())
            for number in range(math.ceil(count * options.size))
        }
        for job, number in jobs.items():
            if error := job.exception():
                print("CRASHED:", *traceback.format_exception(error), file=sys.stderr)
                continue
            findings += job.result()
            for finding in (each for each in job.result() if each.wrong):
                print("WRONG:", finding.kind, number, finding.cell, misses_of(finding), file=sys.stderr)
    summarise(findings, "claims", lambda finding: finding.kind)
    summarise(findings, "study", lambda finding: finding.study)
    summarise(findings, "price", lambda finding: finding.cell["pricing"])
    summarise(findings, "risk measure", lambda finding: finding.cell["risk_measure"])
    summarise(findings, "beside the edge", lambda finding: finding.edge or "none")
    summarise(findings, "", lambda _: "all")
    return int(any(finding.wrong for finding in findings) or any(job.exception() for job in jobs))


if __name__ == "__main__":
    sys.exit(main())
