"""Scan random searches under VaR on year tables against a dense grid. See docs/accuracy.md.

With --on-rates, scan searches on claim rates by the fast path against the plain one. With --times, only
time searches over four terms on a year table and on simulated years.
"""

import argparse
import sys
import warnings
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path
from statistics import median

sys.path.insert(0, str(Path(__file__).parents[1]))

from tests.scan import smooth_searches
from tests.scan.searches import TOLERANCES, check
from tests.scan.searches_on_years import seconds_of

SEARCHES = {1: 120, 2: 40, 3: 12}  # by the number of terms
ON_RATES = {1: 20, 2: 60, 3: 12, 4: 12}
TIMED = 6  # searches of each kind

warnings.filterwarnings("ignore", ".*too few to show the tail")  # the year tables are short on purpose


def print_times(seed: int, size: float, sizes_of_tables: list[int]) -> None:
    for years, is_simulated in [*((years, False) for years in sizes_of_tables), (sizes_of_tables[0], True)]:
        times = [seconds_of([seed, number], years, is_simulated) for number in range(round(TIMED * size))]
        print(
            f"A table of {years:,} years{', simulated beside a line' if is_simulated else ''}: the median of "
            f"{len(times)} searches takes {median(times):.1f} s, and the slowest {max(times):.1f} s.",
            flush=True,
        )


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--size", type=float, default=1, help="a factor on the number of searches")
    parser.add_argument("--years", type=int, nargs="+", default=[1000, 2000, 5000, 10_000])
    parser.add_argument("--on-rates", action="store_true")
    parser.add_argument("--times", action="store_true")
    parser.add_argument("--processes", type=int)
    options = parser.parse_args()
    if options.times:
        print_times(options.seed, options.size, options.years)
        return 0
    missed = 0
    with ProcessPoolExecutor(options.processes) as pool:
        for terms, count in (ON_RATES if options.on_rates else SEARCHES).items():
            seeds = [[options.seed, terms, number] for number in range(round(count * options.size))]
            if options.on_rates:
                scan, tolerance = partial(smooth_searches.compare, terms=terms), smooth_searches.TOLERANCE
            else:
                scan, tolerance = partial(check, terms=terms, sizes=options.years), TOLERANCES[terms]
            found = list(pool.map(scan, seeds))
            misses = [seed for seed, each in zip(seeds, found, strict=True) if each.shortfall > tolerance]
            worst, seconds = max(each.shortfall for each in found), median(each.seconds for each in found)
            print(
                f"{terms} of the terms, {len(found)} searches: the worst falls short by {worst:.1e}, and "
                f"{len(misses)} miss {tolerance:g}. The median takes {seconds:.1f} s, and the slowest "
                f"{max(each.seconds for each in found):.1f} s.",
                *misses,
                flush=True,
            )
            missed += len(misses)
    return int(missed > 0)


if __name__ == "__main__":
    sys.exit(main())
