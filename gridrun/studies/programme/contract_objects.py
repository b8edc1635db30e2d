"""Contracts that are given as objects, turned into the tables that a sweep file would have."""

from collections.abc import Mapping
from typing import Any, NamedTuple

from gridrun.contracts.contract import Contract
from gridrun.contracts.kinds import as_table
from gridrun.contracts.programme import Programme, named_contracts
from gridrun.contracts.quota_share import QuotaShare
from gridrun.errors import InputError, about
from gridrun.sweep.definition.sweep_file import form_of_tables
from gridrun.text.labels import brief

Tables = dict[str, dict[str, Any]]  # by the name of the treaty


class TreatyTables(NamedTuple):
    layers: Tables
    quota_shares: Tables
    plain_share: float | None  # the value of the parameter quota_share, if a contract stands for that


def treaty_tables(layers: Any, quota_shares: Any = None) -> TreatyTables:
    """Return the table of each treaty.

    Either argument may be a programme, one contract, a list of contracts, or a dict of contracts and tables
    by name. If the only quota share stands among the `layers`, and has no term but its share, it is the
    parameter quota_share.
    """
    among_layers = _by_name(layers, "layers")
    proportional = {name: each for name, each in among_layers.items() if isinstance(each, QuotaShare)}
    layer_tables = {
        name: _table(f"Layer {name!r}", each)
        for name, each in among_layers.items()
        if name not in proportional
    }
    if not quota_shares and [each.terms_in_use for each in proportional.values()] == [["share"]]:
        (only,) = proportional.values()
        if type(only) is QuotaShare:
            return TreatyTables(layer_tables, {}, only.share)

    given = _by_name(quota_shares or {}, "quota_shares")
    for name, each in given.items():
        if name in among_layers:
            raise InputError(f"Both layers and quota_shares have a treaty {name!r}. Rename one.")
        if not isinstance(each, Mapping | QuotaShare):
            raise InputError(f"Quota share {name!r}: {each} is a layer. Give it under layers.")
    tables = {name: _table(f"Quota share {name!r}", each) for name, each in {**proportional, **given}.items()}
    return TreatyTables(layer_tables, tables, None)


def as_tables(layers: Any) -> tuple[Tables, float | None]:
    """Return the table of each layer by name, and the share of a plain quota share. Any other is refused."""
    tables = treaty_tables(layers)
    for name in tables.quota_shares:
        raise InputError(
            f"Quota share {name!r}: only one quota share can stand among these layers, with no term but its "
            "share."
        )
    return tables.layers, tables.plain_share


def _by_name(given: Any, argument: str) -> Mapping[str, Any]:
    if isinstance(given, Programme):
        given = given.by_name
    elif isinstance(given, Contract):
        given = named_contracts([given])
    elif isinstance(given, list | tuple) and any(isinstance(each, Contract) for each in given):
        given = named_contracts(given)
    if not (isinstance(given, Mapping) and all(map(_is_a_named_contract, given, given.values()))):
        raise InputError(f"{argument} = {brief(given)} has the wrong form. Give {form_of_tables(argument)}.")
    return given


def _table(title: str, treaty: Mapping[str, Any] | Contract) -> dict[str, Any]:
    with about(title):
        return dict(treaty) if isinstance(treaty, Mapping) else as_table(treaty)


def _is_a_named_contract(name: object, each: object) -> bool:
    is_table = isinstance(each, Mapping) and all(isinstance(key, str) for key in each)
    return isinstance(name, str) and (is_table or isinstance(each, Contract))
