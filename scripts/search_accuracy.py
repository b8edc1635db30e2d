"""Scan random searches under VaR on year tables against a dense grid. See docs/accuracy.md."""

import argparse
import sys
import warnings
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path
from statistics import median

sys.path.insert(0, str(Path(__file__).parents[1]))

from tests.scan.searches import TOLERANCES, check

SEARCHES = {1: 120, 2: 40}  # by the number of terms

warnings.filterwarnings("ignore", ".*too few to show the tail")  # the year tables are short on purpose


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--size", type=float, default=1, help="a factor on the number of searches")
    parser.add_argument("--years", type=int, nargs="+", default=[1000, 2000, 5000, 10_000])
    parser.add_argument("--processes", type=int)
    options = parser.parse_args()
    missed = 0
    with ProcessPoolExecutor(options.processes) as pool:
        for terms, count in SEARCHES.items():
            seeds = [[options.seed, terms, number] for number in range(round(count * options.size))]
            found = list(pool.map(partial(check, terms=terms, sizes=options.years), seeds))
            misses = [
                seed for seed, each in zip(seeds, found, strict=True) if each.shortfall > TOLERANCES[terms]
            ]
            worst, seconds = max(each.shortfall for each in found), median(each.seconds for each in found)
            print(
                f"{terms} of the terms, {len(found)} searches: the worst falls short by {worst:.1e}, and "
                f"{len(misses)} miss {TOLERANCES[terms]:g}. The median takes {seconds:.1f} s.",
                *misses,
                flush=True,
            )
            missed += len(misses)
    return int(missed > 0)


if __name__ == "__main__":
    sys.exit(main())
