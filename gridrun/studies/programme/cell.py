"""One cell: its programme, the search for its terms, and its outputs."""

import math
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from functools import cached_property
from itertools import product
from typing import Any

import numpy as np

from gridrun.contracts.contract import Overlap
from gridrun.contracts.programme import Programme
from gridrun.declarations import INACCURATE
from gridrun.engines.choice import outcome_of
from gridrun.engines.interface import Outcome
from gridrun.engines.stop_loss.refinement import Case
from gridrun.engines.tower.account import TOLERANCE
from gridrun.engines.tower.chance import worst_scaled_error
from gridrun.errors import InputError
from gridrun.model.account import Insurer, summed
from gridrun.optimise.regimes import NO_COVER, NO_SURPLUS, ONE_LAYER, TWO_LAYER, ZERO_CAPITAL
from gridrun.optimise.terms import PROFILE_POINTS
from gridrun.optimise.terms.best_terms import best_terms, steady_terms
from gridrun.optimise.terms.bounds import Bounds, Terms
from gridrun.optimise.terms.profiles import BestTerms
from gridrun.studies.programme.outputs import KINDS, RETURN_PERIODS, TOWER, noise_outputs
from gridrun.studies.programme.structure import Structure

_BY_LAYERS = (NO_COVER, ONE_LAYER, TWO_LAYER, TOWER)
_OF_CHANCES = frozenset({"hit_probability", "exhaustion_probability"})
_FOR_A_COMPARISON = 1e-3  # the relative tolerance of the ratio without a layer


@dataclass(frozen=True)
class Cell:
    structure: Structure
    case: Case
    values: Mapping[str, Any]  # of the parameters

    @cached_property
    def insurer(self) -> Insurer:
        portfolio, price, measure, _ = self.case
        gamma, beta, epsilon, capital = (
            self.values[name] for name in ("gamma", "beta", "epsilon", "capital")
        )
        return Insurer(portfolio, price, measure(np.array(epsilon)), gamma, beta, capital == "unexpected")

    @cached_property
    def mean_gross(self) -> float:
        return self.case.portfolio.frequency.mean * self.case.portfolio.severity.mean

    def programme(self, searched: Terms = ()) -> Programme:
        """Return this cell's contracts, with these values of the searched terms. Overlap is refused."""
        values = {**self.values, **dict(zip(self.structure.searched, searched, strict=True))}
        return self.structure.programme(values, self.mean_gross)

    def _allowed(self, searched: Terms) -> Programme | None:
        try:
            return self.programme(searched)
        except Overlap:
            return None

    def _outcome(self, programme: Programme) -> Outcome:
        return outcome_of(programme, self.insurer, self.case.sampling)

    def outputs(self, wanted: Collection[str]) -> dict[str, Any]:
        """Return at least the wanted outputs, apart from those that depend on the gross loss alone."""
        best, is_found = self._search() if self.structure.searched else (BestTerms((), [], [], []), True)
        programme = self.programme(best.terms)
        outcome = self._outcome(programme)
        values: dict[str, Any] = self._of_the_account(programme, outcome) | _of_layers(programme, outcome)
        values |= self._of_the_search(best)

        # The rest cost more work, and are left out unless they are wanted.
        is_accurate = outcome.scaled_error <= 1 and (is_found or not values["surplus"] > 0)
        if _OF_CHANCES.intersection(wanted):
            chances = outcome.chances()
            values["hit_probability"], values["exhaustion_probability"] = zip(*chances, strict=True)
            is_accurate = is_accurate and worst_scaled_error(chances) <= 1
        if "net_loss" in wanted:
            values["net_loss"] = [outcome.net_quantile(1 / years) for years in RETURN_PERIODS]
        if "ratio_without_layer" in wanted and len(programme.layers) > 1:
            without = (programme.without(layer.name) for layer in self.structure.layers)
            values["ratio_without_layer"] = list(map(self._ratio_for_a_comparison, without))
        if any(output.name in wanted for output in noise_outputs(self.structure)):
            values |= self._noise(best.terms)

        regime = _regime(programme, values["risk"], values["surplus"]) if is_accurate else INACCURATE
        return values | {"regime": KINDS.flags.index(regime)}

    def _of_the_account(self, programme: Programme, outcome: Outcome) -> dict[str, Any]:
        account, sums, beta = outcome.account, summed(outcome.cessions), np.array(self.insurer.beta)
        risk, surplus = float(account.risk), float(account.surplus(beta))
        return {
            "ratio": math.nan if math.isnan(surplus) else float(account.ratio(beta)),
            "ratio_se": outcome.ratio_se,
            "risk": risk,
            "surplus": surplus,
            "premium": sums.premium,
            "recovery": sums.recovery,
            "reinstatement_premium": sums.reinstatement_premium,
            "adjusted_surplus": surplus - self.values["risk_price"] * risk,
            "mean_gross": self.mean_gross,
            "mean_net": outcome.mean_net,
            "kept_share": programme.kept_share,
        }

    def _of_the_search(self, best: BestTerms) -> dict[str, Any]:
        values: dict[str, Any] = {}
        for place, name in enumerate(self.structure.searched):
            values[f"best_{name}"], values[f"binding_{name}"] = best.terms[place], best.binding[place]
            values[f"lowest_{name}"], values[f"highest_{name}"] = best.ranges[place]
            values[f"tried_{name}"], values[f"profile_{name}"] = best.profiles[place]
        return values

    def _noise(self, best: Terms) -> dict[str, float]:
        steady = steady_terms(self._allowed, self._bounds, self.insurer, self._risk_price, best)
        terms, lead = steady or ([math.nan] * len(best), math.nan)
        names = (f"steady_{name}" for name in self.structure.searched)
        return {"noise_lead": lead, **dict(zip(names, terms, strict=True))}

    @property
    def _bounds(self) -> list[Bounds]:
        searched, parameters = self.structure.searched, self.structure.parameters
        return [Bounds(*ends, is_share=parameters[name].units == "1") for name, ends in searched.items()]

    @property
    def _risk_price(self) -> float | None:
        return self.values["risk_price"] if self.values["objective"] == "adjusted_surplus" else None

    def _ratio_for_a_comparison(self, programme: Programme) -> float:
        outcome = self._outcome(programme)
        if not outcome.scaled_error * TOLERANCE <= _FOR_A_COMPARISON:
            return math.nan
        return float(outcome.account.ratio(np.array(self.insurer.beta)))

    def _search(self) -> tuple[BestTerms, bool]:
        """Return the best terms, and whether any could be judged at all.

        If none could, the terms are some allowed ones, whose outcome will show why.
        """
        if best := best_terms(self._allowed, self._bounds, self.insurer, self._risk_price):
            return best, True
        terms = next(filter(self._allowed, product(*self.structure.searched.values())), None)
        if terms is None:
            names = ", ".join(repr(layer.name) for layer in self.structure.layers)
            raise InputError(
                f"The search found no terms within its bounds at which the layers {names} do not overlap. "
                'Stack them with retention = "NAME", or widen the bounds.'
            )
        count, blank = len(terms), [math.nan] * PROFILE_POINTS
        return BestTerms(terms, [0] * count, [(math.nan, math.nan)] * count, [(blank, blank)] * count), False


def _regime(programme: Programme, risk: float, surplus: float) -> str:
    if not surplus > 0:
        return NO_SURPLUS.name
    if not risk > 0:
        return ZERO_CAPITAL.name
    bought = sum(not layer.is_empty for layer in programme.layers)
    return _BY_LAYERS[min(bought, len(_BY_LAYERS) - 1)].name


def _of_layers(programme: Programme, outcome: Outcome) -> dict[str, np.ndarray]:
    terms = np.array([(each.retention, each.limit, each.share) for each in programme.layers]).reshape(-1, 3)
    retention, limit, share = terms.T
    premium, recovery, reinstated = np.array([each[:3] for each in outcome.cessions]).reshape(-1, 3).T
    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
        return {
            "layer_retention": retention,
            "layer_limit": limit,
            "layer_share": share,
            "layer_premium": premium,
            "layer_recovery": recovery,
            "layer_reinstatement_premium": reinstated,
            "rate_on_line": np.where(limit < math.inf, premium / (share * limit), math.nan),
            "implied_loading": (premium + reinstated) / recovery - 1,
        }
