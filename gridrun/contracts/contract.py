"""What every contract has: terms, a stage, a part of each loss that it sees, and cash flows."""

import math
import re
from abc import ABC, abstractmethod
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, fields, replace
from functools import cache
from itertools import combinations
from typing import Any, ClassVar, NamedTuple, Self

import numpy as np

from gridrun.contracts.piecewise import IDENTITY, NOTHING, PiecewiseLinear
from gridrun.contracts.points import PointsTerm
from gridrun.contracts.terms import ContractTerm, in_stage
from gridrun.errors import InputError, about
from gridrun.text.labels import brief

EACH_CLAIM, THE_YEAR = "claim", "year"  # what a contract can see: each claim, or the year's net loss
BETWEEN_LINES = r"\s*[,+]\s*|\s+and\s+"  # where a contract names its lines in one text


class CashFlows(NamedTuple):
    """What passes in a year under a whole contract, as functions of the year's total T of its parts."""

    recovery: PiecewiseLinear = IDENTITY  # R(T), which the reinsurer pays
    further_premiums: PiecewiseLinear = NOTHING  # Q(T): so many more times the initial premium is paid
    # The rest count in the underwriting loss, and not in the net loss.
    adjustment: PiecewiseLinear = NOTHING  # what a swing rate adds to the initial premium
    commission: PiecewiseLinear = NOTHING  # how the commission differs from that of a year without loss
    commission_without_loss: float = 0.0

    @property
    def has_yearly_terms(self) -> bool:
        """Whether what the insurer bears of a claim depends on the other claims of its year."""
        return not (self.recovery.is_linear and self.further_premiums.is_linear)

    @property
    def is_adjusted(self) -> bool:
        """Whether the year's losses move the premium or the commission."""
        return self.adjustment != NOTHING or self.commission != NOTHING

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
    basis: ClassVar[str]  # EACH_CLAIM or THE_YEAR

    stage: int = in_stage(1)  # it sees the losses net of all contracts of earlier stages
    # A user names the lines that it covers, and None means all. For an engine they are given by their places.
    lines: tuple[Any, ...] | None = field(default=None, kw_only=True)

    def __post_init__(self) -> None:
        with about(type(self).__name__):
            for name, value in self._read_terms().items():
                object.__setattr__(self, name, value)
            self.check()

    def _read_terms(self) -> dict[str, Any]:
        """Return each term in its stored form, so that "2.5m" becomes a number."""
        terms = {name: self._read(term) for name, term in terms_of(type(self)).items()}
        lines = None if self.lines is None else line_names(self.lines)
        return terms | {"stage": int(terms["stage"]), "lines": lines}

    def _read(self, term: ContractTerm) -> Any:
        written = getattr(self, term.name)
        return _defaults(type(self))[term.name] if written is None else term.parse(written)

    def check(self) -> None:
        """Refuse terms that have no meaning together."""
        for name, term in terms_of(type(self)).items():
            if isinstance(term, PointsTerm) and getattr(self, name) is not None:
                term.check(getattr(self, name))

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
    def initial_premium(self, recovery: float, further_premiums: float, *, cost: float = math.nan) -> float:
        """Return the premium P that is paid at the start of the year, for the whole contract.

        `recovery` and `further_premiums` are the means of its cash flows, as the reinsurer weighs the years.
        `cost` is the premium with no loading at all, E R / (1 + E Q). The contract must be `in_money`.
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
    @abstractmethod
    def is_empty(self) -> bool:
        """Whether it takes no part of any loss."""

    def shares_lines_with(self, other: "Contract") -> bool:
        return self.lines is None or other.lines is None or not set(self.lines).isdisjoint(other.lines)

    def overlaps(self, other: "Contract") -> bool:
        """Whether this and another contract of its stage would both pay for some part of one loss."""
        return not (self.is_empty or other.is_empty) and self.shares_lines_with(other)

    @property
    @abstractmethod
    def needs_subject_premium(self) -> bool:
        """Whether any of its amounts is a share of the subject premium."""

    @abstractmethod
    def in_money(self, subject_premium: float, expense_ratio: float = 0.0) -> Self:
        """Return the contract with all that depends on the insurer's premium and expenses turned into money.

        The `subject_premium` is NaN if it is not known. `stages.SubjectPremiums` works it out.
        """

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
        if factor == 1:
            return self
        amounts = ((term, getattr(self, term.name)) for term in _amounts(type(self)))
        return self.with_terms(
            **{term.name: term.scaled(value, factor) for term, value in amounts if value is not None}
        )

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
            raise Overlap(
                f"The contracts {name!r} and {other_name!r} overlap: {one} and {other}. Give them other "
                "amounts or lines, or let one see what the other leaves, at a later stage."
            )


def line_names(written: object) -> tuple[str, ...]:
    """Return the names in a list of lines, or in one text such as "fire+storm"."""
    names = re.split(BETWEEN_LINES, written.strip()) if isinstance(written, str) else written
    if not (isinstance(names, Sequence) and names and all(isinstance(name, str) for name in names)):
        raise InputError(
            f'lines = {brief(written)} will not do. Give names of [lines], such as ["fire", "storm"].'
        )
    return tuple(names)


def require(contract: Contract, name: str, example: str) -> None:
    """Refuse a contract that lacks this term."""
    if getattr(contract, name) is None:
        raise InputError(f"it has no {name}. Give one, as in {example}.")


@cache
def _defaults(kind: type[Contract]) -> dict[str, Any]:
    return {each.name: each.default for each in fields(kind)}


@cache
def _amounts(kind: type[Contract]) -> list[ContractTerm]:
    return [term for term in terms_of(kind).values() if term.units == "money"]
