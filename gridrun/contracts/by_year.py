"""A programme's cash flows in each year of given claims. It goes stage by stage, and names no contract."""

import math
import warnings
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from gridrun.contracts.contract import EACH_CLAIM, CashFlows, Contract, check_no_overlap
from gridrun.contracts.own_claims import OwnClaims
from gridrun.errors import GridrunWarning, InputError, about, suggest
from gridrun.text.amounts import read_amount


class _Settlement(NamedTuple):
    """What passes in each year under the bought share of one contract."""

    recovery: np.ndarray
    premium: np.ndarray
    reinstatement_premium: np.ndarray


class _Undivided(NamedTuple):
    """What an earlier contract's terms on the year save the insurer. It cannot be divided among claims."""

    name: str
    claims: np.ndarray  # whether each claim is of its lines
    relief: np.ndarray  # in each year


def cash_flows_by_year(
    stages: Sequence[Mapping[str, Contract]], claims: OwnClaims, premium_income: float | str | None
) -> pd.DataFrame:
    subject_premium = _premium_income(premium_income)
    losses, undivided, settlements = claims.losses, list[_Undivided](), dict[str, _Settlement]()
    for written in stages:
        stage = {}
        for name, contract in written.items():
            with about(f"The contract {name!r}"):
                stage[name] = contract.in_money(subject_premium)
        check_no_overlap(stage.items())
        # All contracts of a stage see the same losses, so what they leave is put aside for the next.
        left, earlier, premium_left = losses, list(undivided), subject_premium
        for name, contract in stage.items():
            with about(f"The contract {name!r}"):
                covered = _covered(contract, claims)
                totals = _yearly_totals(contract, claims, losses, covered, earlier)
            settlements[name] = settled = _settle(contract, totals, subject_premium)
            if contract.basis == EACH_CLAIM and contract.cash_flows() == CashFlows():
                left = left - covered * contract.placed * contract.part(losses)
            else:
                undivided.append(_Undivided(name, covered, settled.recovery - settled.reinstatement_premium))
            premium_left *= 1 - contract.ceded_share_of_premium
        losses, subject_premium = left, premium_left

    table = _as_table(claims, settlements)
    cautions = [_on_price(name, each, settlements[name]) for stage in stages for name, each in stage.items()]
    for caution in filter(None, cautions):
        warnings.warn(caution, GridrunWarning, stacklevel=3)
    table.attrs["remarks"] = [*claims.remarks, *filter(None, cautions)]
    return table


def _premium_income(written: float | str | None) -> float:
    if written is None:
        return math.nan
    with about("premium_income"):
        if not 0 < (income := read_amount(written)) < math.inf:
            raise InputError("give an amount above 0.")
    return income


def _covered(contract: Contract, claims: OwnClaims) -> np.ndarray:
    """Return whether each claim is of a line that the contract covers."""
    if contract.covered_lines is None or claims.line is None:
        return np.ones(len(claims.losses), bool)
    known = sorted(set(claims.line))
    for line in contract.covered_lines:
        if line.casefold() not in known:
            raise InputError(f"no claim is of the line {line!r}. {suggest(line, known)}")
    return np.isin(claims.line, [line.casefold() for line in contract.covered_lines])


def _yearly_totals(
    contract: Contract,
    claims: OwnClaims,
    losses: np.ndarray,
    covered: np.ndarray,
    earlier: Sequence[_Undivided],
) -> np.ndarray:
    """Return the total T of the contract's parts in each year. `losses` are net of what can be divided."""
    shared = [each for each in earlier if (each.claims & covered).any()]
    for each in shared:
        if contract.basis == EACH_CLAIM or (each.claims & ~covered).any():
            raise InputError(
                f"it sees only some of the claims under the yearly terms of {each.name!r}, so its loss is "
                "not defined. Give the two the same lines, or none in common."
            )
    if contract.basis == EACH_CLAIM:
        return _by_year(claims, covered * contract.part(losses))
    return contract.part(_by_year(claims, covered * losses) - sum(each.relief for each in shared))


def _by_year(claims: OwnClaims, amounts: np.ndarray) -> np.ndarray:
    return np.bincount(claims.year, amounts, len(claims.years)).astype(float)


def _settle(contract: Contract, totals: np.ndarray, subject_premium: float) -> _Settlement:
    recovery, further = (flow(totals) for flow in contract.cash_flows())
    premium = contract.placed * contract.initial_premium(recovery.mean(), further.mean(), subject_premium)
    reinstated = np.where(further > 0, premium * further, 0)
    return _Settlement(contract.placed * recovery, np.full(len(totals), premium), reinstated)


def _as_table(claims: OwnClaims, settlements: Mapping[str, _Settlement]) -> pd.DataFrame:
    gross = _by_year(claims, claims.losses)
    in_all = _Settlement(*sum(map(np.array, settlements.values()), np.zeros((3, len(gross)))))
    columns = {"gross_loss": gross, **in_all._asdict()}
    columns["net_loss"] = gross - in_all.recovery + in_all.reinstatement_premium
    for name, settled in settlements.items():
        for flow, amounts in settled._asdict().items():
            if (heading := f"{name}_{flow}") in columns:
                raise InputError(f"The column {heading!r} would have two meanings. Rename {name!r}.")
            columns[heading] = amounts
    return pd.DataFrame(columns, pd.Index(claims.years, name="year"))


def _on_price(name: str, contract: Contract, settled: _Settlement) -> str:
    """Return what must be said of a premium that the user did not give, or ""."""
    if math.isnan(settled.premium[0]):
        return f"The premium of {name!r} is not known. Give premium_income."
    if not contract.is_priced:
        return (
            f"{name!r} has no quote and no loading, so its premiums only meet its mean recovery over these "
            "years. Give it a rate_on_line or a loading."
        )
    return ""
