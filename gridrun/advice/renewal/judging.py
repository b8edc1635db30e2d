"""The figures of any treaties on the plan's portfolio, by the same method and prices as the studies use."""

import math
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from gridrun.advice.options import layer_wording
from gridrun.advice.renewal.plan import RenewalPlan
from gridrun.advice.renewal.result import Limit, PricedLayer, PricedQuotaShare, Purchase, Role
from gridrun.advice.sweep import Entries
from gridrun.contracts.excess_of_loss import ExcessOfLoss
from gridrun.contracts.layer import Layer
from gridrun.contracts.programme import Kind, Programme
from gridrun.contracts.quota_share import QuotaShare
from gridrun.defining import resolve
from gridrun.engines.choice import AUTO, outcome_of
from gridrun.engines.interface import Outcome
from gridrun.engines.quoted.market import QuotedMarket
from gridrun.model.account import LOSS, UNDERWRITING_LOSS, Cession, Insurer, summed
from gridrun.model.risk import RISK_MEASURES
from gridrun.optimise.towers.constraints import is_within
from gridrun.studies.common.compute import cases_of
from gridrun.studies.programme.cell import Cell
from gridrun.studies.programme.outputs import KINDS
from gridrun.studies.programme.results import results_of
from gridrun.studies.programme.statement.amounts import at_fixed_premiums
from gridrun.studies.programme.tables import read_structure


class JudgedPurchase(NamedTuple):
    """A purchase, with what is needed to look into it further."""

    purchase: Purchase
    programme: Programme
    outcome: Outcome
    cessions: Mapping[str, Cession]  # by the treaties' names
    at_fixed_prices: Programme


def measuring(limit: Limit, insurer: Insurer) -> Insurer:
    """Return the insurer whose account has the value of this limit as its `measured_risk`."""
    assert limit.measure is not None
    assert limit.return_period is not None
    measure = RISK_MEASURES[limit.measure](np.array(1 / limit.return_period))
    capital = UNDERWRITING_LOSS if limit.of == UNDERWRITING_LOSS else LOSS
    return insurer._replace(risk_measure=measure, capital=capital)


def broken(limits: Sequence[Limit], values: Mapping[str, float], insurer: Insurer) -> tuple[str, ...]:
    """Return the names of the limits that these values do not meet."""
    return tuple(x.name for x in limits if not is_within(values[x.name], x.at_most, insurer.mean_gross))


class Judge:
    """The one cell of the plan's sweep, without any treaties."""

    def __init__(self, plan: RenewalPlan) -> None:
        self._plan = plan
        grid = resolve({"study": "programme", **plan.portfolio()}, Path.cwd()).grid
        (case,), _ = cases_of(plan.severities, grid.inputs())
        self.values = dict(grid.fixed)
        cell = Cell(plan.no_treaty, case, self.values)
        self.quotes, self.insurer = plan.no_treaty.quotes, cell.insurer
        self.lines_of = plan.sweep.lines_of
        self.sampling = cell.sampling

    def of_towers(self, name: str, role: Role, layers: Mapping[str, Mapping[str, Any]]) -> JudgedPurchase:
        """Return the figures of these layers, beside the treaties that the user keeps."""
        kept = self._plan.sweep.own_treaties(self._plan.request.kept)
        return self.of_treaties(name, role, kept | {"layers": {**kept.get("layers", {}), **layers}})

    def of_treaties(self, name: str, role: Role, treaties: Entries) -> JudgedPurchase:
        """Return the figures of the treaties in a sweep's tables `layers` and `quota_shares`."""
        structure = read_structure(
            treaties.get("layers", {}), {}, self._plan.severities.lines, treaties.get("quota_shares")
        )
        terms = {key: each.default for key, each in structure.parameters.items() if each.default is not None}
        programme = structure.programme(terms | self.values, self.insurer)
        outcome = self._outcome(programme, self.insurer)
        layers, shares = _named(programme, Layer), _named(programme, QuotaShare)
        cessions = dict(zip([*layers, *shares], [*outcome.cessions, *outcome.quota_shares], strict=True))
        fixed = at_fixed_premiums(self.insurer.priced(programme), cessions)

        values = {limit.name: self._value(limit, fixed, outcome) for limit in self._plan.limits}
        hit = [chance for chance, _ in outcome.chances()] if layers else []
        priced = (
            self._priced(each, programme, cessions[each], chance)
            for each, chance in zip(layers, hit, strict=True)
        )
        figures = results_of(programme, self.insurer, outcome, ())
        purchase = Purchase(
            name=name,
            role=role,
            layers=tuple(sorted(priced, key=self._place)),
            quota_shares=tuple(self._ceded(each, share, cessions[each]) for each, share in shares.items()),
            premium=float(summed(outcome.cessions).premium),
            net_cost=float(summed(cessions.values()).margin),
            expected_result=float(outcome.account.profit),
            capital=figures["risk"],
            surplus=figures["surplus"],
            ratio=figures["ratio"],
            regime=KINDS.flags[figures["regime"]],
            values=values,
            broken=broken(self._plan.limits, values, self.insurer),
            why_simulated=outcome.why_simulated,
        )
        return JudgedPurchase(purchase, programme, outcome, cessions, fixed)

    def _outcome(self, programme: Programme, insurer: Insurer) -> Outcome:
        return outcome_of(programme, insurer, self.sampling, AUTO)

    def _value(self, limit: Limit, programme: Programme, outcome: Outcome) -> float:
        if limit.of == "premium":
            return float(summed(outcome.cessions).premium)
        insurer = measuring(limit, self.insurer)
        if (insurer.risk_measure, insurer.capital) != (self.insurer.risk_measure, self.insurer.capital):
            outcome = self._outcome(programme, insurer)
        return float(outcome.account.measured_risk)

    def _place(self, layer: PricedLayer) -> tuple[Any, ...]:
        return layer.basis, list(map(self._plan.sweep.line_names.index, layer.lines)), layer.retention

    def _ceded(self, name: str, treaty: QuotaShare, cession: Cession) -> PricedQuotaShare:
        amounts = map(float, (treaty.share, cession.premium, cession.commission, cession.recovery))
        return PricedQuotaShare(name, self.lines_of(treaty), *amounts)

    def _priced(self, name: str, programme: Programme, cession: Cession, chance: float) -> PricedLayer:
        layer = _named(programme, Layer)[name]
        terms: dict[str, Any] = {key: float(getattr(layer, key)) for key in ("retention", "limit", "share")}
        terms["basis"] = layer.basis
        has_a_rate = 0 < layer.share * layer.limit < math.inf
        rate_on_line = float(cession.premium / (layer.share * layer.limit)) if has_a_rate else math.nan
        return PricedLayer(
            name=name,
            lines=self.lines_of(layer),
            cover=layer_wording(terms),
            **terms,
            reinstatements=reinstatements_of(layer),
            premium=float(cession.premium),
            rate_on_line=rate_on_line,
            recovery=float(cession.recovery),
            reinstatement_premium=float(cession.reinstatement_premium),
            hit_probability=float(chance),
            priced_by=self._source_of_price(layer, programme, rate_on_line),
        )

    def _source_of_price(self, layer: Layer, programme: Programme, rate_on_line: float) -> str:
        market = self.insurer.market
        if isinstance(market, QuotedMarket):
            found = market.quote_for(layer, market.kept_share_under(layer, programme))
            if found and (layer.quote is None or math.isclose(layer.quote, found.premium)):
                return f"quote of {found.quote.reinsurer}" if found.quote.reinsurer else "quote"
        if layer.quote is not None:
            return "given"
        if math.isclose(rate_on_line, self.insurer.minimum_rate_on_line):
            return "minimum rate"
        return "curve" if market else "assumed"


def reinstatements_of(layer: Layer) -> str:
    return str(layer.reinstatements) if isinstance(layer, ExcessOfLoss) else ""


def _named(programme: Programme, kind: type[Kind]) -> dict[str, Kind]:
    return {name: each for name, each in programme.by_name.items() if isinstance(each, kind)}
