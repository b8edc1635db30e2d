"""Scan the curves through random sheets of quotes against an independent fit. See docs/quotes.md."""

import argparse
import sys
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parents[1]))

from tests.scan.quotes import PORTFOLIOS, TOLERANCE, check


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--sheets", type=int, default=25, help="for each kind of portfolio")
    options = parser.parse_args()
    missed = 0
    for place, kinds in enumerate(PORTFOLIOS):
        found = [check([options.seed, place, number], kinds) for number in range(options.sheets)]
        misses = [
            f"sheet {number}: {each.error:.1e} at the power {each.power:.2f}"
            for number, each in enumerate(found)
            if not each.error <= TOLERANCE
        ]
        worst = max(each.error for each in found)
        print(
            f"{' and '.join(kinds)}: the worst premium is off by {worst:.1e}", *misses, sep="; ", flush=True
        )
        missed += len(misses)
    return int(missed > 0)


if __name__ == "__main__":
    sys.exit(main())
