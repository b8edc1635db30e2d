"""Cells a second against a search in each cell, on the same distributions; and the cost of a large J."""

import itertools

import dask
import numpy as np

import gridrun
from benchmarks.measure import run_apart, seconds
from benchmarks.per_cell import SEVERITIES, Tabulated, wide_grid
from gridrun.engines.gross.tabulate import Effort, tabulate
from gridrun.model.frequency import Frequency
from gridrun.model.portfolio import Portfolio
from gridrun.model.severity.families import BUILT_IN


def main(quick: bool) -> None:
    parameters = wide_grid(4, 100 if quick else 1000, 28 if quick else 278)
    results = gridrun.Sweep(parameters, outputs=["ratio"]).dataset()["ratio"]
    took, peak = run_apart(parameters)
    rng, searching, searched, worst = np.random.default_rng(0), 0.0, 0, 0.0
    for policies, family in itertools.product(results["J"].values, SEVERITIES):
        table = tabulate(
            [Portfolio(BUILT_IN[family].from_moments(10, 15), Frequency(0.05 * policies))], Effort.LADDER
        )
        plain = Tabulated(table.left[:-2], table.survival[0, :-2], table.limited_mean[:-2], table.mean[0])
        sample = {name: rng.choice(results[name].values, 100) for name in ("gamma_re", "beta", "epsilon")}
        found: list[float] = []
        searching += seconds(lambda: found.extend(map(plain.best_ratio, *sample.values())))  # noqa: B023
        searched += len(found)
        ours = results.sel(J=policies, severity=family).compute()
        ours = ours.sel(
            {
                name: ours[name].sel({name: values}).rename({name: "cell"}).variable
                for name, values in sample.items()
            }
        )
        worst = max(worst, np.nanmedian(np.abs(np.array(found) / ours.values - 1)))
    ours, theirs = results.size / took, searched / searching
    print(
        f"{results.size:.1e} cells, all outputs, to zarr: {ours:,.0f} cells/s, {ours / theirs:,.0f} times "
        f"minimize_scalar's {theirs:,.0f} (target: at least 200); its ratios differ by {worst:.0e} (median); "
        f"peak memory {peak / 1e9:.2f} GB (target: under 1.5)"
    )

    def portfolio(policies: float) -> float:
        # A new mean each time, so that no table or transform comes from a cache.
        grid = {"J": policies, "severity": SEVERITIES, "severity_mean": rng.uniform(5, 12, 30)}
        with dask.config.set(scheduler="synchronous"):
            return seconds(gridrun.Sweep(grid).dataset().compute)

    small, large = np.min([[portfolio(1e3), portfolio(1e8)] for _ in range(7)], axis=0)
    print(f"J = 1e8: {large / small:.2f} times the time of J = 1e3 (target: at most 1.2)")
