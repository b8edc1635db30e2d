"""The search for towers on random books, against enumeration and against a plain integer programme.

"small" and "large" try the search alone. "tables" and "rates" try whole renewals, on one year table and on
claim rates, against the engines' verdict on every programme.

python scripts/design_accuracy.py small --count 3000 --seed 1000
python scripts/design_accuracy.py large --measure var --years 2000 --towers 3
"""

import argparse
import sys
import time
from collections import Counter
from pathlib import Path

import numpy as np

sys.path.insert(1, str(Path(__file__).parents[1]))  # for the independent answers in tests/

from tests.optimise.design.books import Posed, ceilings_of
from tests.optimise.design.test_against_enumeration import check_one_book
from tests.optimise.towers.renewals import BOUGHT, PLAIN_TERMS, RandomRenewal, claim_rates, year_table
from tests.oracles.designs import integer_programme, market_book, usual_constraints


def large(seed: int, options: argparse.Namespace) -> None:
    random = np.random.default_rng(seed)
    book = market_book(random, options.years, options.towers, options.points)
    constraints = usual_constraints(book, random, options.measure, options.constraints)
    start = time.process_time()
    found = Posed(book).designer(constraints).best(ceilings_of(constraints))
    middle = time.process_time()
    rival, solved = integer_programme(book, constraints, time_limit=options.seconds, mip_rel_gap=1e-6)
    assert found.chosen is not None
    assert all(book.value(each, found.chosen) <= each.at_most + 1e-6 for each in constraints)
    cost = book.costs[list(found.chosen)].sum()
    against = "none" if rival is None else f"{book.costs[list(rival)].sum() / cost - 1:+.4%}"
    print(
        f"seed {seed}: gap {found.gap / cost:.4%} in {middle - start:.1f} s; the integer programme "
        f"{against}, {'proved' if solved.success else 'cut short'} in {time.process_time() - middle:.1f} s",
        flush=True,
    )


def renewals(seeds: range, *, on_rates: bool) -> None:
    shortfalls = []
    for seed in seeds:
        random = np.random.default_rng(seed)
        if on_rates:
            every = RandomRenewal(random, claim_rates(random), list(BOUGHT)[seed % 3], terms=PLAIN_TERMS)
        else:
            every = RandomRenewal(random, year_table(random), list(BOUGHT)[seed % len(BOUGHT)])
        renewal = every.renewal()
        for ceilings in (every.ceilings(random) for _ in range(10)):
            shortfalls.append(every.shortfall(renewal.design(ceilings), ceilings))
            if (shortfalls[-1] or 0) > 1e-6:
                print(f"seed {seed}: {shortfalls[-1]:.3%} short of the best", flush=True)
    found = [each for each in shortfalls if each is not None]
    best = sum(each <= 1e-6 for each in found)
    print(
        f"{best} of {len(found)} are the best, and {len(shortfalls) - len(found)} more are rightly "
        "infeasible."
    )


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("size", choices=["small", "large", "tables", "rates"])
    parser.add_argument("--measure", choices=["var", "cvar"], default="cvar")
    usual = {
        "seed": 1000,
        "count": 10,
        "years": 2000,
        "towers": 3,
        "points": 10,
        "constraints": 1,
        "seconds": 60,
    }
    for name, default in usual.items():
        parser.add_argument(f"--{name}", type=int, default=default)
    options = parser.parse_args()
    seeds = range(options.seed, options.seed + options.count)
    if options.size == "small":
        print("All agree with enumeration:", dict(Counter(map(check_one_book, seeds))))
    elif options.size != "large":
        renewals(seeds, on_rates=options.size == "rates")
    else:
        for seed in seeds:
            large(seed, options)


if __name__ == "__main__":
    main()
