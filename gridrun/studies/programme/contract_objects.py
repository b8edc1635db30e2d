"""Contracts that are given as objects, turned into the tables and parameters that a sweep file would have."""

from collections.abc import Mapping
from typing import Any

from gridrun.contracts.contract import Contract
from gridrun.contracts.kinds import as_table
from gridrun.contracts.layer import Layer
from gridrun.contracts.programme import Programme, named_contracts
from gridrun.contracts.quota_share import QuotaShare
from gridrun.errors import InputError, about
from gridrun.studies.programme.terms import QUOTA_SHARE


def as_tables(layers: Any) -> tuple[Any, dict[str, float]]:
    """Return the tables of the layers, and the parameters that the other contracts stand for.

    `layers` may be a programme, one contract, a list of contracts, or a dict of contracts and tables by name.
    Anything else comes back as it is, for the check of a sweep's form to refuse.
    """
    if isinstance(layers, Programme):
        layers = layers.by_name
    elif isinstance(layers, Contract):
        layers = named_contracts([layers])
    elif isinstance(layers, list | tuple) and any(isinstance(each, Contract) for each in layers):
        layers = named_contracts(layers)
    if not isinstance(layers, Mapping):
        return layers, {}
    tables, parameters = {}, dict[str, float]()
    for name, each in layers.items():
        with about(f"Layer {name!r}"):
            if isinstance(each, Layer):
                tables[name] = as_table(each)
            elif type(each) is QuotaShare and not parameters:
                parameters[QUOTA_SHARE.name] = each.share
            elif isinstance(each, Contract):
                raise InputError(f"a sweep takes layers and one QuotaShare, so it cannot take {each}.")
            else:
                tables[name] = each
    return tables, parameters
