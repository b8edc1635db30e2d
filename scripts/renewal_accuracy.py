"""Scan random programmes with money, stages and every term against the oracles. See docs/accuracy.md."""

import argparse
import math
import sys
from concurrent.futures import ProcessPoolExecutor
from itertools import product
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parents[1]))

from tests.scan.renewals import KINDS, check

CASES = {"table": 400, "listed": 400, "unlisted": 150, "lattice": 120, "simulation": 80}
METHODS = ("exact", "simulated", "inaccurate", "refused")


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--size", type=float, default=1, help="a factor on the number of programmes")
    parser.add_argument("--kinds", nargs="+", choices=list(KINDS), default=list(KINDS))
    parser.add_argument("--processes", type=int)
    options = parser.parse_args()
    print("An error is a share of the tolerance, or of five standard errors where either side simulates.")
    findings = []
    with ProcessPoolExecutor(options.processes) as pool:
        jobs = {
            (kind, number): pool.submit(check, kind, options.seed, number)
            for kind in options.kinds
            for number in range(math.ceil(CASES[kind] * options.size))
        }
        for case, job in jobs.items():
            if job.exception():
                print("FAILED:", *case, repr(job.exception()), file=sys.stderr)
                continue
            findings.append(finding := job.result())
            if misses := {name: error for name, error in finding.errors.items() if error > 1}:
                print("WRONG:", *case, finding.method, misses, file=sys.stderr)
    print(f"{'cases':12} {'method':12} {'cells':>6} {'worst':>7} {'slowest':>8}  its number")
    for kind, method in product(options.kinds, METHODS):
        if chosen := [each for each in findings if (each.kind, each.method) == (kind, method)]:
            worst, slowest = max(each.worst for each in chosen), max(chosen, key=lambda each: each.seconds)
            dearest = f"{slowest.seconds:6.1f} s  {slowest.number}"
            print(f"{kind:12} {method:12} {len(chosen):6} {worst:7.2f} {dearest}")
    return int(len(findings) < len(jobs) or any(each.worst > 1 for each in findings))


if __name__ == "__main__":
    sys.exit(main())
