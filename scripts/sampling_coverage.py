"""How often the 95% intervals of sampled Sobol indices hold the true index, by repetition over seeds."""

import argparse
import math
import warnings

import numpy as np

import gridrun

WEIGHTS = np.array([0, 1, 4.5, 9, 99])
SIGMAS = np.array([0.6, 0.3, 0.1])


def ishigami(x0, x1, x2):
    return {"y": np.sin(x0) * (1 + 0.1 * x2**4) + 7 * np.sin(x1) ** 2}


def sobol_g(**x):
    return {"y": math.prod((abs(4 * x[f"x{i}"] - 2) + a) / (1 + a) for i, a in enumerate(WEIGHTS))}


def skewed(x0, x1, x2):
    return {"y": np.exp(SIGMAS[0] * x0 + SIGMAS[1] * x1 + SIGMAS[2] * x2)}


def of_a_product(variances):
    """Return the indices of a product of independent factors, from their variances over squared means."""
    whole = np.prod(1 + variances)
    return variances / (whole - 1), variances * whole / (1 + variances) / (whole - 1)


def of_ishigami():
    first, second = (1 + 0.1 * math.pi**4 / 5) ** 2 / 2, 49 / 8
    joint = 0.01 * math.pi**8 * 8 / 225
    whole = first + second + joint
    return np.array([first, second, 0]) / whole, np.array([first + joint, second, joint]) / whole


MODELS = {
    ishigami: ({"distribution": "uniform", "from": -math.pi, "to": math.pi}, of_ishigami()),
    sobol_g: ({"distribution": "uniform", "from": 0, "to": 1}, of_a_product(1 / (3 * (1 + WEIGHTS) ** 2))),
    skewed: ({"distribution": "normal", "mean": 0, "sd": 1}, of_a_product(np.expm1(SIGMAS**2))),
}


def scan(function, design, samples, seeds):
    distribution, truths = MODELS[function]
    parameters = {f"x{i}": distribution for i in range(len(truths[0]))}
    found = []
    for seed in seeds:
        sampling = {"design": design, "samples": samples, "seed": seed}
        results = gridrun.Sweep(parameters, study=function, sampling=sampling).dataset(block_cells=10**7)
        found.append(gridrun.sensitivity(results["y"].compute(scheduler="synchronous")))
    for index, truth in zip(("first_order", "total"), truths, strict=True):
        if index in found[0]:
            value, low, high = (np.array([f[index + end] for f in found]) for end in ("", "_low", "_high"))
            covered = ((low <= truth) & (truth <= high)).mean(0)
            error = np.sqrt(np.mean((value - truth) ** 2, 0)).max()
            print(
                f"{function.__name__:9} {design:16} {samples:5} {index:12} covered {covered.mean():.1%}, "
                f"worst parameter {covered.min():.1%}; largest rms error {error:.4f}",
                flush=True,
            )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--repeats", type=int, default=200)
    parser.add_argument("--first-seed", type=int, default=0)
    parser.add_argument("--samples", type=int, nargs="+", default=[128, 1024])
    options = parser.parse_args()
    warnings.simplefilter("ignore", gridrun.GridrunWarning)
    for function in MODELS:
        for design in ("saltelli", "sobol", "latin_hypercube", "random"):
            for samples in options.samples:
                scan(
                    function, design, samples, range(options.first_seed, options.first_seed + options.repeats)
                )


if __name__ == "__main__":
    main()
