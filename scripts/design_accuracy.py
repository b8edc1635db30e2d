"""The search for towers on random books, against enumeration and against a plain integer programme.

"small" and "large" try the search alone. "tables" and "rates" try whole renewals, on one year table and on
claim rates, against the engines' verdict on every programme. "edges" is "rates" with each limit at the very
value of some programme, and with all kinds of treaty and term. "crowded" has too many programmes to judge
all, so it judges those that the simulated years put anywhere near the design.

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
from tests.optimise.towers.renewals import (
    BOUGHT,
    PLAIN_TERMS,
    CrowdedRenewal,
    RandomRenewal,
    claim_rates,
    year_table,
)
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


def random_renewal(kind: str, seed: int, random: np.random.Generator, period: int) -> RandomRenewal:
    any_treaty, earlier_treaty = list(BOUGHT)[seed % len(BOUGHT)], list(BOUGHT)[seed % 3]
    if kind == "tables":
        return RandomRenewal(random, year_table(random), any_treaty, period=period)
    if kind == "edges":
        return RandomRenewal(random, claim_rates(random), any_treaty, period=period)
    if kind == "crowded":
        return CrowdedRenewal(random, claim_rates(random), earlier_treaty, period=period)
    return RandomRenewal(random, claim_rates(random), earlier_treaty, terms=PLAIN_TERMS, period=period)


def renewals(kind: str, seeds: range, period: int) -> None:
    counts = Counter[str]()
    for seed in seeds:
        random = np.random.default_rng(seed)
        every = random_renewal(kind, seed, random, period)
        renewal, draw = every.renewal(), every.ceilings_on_an_edge if kind == "edges" else every.ceilings
        for ceilings in [draw(random) for _ in range(2 if kind == "crowded" else 10)]:
            design = renewal.design(ceilings)
            if isinstance(every, CrowdedRenewal) and not every.judge_all_near(renewal, design, ceilings):
                counts["have too many rivals to check"] += 1
                continue
            shortfall, gap = every.shortfall(design, ceilings), design.gap / every.cost(design)
            is_short = (shortfall or 0) > 1e-6
            if is_short or gap != 0:
                print(
                    f"seed {seed}: {shortfall or 0:.3%} short of the best, with a gap of {gap:.3%}",
                    flush=True,
                )
            outcome = (
                "fall short"
                if is_short
                else "are rightly infeasible"
                if shortfall is None
                else "are the best"
            )
            counts[outcome] += 1
            counts["say that they are not settled"] += gap != 0
            counts["fall short by more than their gap"] += (shortfall or 0) > gap + 1e-6
    for outcome, count in counts.items():
        print(count, outcome)


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("size", choices=["small", "large", "tables", "rates", "edges", "crowded"])
    parser.add_argument("--measure", choices=["var", "cvar"], default="cvar")
    usual = {
        "seed": 1000,
        "count": 10,
        "years": 2000,
        "towers": 3,
        "points": 10,
        "constraints": 1,
        "seconds": 60,
        "period": 20,
    }
    for name, default in usual.items():
        parser.add_argument(f"--{name}", type=int, default=default)
    options = parser.parse_args()
    seeds = range(options.seed, options.seed + options.count)
    if options.size == "small":
        print("All agree with enumeration:", dict(Counter(map(check_one_book, seeds))))
    elif options.size != "large":
        renewals(options.size, seeds, options.period)
    else:
        for seed in seeds:
            large(seed, options)


if __name__ == "__main__":
    main()
