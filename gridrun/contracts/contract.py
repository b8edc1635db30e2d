"""What every contract has: terms, a stage, a part of each loss that it sees, and cash flows."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, fields, replace
from functools import cache
from itertools import combinations
from typing import Any, ClassVar, NamedTuple, Self

import numpy as np

from gridrun.contracts.piecewise import IDENTITY, NOTHING, PiecewiseLinear
from gridrun.contracts.terms import ContractTerm
from gridrun.errors import InputError, about

EACH_CLAIM, THE_YEAR = "claim", "year"  # what a contract can see: each claim, or the year's net loss


class CashFlows(NamedTuple):
    """What passes in a year under a whole contract, as functions of the year's total T of its parts."""

    recovery: PiecewiseLinear = IDENTITY  # R(T), which the reinsurer pays
    further_premiums: PiecewiseLinear = (
        NOTHING  # Q(T): so many more times the insurer pays the initial premium
    )

    @property
    def has_yearly_terms(self) -> bool:
        """Whether a claim's cash flows depend on the other claims of its year."""
        return not all(flow.is_linear for flow in self)

    def net_loss(self, share: float, premium: float) -> PiecewiseLinear:
        """Return what the year's total T costs the insurer, with reinstatement premiums: T - w (R - P Q).

        Here w is the `share` of the contract that is bought, and P is the initial `premium` for all of it.
        """
        knots = sorted({*self.recovery.knots, *self.further_premiums.knots})
        slopes = []
        for knot in knots:
            further = self.further_premiums.slope_from(knot)
            paid = premium * further if further else 0  # an infinite premium is never paid again
            slopes.append(1 - share * (self.recovery.slope_from(knot) - paid))
        return PiecewiseLinear.merged(knots, slopes)


@dataclass(frozen=True, repr=False)
class Contract(ABC):
    """One treaty of a programme. A subclass declares each term as a field, with the functions of `terms`."""

    noun: ClassVar[str]  # what a sentence calls this kind of contract
    stage: ClassVar[int]  # it sees the losses net of all contracts of earlier stages
    basis: ClassVar[str]  # EACH_CLAIM or THE_YEAR

    def __post_init__(self) -> None:
        with about(type(self).__name__):
            for name, value in self._read_terms().items():
                object.__setattr__(self, name, value)
            self.check()

    def _read_terms(self) -> dict[str, Any]:
        """Return each term in its stored form, so that "2.5m" becomes a number."""
        return {name: self._read(term) for name, term in terms_of(type(self)).items()}

    def _read(self, term: ContractTerm) -> Any:
        written = getattr(self, term.name)
        return term.default if written is None else term.parse(written)

    def check(self) -> None:  # noqa: B027
        """Refuse terms that have no meaning together."""

    def __repr__(self) -> str:
        terms = ", ".join(f"{name}={getattr(self, name)!r}" for name in self.terms_in_use)
        return f"{type(self).__name__}({terms})"

    @abstractmethod
    def part(self, losses: np.ndarray) -> np.ndarray:
        """Return the part of each loss that the whole contract takes, before any terms on the year."""

    def cash_flows(self) -> CashFlows:
        """Return the contract's cash flows. Without terms on the year, it recovers all of its parts."""
        return CashFlows()

    @abstractmethod
    def initial_premium(self, recovery: float, further_premiums: float, subject_premium: float) -> float:
        """Return the premium P that is paid at the start of the year, for the whole contract.

        `recovery` and `further_premiums` are the means of its cash flows, as the reinsurer weighs the years.
        `subject_premium` is the insurer's premium income that earlier contracts leave; NaN if it is unknown.
        """

    @property
    def placed(self) -> float:
        """The share of the contract that is bought. It scales all cash flows."""
        return 1.0

    @property
    def is_priced(self) -> bool:
        """Whether its own terms settle its premium, given its cash flows."""
        return True

    @property
    def ceded_share_of_premium(self) -> float:
        """The share of the insurer's premium income that goes with the losses, and that later stages lack."""
        return 0.0

    @property
    def covered_lines(self) -> tuple[Any, ...] | None:
        """The lines whose losses it sees, or None for all of them."""
        return None

    @abstractmethod
    def overlaps(self, other: "Contract") -> bool:
        """Whether this and another contract of its stage would both pay for some part of one loss."""

    def in_money(self, subject_premium: float) -> Self:
        """Return the contract with any amounts that are shares of the premium turned into money."""
        return self

    @classmethod
    def unchecked(cls, terms: Mapping[str, Any]) -> Self:
        """Return the contract with terms that are already in their stored form. A search makes thousands."""
        contract = object.__new__(cls)
        contract.__dict__.update(_defaults(cls), **terms)
        return contract

    def with_terms(self, **terms: Any) -> Self:
        """Return a copy with these terms changed. They are not checked."""
        return self.unchecked(self.__dict__ | terms)

    def scaled(self, factor: float) -> Self:
        """Return the contract in another unit of money, in which every amount is `factor` times as large."""
        amounts = ((name, getattr(self, name)) for name in _amounts(type(self)))
        return self.with_terms(**{name: value * factor for name, value in amounts if value is not None})

    @property
    def terms_in_use(self) -> list[str]:
        """The names of the terms, and of any other fields, that are not at their defaults."""
        return [name for name, default in _defaults(type(self)).items() if getattr(self, name) != default]


@cache
def terms_of(kind: type[Contract]) -> dict[str, ContractTerm]:
    """Return the terms of a kind of contract by name, in the order of a sweep's parameters."""
    terms = [
        replace(each.metadata["term"], name=each.name) for each in fields(kind) if "term" in each.metadata
    ]
    # A constructor takes the limit first, as a slip does. A list of terms starts from the ground.
    terms.sort(key=lambda term: (term.role, term.name != "retention"))
    return {term.name: term for term in terms}


class Overlap(InputError):
    """Two contracts of one stage would pay for the same part of a loss."""


def check_no_overlap(named: Iterable[tuple[str, Contract]]) -> None:
    for (name, one), (other_name, other) in combinations(named, 2):
        if one.stage == other.stage and one.overlaps(other):
            raise Overlap(f"The contracts {name!r} and {other_name!r} overlap: {one} and {other}.")


def require(contract: Contract, name: str, example: str) -> None:
    """Refuse a contract that lacks this term."""
    if getattr(contract, name) is None:
        raise InputError(f"it has no {name}. Give one, as in {example}.")


@cache
def _defaults(kind: type[Contract]) -> dict[str, Any]:
    return {each.name: each.default for each in fields(kind)}


@cache
def _amounts(kind: type[Contract]) -> list[str]:
    return [name for name, term in terms_of(kind).items() if term.units == "money"]
