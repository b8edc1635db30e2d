"""All that the advice on a renewal found, as plain data. The text, the page and the workbook only show it.

Every amount is money of one year, in the unit of the claims. A loss is positive, so a negative underwriting
loss is a profit. Start reading at `Renewal`, at the end.
"""

from dataclasses import dataclass, field
from typing import Literal

from gridrun.advice.two_views import LayerByBoth
from gridrun.claims.burning.tables import BurningCosts

Amount = Literal["net_loss", "underwriting_loss", "premium"]
Measure = Literal["var", "cvar"]
Role = Literal["gross", "advised", "present", "quoted", "frontier"]


@dataclass(frozen=True)
class Limit:
    """An appetite or a budget: one of the constraints of the design."""

    name: str  # as in the sweep file
    of: Amount  # "premium" makes it the budget
    measure: Measure | None  # None for the budget
    return_period: float | None  # in years; None for the budget
    at_most: float  # infinite for a bad year that is only shown, because the user set no appetite
    words: str  # what is limited, such as "1-in-100 underwriting loss (TVaR)"


@dataclass(frozen=True)
class PricedLayer:
    """A layer with its price. Its cash flows are those of the placed share."""

    name: str
    lines: tuple[str, ...]  # the layers of one tower have the same lines
    cover: str  # as on a slip, such as "6m xs 3m"
    retention: float
    limit: float
    share: float
    basis: str  # "claim", or "year" for a stop-loss
    reinstatements: str  # as on a slip, such as "2@100%"
    premium: float
    rate_on_line: float
    recovery: float  # expected
    reinstatement_premium: float  # expected
    hit_probability: float  # the chance that it pays in a year
    priced_by: str  # such as "quote of Alder Re", "curve", "minimum rate", "assumed" or "given"

    @property
    def is_quoted(self) -> bool:
        """Whether its price is a reinsurer's or the user's own, and no estimate."""
        return self.priced_by.startswith(("quote", "given"))

    @property
    def net_cost(self) -> float:
        return self.premium + self.reinstatement_premium - self.recovery


@dataclass(frozen=True)
class PricedQuotaShare:
    name: str
    lines: tuple[str, ...]
    share: float
    ceded_premium: float
    commission: float  # expected
    recovery: float  # expected

    @property
    def net_cost(self) -> float:
        return self.ceded_premium - self.commission - self.recovery


@dataclass(frozen=True)
class Purchase:
    """One thing that could be bought, from no cover to a whole programme, with its figures."""

    name: str  # "no cover", "advised", "given", or the label of a quoted structure
    role: Role
    layers: tuple[PricedLayer, ...]  # tower by tower, each from the bottom up
    quota_shares: tuple[PricedQuotaShare, ...]
    premium: float  # the initial premiums of all layers, which is what a budget limits
    net_cost: float  # of all treaties in an average year: what is paid, less recoveries and commissions
    expected_result: float  # the underwriting profit of an average year
    capital: float  # the study's `risk`
    surplus: float  # the expected result less any cost of capital
    ratio: float  # capital over surplus; infinite if there is no surplus
    regime: str
    values: dict[str, float]  # of each of `Renewal.limits`, by its name
    broken: tuple[str, ...]  # the names of the limits that it does not meet
    why_simulated: str = ""  # empty if its figures are exact

    @property
    def towers(self) -> dict[tuple[str, ...], list[PricedLayer]]:
        """Return the layers by the lines that they cover."""
        towers: dict[tuple[str, ...], list[PricedLayer]] = {}
        for layer in self.layers:
            towers.setdefault(layer.lines, []).append(layer)
        return towers


@dataclass(frozen=True)
class Verdict:
    """One row of the quote sheet, beside what the model expects and what the other quotes suggest."""

    label: str  # tells it from the other rows
    reinsurer: str  # "" if the sheet does not say
    structure: str  # likewise
    lines: tuple[str, ...]
    cover: str
    retention: float
    limit: float
    reinstatements: str
    premium: float  # for 100% of the layer, like the amounts below
    rate_on_line: float
    recovery: float  # expected
    loss_on_line: float  # that recovery over the limit
    curve_premium: float  # the price of the same layer on the curve that is fitted to the quotes
    verdict: str  # such as "cheap", "in line" or "dear"
    is_taken: bool  # whether the advised programme buys this very quote


@dataclass(frozen=True)
class LineShare:
    """A line's part in a purchase. Over all lines, each amount adds up to that of the whole."""

    line: str
    premium_income: float
    expected_claims: float  # gross
    net_cost: float  # a treaty on several lines is shared out by what each is expected to cede to it
    expected_result: float
    bad_year: float  # its part of the first of `Renewal.limits`: what it loses in the whole's bad years
    capital: float  # its part of the capital, found in the same way


@dataclass(frozen=True)
class AccountRow:
    label: str  # such as "Premium income", or a treaty's recovery
    amounts: tuple[float, ...]  # one for each column. Income is positive and outgo negative
    is_total: bool = False  # whether it is the sum of all the rows above it that are no totals


@dataclass(frozen=True)
class AccountTable:
    """The finance director's account of one purchase."""

    columns: tuple[str, ...]  # such as "average year" and "1 in 200"
    rows: tuple[AccountRow, ...]
    note: str  # how the bad years were found


@dataclass(frozen=True)
class Standing:
    """How a purchase fares on other claims than those it was chosen on. No price changes."""

    values: dict[str, float]  # of each limit on a bad year, by its name
    expected_result: float
    meets_appetite: bool  # whether it keeps within all those limits


@dataclass(frozen=True)
class Stress:
    """One assumption, changed."""

    assumption: str  # such as "fire: claims next year"
    option: str  # the option of `advise` that sets it, or "" if none does
    value: str  # as it was taken, in words
    instead: str  # as it is in this row
    standings: dict[str, Standing]  # by the name of the purchase: the advised one and the user's own


@dataclass(frozen=True)
class Spread:
    """How one purchase fares over the resamples. No price changes."""

    meets_appetite: int  # in so many of those that were judged
    values: dict[str, tuple[float, float, float]]  # each limit's value at 5%, 50% and 95% of the resamples
    expected_result: tuple[float, float, float]  # likewise


@dataclass(frozen=True)
class Resampling:
    """Estimation error: the same programmes, on other histories that the portfolio could have had."""

    count: int  # 0 if nothing can be resampled, or none were asked for
    judged: int  # the others had no fit or could not be computed
    seed: int
    spreads: dict[str, Spread]  # by the name of the purchase; empty if none was judged


@dataclass(frozen=True)
class Assumed:
    """Something that the advice rests on."""

    name: str  # such as "expenses"
    value: str  # in words
    option: str  # the option of `advise` that sets it, or ""
    is_given: bool  # whether the user gave it


@dataclass(frozen=True)
class Renewal:
    """The advice on a whole programme."""

    headline: str  # one sentence: what to do
    summary: tuple[str, ...]  # a few short paragraphs, the most important first
    files: tuple[str, ...]  # the names of the files that were read
    lines: tuple[str, ...]
    # The first is "the bad year": the user's first appetite, or without one the year for the capital.
    # Further appetites follow, and any budget comes last.
    limits: tuple[Limit, ...]
    gross: Purchase  # no cover
    # The best programme that the design found. If it has `broken` limits, then nothing meets them all, and
    # this is the nearest.
    advised: Purchase
    present: tuple[Purchase, ...]  # the user's own programmes; usually one or none
    quoted: tuple[Purchase, ...]  # the structures of the quote sheet, each bought as it is quoted
    choice: str | None  # the name of the purchase to take, or None if none meets the limits
    optimality_gap: float  # the share of the net cost that a better design could at most save, or NaN
    # The cheapest programme for each size of the bad year, from the cheapest up. Only the first limit is
    # imposed on them, so see their `broken` for the others.
    frontier: tuple[Purchase, ...]
    prices_are_assumed: bool  # true if there is no quote sheet
    verdicts: tuple[Verdict, ...]
    by_line: dict[str, tuple[LineShare, ...]]  # by the name of the purchase: gross, advised and present
    accounts: dict[str, AccountTable]  # likewise
    assumed: tuple[Assumed, ...]
    stresses: tuple[Stress, ...]
    resampling: Resampling
    notes: tuple[str, ...]  # how the files were read
    warnings: tuple[str, ...]
    # Of the layers of the purchases that are shown, and of each quote. None if no line has past claims.
    burning_costs: BurningCosts | None = field(default=None, compare=False)
    both_views: tuple[LayerByBoth, ...] = ()  # the same layers, on each line that has claims and a profile

    @property
    def bad_year(self) -> Limit:
        return self.limits[0]

    @property
    def has_appetite(self) -> bool:
        """Whether the user set a limit on a bad year. If not, every `meets_appetite` is empty of meaning."""
        return self.bad_year.at_most < float("inf")

    @property
    def purchases(self) -> tuple[Purchase, ...]:
        """All that is compared, apart from the frontier. Their names differ."""
        return (self.gross, self.advised, *self.present, *self.quoted)
