"""The treaties of a programme in the order in which they act, each with the lines that it acts on."""

from typing import NamedTuple

import numpy as np

from gridrun.contracts.contract import Contract
from gridrun.contracts.excess_of_loss import ExcessOfLoss
from gridrun.contracts.programme import Programme
from gridrun.contracts.quota_share import QuotaShare
from gridrun.model.account import Insurer
from gridrun.model.lines import Line, Lines
from gridrun.model.pricing.prices import FIXED, Price

_OUT_OF_REACH = 1e-13  # a distorted chance of a year with a claim in a layer that shows in no amount

Places = frozenset[int]  # of some lines in the portfolio


class TreatyOnLines(NamedTuple):
    name: str
    contract: Contract
    lines: Places


def treaties_of(programme: Programme, insurer: Insurer) -> list[TreatyOnLines]:
    """Return the treaties by rising stage.

    Among several lines, one whose claims reach none of its layers on each claim counts as not under them.
    """
    lines = Lines.of(insurer.portfolio)
    everywhere = range(len(lines.members))
    treaties = [
        TreatyOnLines(name, contract, frozenset(everywhere if contract.lines is None else contract.lines))
        for name, contract in programme.by_name.items()
    ]
    treaties.sort(key=lambda treaty: treaty.contract.stage)
    if len(everywhere) == 1:
        return treaties
    reaching = {place for place in everywhere if _reaches_a_layer(place, lines, treaties, insurer)}
    return [
        treaty._replace(lines=treaty.lines & reaching) if is_on_each_claim(treaty) else treaty
        for treaty in treaties
    ]


def is_on_each_claim(treaty: TreatyOnLines) -> bool:
    return isinstance(treaty.contract, ExcessOfLoss)


def is_adjusted(contract: Contract) -> bool:
    """Return whether the year's losses may move the contract's premium or its commission."""
    if isinstance(contract, QuotaShare):
        return bool(contract.sliding_commission or contract.profit_commission)
    return contract.cash_flows().is_adjusted


def is_flat(contract: Contract) -> bool:
    """Return whether the contract is a quota share without terms on its loss ratio."""
    return isinstance(contract, QuotaShare) and not (contract.gives_back or is_adjusted(contract))


def within_reach(lines: Lines, layer: ExcessOfLoss) -> Lines:
    """Return those of the lines whose claims may reach the layer."""
    return lines.only(
        place
        for place, line in enumerate(lines.members)
        if not (isinstance(line, Line) and is_out_of_reach(line, lines.factor.mean, layer.retention, FIXED))
    )


def _reaches_a_layer(place: int, lines: Lines, treaties: list[TreatyOnLines], insurer: Insurer) -> bool:
    line, kept_share = lines.members[place], 1.0
    if not isinstance(line, Line):
        return True
    for _, contract, covered in treaties:
        if place not in covered:
            continue
        if isinstance(contract, QuotaShare):
            kept_share *= 1 - contract.share
        elif isinstance(contract, ExcessOfLoss) and contract.limit and kept_share:
            retention = contract.retention / kept_share
            if not is_out_of_reach(line, lines.factor.mean, retention, insurer.price_of(contract)):
                return True
    return False


def is_out_of_reach(line: Line, factor: float, retention: float, price: Price) -> bool:
    """Return whether the line's claims pass the retention too rarely to show in any premium.

    The chance of a year with such a claim is at most their rate, `factor` x claims a year x S(retention).
    It is judged after the price's distortion, which magnifies small chances.
    """
    chance = min(factor * line.claims_a_year * float(line.severity.sf(retention)), 1.0)
    return float(price(np.array(chance))) < _OUT_OF_REACH
