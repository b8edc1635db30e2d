"""What every engine for programmes gives, and how it says which contracts it can take."""

import math
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from gridrun.contracts.contract import Contract, terms_of
from gridrun.contracts.programme import Programme
from gridrun.contracts.settlement import SettledYears
from gridrun.contracts.terms import Role
from gridrun.errors import InputError, about
from gridrun.model.account import Account, Cession

FOR_A_FIGURE = 1e-3  # the relative tolerance of a loss by return period
IN_A_SEARCH = 1e-4  # that of a search's trials. It is the loosest, and gets the least effort


class Outcome(NamedTuple):
    """What comes of a programme in one cell, whether it was computed or simulated.

    The functions cost more work, so they are called only for the outputs that are wanted.
    """

    account: Account
    mean_net: float
    cessions: list[Cession]  # of each layer's placed share
    # For each layer, the chance that it pays in a year, and the chance that its cover is used up.
    chances: Callable[[], list[tuple[float, float]]]
    # The net loss that has a given tail probability. It is only as exact as a figure needs.
    net_quantile: Callable[[float], float]
    scaled_error: float = 0.0  # the error estimate over the tolerance; NaN if nothing could be computed
    ratio_se: float = 0.0  # the standard errors, if it was simulated
    risk_se: float = 0.0
    surplus_se: float = 0.0
    quota_shares: Sequence[Cession] = ()  # in the programme's order
    # As `net_quantile`, for the underwriting loss U; and the chance of a year of loss, P(U > 0).
    underwriting_quantile: Callable[[float], float] = lambda tail: math.nan
    chance_of_loss: Callable[[], float] = lambda: math.nan
    # The years one by one, with every contract's cash flows, if the engine has them.
    years: Callable[[], SettledYears | None] = lambda: None
    why_simulated: str = ""  # a clause; empty if the outcome is exact
    # The same, where all is exact but `underwriting_quantile` and `chance_of_loss`.
    why_underwriting_is_simulated: str = ""


class Known(NamedTuple):
    """The terms of one kind of contract that an engine knows: some by name, and all that have some roles."""

    names: Collection[str]
    roles: Collection[Role] = ()


@dataclass(frozen=True)
class Capability:
    """All that an engine can take. It refuses whatever is not listed, so no new term is ever ignored."""

    engine: str  # what a sentence calls it
    contracts: Mapping[type[Contract], Known]

    def check(self, kind: type[Contract], terms_in_use: Iterable[str]) -> None:
        """Refuse an unknown kind of contract, or an unknown term among those that differ from the default."""
        if kind not in self.contracts:
            raise InputError(f"{self.engine} does not know a {kind.__name__}.")
        known, declared = self.contracts[kind], terms_of(kind)
        for name in terms_in_use:
            is_known_by_role = name in declared and declared[name].role in known.roles
            if not (name in known.names or is_known_by_role):
                raise InputError(
                    f"{self.engine} does not know the term {name} of a {kind.noun}. Leave the term out, or "
                    "choose another method."
                )

    def check_programme(self, programme: Programme) -> None:
        """Refuse a programme that has any contract or term that the engine does not know."""
        for name, contract in programme.by_name.items():
            with about(f"The {contract.noun} {name!r}"):
                self.check(type(contract), contract.terms_in_use)
