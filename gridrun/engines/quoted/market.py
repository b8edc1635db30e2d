"""The market of one cell: each layer costs what it is quoted at, or else what the curve of its lines says."""

import math
from collections.abc import Iterable, Sequence
from functools import cached_property
from typing import NamedTuple

from gridrun.contracts.layer import Layer, Tariff
from gridrun.contracts.programme import Programme
from gridrun.contracts.quota_share import QuotaShare
from gridrun.contracts.stages import SubjectPremiums
from gridrun.engines.quoted.curve import Curve, best_curve, curve_at
from gridrun.engines.quoted.layer_cost import LayerCost, layer_cost
from gridrun.errors import InputError, about
from gridrun.model.lines import Lines
from gridrun.model.pricing.quote import Quote

_SAME = 1e-9  # relative: amounts that differ by less differ only by rounding

Places = frozenset[int]  # a set of lines


class JudgedQuote(NamedTuple):
    """A quote in one cell. All amounts are for the whole layer, net of any quota share that it assumes."""

    quote: Quote
    layer: Layer  # in money
    lines: Places
    cost: LayerCost
    is_fitted: bool  # whether the curves are fitted to it

    @property
    def premium(self) -> float:
        assert self.layer.quote is not None
        return self.layer.quote

    @property
    def kept_share(self) -> float:
        return 1 - self.quote.quota_share

    @property
    def recovery(self) -> float:
        return self.kept_share * self.cost.recovery

    def price_on(self, curve: Curve) -> float:
        """Return the initial premium that a curve gives, before any minimum. It is NaN if there is none."""
        if self.cost.price is None:
            return math.nan
        return (1 + curve.loading) * self.kept_share * math.exp(self.cost.price.at(curve.hazard_power))


class QuotedMarket:
    """The prices that some quotes set. The `usual` curve holds as far as the quotes do not settle one.

    `incomes` is the premium income of each line, or of all together. The lines of a quote are given by place.
    """

    def __init__(
        self,
        quotes: Sequence[Quote],
        lines: Lines,
        incomes: float | tuple[float, ...],
        minimum_rate_on_line: float,
        usual: Curve,
    ) -> None:
        self._lines, self._minimum, self._usual = lines, minimum_rate_on_line, usual
        self._subject_premiums = SubjectPremiums(incomes)
        self._all = frozenset(range(len(lines.members)))
        self._curves: dict[Places, Curve] = {}
        self.quotes = tuple(map(self._judged, quotes))
        self._cheapest: dict[object, JudgedQuote] = {}
        for each in sorted(self.quotes, key=lambda each: each.premium):
            self._cheapest.setdefault(self._very_terms(each.layer, each.kept_share), each)
        self._quoted_covers = {_cover_of(each.layer) for each in self.quotes}

    def priced(self, programme: Programme) -> Programme:
        """Return the programme with a premium, or a loading and a tariff, for each layer without a quote."""
        contracts = programme.by_name
        for name, layer in contracts.items():
            if isinstance(layer, Layer):
                contracts[name] = self.priced_layer(layer, self.kept_share_under(layer, programme))
        return Programme(contracts)

    def priced_layer(self, layer: Layer, kept_share: float | None = 1.0) -> Layer:
        """Return one layer with its price. See `kept_share_under` for `kept_share`."""
        if layer.quote is not None:
            return layer
        if quote := self.quote_for(layer, kept_share):
            return layer.with_terms(premium=quote.premium)
        loading, power = self.curve(layer.lines)
        return layer.with_terms(
            loading=loading, tariff=Tariff(power, self._minimum, is_never_below_cost=True)
        )

    def quote_for(self, layer: Layer, kept_share: float | None = 1.0) -> JudgedQuote | None:
        """Return the cheapest quote with the layer's very terms, whatever share of it is placed."""
        if kept_share is None:
            return None
        layer = self.in_money(layer, kept_share)
        if _cover_of(layer) not in self._quoted_covers:
            return None
        return self._cheapest.get(self._very_terms(layer, kept_share))

    def kept_share_under(self, layer: Layer, programme: Programme) -> float | None:
        """Return the share of each gross claim that the layer sees, or None if there is no one share."""
        kept = dict.fromkeys(self.places(layer.lines), 1.0)
        for earlier in programme.contracts:
            if earlier.stage >= layer.stage or earlier.is_empty or not earlier.shares_lines_with(layer):
                continue
            if not isinstance(earlier, QuotaShare) or (earlier.gives_back and earlier.basis != layer.basis):
                return None
            for place in self.places(earlier.lines) & kept.keys():
                kept[place] *= 1 - earlier.share
        least, most = min(kept.values()), max(kept.values())
        return most if most - least <= _SAME else None

    def curve(self, lines: Iterable[int] | None) -> Curve:
        """Return the curve of a set of lines. What its own quotes leave open comes from all quotes."""
        places = self.places(lines)
        if places not in self._curves:
            self._curves[places] = self._fitted(
                [q for q in self.quotes if q.lines == places], self.overall_curve
            )
        return self._curves[places]

    @cached_property
    def overall_curve(self) -> Curve:
        """The curve that fits all quotes together."""
        return self._fitted(self.quotes, self._usual)

    def _fitted_layers(self, quotes: Iterable[JudgedQuote]) -> int:
        """Return how many different layers among these quotes the curves are fitted to."""
        return len({self._very_terms(each.layer, each.kept_share) for each in quotes if each.is_fitted})

    def places(self, lines: Iterable[int] | None) -> Places:
        return self._all if lines is None else frozenset(lines)

    def in_money(self, layer: Layer, kept_share: float) -> Layer:
        if not layer.needs_subject_premium:
            return layer
        return layer.in_money(kept_share * self._subject_premiums.of(layer))

    def _judged(self, quote: Quote) -> JudgedQuote:
        kept_share, places = 1 - quote.quota_share, self.places(quote.layer.lines)
        with about(quote.place or quote.label):
            layer = self.in_money(quote.layer, kept_share)
            if not (premium := layer.quote or 0.0) > 0:
                raise InputError("its rate is on a premium income of 0.")
        # Claims that are k times as large under a layer are the same claims under a layer 1 / k as large.
        gross = layer.scaled(1 / kept_share) if quote.quota_share else layer
        cost = layer_cost(self._lines.only(sorted(places)), gross)
        is_over_minimum = layer.limit == math.inf or premium > self._minimum * layer.limit * (1 + _SAME)
        return JudgedQuote(quote, layer, places, cost, is_over_minimum and cost.price is not None)

    def _fitted(self, quotes: Sequence[JudgedQuote], otherwise: Curve) -> Curve:
        priced = [
            (each.premium / each.kept_share, each.cost.price)
            for each in quotes
            if each.is_fitted and each.cost.price is not None
        ]
        power = otherwise.hazard_power
        if self._fitted_layers(quotes) > 1:
            return best_curve(priced, power)
        # No loading fits a quote to an infinite price.
        return curve_at(priced, power) if priced and priced[0][1].least_power < power else otherwise

    def _very_terms(self, layer: Layer, kept_share: float) -> object:
        """Return what two layers have in common if they pay and cost the same, however they are worded."""
        flows = layer.cash_flows()
        shapes = (
            tuple(map(_rounded, part)) for flow in (flows.recovery, flows.further_premiums) for part in flow
        )
        return (_cover_of(layer), self.places(layer.lines), _rounded(kept_share), *shapes)


def _cover_of(layer: Layer) -> tuple[str, float, float]:
    return layer.basis, _rounded(layer.retention), _rounded(layer.limit)


def _rounded(amount: float) -> float:
    return float(f"{amount:.10g}")
