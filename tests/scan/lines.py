"""Random lines and loss tables, under a programme and under a stop-loss, against plain convolution."""

import tempfile
from pathlib import Path

import numpy as np

import gridrun
from tests.oracles import lines as oracle

TOLERANCE = 1e-5
GAMMA, GAMMA_RE = 0.6, 0.9


def _sizes(rng, count):
    return np.minimum(1 + rng.pareto(1.5, count) * rng.uniform(4, 12), rng.integers(25, 45)).astype(int)


def _layer(rng):
    terms = rng.integers(3, 15), rng.integers(3, 13), [None, 0, 1, 2][rng.integers(4)], rng.choice([0, 0, 4])
    return oracle.Layer(*(each if each is None else int(each) for each in terms), 0.5)


def _table_of(layer, names):
    count = layer.reinstatements
    return {
        "retention": layer.retention,
        "limit": layer.limit,
        "reinstatements": "unlimited free" if count is None else f"{count}@100%" if count else "none",
        "aggregate_deductible": layer.deductible,
        "rate_on_line": layer.rate_on_line,
        "lines": names,
    }


def draw(rng, folder):
    """The arguments of `solve`, the layers, and the oracle's groups, Gamma lines and their scale."""
    lines, layers, groups, size = {}, {}, [], float(rng.choice([1, 1, 0.6, 1.3]))
    for number in range(rng.integers(1, 4)):
        layer, names = _layer(rng) if rng.random() < 0.8 else oracle.NO_LAYER, []
        if rng.random() < 0.4:
            count = int(rng.choice([200, 1000, 3000]))
            years = [_sizes(rng, events) for events in rng.poisson(rng.choice([0.3, 2.5]), count)]
            rows = [f"{year},{loss}\n" for year, losses in enumerate(years, 1) for loss in losses]
            names.append(f"years{number}")
            (folder / names[0]).write_text("Year,Loss\n" + "".join(rows))
            lines[names[0]] = {"years": folder / names[0], "simulated_years": count}
            groups.append(oracle.Table(years, layer))
        else:
            tables = []
            for part in "ab"[: rng.integers(1, 3)]:
                sizes = _sizes(rng, int(rng.choice([3, 200])))
                tables.append((sizes, rng.dirichlet(np.ones(len(sizes))) * rng.choice([0.1, 0.7, 2])))
                rows = [
                    f"{k},{rate:.17g},{loss}\n"
                    for k, (loss, rate) in enumerate(zip(*tables[-1], strict=True))
                ]
                names.append(f"events{number}{part}")
                (folder / names[-1]).write_text("EventID,Rate,Loss\n" + "".join(rows))
                lines[names[-1]] = {"events": folder / names[-1]}
            sizes, rates = map(np.concatenate, zip(*tables, strict=True))
            groups.append(oracle.Claims(sizes, size * rates, layer))
        if layer.limit:
            layers[f"layer{number}"] = _table_of(layer, names)
    scale, gammas = float(rng.choice([0.05, 0.7, 4]) * rng.uniform(1, 2)), []
    for number in range(rng.choice([0, 1, 1, 2])):
        rate, shape = float(rng.choice([0.5, 5, 25])), float(rng.choice([0.5, 1, 3]))
        moments = {"severity_mean": shape * scale, "severity_sd": shape**0.5 * scale}
        lines[f"gamma{number}"] = {"severity": "gamma", "claims_a_year": rate, **moments}
        gammas.append((size * rate, shape))
    arguments = {
        "lines": lines,
        "J": size,
        "frequency_cv": float(rng.choice([0, 0, 0.25])),
        "epsilon": float(rng.choice([0.2, 0.05, 0.01, 0.005, 0.001])),
        "risk_measure": str(rng.choice(["var", "cvar"])),
        "gamma": GAMMA,
        "gamma_re": GAMMA_RE,
    }
    return arguments, layers, groups, gammas, scale


def _compared(found, expected, unit):
    """The worst error over its tolerance; None if the cell is flagged."""
    regime = found["regime"].attrs["flag_meanings"].split()[int(found["regime"])]
    errors = [abs(float(found[name]) - value) / max(abs(value), unit) for name, value in expected.items()]
    return None if regime == "inaccurate" else float(max(errors)) / TOLERANCE


def check(seed):
    """For a programme and for a stop-loss on one random portfolio: what `_compared` gives."""
    rng = np.random.default_rng(seed)
    with tempfile.TemporaryDirectory() as folder:
        arguments, layers, groups, gammas, scale = draw(rng, Path(folder))
        rest, risk = (
            (gammas, scale, arguments["frequency_cv"]),
            (arguments["risk_measure"], arguments["epsilon"]),
        )
        net = oracle.Net(groups, *rest)
        gross = oracle.Net([group._replace(layer=oracle.NO_LAYER) for group in groups], *rest)
        mean, var = gross.excess(0.0), gross.quantile(arguments["epsilon"])
        expected = {"risk": net.risk(*risk), "recovery": net.recovery, "reinstatement_premium": net.repaid}
        expected |= {"mean_gross": mean, "mean_net": net.excess(0.0)}
        programme = _compared(
            gridrun.solve(study="programme", layers=layers, **arguments), expected, 1e-4 * mean
        )

        low = rng.uniform(0.3, 1.5) * mean
        high = low + rng.uniform(0.2, 3) * mean
        ceded = gross.excess(low) - gross.excess(high)
        in_tail = (gross.excess(max(low, var)) - gross.excess(max(high, var))) / arguments["epsilon"]
        relief = np.clip(var - low, 0, high - low) + in_tail * (risk[0] == "cvar")
        expected = {"risk": gross.risk(*risk) - relief, "surplus": GAMMA * mean - GAMMA_RE * ceded}
        found = gridrun.solve(study="treaty", attachment=low, exhaustion=high, **arguments)
        return programme, _compared(found, expected, 0.1 * mean)
