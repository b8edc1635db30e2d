"""Set the fast path for smooth claims against fine lattices, on random towers."""

import argparse
import sys
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parents[1]))

from tests.scan.smooth import compare


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--towers", type=int, default=500)
    parser.add_argument(
        "--tolerance", type=float, default=3e-7, help="of a layer's amounts; a search has 1e-4"
    )
    options = parser.parse_args()
    print("Each difference is a share of the two paths' error estimates together, and should be under 1.")
    fast = misses = 0
    worst = 0.0
    for number in range(options.towers):
        found = compare(options.seed, number, options.tolerance)
        fast += found.is_fast
        worst = max(worst, found.differences.get("risk", 0.0))
        if over := {name: round(share, 1) for name, share in found.differences.items() if not share < 1}:
            misses += 1
            print(
                f"Tower {number}, on {found.claims_a_year:.3g} {found.kind} claims a year: {over}", flush=True
            )
    print(f"The fast path found {fast} of {options.towers} risks, with a difference up to {worst:.2f}.")
    return int(misses > 0)


if __name__ == "__main__":
    sys.exit(main())
