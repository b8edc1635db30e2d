"""gridrun's cells against the oracle's, with each error as a share of its tolerance."""

import math
import tempfile
from typing import NamedTuple

import numpy as np

from gridrun.claims.fitting.severity_model import SeverityModel
from tests import compare
from tests.oracles.any_contract import RULES, Limits, Market
from tests.oracles.curves import Smooth
from tests.scan.cells import PRICINGS, STUDIES, draw_cell, draw_price
from tests.scan.portfolios import OBSERVED, SMOOTH, draw_portfolio, seeded, smooth_curve

NEGLIGIBLE = 1e-15  # the manual allows a top that is passed less often than this to be anywhere further out


class Finding(NamedTuple):
    study: str
    kind: str
    edge: str
    cell: dict  # the arguments of `compare.answer`
    flagged: bool
    errors: dict  # above 1 is wrong
    got: dict
    expected: dict

    @property
    def misses(self):
        """Ours and the oracle's, for each output that is out of tolerance."""
        return {name: (self.got[name], self.expected[name]) for name, e in self.errors.items() if not e <= 1}

    @property
    def wrong(self):
        return bool(self.misses) and not self.flagged


def scan_portfolio(kind, seed, number, repeats=1):
    """Every study at every price on one random portfolio, `repeats` times."""
    rng = seeded(kind, seed, number)
    with tempfile.TemporaryDirectory() as folder:
        portfolio = draw_portfolio(kind, rng, folder)
        prices = [draw_price(rng, pricing) for pricing in PRICINGS]
        studies = ("ratio", "frontier", *STUDIES[: None if kind in SMOOTH else -1]) * repeats
        return [
            check(study, kind, portfolio, *draw_cell(rng, study, portfolio.curve, price))
            for price in prices
            for study in studies
        ]


def check(study, kind, portfolio, terms, market, edge=""):
    cell = {"study": study, "entry": portfolio.entry, **portfolio.parameters, **terms}
    got = compare.answer(**cell)
    expected = _EXPECTED[study](cell, market, got)
    tolerance = compare.SMOOTH if market.fixed else compare.MARKET
    errors = _errors(got, expected, cell, market, *(compare.OBSERVED if kind in OBSERVED else tolerance))
    return Finding(study, kind, edge, cell, got["regime"] == "inaccurate", errors, got, expected)


def _ratio(cell, market, got):
    best = market.optimum(cell["gamma"], cell["beta"])
    return best | market.degradations(cell["gamma"], cell["beta"], best["ratio"])


def _frontier(cell, market, got):
    return market.frontier(cell["gamma"], cell["beta"], cell["risk_price"])


def _psi(cell, market, got):
    """A row of values at each x; on a staircase, also one for each end of the tolerance around x."""
    near = compare.OBSERVED[1] * _spread(market.curve) if not isinstance(market.curve, Smooth) else 0
    x = np.maximum(np.add.outer([-near, 0, near], got["x"]), 0)
    t, s = cell["beta"] + cell["risk_price"], market.curve.sf(x)
    best, margin = _frontier(cell, market, got), market.margin(s)
    shape = {name: best[name] for name in ("var_gross", "regime", "top_level", "attachment")}
    return {"K": margin, "psi": t * market.weight(s) - margin, **shape}


def _treaty(cell, market, got):
    limits = Limits(*(cell[name] for name in Limits._fields))
    given = market.scored(limits, cell["gamma"], cell["beta"], cell.get("quoted_premium"))
    best = market.optimum(cell["gamma"], cell["beta"])
    return {
        **{name: given[name] for name in ("ratio", "risk", "surplus", "premium", "var_gross")},
        **{f"optimal_{name}": best[name] for name in ("ratio", *Limits._fields)},
        "excess_ratio": given["ratio"] - best["ratio"],
        "top_level": best["top_level"],
        "regime": given["regime"] if given["surplus"] > 0 else "no_surplus",
    }


def _estimation_error(cell, market, got):
    """The picked contract is scored on the true loss. For Gamma claims the pick is redone too."""
    best = market.optimum(cell["gamma"], cell["beta"])
    expected = {f"optimal_{name}": best[name] for name in ("ratio", "attachment")}
    if got["regime"] in ("no_fit", "infinite_mean") or math.isnan(got["attachment"]):
        return expected
    scored = _treaty(cell | {name: got[name] for name in Limits._fields}, market, got)
    expected |= {"ratio": scored["ratio"], "degradation": scored["excess_ratio"]}
    if cell.get("severity") == "gamma" and cell["J"] < 30:
        fitted = smooth_curve("gamma", cell["J"], *_fitted_gamma(cell), cell["frequency_cv"])
        picked = Market(fitted, **cell).optimum(cell["gamma"], cell["beta"])
        expected |= {"attachment": picked["attachment"], "ground_layer": picked["ground_layer"]}
    return expected


def _fitted_gamma(cell):
    """The mean and sd that gridrun fits to the cell's history. The fit has its own tests."""
    mean, sd = cell["severity_mean"], cell["severity_sd"]
    rng = np.random.default_rng([0, 0, cell["n"], 0, cell["replicate"], 0])
    history = rng.gamma((mean / sd) ** 2, sd * (sd / mean), cell["n"])
    fitted = SeverityModel("gamma").fit(history[history > 0]).severity
    return fitted.mean, fitted.sd


_EXPECTED = dict(zip(STUDIES, (_ratio, _frontier, _treaty, _psi, _estimation_error), strict=True))


def _spread(curve):
    return curve.sd if math.isfinite(curve.sd) else curve.quantile(min(0.01, curve.chance / 3))


def _errors(got, expected, cell, market, in_ratio, in_money):
    """The tolerances are those of docs/accuracy.md."""
    curve = market.curve
    money = in_money * max(_spread(curve), (market.var - curve.mean) / 100)
    # The oracle takes all losses under 1e-13 sd for that much, so it cannot tell such a risk from none.
    unresolved = 1e-13 * curve.scale
    blind = unresolved / (cell["gamma"] * curve.mean) if 0 < market.var < 1e3 * unresolved else 0
    errors = {}
    for name, theirs in expected.items():
        ours = got.get(name)
        if name not in got:
            continue
        if name == "regime":
            no_top = expected.get("top_level", 1) < NEGLIGIBLE and got.get("exhaustion", math.inf) == math.inf
            no_risk = no_top and expected.get("attachment") == 0 and ours == "zero_capital"
            errors[name] = 0 if ours == theirs or no_risk or blind else math.inf
        elif name in ("K", "psi"):
            errors[name] = float(np.abs(ours - np.clip(ours, theirs.min(0), theirs.max(0))).max()) / in_money
        elif name.endswith("exhaustion") and expected["top_level"] < NEGLIGIBLE:
            allowed = ours == theirs or ours > curve.quantile(NEGLIGIBLE) * (1 - in_money)
            errors[name] = 0 if allowed else math.inf
        elif not (math.isfinite(ours) and math.isfinite(theirs)):
            errors[name] = 0 if ours == theirs or (math.isnan(ours) and math.isnan(theirs)) else math.inf
        else:
            if name in RULES:
                floor = in_ratio * expected["ratio"] if in_ratio == compare.OBSERVED[0] else 0
                if expected["ratio"] == 0 and theirs <= 1.001 * unresolved / expected["surplus"]:
                    floor = max(floor, theirs)  # the rule's whole risk is such an unresolved loss
                allowed = max(
                    0.01 * abs(theirs), 1e-12, floor, 2 * blind, theirs * (0 < theirs < 1e3 * blind)
                )
            elif name in ("excess_ratio", "degradation"):
                allowed = in_ratio * (expected["ratio"] + expected["optimal_ratio"]) + 2 * blind
            elif name.endswith("ratio"):
                allowed = in_ratio * theirs + 2 * blind
            else:
                allowed = max(money, in_money * (theirs - curve.mean) * name.endswith("exhaustion"))
            errors[name] = float(abs(ours - theirs) / max(allowed, 1e-300))
    return errors
