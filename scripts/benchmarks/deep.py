"""Many distributions with one cell each, against `aggregate` and `gemact`, on one thread."""

from functools import partial

import dask
import numpy as np
from threadpoolctl import threadpool_limits

import gridrun
from benchmarks import peers
from benchmarks.exact import exact_ratio
from benchmarks.measure import seconds
from benchmarks.per_cell import SEVERITIES
from gridrun.model.severity.families import BUILT_IN

_SAMPLED_SD = {"distribution": "uniform", "from": 12, "to": 18}


def main(quick: bool) -> None:
    count, sampled = (100, 2) if quick else (1000, 7)
    claims = np.geomspace(5, 5e6, count)
    sample = np.linspace(0, count - 1, sampled).astype(int)
    others = peers.available()
    threadpool_limits(1)
    dask.config.set(scheduler="synchronous")
    gridrun.Sweep({"severity_sd": 12}).dataset().compute()  # imports
    print(f"{count:,} distributions a family; the peers' times and all errors are from {sampled} of them")
    for family in SEVERITIES:
        lazy = gridrun.Sweep({"J": claims, "mu": 1, "severity": family}).dataset()
        ours = seconds(lazy.load) / count
        exact = np.array([exact_ratio(family, size) for size in lazy["J"].values[sample]])
        error = np.abs(lazy["ratio"].values[sample] / exact - 1)
        print(
            f"{family:10} gridrun   {ours * 1e3:7.3f} ms, "
            f"ratio error {np.median(error):.0e} (worst {error.max():.0e})"
        )
        for name, build in others.items():
            builders = [partial(build, family, size) for size in lazy["J"].values[sample]]
            error = np.abs(np.array([each().best_ratio(0.2, 0, 0.01) for each in builders]) / exact - 1)
            theirs = np.mean([seconds(each, 2) for each in builders])
            print(
                f"{'':10} {name:9} {theirs * 1e3:7.3f} ms, ratio error {np.median(error):.0e} "
                f"(worst {error.max():.0e}): gridrun is {theirs / ours:.0f} times faster (target: 30)"
            )
    # Portfolios of one severity share its transform. This is the cost when nothing can be shared.
    for family in SEVERITIES:
        scenarios = {f"s{k}": {"J": size, "severity_sd": 12 + 6 * k / count} for k, size in enumerate(claims)}
        lazy = gridrun.Sweep({"mu": 1, "severity": family}, scenarios=scenarios).dataset()
        print(
            f"{family:10} gridrun   {seconds(lazy.load) / count * 1e3:7.3f} ms if every severity differs too"
        )
    for family in BUILT_IN:
        # Each pair has a seed and a shared sd of its own, so that nothing comes from a cache.
        pairs = [
            [_sampled_seconds(family, sd, seed) for sd in (15 + seed / 10, _SAMPLED_SD)] for seed in range(5)
        ]
        shared, own = np.min(pairs, axis=0)
        print(
            f"{family:16} 1,024 samples of J: {shared:.3f} s, and {own / shared:.2f} times that with "
            "severity_sd sampled too (target: under 2)"
        )


def _sampled_seconds(family: str, sd: object, seed: int) -> float:
    sizes = {"distribution": "log_uniform", "from": 1e3, "to": 1e7}
    sampling = {"design": "sobol", "samples": 1024, "seed": seed}
    parameters = {"J": sizes, "severity": family, "severity_sd": sd}
    return seconds(lambda: gridrun.Sweep(parameters, sampling=sampling).dataset().load())
