"""One cell: its insurer, its programme, and the search for its terms."""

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
from gridrun.engines.simulation.sampling import Sampling
from gridrun.engines.stop_loss.refinement import Case
from gridrun.engines.tower.account import TOLERANCE
from gridrun.errors import InputError
from gridrun.model.account import Insurer
from gridrun.optimise.terms import PROFILE_POINTS
from gridrun.optimise.terms.best_terms import best_terms, steady_terms
from gridrun.optimise.terms.bounds import Bounds, Terms
from gridrun.optimise.terms.profiles import BestTerms
from gridrun.studies.common.money import EXPENSE_RATIO
from gridrun.studies.lines import INCOME
from gridrun.studies.programme.outputs import KINDS, noise_outputs
from gridrun.studies.programme.results import results_of
from gridrun.studies.programme.statement import layout
from gridrun.studies.programme.statement.amounts import accounts
from gridrun.studies.programme.structure import PLAIN_QUOTA_SHARE, Structure
from gridrun.studies.programme.terms import MINIMUM_RATE_ON_LINE
from gridrun.text.labels import listed

_FOR_A_COMPARISON = 1e-3  # the relative tolerance of the ratio without a treaty


@dataclass(frozen=True)
class Cell:
    structure: Structure
    case: Case
    values: Mapping[str, Any]  # of the parameters

    @cached_property
    def insurer(self) -> Insurer:
        return self.structure.quotes.with_market(self.without_market, self.values)

    @cached_property
    def without_market(self) -> Insurer:
        """The insurer before any curve is fitted to the quotes, which takes time."""
        values = self.values
        of_lines = tuple(
            values[key] for line in self.structure.lines if (key := f"{line}_{INCOME}") in values
        )
        return Insurer(
            self.case.portfolio,
            self.case.price,
            self.case.risk_measure(np.array(values["epsilon"])),
            gamma=values.get("gamma", math.nan),
            beta=values["beta"],
            capital=values["capital"],
            premium_income=of_lines or values.get(INCOME),
            expense_ratio=values.get(EXPENSE_RATIO.name, 0.0),
            minimum_rate_on_line=values.get(MINIMUM_RATE_ON_LINE.name, 0.0),
        )

    @property
    def sampling(self) -> Sampling:
        """The years that are drawn if anything is simulated."""
        return Sampling(int(self.values["simulations"]), int(self.values["seed"]))

    def values_at(self, searched: Terms = ()) -> dict[str, Any]:
        """Return the values of the parameters, with these of the searched terms."""
        return {**self.values, **dict(zip(self.structure.searched, searched, strict=True))}

    def programme(self, searched: Terms = ()) -> Programme:
        """Return this cell's contracts, with these values of the searched terms. Overlap is refused."""
        return self.structure.programme(self.values_at(searched), self.without_market)

    def allowed(self, searched: Terms) -> Programme | None:
        """Return the programme at these terms, or None if treaties overlap or have no meaning there."""
        try:
            programme = self.programme(searched)
        except Overlap:
            return None
        try:
            for name in self._with_terms_to_check:
                programme.by_name[name].check()
        except InputError:
            return None
        return programme

    @cached_property
    def _with_terms_to_check(self) -> list[str]:
        """The treaties whose searched terms can clash with their others."""
        return [
            treaty.name
            for treaty in self.structure.treaties
            if any(treaty.key(end) in self.structure.searched for end in ("corridor_from", "corridor_to"))
            or (treaty in self.structure.quota_shares and self.structure.is_searched(treaty))
        ]

    def outcome(self, programme: Programme) -> Outcome:
        """Return what comes of any programme for this cell's insurer, by this cell's method."""
        return outcome_of(programme, self.insurer, self.sampling, self.values["method"])

    def outputs(self, wanted: Collection[str]) -> dict[str, Any]:
        """Return at least the wanted outputs, apart from those that depend on the gross loss alone."""
        best, is_found = self._search() if self.structure.searched else (BestTerms((), [], [], []), True)
        programme = self.programme(best.terms)
        values = self.outputs_of(programme, wanted) | self._of_the_search(best)
        if not is_found and values["surplus"] > 0:
            values["regime"] = KINDS.flags.index(INACCURATE)
        if any(output.name in wanted for output in noise_outputs(self.structure)):
            values |= self._noise(best.terms)
        if "no_cover_is_best" in wanted and self.structure.quota_shares:
            values["no_cover_is_best"] = self._nothing_is_as_good(programme, values)
        return values

    def outputs_of(self, programme: Programme, wanted: Collection[str]) -> dict[str, Any]:
        """Return the outputs of any programme, but for those of a search and of the gross loss alone."""
        outcome = self.outcome(programme)
        values = results_of(programme, self.insurer, outcome, wanted)
        values["adjusted_surplus"] = values["surplus"] - self.values["risk_price"] * values["risk"]
        values |= self.structure.quotes.outputs_for(self.insurer, self.values, programme)
        if layout.GROSS in wanted or layout.NET in wanted:
            values |= accounts(self.structure.account, programme, self.insurer, outcome, self.sampling)
        named = [name for name in programme.names if name != PLAIN_QUOTA_SHARE]
        quota_shares = [treaty.name for treaty in self.structure.quota_shares]
        dropped = {
            "ratio_without_layer": [name for name in named if name not in quota_shares],
            "ratio_without_treaty": quota_shares,
        }
        # Without its only treaty a programme is no cover, which is found for a whole block at once.
        for output in dropped.keys() & wanted if len(named) > 1 else ():
            values[output] = [self._ratio_for_a_comparison(programme.without(n)) for n in dropped[output]]
        return values

    def _of_the_search(self, best: BestTerms) -> dict[str, Any]:
        values: dict[str, Any] = {"search_simulated": best.is_simulated}
        for place, name in enumerate(self.structure.searched):
            values[f"best_{name}"], values[f"binding_{name}"] = best.terms[place], best.binding[place]
            values[f"lowest_{name}"], values[f"highest_{name}"] = best.ranges[place]
            values[f"tried_{name}"], values[f"profile_{name}"] = best.profiles[place]
        return values

    def _noise(self, best: Terms) -> dict[str, float]:
        steady = steady_terms(self.allowed, self._bounds, self.insurer, self._risk_price, best)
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
        outcome = self.outcome(programme)
        if not outcome.scaled_error * TOLERANCE <= _FOR_A_COMPARISON:
            return math.nan
        return float(outcome.account.ratio(np.array(self.insurer.beta)))

    def _nothing_is_as_good(self, programme: Programme, best: Mapping[str, Any]) -> bool:
        """Return whether the quota shares that are not searched do as well alone as the best terms."""
        structure = self.structure
        kept = {PLAIN_QUOTA_SHARE, *(t.name for t in structure.quota_shares if not structure.is_searched(t))}
        bare = Programme({name: each for name, each in programme.by_name.items() if name in kept})
        account, beta = self.outcome(bare).account, np.array(self.insurer.beta)
        adjusted = account.surplus(beta) - self.values["risk_price"] * account.risk
        return bool(is_as_good(account.ratio(beta), adjusted, best, self.values["objective"]))

    def _search(self) -> tuple[BestTerms, bool]:
        """Return the best terms, and whether any could be judged at all.

        If none could, the terms are some allowed ones, whose outcome will show why.
        """
        how = {"sampling": self.sampling, "method": self.values["method"]}
        if best := best_terms(self.allowed, self._bounds, self.insurer, self._risk_price, **how):
            return best, True
        terms = next(filter(self.allowed, product(*self.structure.searched.values())), None)
        if terms is None:
            names = listed([repr(treaty.name) for treaty in self.structure.treaties])
            raise InputError(
                f"The search found no terms within its bounds at which the treaties {names} do not overlap. "
                'Stack layers with retention = "NAME", or widen the bounds.'
            )
        count, blank = len(terms), [math.nan] * PROFILE_POINTS
        return BestTerms(terms, [0] * count, [(math.nan, math.nan)] * count, [(blank, blank)] * count), False


def is_as_good(ratio: Any, adjusted_surplus: Any, best: Mapping[str, Any], objective: Any) -> np.ndarray:
    """Return where a rival does as well as the `best` outputs.

    A gain within the tolerance is none, and neither is one within a standard error.
    """
    ratio_noise, surplus_noise = (np.nan_to_num(best[name]) for name in ("ratio_se", "surplus_se"))
    return np.where(
        objective == "ratio",
        (ratio < np.inf) & (ratio <= best["ratio"] * (1 + TOLERANCE) + ratio_noise),
        adjusted_surplus + TOLERANCE * np.abs(adjusted_surplus) + surplus_noise >= best["adjusted_surplus"],
    )
