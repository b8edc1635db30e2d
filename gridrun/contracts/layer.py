"""What a layer on each claim and a stop-loss have in common: a retention, a limit, a share and a price."""

import math
from dataclasses import dataclass, field
from typing import Any, NamedTuple, Self

import numpy as np

from gridrun.contracts.contract import Contract, require, terms_of
from gridrun.contracts.points import PointsTerm
from gridrun.contracts.terms import Role, amount, fraction
from gridrun.declarations import share_hint
from gridrun.errors import InputError
from gridrun.text.amounts import check_one_convention, read_number
from gridrun.text.currencies import one_currency

TOUCHING = 1e-12  # relative: layers that overlap by less only meet, as 0.2 xs 0.1 does the one from 0.3


class Tariff(NamedTuple):
    """How the market prices a layer that has no quote of its own, beyond the layer's loading."""

    hazard_power: float | None = None  # p in the distortion h(s) = s^p; None for the insurer's own `price`
    minimum_rate_on_line: float = 0.0
    is_never_below_cost: bool = False  # whether the premium is at least the one with no loading at all


@dataclass(frozen=True, repr=False)
class Layer(Contract):
    """A contract that takes min(limit, max(Y - retention, 0)) of each loss Y that it sees."""

    limit: float = amount(
        "limit",
        math.inf,
        positional=True,
        bounds="[]",
        role=Role.COVER,
        meaning="The most that the layer pays of one loss.",
        if_absent="no limit",
        is_searchable=True,
    )
    retention: float = amount(
        "retention",
        positional=True,
        role=Role.COVER,
        meaning="The layer pays the part of a loss above this amount.",
        is_searchable=True,
    )
    share: float = fraction(
        "placed share",
        1,
        high=1,
        bounds="[]",
        hint=share_hint,
        role=Role.SHARE,
        meaning="The part of the layer that is bought.",
        slip="share|placed|order",
        example="share 80%",
        sentence="{} placed",
        is_searchable=True,
    )
    rate_on_line: float | None = fraction(
        "quoted rate on line",
        role=Role.PRICE,
        meaning="The premium asked for the whole layer, over its limit. It replaces the model's price.",
        if_absent="the model's price",
        slip="rol|rate[ _]on[ _]line",
        example="ROL 5%",
        sentence="quoted at {} on line",
        is_quote=True,
    )
    premium: float | None = amount(
        "quoted premium",
        role=Role.PRICE,
        meaning="The premium asked for the whole layer, in money. It replaces the model's price.",
        if_absent="the model's price",
        slip="(?:deposit |initial )?(?<!additional )(?<!reinstatement )premium",
        example="premium 3",
        sentence="quoted at a premium of {}",
        is_quote=True,
    )
    premium_rate: float | None = fraction(
        "quoted premium rate",
        high=1,
        bounds="[]",
        hint=share_hint,
        role=Role.PRICE,
        meaning="The premium asked for the whole layer, over its subject premium. It replaces the model's "
        "price.",
        if_absent="the model's price",
        slip="premium[ _]rate|(?:flat |adjustable )?rate(?![ _]on)|of (?:the )?(?:subject premium|e?gnpi)",
        example="rate 2.5%",
        sentence="quoted at {} of the subject premium",
        is_quote=True,
    )
    loading: float | None = fraction(
        "loading",
        high=1e6,
        bounds="[]",
        role=Role.PRICE,
        meaning="The reinsurer's loading on this layer, in place of gamma_re.",
        if_absent="`gamma_re`",
        slip="loading",
        example="loading 30%",
        sentence="at a loading of {}",
    )
    tariff: Tariff | None = field(default=None, init=False)  # the market sets it, by `with_terms`

    def _read_terms(self) -> dict[str, Any]:
        terms = (term for term in terms_of(type(self)).values() if not isinstance(term, PointsTerm))
        texts = (getattr(self, term.name) for term in terms if term.units == "money")
        amounts = [read_number(text) for text in texts if isinstance(text, str)]
        one_currency({each.currency for each in amounts})
        check_one_convention(amounts)
        return super()._read_terms()

    def check(self) -> None:
        require(self, "retention", f"{type(self).__name__}(60, 40) for 60 xs 40")
        super().check()
        terms = terms_of(type(self))
        quotes = [name for name, term in terms.items() if term.is_quote and getattr(self, name) is not None]
        if len(quotes) > 1:
            raise InputError(f"{quotes[0]} and {quotes[1]} both set its premium. Leave out one of the two.")
        if self.rate_on_line is not None and self.limit == math.inf:
            raise InputError("a rate on line is the premium over the limit, so it needs a finite limit.")

    @property
    def top(self) -> float:
        """The loss at which the layer ends."""
        return self.retention + self.limit

    @property
    def is_empty(self) -> bool:
        """Whether the layer has no width, or none of it is bought."""
        return not (self.limit > 0 and self.share > 0)

    @property
    def placed(self) -> float:
        return self.share

    def part(self, losses: np.ndarray) -> np.ndarray:
        return np.clip(losses - self.retention, 0, self.limit)

    @property
    def quote(self) -> float | None:
        """The initial premium that is asked for the whole layer, or None if the model prices it."""
        if self.premium_rate is not None:
            return math.nan  # until the layer is `in_money`
        return self.premium if self.rate_on_line is None else self.rate_on_line * self.limit

    @property
    def is_priced(self) -> bool:
        return self.quote is not None or self.loading is not None

    @property
    def needs_subject_premium(self) -> bool:
        return self.premium_rate is not None

    def in_money(self, subject_premium: float, expense_ratio: float = 0.0) -> Self:
        if self.premium_rate is None:
            return self
        if math.isnan(subject_premium):
            raise InputError("its premium_rate is a share of the premium, so give premium_income.")
        return self.with_terms(premium=self.premium_rate * subject_premium, premium_rate=None)

    def initial_premium(self, recovery: float, further_premiums: float, *, cost: float = math.nan) -> float:
        """Return the quote, or else the premium at which all premiums together meet the price.

        With the loading lambda, that is the P which solves P (1 + E Q) = (1 + lambda) E R. See "The account"
        in the manual's page on programmes. A `tariff` may raise it to a minimum.
        """
        if (quote := self.quote) is not None:
            return quote
        premium = (1 + (self.loading or 0)) * recovery / (1 + further_premiums)
        if self.tariff is None:
            return premium
        if self.tariff.is_never_below_cost:
            premium = float(np.maximum(premium, cost))  # which, unlike max, passes on a missing cost
        if self.limit < math.inf:
            premium = max(premium, self.tariff.minimum_rate_on_line * self.limit)
        return premium

    def overlaps(self, other: Contract) -> bool:
        if not super().overlaps(other):
            return False
        if not (isinstance(other, Layer) and other.basis == self.basis):
            return True
        # Twice the margin of a grid's check, so that rounding cannot refuse a cell which that check passed.
        return min(self.top, other.top) > max(self.retention, other.retention) * (1 + 2 * TOUCHING)
