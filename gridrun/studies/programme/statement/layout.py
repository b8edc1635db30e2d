"""The columns and the items of the year's account, and the table [account] that chooses its bad years."""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Self

from gridrun.declarations import Inputs, Output, Parameter
from gridrun.errors import InputError, about, suggest
from gridrun.studies.interface import TableFlag
from gridrun.text.labels import brief

TABLE = "account"
EXAMPLE = "a table [account] with a line such as return_periods = [20, 250]"
YEAR, ITEM = "account_year", "account_item"  # the dimensions
GROSS, NET = "gross_account", "net_account"  # the outputs

AVERAGE = "average"
INCOME, EXPENSES, CLAIMS, RESULT = "premium income", "expenses", "claims", "result"
PREMIUM, COMMISSION, RECOVERY, REINSTATED = "premium", "commission", "recovery", "reinstatement premium"

USUAL_RETURN_PERIODS = (
    10.0,
    100.0,
    200.0,
)  # a year of earnings at risk, and the two that supervisors ask for
_KEY = "return_periods"
_RETURN_PERIOD = Parameter(_KEY, None, "return period", low=1, high=10_000, bounds="(]")
_MOST_RETURN_PERIODS = 12  # more columns than any page has room for


@dataclass(frozen=True)
class AccountLayout:
    """Which treaties and which years an account has."""

    quota_shares: tuple[str, ...] = ()
    layers: tuple[str, ...] = ()
    return_periods: tuple[float, ...] = USUAL_RETURN_PERIODS

    @classmethod
    def read(cls, table: Mapping[str, Any], quota_shares: Sequence[str], layers: Sequence[str]) -> Self:
        """Return the layout for treaties of these names, with the return periods that `table` may give."""
        with about(f"[{TABLE}]"):
            for key in table.keys() - {_KEY}:
                raise InputError(f"it has no key {brief(key)}. {suggest(key, [_KEY])}")
            written = table.get(_KEY, USUAL_RETURN_PERIODS)
            listed = written if hasattr(written, "__len__") and not isinstance(written, str) else [written]
            periods = sorted({float(_RETURN_PERIOD.parse(each)) for each in listed})
            if len(periods) > _MOST_RETURN_PERIODS:
                raise InputError(f"it has {len(periods)} {_KEY}, and the limit is {_MOST_RETURN_PERIODS}.")
        return cls(tuple(quota_shares), tuple(layers), tuple(periods))

    @property
    def years(self) -> tuple[str, ...]:
        return (AVERAGE, *(f"1 in {years:.12g}" for years in self.return_periods))

    @property
    def items(self) -> tuple[str, ...]:
        of_treaties = [
            *(item(name, flow) for name in self.quota_shares for flow in (PREMIUM, COMMISSION, RECOVERY)),
            *(item(name, flow) for name in self.layers for flow in (PREMIUM, REINSTATED, RECOVERY)),
        ]
        return (INCOME, EXPENSES, CLAIMS, *of_treaties, RESULT)

    @property
    def inner(self) -> dict[str, tuple[str, ...]]:
        """The labels of the two dimensions, as a study declares them."""
        return {YEAR: self.years, ITEM: self.items}


def item(treaty: str, flow: str) -> str:
    return f"{treaty}: {flow}"


def account_outputs(by_default: Callable[[Inputs], bool]) -> tuple[Output, Output]:
    def output(name: str, long_name: str, basis: str) -> Output:
        meaning = (
            f"The year's income and outgo {basis} reinsurance, on average and in bad years. Income is "
            "positive, and the items add up to the result."
        )
        if_nan = "a price is infinite, or the year is rarer than any that was simulated"
        dims = (YEAR, ITEM)
        return Output(
            name,
            long_name,
            "money",
            dims,
            by_default=by_default,
            meaning=meaning,
            if_nan=if_nan,
            is_detail=True,
        )

    return output(GROSS, "gross account", "without"), output(NET, "net account", "with")


def _table_from_flags(texts: Sequence[str]) -> dict[str, list[float | str]]:
    words = [word for text in texts for word in re.split(r"[;\s]+|,(?!000\b)", text) if word]
    return {_KEY: [float(word) if re.fullmatch(r"\d+\.?\d*", word) else word for word in words]}


FLAG = TableFlag(
    "return_periods",
    "YEARS",
    "The bad years of the account, such as 20,250. By default 10, 100 and 200, if there is a premium income.",
    TABLE,
    _table_from_flags,
)
