"""Premium income in money: its parameters, the margin that it leaves, and what must be refused of it."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from gridrun.declarations import Caution, Inputs, Parameter, share_hint
from gridrun.errors import InputError, about
from gridrun.studies.lines import INCOME, NamedLine
from gridrun.text.amounts import read_number
from gridrun.text.currencies import one_currency
from gridrun.text.numbers import in_prose, percent

# Expected loss ratios. A slip of a thousand takes any ratio from 2% to 200% outside the first range.
_POSSIBLE = (0.002, 20.0)
_USUAL = (0.05, 2.0)


@dataclass(frozen=True)
class Income(Parameter):
    """A premium income. It refuses another currency than the one that the sweep's tables name."""

    currency: str = ""

    def read_words(self, text: str) -> float | str:
        amount = super().read_words(text)
        if not isinstance(amount, str):
            with about(self.name):
                one_currency({self.currency, read_number(text).currency})
        return amount


PREMIUM_INCOME = Income(
    INCOME,
    None,
    "the insurer's premium for the year",
    low=0,
    units="money",
    replaces=("gamma",),
    noun="premium income",
    meaning="The premium that the insurer receives for the year. It stays as given, whatever the claims are.",
)
EXPENSE_RATIO = Parameter(
    "expense_ratio",
    None,
    "share of the premium income that is spent; by default none",
    low=0,
    high=1,
    bounds="[)",
    hint=share_hint,
    noun="expense ratio",
    meaning="The share of the premium income that goes on the insurer's expenses: 0.3 is 30%.",
)


def money_parameters(lines: Sequence[NamedLine], currency: str = "") -> Iterator[Parameter]:
    """Yield the income, the expenses, and each line's income. `currency` is that of the treaties, if any."""
    currency = currency_of(lines, currency)
    of_profiles = taken_from_profiles(lines)
    yield replace(PREMIUM_INCOME, currency=currency, replaces=(*PREMIUM_INCOME.replaces, *of_profiles))
    yield EXPENSE_RATIO
    for line in lines:
        own = replace(
            PREMIUM_INCOME,
            name=line.key(INCOME),
            help=f"premium income of the line {line.name}",
            bounds="[)",
            noun=f"premium income of {line.name}",
            meaning=PREMIUM_INCOME.meaning.replace("for the year", "for the line's year"),
            currency=currency,
        )
        default = line.written.get(INCOME, of_profiles.get(own.name))
        yield own if default is None else replace(own, default=own.parse(default))


def taken_from_profiles(lines: Sequence[NamedLine]) -> dict[str, float]:
    """Return the incomes that are those of risk profiles unless given, by the names of their parameters.

    If no table states an income and some line has no profile, there are none, and gamma serves for all.
    """
    if not (all(line.profile for line in lines) or any(INCOME in line.written for line in lines)):
        return {}
    return {
        line.key(INCOME): line.profile.premium
        for line in lines
        if line.profile and INCOME not in line.written
    }


def currency_of(lines: Sequence[NamedLine], of_treaties: str = "") -> str:
    """Return the one currency in which the lines' incomes and the treaties are written, or ""."""
    currency = of_treaties
    for line in lines:
        if line.profile:
            with about(f"Line {line.name!r}: its risk profile"):
                currency = one_currency({currency, line.profile.currency})
        if isinstance(written := line.written.get(INCOME), str):
            with about(f"Line {line.name!r}: {INCOME}"):
                currency = one_currency({currency, read_number(written).currency})
    return currency


def income_names(lines: Sequence[NamedLine], values: Mapping[str, Any]) -> list[str]:
    """Return the parameters that add up to the premium income. There are none if gamma sets it."""
    return [name for name in (INCOME, *(line.key(INCOME) for line in lines)) if name in values]


def loading_of(lines: Sequence[NamedLine], inputs: Inputs, mean_gross: np.ndarray) -> np.ndarray:
    """Return gamma, or the loading that the income leaves after expenses: Pi (1 - e) / m - 1.

    Here Pi is the premium income, e the expense ratio and m the mean gross loss. It may be negative.
    """
    if "gamma" in inputs:
        return inputs["gamma"]
    income = sum(inputs[name] for name in income_names(lines, inputs))
    return income * (1 - inputs.get(EXPENSE_RATIO.name, np.zeros(()))) / mean_gross - 1


def check_one_source(lines: Sequence[NamedLine], inputs: Inputs) -> None:
    """Refuse an income that is set twice or only in part, and expenses without an income."""
    names = income_names(lines, inputs)
    if not names:
        if np.any(inputs.get(EXPENSE_RATIO.name, 0)):
            raise InputError(
                "expense_ratio is a share of premium_income, which is not given. Give that in place of "
                "gamma, or leave out the expenses: gamma is the margin that is left after them."
            )
        return
    if "gamma" in inputs:
        raise InputError(
            "The lines' premium_income takes the place of gamma, so it cannot be given with gamma. "
            "Keep one or the other."
        )
    if INCOME in names and len(names) > 1:
        raise InputError(
            f"premium_income is given both for the whole portfolio and by line, as {names[1]}. "
            "Keep one or the other."
        )
    if INCOME in names:
        return
    for line in (line for line in lines if line.key(INCOME) not in names):
        raise InputError(
            f"Line {line.name!r}: it has no premium_income, as other lines do. Give it one, or 0 if its "
            "premium is counted in another line's."
        )
    if not np.all(sum(_reduced(np.min, inputs[name], inputs[names[0]]) for name in names) > 0):
        raise InputError("The premium_income of every line is 0. Give the premium that the insurer receives.")


def check_loss_ratio(name: str, income: np.ndarray, factors: Sequence[np.ndarray]) -> list[str]:
    """Refuse an income that no claims of the sweep make sense of, and warn of one that is far from usual.

    The product of the `factors` is the mean gross loss that the income is for. An axis of claims may well
    reach far from a fixed premium, so only an income that is absurd along all such axes is refused.
    """
    least, most = (math.prod(_reduced(end, each, income) for each in factors) for end in (np.min, np.max))
    income, least, most = np.broadcast_arrays(income, least, most)

    def first(is_outside: np.ndarray, mean: np.ndarray) -> str:
        cells = np.flatnonzero(is_outside & (income > 0))
        if not len(cells):
            return ""
        premium, claims = float(income.flat[cells[0]]), float(mean.flat[cells[0]])
        return (
            f"{name} = {in_prose(premium)} stands against expected claims of {in_prose(claims)}, which is a "
            f"loss ratio of {percent(claims / premium)}."
        )

    if absurd := first(most < _POSSIBLE[0] * income, most) or first(least > _POSSIBLE[1] * income, least):
        raise InputError(
            f"{absurd} The premium seems to be in other units than the claims, such as thousands or another "
            "currency. Give both in the same units."
        )
    if unusual := first(least < _USUAL[0] * income, least) or first(most > _USUAL[1] * income, most):
        return [Caution(f"{unusual} Check that both are in the same units, and are for the same business.")]
    return []


def _reduced(end: Any, array: np.ndarray, along: np.ndarray) -> np.ndarray:
    """Return the least or the greatest of an array, over the axes on which another does not vary."""
    return end(array, tuple(axis for axis, length in enumerate(along.shape) if length == 1), keepdims=True)
