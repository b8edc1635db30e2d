"""What a layer on each claim and a stop-loss have in common: a retention, a limit, a share and a price."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from gridrun.contracts.contract import Contract, require, terms_of
from gridrun.contracts.terms import Role, amount, fraction
from gridrun.declarations import share_hint
from gridrun.errors import InputError
from gridrun.text.amounts import check_one_convention, read_number
from gridrun.text.currencies import one_currency
from gridrun.text.labels import brief

TOUCHING = 1e-12  # relative: layers that overlap by less only meet, as 0.2 xs 0.1 does the one from 0.3
BETWEEN_LINES = r"\s*[,+]\s*|\s+and\s+"  # where a layer names its lines in one text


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
    # A user names the lines. For an engine, they are given by their places in the portfolio.
    lines: tuple[Any, ...] | None = field(default=None, kw_only=True)

    def _read_terms(self) -> dict[str, Any]:
        texts = (getattr(self, name) for name, term in terms_of(type(self)).items() if term.units == "money")
        amounts = [read_number(text) for text in texts if isinstance(text, str)]
        one_currency({each.currency for each in amounts})
        check_one_convention(amounts)
        return super()._read_terms() | {"lines": None if self.lines is None else line_names(self.lines)}

    def check(self) -> None:
        require(self, "retention", f"{type(self).__name__}(60, 40) for 60 xs 40")
        if self.rate_on_line is not None and self.premium is not None:
            raise InputError("rate_on_line and premium both set its premium. Leave out one of the two.")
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

    @property
    def covered_lines(self) -> tuple[Any, ...] | None:
        return self.lines

    def part(self, losses: np.ndarray) -> np.ndarray:
        return np.minimum(np.maximum(losses - self.retention, 0), self.limit)

    @property
    def quote(self) -> float | None:
        """The premium that is asked for the whole layer, or None if the model prices it."""
        return self.premium if self.rate_on_line is None else self.rate_on_line * self.limit

    @property
    def is_priced(self) -> bool:
        return self.quote is not None or self.loading is not None

    def initial_premium(
        self, recovery: float, further_premiums: float, subject_premium: float = math.nan
    ) -> float:
        """Return the quote, or else the premium at which all premiums together meet the price.

        With the loading lambda, that is the P which solves P (1 + E Q) = (1 + lambda) E R. See "The account"
        in the manual's page on programmes.
        """
        if (quote := self.quote) is not None:
            return quote
        return (1 + (self.loading or 0)) * recovery / (1 + further_premiums)

    def overlaps(self, other: Contract) -> bool:
        if not isinstance(other, Layer) or self.is_empty or other.is_empty:
            return False
        if self.lines is not None and other.lines is not None and set(self.lines).isdisjoint(other.lines):
            return False
        # Twice the margin of a grid's check, so that rounding cannot refuse a cell which that check passed.
        return min(self.top, other.top) > max(self.retention, other.retention) * (1 + 2 * TOUCHING)


def line_names(written: object) -> tuple[str, ...]:
    """Return the names in a list of lines, or in one text such as "fire+storm"."""
    names = re.split(BETWEEN_LINES, written.strip()) if isinstance(written, str) else written
    if not (isinstance(names, Sequence) and names and all(isinstance(name, str) for name in names)):
        raise InputError(
            f'lines = {brief(written)} will not do. Give names of [lines], such as ["fire", "storm"].'
        )
    return tuple(names)
