"""What each candidate changes in each of some listed years, if it is bought beside the bought treaties."""

import math
from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import sparse

from gridrun.contracts.claim_years import ClaimYears, LineClaims
from gridrun.contracts.contract import Contract
from gridrun.contracts.excess_of_loss import ExcessOfLoss
from gridrun.contracts.layer import Layer
from gridrun.contracts.programme import Programme
from gridrun.contracts.quota_share import QuotaShare
from gridrun.contracts.settlement import SettledYears, Settlement
from gridrun.engines.choice import why_simulated
from gridrun.engines.tower import ceded
from gridrun.engines.tower.budget import LatticeTooFine
from gridrun.engines.years.outcome import settled_on
from gridrun.errors import InputError
from gridrun.model.account import LOSS, UNDERWRITING_LOSS, UNEXPECTED, Cession, Insurer
from gridrun.model.lines import Lines
from gridrun.optimise.design.amounts import Limited, Linear, LinearLoss, YearlyCVaR, YearlyRelief, YearlyVaR
from gridrun.optimise.towers.candidates import Candidates, kept_shares
from gridrun.optimise.towers.constraints import NET_LOSS, PREMIUM, Constraint
from gridrun.progress import report_progress

MOST_HITS = 30_000_000  # pairs of a candidate and a year in which it pays. They are held twice: 720 MB
_PRICE_TOLERANCE = 1e-5  # relative. The programme that is chosen is then priced in full
_ROUNDING = 1e-12  # of a year's amounts: a smaller difference is none

_MEASURES: dict[str, type[YearlyVaR | YearlyCVaR]] = {"var": YearlyVaR, "cvar": YearlyCVaR}


class _Effect(NamedTuple):
    """The underwriting loss of a year changes by `fixed` less `underwriting_relief`."""

    premium: float  # the change in that of all layers
    cost: float  # the fall of the expected profit
    fixed: float
    net_relief: sparse.csr_array
    underwriting_relief: sparse.csr_array | None  # None if it is the same as that of the net loss
    is_exact: bool  # whether the premium and the cost come from the exact method


class Effects:
    """The amounts that may be limited or minimised, as linear functions of the candidates."""

    def __init__(
        self, candidates: Candidates, insurer: Insurer, years: ClaimYears, *, are_drawn: bool
    ) -> None:
        """If the years `are_drawn`, the exact method gives the candidates' prices and means where it can."""
        self._candidates, self._insurer, self._years, self._are_drawn = candidates, insurer, years, are_drawn
        self._without = settled_on(years, insurer.priced(candidates.bought), insurer)
        self._tails: dict[tuple[str, str, float], YearlyVaR | YearlyCVaR] = {}
        self._reaching: tuple[object, ClaimYears, np.ndarray] | None = None  # for the last retention
        effects, hits, count = [], 0, len(candidates.menu.candidates)
        for place in range(count):
            report_progress(f"The design has priced {place:,} of {count:,} candidate layers.")
            effects.append(self._effect_of(place))
            if (hits := hits + effects[-1].net_relief.nnz) > MOST_HITS:
                raise InputError(
                    f"The towers have too many candidates for {len(years.chances):,} years: their {count:,} "
                    f"layers pay more than {MOST_HITS:,} times in all. Give fewer points, a higher first "
                    "point, a lower most_span, or fewer years."
                )
        premiums, costs, self._fixed = np.array([each[:3] for each in effects]).reshape(-1, 3).T
        self.has_exact_means = all(each.is_exact for each in effects)
        self.premium = Linear(premiums, _premium_of_layers(self._without))
        self.profit = Linear(-costs, -self._without.mean(self._without.underwriting_loss))
        self.net_relief = self._underwriting_relief = self._relief([each.net_relief for each in effects])
        if any(each.underwriting_relief is not None for each in effects):
            rows = [each.net_relief if (own := each.underwriting_relief) is None else own for each in effects]
            self._underwriting_relief = self._relief(rows)

    def _relief(self, rows: Sequence[sparse.csr_array]) -> YearlyRelief:
        chances = self._years.chances
        matrix = sparse.vstack(rows, format="csr") if rows else sparse.csr_array((0, len(chances)))
        return YearlyRelief(self._candidates.menu, matrix, chances)

    def limited(self, constraint: Constraint) -> Limited:
        if constraint.of == PREMIUM:
            return self.premium
        basis = LOSS if constraint.of == NET_LOSS else UNDERWRITING_LOSS
        return self.tail(basis, constraint.measure, 1 / constraint.return_period)

    def tail(self, basis: str, measure: str, tail: float) -> YearlyVaR | YearlyCVaR:
        """Return a measure of the loss that is named as a basis of capital is."""
        if (basis, measure, tail) not in self._tails:
            self._tails[basis, measure, tail] = _MEASURES[measure](self._losses[basis], tail)
        return self._tails[basis, measure, tail]

    @cached_property
    def _losses(self) -> dict[str, LinearLoss]:
        without, relief = self._without, self.net_relief
        net, mean_relief = without.net_loss, relief.by_candidate @ relief.chances
        return {
            LOSS: LinearLoss(net, np.zeros(len(mean_relief)), relief),
            UNEXPECTED: LinearLoss(net - without.mean(net), mean_relief, relief),
            UNDERWRITING_LOSS: LinearLoss(without.underwriting_loss, self._fixed, self._underwriting_relief),
        }

    def _effect_of(self, place: int) -> _Effect:
        candidates = self._candidates
        tower = candidates.towers[candidates.menu.candidates[place].tower]
        programme = self._insurer.priced(candidates.programme((place,)))
        name, layer, before = programme.names[-1], programme.layers[-1], candidates.before(tower)
        is_plain = _sees_gross_claims(layer, before)
        exact = self._exact_cession(layer, before) if self._are_drawn and is_plain else None
        if exact:
            layer = layer.with_terms(premium=exact.premium / layer.share, rate_on_line=None)
        is_seen = bool(candidates.after(tower))
        # Treaties that neither see the candidate nor are seen by it stay as they are, and need no settling.
        others = {key: each for key, each in programme.by_name.items() if is_seen or each.stage < layer.stage}
        years, places = self._years, np.arange(len(self._years.chances), dtype=np.int32)
        if is_plain and not is_seen:  # nor do the years that miss it
            years, places = self._years_that_reach(layer.lines, layer.retention)
        settled = settled_on(years, Programme(others | {name: layer}), self._insurer)

        own, without = settled.settlements[name], self._without
        net_relief = own_relief = own.recovery - own.reinstatement_premium
        paid, premium, noise = own.premium, settled.mean(own.premium), np.zeros(())
        if is_seen:
            net_relief = without.net_loss - settled.net_loss
            paid = settled.underwriting_loss - without.underwriting_loss + net_relief
            premium = _premium_of_layers(settled) - _premium_of_layers(without)
            noise = _ROUNDING * (without.gross + without.premium_income)
        if not math.isfinite(premium):
            raise InputError(f"Tower {tower.name!r}: a layer from {layer.retention:g} has no finite price.")
        cost = settled.mean(paid) - settled.mean(net_relief)
        if exact:  # so much of the layer's relief as reaches the insurer is taken at its exact mean
            on_years = settled.mean(own_relief)
            reaching = settled.mean(net_relief) / on_years if on_years else 1.0
            cost += reaching * (exact.margin - _margin(own, settled))

        def row(amounts: np.ndarray) -> sparse.csr_array:
            counts = np.abs(amounts) > noise
            ends = np.array([0, np.count_nonzero(counts)], np.int32)
            return sparse.csr_array((amounts[counts], places[counts], ends), (1, len(without.chances)))

        fixed = float(np.median(paid))
        is_adjusted = np.any(np.abs(paid - fixed) > noise)
        underwriting_relief = row(net_relief + fixed - paid) if is_adjusted else None
        return _Effect(premium, cost, fixed, row(net_relief), underwriting_relief, exact is not None)

    def _years_that_reach(self, lines: Sequence[int] | None, amount: float) -> tuple[ClaimYears, np.ndarray]:
        """Return the years in which these lines pass the amount, with those claims, and their places."""
        if self._reaching is None or self._reaching[0] != (lines, amount):
            large = []
            for place, line in enumerate(self._years.lines):
                is_covered = lines is None or place in lines
                first = np.searchsorted(line.losses, amount, "right") if is_covered else len(line.losses)
                large.append(LineClaims(line.year[first:], line.losses[first:]))
            is_hit = np.zeros(len(self._years.chances), bool)
            is_hit[np.concatenate([line.year for line in large])] = True
            among_hit = np.cumsum(is_hit) - 1
            claims = tuple(line._replace(year=among_hit[line.year]) for line in large)
            places = np.flatnonzero(is_hit).astype(np.int32)
            self._reaching = (lines, amount), ClaimYears(self._years.chances[places], claims), places
        return self._reaching[1:]

    def _exact_cession(self, layer: Layer, quota_shares: Sequence[Contract]) -> Cession | None:
        """Return a priced layer's mean cash flows, or None if the exact method cannot give them."""
        insurer, lines = self._insurer, Lines.of(self._insurer.portfolio)
        places = layer.lines or range(len(lines.members))
        kept, *others = set(kept_shares(quota_shares, places))
        if others or not kept or layer.is_empty or layer.needs_subject_premium:
            return None
        if why_simulated(Programme([layer]), insurer._replace(capital=LOSS)):
            return None
        try:
            whole = ceded.cession(
                lines.only(places), layer.scaled(1 / kept), insurer.price_of(layer), _PRICE_TOLERANCE
            )
        except LatticeTooFine:
            return None
        return whole.times(kept * layer.share)


def _sees_gross_claims(layer: Layer, before: Sequence[Contract]) -> bool:
    """Whether the layer has a fixed premium, and sees some share of each gross claim."""
    is_on_claims = isinstance(layer, ExcessOfLoss) and layer.swing_factor is None
    return is_on_claims and all(isinstance(each, QuotaShare) for each in before)


def _margin(layer: Settlement, years: SettledYears) -> float:
    return years.mean(layer.premium) + years.mean(layer.reinstatement_premium) - years.mean(layer.recovery)


def _premium_of_layers(years: SettledYears) -> float:
    layers = (each for each in years.settlements.values() if isinstance(each.contract, Layer))
    return sum(years.mean(each.premium) for each in layers)
