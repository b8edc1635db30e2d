"""Random cells on a portfolio. Most lie next to the edge of a regime, on either side of it."""

import math

import numpy as np

from tests.oracles.any_contract import Market
from tests.scan.portfolios import spread

STUDIES = ("ratio", "frontier", "treaty", "psi", "estimation_error")
PRICINGS = ("fixed", "market", "wang", "proportional_hazard")


def beside(rng, edge):
    """From a third to a millionth away from an edge."""
    return float(edge * (1 + rng.choice([-1, 1]) * 10 ** rng.uniform(-6, -0.5)))


def draw_price(rng, pricing):
    if pricing == "market":
        sd = spread(rng, 0.05, 1.5)
        price = {"market_sd": sd, "omega": spread(rng, 0.003, 0.8) / sd**2, "theta": spread(rng, 0.2, 25)}
    else:
        price = {
            "wang": {"wang_shift": spread(rng, 0.01, 1.5)},
            "proportional_hazard": {"hazard_power": 1 - spread(rng, 0.01, 0.6)},
        }.get(pricing, {})
    return {"pricing": pricing, **price}


def draw_cell(rng, study, curve, price):
    """The parameters, the oracle's market, and the name of the edge that the cell was put beside."""
    terms = {
        **price,
        "gamma_re": spread(rng, 0.01, 5),
        "epsilon": spread(rng, 1e-4, 0.25),
        "risk_measure": "var" if rng.random() < 0.6 else "cvar",
    }
    edge = ""
    if curve.chance < 0.25 and rng.random() < 0.25:
        terms["epsilon"], edge = min(beside(rng, curve.chance), 0.25), "quantile at zero"
    market = Market(curve, **terms)
    t, price_edge = _price_of_risk(rng, market)
    if study in ("frontier", "psi"):
        beta = min(t * rng.uniform(0, 1) * (rng.random() < 0.5), 1)
        terms |= {"gamma": rng.uniform(0.02, 0.3), "beta": beta, "risk_price": t - beta}
        return terms, market, edge or price_edge
    gamma, beta, loading_edge = _loadings(rng, market, t, price_edge)
    terms |= {"gamma": gamma, "beta": beta}
    if study == "treaty":
        terms |= _contract(rng, market, gamma)
    if study == "estimation_error":
        terms |= {"n": int(spread(rng, 30, 3000)), "replicate": int(rng.integers(1000))}
    return terms, market, edge or loading_edge


def _price_of_risk(rng, market):
    edges = {
        "limit at zero": market.margin(market.curve.chance),
        "no cover": market.margin(market.epsilon),
        "layers meet": market.margin(market.dearest),
        "top at infinity": market.epsilon * market.margin(1e-18) / 1e-18,
    }
    if not market.cvar or edges["top at infinity"] > 10:
        del edges["top at infinity"]
    edge = rng.choice([*edges, "limit at zero", "", ""])
    t = beside(rng, edges[edge]) if edge else edges["layers meet"] * rng.uniform(0.02, 1.1)
    return float(t), str(edge)


def _loadings(rng, market, t, edge):
    """The insurer's loading and the cost of capital. Unless an edge of their own is drawn, the root is t."""
    gamma, choice = market.cost(t) / market.curve.mean, rng.random()
    brink = market.cost(1e200) / market.curve.mean  # the loading that pays for ceding all risk
    if choice < 0.1 or gamma > brink * (1 - 1e-6):
        gamma, edge = beside(rng, brink), "zero capital"
    elif choice < 0.15:
        gamma, edge = beside(rng, rng.choice([market.gamma_re, market.margin(market.epsilon)])), "no rule"
    elif choice < 0.25 and t < 0.7:
        return gamma or 0.1, beside(rng, t), "no surplus"
    if choice > 0.8 or not 1e-4 < gamma < 10:
        gamma, edge = rng.uniform(0.02, 0.3), ""
    return float(gamma), float(min(t, gamma, 1) * rng.uniform(0, 1) * (rng.random() < 0.5)), edge


def _contract(rng, market, gamma):
    curve, best = market.curve, market.optimum(gamma, 0)

    def limit():
        near = [x for x in (market.var, best["attachment"], best["ground_layer"]) if 0 < x < math.inf]
        return rng.choice(
            [
                0,
                curve.scale * spread(rng, 1e-8, 0.1),
                beside(rng, rng.choice(near or [curve.mean])),
                curve.quantile(curve.chance * rng.uniform(0, 1)) * rng.uniform(1, 1.001),
                curve.quantile(curve.chance * spread(rng, 1e-8, 0.1)) * rng.uniform(1, 1.001),
            ],
            p=[0.1, 0.15, 0.3, 0.3, 0.15],
        )

    ground, low, high = np.sort([limit() for _ in range(3)]).tolist()
    contract = {
        "ground_layer": ground * (rng.random() < 0.3),
        "attachment": low,
        "exhaustion": high if rng.random() < 0.7 else math.inf,
    }
    if rng.random() < 0.25:
        ceded = market.account(contract.values())[1]
        contract["quoted_premium"] = ceded + gamma * curve.mean * rng.uniform(0, 1.2)
    return contract
