"""A programme: contracts with names, in stages."""

import math
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any, TypeVar

from gridrun.contracts.contract import Contract, check_no_overlap
from gridrun.contracts.layer import Layer
from gridrun.contracts.stages import check_order
from gridrun.errors import InputError
from gridrun.text.labels import brief

if TYPE_CHECKING:
    import pandas as pd

Kind = TypeVar("Kind", bound=Contract)


@dataclass(frozen=True, init=False, repr=False)
class Programme:
    """The contracts that are bought together.

    They act in stages, whatever their order here. Unless their `stage` says otherwise, quota shares come
    first, then layers on each claim, then stop-losses. Each sees the losses net of the earlier stages.
    Contracts of one stage must not overlap.

    Parameters
    ----------
    contracts
        A dict of contracts by name, or a list. The layers of a list are named layer1, layer2 and so on.

    Examples
    --------
    >>> tower = gridrun.Programme([gridrun.ExcessOfLoss(60, 40), gridrun.ExcessOfLoss(250, 100)])
    >>> gridrun.solve(severity="pareto", layers=tower)["layer"].values.tolist()
    ['layer1', 'layer2']
    """

    contracts: tuple[Contract, ...]
    names: tuple[str, ...]

    def __init__(self, contracts: Mapping[str, Contract] | Iterable[Contract] = ()) -> None:
        named = named_contracts(contracts)
        check_no_overlap(named.items())
        check_order(named.items())
        object.__setattr__(self, "contracts", tuple(named.values()))
        object.__setattr__(self, "names", tuple(named))

    def __repr__(self) -> str:
        return f"Programme({self.by_name})"

    @property
    def by_name(self) -> dict[str, Contract]:
        """The contracts by their names, in the order given."""
        return dict(zip(self.names, self.contracts, strict=True))

    @property
    def stages(self) -> list[dict[str, Contract]]:
        """The contracts of each stage by their names, from the first stage to the last."""
        return [
            {name: each for name, each in self.by_name.items() if each.stage == stage}
            for stage in sorted({each.stage for each in self.contracts})
        ]

    @cached_property
    def layers(self) -> tuple[Layer, ...]:
        """The layers on each claim and the stop-losses, in the order given."""
        return tuple(self.of_kind(Layer))

    @cached_property
    def kept_share(self) -> float:
        """The share of the business that the quota shares leave, if each of them covers all lines."""
        return math.prod(1 - each.ceded_share_of_premium for each in self.contracts)

    def of_kind(self, kind: type[Kind]) -> list[Kind]:
        """Return the contracts of one kind, in the order given."""
        return [each for each in self.contracts if isinstance(each, kind)]

    def without(self, name: str) -> "Programme":
        """Return the programme with this contract dropped, and the others where they are."""
        return Programme({other: each for other, each in self.by_name.items() if other != name})

    def apply(
        self,
        claims: "pd.DataFrame",
        *,
        loss: str | None = None,
        year: str | None = None,
        line: str | None = None,
        years: Iterable[int] | None = None,
        premium_income: float | str | Mapping[str, float | str] | None = None,
        expense_ratio: float | str = 0,
    ) -> "pd.DataFrame":
        """Work out what the programme would have paid and cost in each year of one's own claims.

        Parameters
        ----------
        claims
            A DataFrame with one row for each claim.
        loss, year, line
            The columns with the amount, the year or date, and the line. By default they are found by their
            names. The line is needed only if a contract covers some of the lines.
        years
            All the years that the claims come from. By default those from the first claim to the last.
        premium_income
            The insurer's premium for a year, in all or as a dict by line. It is needed for a quota share's
            premium, and for any amount that is a share of the premium.
        expense_ratio
            The share of that premium which is spent. It is also a quota share's default commission.

        Returns
        -------
        pandas.DataFrame
            A row for each year. It has `gross_loss` and `net_loss`, and `recovery`, `premium` and
            `reinstatement_premium`, both in all and for each contract, as in `working_recovery`. Quota
            shares add `commission`, and a premium income adds `underwriting_loss`. A layer without a quote
            is priced at its mean recovery over these years, with its own loading.
            ``attrs["remarks"]`` says what was assumed.

        Examples
        --------
        >>> import pandas as pd
        >>> claims = pd.DataFrame({"Year": [2023, 2023, 2025], "Loss": [70, 150, 30]})
        >>> layer = gridrun.ExcessOfLoss(60, 40, reinstatements="1@100%", rate_on_line="10%")
        >>> by_year = gridrun.Programme({"working": layer}).apply(claims)
        >>> by_year[["gross_loss", "recovery", "premium", "reinstatement_premium", "net_loss"]]
              gross_loss  recovery  premium  reinstatement_premium  net_loss
        year
        2023       220.0      90.0      6.0                    6.0     136.0
        2024         0.0       0.0      6.0                    0.0       0.0
        2025        30.0       0.0      6.0                    0.0      30.0
        """
        # These bring in pandas, which a sweep does not need.
        from gridrun.contracts.by_year import cash_flows_by_year
        from gridrun.contracts.own_claims import read_own_claims

        needs_lines = isinstance(premium_income, Mapping) or any(each.lines for each in self.contracts)
        own = read_own_claims(claims, loss, year, line, years, needs_lines=needs_lines)
        return cash_flows_by_year(self.stages, own, premium_income, expense_ratio)


# What the argument `layers` of a sweep takes. A table is a layer as a sweep file has it.
Layers = Programme | Contract | Sequence[Contract] | Mapping[str, Contract | Mapping[str, Any]]


def named_contracts(contracts: Mapping[str, Contract] | Iterable[Contract]) -> dict[str, Contract]:
    """Return the contracts by name. In a list the layers are numbered, and others are named by their kind."""
    if not isinstance(contracts, Iterable) or isinstance(contracts, str):
        raise InputError(f"A programme takes a list or a dict of contracts, and not {brief(contracts)}.")
    listed = list(contracts.values() if isinstance(contracts, Mapping) else contracts)
    for each in listed:
        if not isinstance(each, Contract):
            raise InputError(f"{brief(each)} is no QuotaShare, ExcessOfLoss or StopLoss.")
    if isinstance(contracts, Mapping):
        return dict(contracts)
    named, seen = {}, Counter[str]()
    for each in listed:
        stem = "layer" if isinstance(each, Layer) else each.noun.replace(" ", "_")
        seen[stem] += 1
        named[f"{stem}{seen[stem]}" if stem == "layer" or seen[stem] > 1 else stem] = each
    return named
