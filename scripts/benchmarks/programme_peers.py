"""Layers with reinstatements by `aggregate`, by `gemact` and by simulation, at gridrun's default prices."""

import math
from typing import Any

import numpy as np
from gemact import Frequency, Layer, LossModel, PolicyStructure, Severity

from benchmarks.peers import LOG_SD, MEAN, PARETO_SHAPE

LOADING, EPSILON = 0.2, 0.01
PARETO_SCALE = MEAN * (PARETO_SHAPE - 1)
_BATCH = 20_000  # years: about a million claims
_NODES_A_LIMIT, _LIMITS = 256, 16  # gemact's lattice. The year's loss to the layer hardly passes its end


def risk_by_aggregate(claims: float, retention: float, limit: float, premium: float) -> dict[str, float]:
    """With one reinstatement at 100%, on a joint lattice of its own choice. It takes the premium as given."""
    from aggregate import build

    income = claims * MEAN
    profit = build(
        f"pnl Net {income} premium less agg Book {claims} claims sev {PARETO_SCALE} * lomax {PARETO_SHAPE} "
        f"occurrence net of {limit} xs {retention} deposit {premium} reinstatements 1 at 100% poisson"
    )
    return {"risk": income - premium - profit.q(EPSILON)}


def premium_by_gemact(claims: float, retention: float, limit: float) -> dict[str, float]:
    """With one reinstatement at 100%. It has no net loss."""
    model = LossModel(
        severity=Severity("genpareto", {"c": 1 / PARETO_SHAPE, "scale": PARETO_SCALE / PARETO_SHAPE}),
        frequency=Frequency("poisson", {"mu": claims}),
        policystructure=PolicyStructure(
            Layer(cover=limit, deductible=retention, n_reinst=1, reinst_percentage=1)
        ),
        aggr_loss_dist_method="fft",
        n_sev_discr_nodes=_NODES_A_LIMIT + 1,
        sev_discr_step=limit / _NODES_A_LIMIT,
        n_aggr_dist_nodes=_NODES_A_LIMIT * _LIMITS,
    )
    return {"premium": (1 + LOADING) * model.pure_premium_dist[0]}


def by_simulation(family: str, claims: float, layers: list[dict[str, Any]], years: int) -> dict[str, float]:
    """Only the claims that reach a layer are cut up."""
    random, lowest, batches = np.random.default_rng(0), min(layer["retention"] for layer in layers), []
    for start in range(0, years, _BATCH):
        counts = random.poisson(claims, size := min(_BATCH, years - start))
        year = np.repeat(np.arange(size), counts)
        sizes = (
            PARETO_SCALE * random.pareto(PARETO_SHAPE, len(year))
            if family == "pareto"
            else random.lognormal(math.log(MEAN) - LOG_SD**2 / 2, LOG_SD, len(year))
        )
        large = np.flatnonzero(sizes > lowest)
        parts = (np.clip(sizes[large] - layer["retention"], 0, layer["limit"]) for layer in layers)
        batches.append([np.bincount(year, sizes, size), *(np.bincount(year[large], p, size) for p in parts)])
    net, *totals = np.concatenate(batches, axis=1)
    premiums = 0.0
    for layer, total in zip(layers, totals, strict=True):
        rates = [float(each[2:-1]) / 100 for each in layer["reinstatements"].split(", ") if each != "none"]
        used = (total - layer.get("aggregate_deductible", 0)) / layer["limit"]
        recovery = layer.get("share", 1) * layer["limit"] * np.clip(used, 0, 1 + len(rates))
        repaid = sum((rate * np.clip(used - j, 0, 1) for j, rate in enumerate(rates)), np.zeros(years))
        premium = (1 + LOADING) * recovery.mean() / (1 + repaid.mean())
        net, premiums = net - recovery + premium * repaid, premiums + premium
    return {"risk": float(np.quantile(net, 1 - EPSILON)), "premium": premiums}
