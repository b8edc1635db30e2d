"""Contracts that are given as objects, turned into the tables that a sweep file would have."""

from collections.abc import Mapping
from typing import Any

from gridrun.contracts.contract import Contract
from gridrun.contracts.kinds import as_table
from gridrun.contracts.layer import Layer
from gridrun.contracts.programme import Programme, named_contracts
from gridrun.contracts.quota_share import QuotaShare
from gridrun.errors import InputError, about
from gridrun.sweep.definition.sweep_file import form_of_tables
from gridrun.text.labels import brief


def as_tables(layers: Any) -> tuple[dict[str, dict[str, Any]], float | None]:
    """Return the table of each layer by name, and the share of any quota share.

    `layers` may be a programme, one contract, a list of contracts, or a dict of contracts and tables by name.
    """
    if isinstance(layers, Programme):
        layers = layers.by_name
    elif isinstance(layers, Contract):
        layers = named_contracts([layers])
    elif isinstance(layers, list | tuple) and any(isinstance(each, Contract) for each in layers):
        layers = named_contracts(layers)
    if not (isinstance(layers, Mapping) and all(map(_is_a_named_contract, layers, layers.values()))):
        raise InputError(f"layers = {brief(layers)} has the wrong form. Give {form_of_tables('layers')}.")
    tables, quota_share = {}, None
    for name, each in layers.items():
        with about(f"Layer {name!r}"):
            if isinstance(each, Mapping):
                tables[name] = dict(each)
            elif isinstance(each, Layer):
                tables[name] = as_table(each)
            elif type(each) is QuotaShare and quota_share is None:
                quota_share = each.share
            else:
                raise InputError(f"a sweep takes layers and one QuotaShare, so it cannot take {each}.")
    return tables, quota_share


def _is_a_named_contract(name: object, each: object) -> bool:
    is_table = isinstance(each, Mapping) and all(isinstance(key, str) for key in each)
    return isinstance(name, str) and (is_table or isinstance(each, Contract))
