"""The treaties that the user gave: a present programme, or quotes that are rivals to each other."""

from collections.abc import Mapping
from typing import Any

from gridrun.contracts.contract import line_names
from gridrun.contracts.layer import TOUCHING
from gridrun.errors import InputError
from gridrun.studies.programme.contract_objects import treaty_tables
from gridrun.studies.programme.structure import Structure
from gridrun.studies.programme.tables import read_structure
from gridrun.studies.programme.treaties import NamedLayer

LAYER = "advised"  # the name of what is searched for, and of its scenario
QUOTA_SHARE = "ceded"  # the name of a quota share that the user did not name

TreatyTables = Mapping[str, Mapping[str, Any]]  # each treaty's terms by its name, as in a sweep file


def own_treaties(layers: Any, quota_shares: Any) -> tuple[TreatyTables, TreatyTables]:
    """Return the tables of the layers and of the quota shares. Contracts of both kinds may be in `layers`."""
    layer_tables, share_tables, plain_share = treaty_tables(layers or {}, quota_shares)
    if plain_share:
        share_tables = {QUOTA_SHARE: {"share": plain_share}}
    if LAYER in (name.casefold() for name in (*layer_tables, *share_tables)):
        raise InputError(f"The name {LAYER!r} is kept for what is searched for. Rename yours.")
    return _without_blanks(layer_tables), _without_blanks(share_tables)


def _without_blanks(tables: TreatyTables) -> TreatyTables:
    return {
        name: {key: value for key, value in terms.items() if value is not None}
        for name, terms in tables.items()
    }


def programmes_of(layers: TreatyTables, quota_shares: TreatyTables) -> list[list[str]]:
    """Return the names of the treaties in each programme.

    A layer that overlaps the programme before it starts a rival one. The quota shares are part of each.
    """
    structure = structure_of(layers)

    def ends(layer: NamedLayer) -> tuple[float, float]:
        def value(parameter: str) -> float:
            return float(structure.parameters[parameter].default or 0)

        # A layer that is stacked on others retains the lowest one's retention and all their limits.
        retention = sum(map(value, structure.retentions[layer.name]))
        return retention, retention + value(layer.key("limit"))

    def lines(layer: NamedLayer) -> set[str]:
        written = layers[layer.name].get("lines", "all")
        return set() if written == "all" else {label.casefold() for label in line_names(written)}

    def stage(layer: NamedLayer) -> float:
        return float(layer.written.get("stage", layer.kind.stage))

    def overlap(one: NamedLayer, other: NamedLayer) -> bool:
        if (one.yearly, one.of_premium) != (other.yearly, other.of_premium):
            return False
        if stage(one) != stage(other):
            return False
        if lines(one) and lines(other) and not lines(one) & lines(other):
            return False
        retentions, tops = zip(ends(one), ends(other), strict=True)
        return min(tops) > max(retentions) * (1 + TOUCHING)

    programmes: list[list[NamedLayer]] = []
    for layer in structure.layers:
        if not programmes or any(overlap(layer, earlier) for earlier in programmes[-1]):
            programmes.append([])
        programmes[-1].append(layer)
    if quota_shares and not programmes:
        programmes.append([])
    return [[*quota_shares, *(layer.name for layer in programme)] for programme in programmes]


def structure_of(layers: TreatyTables) -> Structure:
    """Return the layers as the study reads them, but without their lines, which only the files can tell."""
    return read_structure({name: {**terms, "lines": None} for name, terms in layers.items()}, {}, ())
