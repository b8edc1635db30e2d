"""What every engine for programmes gives, and how it says which contracts it can take."""

from collections.abc import Callable, Collection, Iterable, Mapping
from dataclasses import dataclass
from typing import NamedTuple

from gridrun.contracts.contract import Contract, terms_of
from gridrun.contracts.programme import Programme
from gridrun.contracts.terms import Role
from gridrun.errors import InputError
from gridrun.model.account import Account, Cession


class Outcome(NamedTuple):
    """What comes of a programme in one cell, whether it was computed or simulated.

    The functions cost more work, so they are called only for the outputs that are wanted.
    """

    account: Account
    mean_net: float
    cessions: list[Cession]  # of each layer's placed share
    chances: Callable[[], list[tuple[float, float]]]  # that each layer pays in a year, and that it is used up
    net_quantile: Callable[[float], float]  # by tail probability; as exact as a figure needs
    scaled_error: float = 0.0  # the error estimate over the tolerance; NaN if nothing could be computed
    ratio_se: float = 0.0  # of a simulation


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
        """Refuse a contract of this kind whose terms of these names are not at their defaults."""
        if kind not in self.contracts:
            raise InputError(f"{self.engine} does not know a {kind.__name__}.")
        known, declared = self.contracts[kind], terms_of(kind)
        for name in terms_in_use:
            if not (name in known.names or (name in declared and declared[name].role in known.roles)):
                raise InputError(
                    f"{self.engine} does not know the term {name} of a {kind.noun}. Leave the term out, or "
                    "choose another method."
                )

    def check_programme(self, programme: Programme) -> None:
        for contract in programme.contracts:
            self.check(type(contract), contract.terms_in_use)
