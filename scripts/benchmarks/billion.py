"""A billion cells of one output. It needs 8 GB of free disk."""

from benchmarks.measure import run_apart
from benchmarks.scale import grid_of


def main(quick: bool) -> None:
    millions = 2 if quick else 1000
    seconds, peak = run_apart(grid_of(millions), ["ratio"])
    print(
        f"{millions * 1e6:.0e} cells of one output: {seconds:.0f} s, "
        f"peak {peak / 1e9:.2f} GB (target: under 2)"
    )
