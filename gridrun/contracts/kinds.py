"""The kinds of layer, and the table of a sweep file that stands for one."""

from decimal import Decimal
from typing import Any

from gridrun.contracts.contract import EACH_CLAIM, Contract, terms_of
from gridrun.contracts.excess_of_loss import ExcessOfLoss
from gridrun.contracts.layer import Layer
from gridrun.contracts.quota_share import QuotaShare
from gridrun.contracts.stop_loss import StopLoss
from gridrun.errors import InputError

LAYER_KINDS: dict[str, type[Layer]] = {kind.basis: kind for kind in (ExcessOfLoss, StopLoss)}  # by basis
LAYER_TERMS = {name: term for kind in LAYER_KINDS.values() for name, term in terms_of(kind).items()}
QUOTA_SHARE_TERMS = terms_of(QuotaShare)


def as_table(layer: Contract) -> dict[str, Any]:
    """Return what would stand under [layers.NAME] or [quota_shares.NAME] for this contract."""
    if type(layer) not in (*LAYER_KINDS.values(), QuotaShare):
        raise InputError(f"a sweep does not know the terms of a {type(layer).__name__}.")
    table = {name: getattr(layer, name) for name in layer.terms_in_use}
    for name in table.pop("of_premium", ()):
        if name in table:
            table[name] = f"{Decimal(repr(table[name])) * 100:f}%"
    if layer.basis != EACH_CLAIM:
        table["basis"] = layer.basis
    return table
