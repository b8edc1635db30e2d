"""How a contract declares a term. Its key, its parameter, its words and its row in the manual all follow."""

import math
from contextlib import nullcontext
from dataclasses import dataclass, field, replace
from enum import IntEnum
from typing import Any, Self

from gridrun.decimals import as_typed
from gridrun.declarations import Parameter
from gridrun.errors import InputError, about
from gridrun.text.amounts import read_number
from gridrun.text.labels import brief
from gridrun.text.numbers import money, share_in_words

OF_PREMIUM = "gross premium"  # the unit of an amount that is written as a percentage
_MOST_PREMIUMS = 20  # a loss ratio of 2,000%. A larger number is money, or a percentage without its sign


class Role(IntEnum):
    """Where a term acts. Terms are listed in this order, and an engine may take all that act in one place."""

    COVER = 1  # it says which part of a loss the contract takes
    CASH_FLOWS = 2  # it acts through the contract's `cash_flows`, and nowhere else
    SHARE = 3  # it says how much of the contract is bought
    PRICE = 4  # it acts through the contract's `initial_premium`, and nowhere else
    ADJUSTMENT = 5  # it moves a premium or a commission, and so the underwriting loss but not the net loss
    OTHER = 6  # every engine must be taught it


@dataclass(frozen=True)
class ContractTerm(Parameter):
    """One term of a contract. It is a parameter that also takes a slip's words, such as "2.5m" and "80%"."""

    role: Role = Role.OTHER
    if_absent: str = ""  # what holds when the term is not given, if its default does not say
    slip: str = ""  # a regular expression for the words that name the term on a slip
    example: str = ""  # of the term on a slip
    sentence: str = ""  # the term as part of a sentence, with {} for its value
    is_searchable: bool = False
    is_quote: bool = False  # whether it settles the premium, in place of the model's price
    layer: str = ""  # the name of its contract, once it is a parameter of a sweep
    contract: str = "layer"  # what a sentence calls that contract

    def of_layer(
        self, layer: str, default: float | str | None, *, of_premium: bool = False, kind: str = "layer"
    ) -> Self:
        """Return the parameter NAME_TERM of a sweep, for the contract of this name and kind."""
        help = f"{self.noun} of the {kind} {layer}"
        return replace(
            self,
            name=f"{layer}_{self.name}",
            default=default,
            help=f"{help}, over the gross premium" if of_premium else help,
            noun=f"{self.noun} of {layer}",
            units=OF_PREMIUM if of_premium else self.units,
            layer=layer,
            contract=kind,
        )

    def admits(self, values: Any) -> Any:
        if self.units != OF_PREMIUM:
            return super().admits(values)
        return super().admits(values) & ((values <= _MOST_PREMIUMS) | (values == math.inf))

    def parse(self, value: object) -> float | str:
        with about(f"{self.contract.capitalize()} {self.layer!r}") if self.layer else nullcontext():
            return self._stored_form(as_typed(value))

    def _stored_form(self, value: object) -> float | str:
        number = self.read_words(value) if isinstance(value, str) else value
        is_large = isinstance(number, int | float) and _MOST_PREMIUMS < number < math.inf
        if self.units == OF_PREMIUM and is_large:
            raise InputError(
                f"{self.name} = {brief(value)} is too large for a share of the gross premium, which "
                'is how the layer gives it. For 110%, give 1.1 or "110%".'
            )
        return super().parse(number)

    def read_words(self, text: str) -> float:
        with about(self.name):
            written = read_number(text)
        if written.is_percentage and self.units == "money":
            raise InputError(
                f"{self.name} = {brief(text)} is a percentage, but this term is money. Only a layer with "
                'basis = "year" takes shares of the premium, if its own table gives the term as one.'
            )
        if self.units != "money" and (written.currency or written.is_abbreviated):
            raise InputError(f'{self.name} = {brief(text)} is money. Give a share, such as 0.8 or "80%".')
        return written.value

    def scaled(self, value: Any, factor: float) -> Any:
        """Return a value of this term in another unit of money."""
        return value * factor

    def in_words(self, value: Any) -> str:
        """Return the term as part of a sentence, or "" if this value needs no mention."""
        if value is None or value == self.default or value == math.inf:
            return ""
        return self.sentence.format(money(value) if self.units == "money" else share_in_words(value))


def declared(term: ContractTerm, *, positional: bool = False) -> Any:
    """Return the field of a contract's dataclass that holds this term."""
    return field(default=term.default, kw_only=not positional, metadata={"term": term})


_STAGE = ContractTerm(
    "stage",
    None,
    "stage",
    low=1,
    high=100,
    bounds="[]",
    whole=True,
    meaning="The treaty sees the losses of its lines net of all treaties of earlier stages.",
    if_absent="1 for a quota share, 2 for a layer on each claim, 3 for a stop-loss",
    slip="stage",
    example="stage 3",
)


def in_stage(usual: int) -> Any:
    """Declare the stage of a contract. As a parameter it has no default, so few sweeps have its column."""
    return field(default=usual, kw_only=True, metadata={"term": _STAGE})


def amount(noun: str, default: float | None = None, *, positional: bool = False, **declaration: Any) -> Any:
    """Declare a term that is an amount of money. The further arguments are those of `ContractTerm`."""
    declaration = {"low": 0, "bounds": "[)", "units": "money", **declaration}
    return declared(ContractTerm("", default, noun, **declaration), positional=positional)


def fraction(noun: str, default: float | None = None, *, positional: bool = False, **declaration: Any) -> Any:
    """Declare a term that is a share or a rate. The further arguments are those of `ContractTerm`."""
    declaration = {"low": 0, "bounds": "[)", **declaration}
    return declared(ContractTerm("", default, noun, **declaration), positional=positional)
