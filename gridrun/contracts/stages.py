"""What one stage of a programme leaves to the next: which orders have a meaning, and the subject premiums."""

from collections.abc import Collection, Iterable, Sequence
from itertools import permutations
from typing import Any, NamedTuple

from gridrun.contracts.contract import Contract, Overlap
from gridrun.contracts.excess_of_loss import ExcessOfLoss
from gridrun.contracts.quota_share import QuotaShare
from gridrun.errors import InputError

SomeLines = Collection[Any] | None  # None stands for all


class UndefinedOrder(Overlap):
    """A contract would see an amount of an earlier one that cannot be divided among claims or lines."""


def lie_within(lines: SomeLines, others: SomeLines) -> bool:
    return others is None or (lines is not None and set(lines) <= set(others))


def acts_on_the_year(contract: Contract) -> bool:
    """Return whether some of the contract's effect on the net loss belongs to no one claim."""
    if isinstance(contract, QuotaShare):
        return contract.gives_back
    return not isinstance(contract, ExcessOfLoss) or contract.cash_flows().has_yearly_terms


def check_order(named: Iterable[tuple[str, Contract]]) -> None:
    """Refuse stages in which some contract's losses or premium would have no one meaning."""
    for (name, earlier), (later_name, later) in permutations(named, 2):
        is_seen = earlier.stage < later.stage and earlier.shares_lines_with(later)
        if is_seen and not (earlier.is_empty or later.is_empty) and (problem := _problem(earlier, later)):
            raise UndefinedOrder(f"The {later.noun} {later_name!r} comes after {name!r}, {problem}")


def _problem(earlier: Contract, later: Contract) -> str:
    if isinstance(later, ExcessOfLoss):
        # What a quota share's cap or corridor gives back is by definition hidden from such a layer.
        if isinstance(earlier, QuotaShare) or not acts_on_the_year(earlier):
            return ""
        return (
            "whose yearly terms cannot be divided among claims, so the claims that it would see are not "
            "defined. Put it in the same stage or an earlier one."
        )
    if lie_within(earlier.lines, later.lines):
        return ""
    remedy = "Give the earlier one no lines that the later one lacks, or give them none in common."
    if acts_on_the_year(earlier):
        return f"whose yearly terms span more lines than it covers, so its loss is not defined. {remedy}"
    if isinstance(later, QuotaShare) and not isinstance(earlier, QuotaShare):
        return f"whose premium is for more lines than it covers, so its own is not defined. {remedy}"
    return ""


class _Premium(NamedTuple):
    """Premium income of some lines, or, with a minus sign, what a layer on them costs."""

    lines: SomeLines
    amount: float
    is_income: bool = True
    kept: float = 1.0  # the share of it that no quota share has taken


class SubjectPremiums:
    """The premium that is subject to each contract, as the stages go by.

    It is the premium income of the contract's lines, less what earlier quota shares have taken. For a quota
    share it is also less the premiums of earlier layers.
    """

    def __init__(self, income: float | Sequence[float]) -> None:
        """Start from the `income` of all lines together, or from that of each line by its place."""
        if isinstance(income, Sequence):
            self._premiums = [_Premium((place,), amount) for place, amount in enumerate(income)]
        else:
            self._premiums = [_Premium(None, income)]

    def of(self, contract: Contract) -> float:
        """Return the contract's subject premium, or 0 if it has no use for one."""
        if not contract.needs_subject_premium:
            return 0.0
        subject = 0.0
        for premium in self._premiums:
            # A layer's subject premium is before the cost of other layers, which quota shares then share.
            counts_whole = premium.is_income or isinstance(contract, QuotaShare)
            counted = premium.kept if counts_whole else premium.kept - 1
            if lie_within(premium.lines, contract.lines):
                subject += premium.amount * counted
            elif counted and (
                premium.lines is None or not set(premium.lines).isdisjoint(contract.lines or ())
            ):
                raise InputError(_NOT_BY_LINE if premium.is_income else _LAYER_NOT_BY_LINE)
        return subject

    def end_stage(self, paid: Iterable[tuple[Contract, float]]) -> None:
        """Take note of the contracts of one stage, each with the mean premium for its placed share."""
        for contract, amount in paid:
            if not isinstance(contract, QuotaShare):
                self._premiums.append(_Premium(contract.lines, -amount, is_income=False))
                continue
            self._premiums = [
                each._replace(kept=each.kept * (1 - contract.share))
                if lie_within(each.lines, contract.lines)
                else each
                for each in self._premiums
            ]


_NOT_BY_LINE = "it needs the premium income of its own lines. Give premium_income for each line."
_LAYER_NOT_BY_LINE = (
    "its subject premium is not defined, since a quota share before it shares the cost of a layer on more "
    "lines than it covers. Give its amounts in money."
)
