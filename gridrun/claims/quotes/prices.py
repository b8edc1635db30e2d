"""The prices in one row of a quote sheet: a rate on line, a rate on the premium income, or an amount."""

import math
import re
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from gridrun.claims.quotes.columns import SheetColumn
from gridrun.claims.quotes.entries import Entry
from gridrun.claims.quotes.grids import Cell, text_of
from gridrun.claims.quotes.headings import PRICES
from gridrun.claims.quotes.keys import setting
from gridrun.claims.quotes.money import Money
from gridrun.claims.quotes.notation import is_a_number, rounding_of, says_no_quote
from gridrun.claims.quotes.terms import Terms, share_in
from gridrun.contracts.layer import Layer
from gridrun.errors import InputError, about
from gridrun.text.labels import quoted
from gridrun.text.numbers import money as in_words
from gridrun.text.numbers import share_in_words

AGREEMENT = 0.005  # by which two statements of one premium may differ, beyond their last digits
_LEAST_RATE_ON_LINE = 5e-4  # no reinsurer lends its capital for less, so a lower one is in other units
_MOST_RATE = 0.3  # a bare rate on the premium income that is higher is in per cent
_ON_LINE = re.compile(r"(?i) ?(?:rol|on line|rate on line)$|^rol ")
_FOR_THE_SHARE = re.compile(r"(?i)\b(?:share|line|order|our|placed)\b")
_FOR_ALL_OF_IT = 'The premium is taken to be for 100% of the layer in {}. If not, head it "Premium (share)".'
_PERCENT_OR_FRACTION = setting("rates", '"percent" or "fraction"')


class Offer(NamedTuple):
    """One reinsurer's price for the layer of a row."""

    layer: Layer  # with its price and the share on offer
    owner: str  # the reinsurer, if the price stands in a column of its own
    premium_rate: tuple[float, float] | None  # one that stands beside the price, with its relative rounding
    subject_premium: float | None  # the premium income that the row states


class _Stated(NamedTuple):
    term: str  # one of PRICES
    value: float
    rounding: float
    column: SheetColumn
    cell: Cell

    def __str__(self) -> str:
        return f"{quoted(text_of(self.cell))} in column {quoted(self.column.heading)}"


def is_priced(entry: Entry) -> bool:
    """Return whether any price in the row is on offer."""
    is_withdrawn = any(says_no_quote(cell) and len(text_of(cell)) > 1 for _, cell in entry.filled("status"))
    return not is_withdrawn and not all(says_no_quote(cell) for _, cell in entry.filled(*PRICES, "price"))


class QuotedPrices:
    """Reads the prices of some rows. What a bare number means is settled for all of them together."""

    def __init__(self, entries: Sequence[Entry], money: Money) -> None:
        self._money = money
        self._bare: dict[str, list[tuple[SheetColumn, Cell, float]]] = {}
        self._has_per_cent_signs = False
        for column, cell in (each for entry in entries for each in entry.filled(*PRICES, "price")):
            if "%" in text_of(cell) or "%" in column.heading:
                self._has_per_cent_signs |= column.role == "price"
            if is_a_number(cell) and re.fullmatch(r"[\d.,' ]+", text_of(cell)):
                value = _leniently(money, cell, is_rate=column.role in ("rate_on_line", "premium_rate"))
                self._bare.setdefault(column.role, []).append((column, cell, value))

    def offers(self, entry: Entry, terms: Terms) -> Iterator[Offer]:
        cells = entry.filled(*PRICES, "price")
        subject = [
            self._money.of_cell(entry, column, cell)
            for column, cell in entry.filled("subject_premium")
            if not says_no_quote(cell)
        ]
        for owner in dict.fromkeys(column.owner for column, _ in cells):
            own = [
                (column, cell) for column, cell in cells if column.owner == owner and not says_no_quote(cell)
            ]
            share = self._share(entry, terms, owner)
            if not own or share == 0:
                self._money.remarks.add("A reinsurer declines in {}.", entry.place)
                continue
            stated = [self._stated(entry, terms.layer, column, cell) for column, cell in own]
            yield self._offer(
                entry, terms.layer.with_terms(share=share), owner, stated, min(subject, default=None)
            )

    def _share(self, entry: Entry, terms: Terms, owner: str) -> float:
        shares = {c.owner: cell for c, cell in entry.filled("share") if not says_no_quote(cell)}
        if (cell := shares.get(owner, shares.get(""))) is None:
            return 1.0 if terms.share is None else terms.share
        return share_in(re.sub(r"(?i)^(?:up to|max\.?) ", "", text_of(cell)), self._money.notation)

    def _stated(self, entry: Entry, layer: Layer, column: SheetColumn, cell: Cell) -> _Stated:
        term = column.role
        if isinstance(cell, str) and _ON_LINE.search(cell):
            term, cell = "rate_on_line", _ON_LINE.sub("", cell)
        with about(f"column {quoted(column.heading)}"):
            if term == "price":
                term = self._kind_of_price(entry, column, cell)
            if term == "premium":
                value = self._money.of_cell(entry, column, cell, most=layer.limit)
            else:
                value = self._rate(term, column, cell)
            if not 0 < value < math.inf:
                raise InputError(f'{quoted(text_of(cell))} is no price. Write "declined" if there is none.')
        return _Stated(term, value, rounding_of(cell), column, cell)

    def _kind_of_price(self, entry: Entry, column: SheetColumn, cell: Cell) -> str:
        """Return what a price is whose heading does not say. The sheet's titles may."""
        grid = entry.block.grid
        titles = " ".join(
            text_of(each) for number in entry.block.titles for each in grid.rows[number]
        ).lower()
        says_on_line = re.search(r"\brols?\b|rates?[ -]on[ -]line", titles)
        written = self._money.notation.number(cell, is_rate=not column.unit.scale)
        largest = max((value for _, _, value in self._bare.get("price", ())), default=0)
        is_money = written.currency or written.is_abbreviated or any(column.unit)
        is_large = largest > 100 or ("premium" in titles and not says_on_line)
        if not written.is_percentage and (is_money or (is_large and not self._has_per_cent_signs)):
            term, words = "premium", "premiums"
        elif re.search(r"gnpi|\bepi\b|(?:of|on) (?:the )?(?:subject )?premium", titles) and not says_on_line:
            term, words = "premium_rate", "rates on the premium income"
        else:
            term, words = "rate_on_line", "rates on line"
        self._money.remarks.add(f"The prices are taken to be {words}.")
        return term

    def _rate(self, term: str, column: SheetColumn, cell: Cell) -> float:
        written = self._money.notation.number(cell, is_rate=True)
        if written.currency or written.is_abbreviated:
            raise InputError(f"{quoted(text_of(cell))} is money, and no rate.")
        if written.is_percentage:
            return written.value
        is_per_cent = self._is_in_per_cent(term, column.role)
        rate = written.value / 100 if is_per_cent else written.value
        noun = "rate" if term == "premium_rate" else "rate on line"
        example = "4.8" if is_per_cent else "0.048"
        self._money.remarks.add(f"A {noun} of {example} is taken to mean 4.8%.")
        if term == "rate_on_line" and 0 < rate < 2 * _LEAST_RATE_ON_LINE and "rates" not in self._money.keys:
            raise InputError(
                f"{quoted(text_of(cell))} would be {share_in_words(rate)} on line, since other rates have "
                f"the form {example} for 4.8%. Write all of them in one way, or with a per cent sign."
            )
        if term == "premium_rate" and rate > 1:
            raise InputError(f"{quoted(text_of(cell))} is over 100%. Give {_PERCENT_OR_FRACTION}.")
        return float(f"{rate:.15g}")

    def _is_in_per_cent(self, term: str, role: str) -> bool:
        """Return whether the bare numbers with this role are per cent, and not fractions."""
        if "rates" in self._money.keys:
            return bool(self._money.keys["rates"] == "percent")
        bare = self._bare.get(role, [])
        values = [value for _, _, value in bare if value > 0] or [0.0]
        if max(values) > (_MOST_RATE if term == "premium_rate" else 1):
            # A workbook holds 120% as 1.2, beside others such as 0.048.
            return term == "premium_rate" or max(values) > 3 or min(values) >= 0.2
        # A workbook's cell under "ROL %" is as a rule a fraction that its format shows in per cent.
        is_said = all("%" in column.heading and isinstance(cell, str) for column, cell, _ in bare)
        return is_said and (term == "premium_rate" or min(values) >= 0.2) and min(values) >= 0.05

    def _offer(
        self, entry: Entry, layer: Layer, owner: str, stated: list[_Stated], subject: float | None
    ) -> Offer:
        """Return the offer at the most exact of its prices, once they are seen to agree."""
        in_per_cent = "limit" in getattr(layer, "of_premium", ())
        limit = (layer.limit * subject if subject else math.nan) if in_per_cent else layer.limit
        factors = {"premium": 1.0, "rate_on_line": limit, "premium_rate": subject or math.nan}
        stated = [self._for_the_whole_layer(entry, each, stated, factors, layer.share) for each in stated]
        best = min(stated, key=lambda each: (each.term == "premium_rate", each.rounding))
        if best.term == "rate_on_line" and limit == math.inf:
            raise InputError("a rate on line is the premium over the limit, so it needs a finite limit.")
        premium = best.value * factors[best.term]
        for other in stated:
            amount = other.value * factors[other.term]
            if abs(amount / premium - 1) > AGREEMENT + best.rounding + other.rounding:
                raise InputError(
                    f"it has two premiums that disagree: {best} makes {in_words(premium)}, but {other} makes "
                    f"{in_words(amount)}. Correct one, or see that both are in the unit of the cover."
                )
        if best.term == "premium" and not in_per_cent:
            _check_unit(best, layer)
        rates = [each for each in stated if each.term == "premium_rate" and each is not best and not subject]
        beside = (rates[0].value, rates[0].rounding + best.rounding) if rates else None
        return Offer(layer.with_terms(**{best.term: best.value}), owner, beside, subject)

    def _for_the_whole_layer(
        self, entry: Entry, price: _Stated, stated: list[_Stated], factors: dict[str, float], share: float
    ) -> _Stated:
        """Return a premium for 100%, if the row shows that it is only for the share on offer."""
        if price.term != "premium" or share == 1:
            return price
        others = [each.value * factors[each.term] for each in stated if each.term != "premium"]
        if others := [amount for amount in others if math.isfinite(amount)]:
            is_for_share = abs(price.value / share - others[0]) < abs(price.value - others[0])
        else:
            is_for_share = (
                bool(_FOR_THE_SHARE.search(price.column.heading)) and "100" not in price.column.heading
            )
            if not is_for_share and "100" not in price.column.heading:
                self._money.remarks.warn(_FOR_ALL_OF_IT, entry.place)
        if not is_for_share:
            return price
        self._money.remarks.add("The premium is taken to be for the share on offer in {}.", entry.place)
        return price._replace(value=price.value / share)


def _leniently(money: Money, cell: Cell, *, is_rate: bool) -> float:
    """Return a cell's number, or 0 if it is unclear. The row that holds it is refused in its turn."""
    try:
        return money.notation.number(cell, is_rate=is_rate).value
    except InputError:
        return 0.0


def _check_unit(premium: _Stated, layer: Layer) -> None:
    recovery = layer.cash_flows().recovery
    most = math.inf if recovery.ends_at == math.inf else float(recovery(recovery.ends_at))
    most = min(most, layer.limit) if layer.basis == "year" else most
    if premium.value > most:
        problem = f"more than the {in_words(most)} that the layer can pay in a year"
    elif premium.value < _LEAST_RATE_ON_LINE * layer.limit < math.inf:
        problem = f"only {share_in_words(premium.value / layer.limit, 2)} of the limit"
    else:
        return
    raise InputError(
        f"its premium, {premium}, is {problem}, so it seems to be in other units than the cover. Name the "
        'unit in the heading, as in "Premium (000s)", or give a rate on line.'
    )
