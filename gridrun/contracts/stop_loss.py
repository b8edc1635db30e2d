"""A layer on the year's net loss."""

import math
from dataclasses import dataclass, field, replace
from typing import Any, ClassVar, Self

from gridrun.contracts.contract import THE_YEAR, Contract
from gridrun.contracts.layer import Layer
from gridrun.contracts.terms import OF_PREMIUM, ContractTerm, in_stage
from gridrun.errors import InputError
from gridrun.text.amounts import read_number

MAY_BE_OF_PREMIUM = ("retention", "limit")


@dataclass(frozen=True, repr=False)
class StopLoss(Layer):
    """A layer on the year's net loss, reinstatement premiums included. `StopLoss(200, 600)` is 200 xs 600.

    Amounts that are written as percentages are shares of its subject premium: that of its lines, after any
    quota share. Its further terms are keywords, with the names that they have under ``[layers.NAME]`` in a
    sweep file.

    Examples
    --------
    >>> cover = gridrun.StopLoss("30%", "110%")
    >>> round(float(gridrun.solve(layers={"year": cover})["layer_retention"].sel(layer="year")))
    605
    """

    noun: ClassVar[str] = "stop-loss"
    basis: ClassVar[str] = THE_YEAR

    stage: int = in_stage(3)
    # The names of the amounts that are shares of the subject premium.
    of_premium: tuple[str, ...] = field(default=(), kw_only=True)

    def _read_terms(self) -> dict[str, Any]:
        written = {name: getattr(self, name) for name in MAY_BE_OF_PREMIUM}
        shares = (
            name
            for name, value in written.items()
            if name in self.of_premium or (isinstance(value, str) and read_number(value).is_percentage)
        )
        object.__setattr__(self, "of_premium", tuple(shares))
        return super()._read_terms()

    def _read(self, term: ContractTerm) -> Any:
        return super()._read(replace(term, units=OF_PREMIUM) if term.name in self.of_premium else term)

    @property
    def needs_subject_premium(self) -> bool:
        return bool(self.of_premium) or super().needs_subject_premium

    def in_money(self, subject_premium: float, expense_ratio: float = 0.0) -> Self:
        if self.of_premium and math.isnan(subject_premium):
            raise InputError("its amounts are shares of the premium, so give premium_income.")
        amounts = {name: getattr(self, name) * subject_premium for name in self.of_premium}
        return super().in_money(subject_premium).with_terms(**amounts, of_premium=())

    def overlaps(self, other: Contract) -> bool:
        """Amounts in money and in shares of the premium can be compared only once the premium is known."""
        if not isinstance(other, StopLoss) or set(self.lines or ()) != set(other.lines or ()):
            return Contract.overlaps(self, other)  # they act on different totals of the same losses
        units = {name in each.of_premium for each in (self, other) for name in MAY_BE_OF_PREMIUM}
        return len(units) == 1 and super().overlaps(other)
