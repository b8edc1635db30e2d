"""A programme's cash flows in each year of one's own claims, as a DataFrame."""

import math
import warnings
from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from gridrun.contracts.claim_years import ClaimYears, LineClaims
from gridrun.contracts.contract import Contract
from gridrun.contracts.own_claims import OwnClaims
from gridrun.contracts.quota_share import QuotaShare
from gridrun.contracts.settlement import SettledYears, Settlement, settle
from gridrun.declarations import Parameter, share_hint
from gridrun.errors import GridrunWarning, InputError, about, suggest
from gridrun.text.amounts import read_amount

Income = float | str | Mapping[str, float | str] | None

_FLOWS = ("recovery", "premium", "reinstatement_premium")
_EXPENSE_RATIO = Parameter("expense_ratio", 0, "expense ratio", low=0, high=1, bounds="[)", hint=share_hint)


def cash_flows_by_year(
    stages: Sequence[Mapping[str, Contract]],
    claims: OwnClaims,
    premium_income: Income,
    expense_ratio: float | str,
) -> pd.DataFrame:
    lines = _names_of_lines(claims, premium_income)
    placed = [{name: _with_places(name, each, lines) for name, each in stage.items()} for stage in stages]
    expenses = float(_EXPENSE_RATIO.parse(expense_ratio))
    settled = settle(placed, _claim_years(claims, lines), _income(premium_income, lines), expenses)
    table = _as_table(settled, claims.years)
    cautions = list(filter(None, (_on_price(name, each) for name, each in settled.settlements.items())))
    for caution in cautions:
        warnings.warn(caution, GridrunWarning, stacklevel=3)
    table.attrs["remarks"] = [*claims.remarks, *cautions]
    return table


def _names_of_lines(claims: OwnClaims, premium_income: Income) -> list[str]:
    """Return the lines in lower case: those with claims, and any that only have a premium."""
    if claims.line is None:
        return []
    with_premium = premium_income if isinstance(premium_income, Mapping) else ()
    return sorted({*claims.line, *(str(name).strip().casefold() for name in with_premium)})


def _with_places(name: str, contract: Contract, lines: list[str]) -> Contract:
    if contract.lines is None:
        return contract
    for line in (line for line in contract.lines if line.casefold() not in lines):
        raise InputError(f"The contract {name!r}: no claim is of the line {line!r}. {suggest(line, lines)}")
    places = tuple(sorted({lines.index(line.casefold()) for line in contract.lines}))
    return contract.with_terms(lines=places if len(places) < len(lines) else None)


def _claim_years(claims: OwnClaims, lines: list[str]) -> ClaimYears:
    of_lines = [claims.line == line for line in lines] or [np.ones(len(claims.losses), bool)]
    return ClaimYears(
        np.full(len(claims.years), 1 / len(claims.years)),
        tuple(LineClaims.in_order(claims.year[rows], claims.losses[rows]) for rows in of_lines),
    )


def _income(written: Income, lines: list[str]) -> float | list[float]:
    if written is None:
        return [math.nan] * len(lines) or math.nan
    with about("premium_income"):
        if not isinstance(written, Mapping):
            return _amount(written)
        by_line = {str(name).strip().casefold(): _amount(amount) for name, amount in written.items()}
        for line in (line for line in lines if line not in by_line):
            raise InputError(f"the line {line!r} has claims, but no premium. Give one for each line.")
        return [by_line[line] for line in lines]


def _amount(written: float | str) -> float:
    if not 0 < (income := read_amount(written)) < math.inf:
        raise InputError("give an amount above 0.")
    return income


def _as_table(settled: SettledYears, years: np.ndarray) -> pd.DataFrame:
    nothing, settlements = np.zeros(len(years)), settled.settlements
    has_quota_share = any(isinstance(each.contract, QuotaShare) for each in settlements.values())
    flows = (*_FLOWS, "commission") if has_quota_share else _FLOWS
    columns = {"gross_loss": settled.gross}
    columns |= {flow: sum((getattr(each, flow) for each in settlements.values()), nothing) for flow in flows}
    columns["net_loss"] = settled.net_loss
    if not math.isnan(settled.premium_income):
        columns["underwriting_loss"] = settled.underwriting_loss
    for name, each in settlements.items():
        for flow in flows if isinstance(each.contract, QuotaShare) else _FLOWS:
            if (heading := f"{name}_{flow}") in columns:
                raise InputError(f"The column {heading!r} would have two meanings. Rename {name!r}.")
            columns[heading] = nothing + getattr(each, flow)
    return pd.DataFrame(columns, pd.Index(years, name="year"))


def _on_price(name: str, settled: Settlement) -> str:
    """Return what must be said of a premium that the user did not give, or ""."""
    if np.isnan(settled.premium).any():
        return f"The premium of {name!r} is not known. Give premium_income."
    if not settled.contract.is_priced:
        return (
            f"{name!r} has no quote and no loading, so its premiums only meet its mean recovery over these "
            "years. Give it a rate_on_line or a loading."
        )
    return ""
