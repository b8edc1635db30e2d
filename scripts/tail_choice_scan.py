"""How well the family that `advise` chooses gives the loss to a remote layer, on simulated histories.

    python scripts/tail_choice_scan.py SEED HISTORIES_OF_EACH_KIND

A history has 15 years. The layer starts at the claim that comes once in 50 years, and ends at three times
that. The quote is for such a layer at once in 15 years. Its reinsurer misjudges the loss by a lognormal
factor with sigma 0.4, and asks 1 to 1.3 times the loss on line to a power from 0.7 to 0.95.
"""

import sys
from collections import defaultdict

import numpy as np
from scipy import stats

from gridrun.advice.renewal.tails import MarketView, for_remote_layers, further_fits
from gridrun.advice.severity import candidates
from gridrun.claims.fitting.severity_model import SeverityModel

YEARS, THRESHOLD = 15, 0.25
SIZES = np.geomspace(1e-5, 1e5, 20_000)


def above_threshold(sizes):
    return THRESHOLD, (100, 200, 400), lambda x: np.minimum(sizes.sf(x) / sizes.sf(THRESHOLD), 1)


def among_small_claims(shape):
    small, large = stats.lognorm(1.1, scale=0.05), stats.pareto(shape, scale=0.5)
    return 0.0, (1000, 2000), lambda x: 0.96 * small.sf(x) + 0.04 * large.sf(x)


KINDS = {
    "Pareto": [
        above_threshold(stats.pareto(1.5, scale=THRESHOLD)),
        above_threshold(stats.pareto(2.2, scale=THRESHOLD)),
        above_threshold(stats.lomax(1.8, THRESHOLD, 1.2)),
        above_threshold(stats.lomax(2.5, THRESHOLD, 2)),
    ],
    "lognormal, Weibull or gamma": [
        above_threshold(stats.lognorm(1.3, scale=0.5)),
        above_threshold(stats.weibull_min(0.6, scale=0.8)),
        above_threshold(stats.gamma(1.5)),
    ],
    "Pareto among many small claims": [among_small_claims(1.6), among_small_claims(2.2)],
}


def layer_loss(sf, retention):
    sizes = np.geomspace(retention, 3 * retention, 60)
    return np.trapezoid(sf(sizes), sizes)


def fitted_over_true(threshold, count, sf, rng):
    """Return each rule's loss to the remote layer over the true one, for one history."""

    def exceeded(chance):
        return np.interp(-np.asarray(chance), -sf(SIZES), SIZES)

    claims, rate = np.sort(exceeded(rng.random(count))), count / YEARS
    model = SeverityModel(family="spliced", threshold=threshold)
    fits = candidates(model, claims, None)
    fits += further_fits(model, claims, fits)

    quoted = float(exceeded(1 / (15 * rate)))
    loss_on_line = rate * layer_loss(sf, quoted) / (2 * quoted) * rng.lognormal(0, 0.4)
    view = MarketView(quoted, 3 * quoted, rng.uniform(1, 1.3) * loss_on_line ** rng.uniform(0.7, 0.95))
    chosen = {
        "lowest AIC": fits[0],
        "upper quartile": for_remote_layers(fits, [rate] * len(fits), claims[-1], None)[0],
        "with a quote": for_remote_layers(fits, [rate] * len(fits), claims[-1], view)[0],
    }
    remote = float(exceeded(1 / (50 * rate)))
    true_loss = layer_loss(sf, remote)
    return {rule: layer_loss(fit.severity.sf, remote) / true_loss for rule, fit in chosen.items()}


def main(seed, histories):
    rng = np.random.default_rng(seed)
    for kind, truths in KINDS.items():
        ratios = defaultdict(list)
        for number in range(histories):
            threshold, counts, sf = truths[number % len(truths)]
            for rule, ratio in fitted_over_true(threshold, rng.choice(counts), sf, rng).items():
                ratios[rule].append(ratio)
        for rule, found in ratios.items():
            under, over = sum(x < 1 / 4 for x in found), sum(x > 4 for x in found)
            print(
                f"{kind}, {rule}: of {histories}, {under} under a quarter and {over} over four times. "
                f"Median {np.median(found):.2f}.",
                flush=True,
            )


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
