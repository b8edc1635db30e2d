"""The layers that the user gave: a present programme, or quotes that are rivals to each other."""

from collections.abc import Mapping
from typing import Any

from gridrun.contracts.layer import TOUCHING
from gridrun.errors import InputError
from gridrun.studies.programme.structure import NamedLayer, Structure
from gridrun.studies.programme.tables import read_structure
from gridrun.text.numbers import short, significant

LAYER = "advised"  # the name of the layer that is searched for, and of its scenario

LayerTables = Mapping[str, Mapping[str, Any]]  # each layer's terms by its name, as in a sweep file


def in_money(layers: LayerTables, premium: float | None) -> tuple[LayerTables, list[str]]:
    """Return the layers with any percentages of a given premium as amounts, and a note that says so.

    The study knows only the premium less expenses, where a slip means the whole premium.
    """
    structure, converted = _structure(layers), dict(layers)
    if premium is None or not structure.of_premium:
        return converted, []
    for layer in structure.layers:
        if not layer.of_premium:
            continue
        terms = {key: value for key, value in layers[layer.name].items() if key != "cover"}
        terms |= layer.written
        if layer.above:
            terms["retention"] = layer.above
        for term in layer.of_premium:
            terms[term] = significant(float(layer.written[term]) * premium, 15)
        converted[layer.name] = terms
    note = f"A stop-loss's percentages are of the premium of {short(premium, 6)}, before any expenses."
    return converted, [note]


def programmes_of(layers: LayerTables) -> list[list[NamedLayer]]:
    """Return the layers in their order, as programmes. One that overlaps a programme starts a rival one."""
    structure = _structure(layers)

    def ends(layer: NamedLayer) -> tuple[float, float]:
        def value(parameter: str) -> float:
            return float(structure.parameters[parameter].default or 0)

        # A layer that is stacked on others retains the lowest one's retention and all their limits.
        retention = sum(map(value, structure.retentions[layer.name]))
        return retention, retention + value(layer.key("limit"))

    def overlap(one: NamedLayer, other: NamedLayer) -> bool:
        if (one.yearly, one.of_premium) != (other.yearly, other.of_premium):
            return False
        lines, other_lines = layers[one.name].get("lines"), layers[other.name].get("lines")
        if lines and other_lines and str(lines) != str(other_lines):
            return False
        retentions, tops = zip(ends(one), ends(other), strict=True)
        return min(tops) > max(retentions) * (1 + TOUCHING)

    programmes: list[list[NamedLayer]] = []
    for layer in structure.layers:
        if not programmes or any(overlap(layer, earlier) for earlier in programmes[-1]):
            programmes.append([])
        programmes[-1].append(layer)
    return programmes


def _structure(layers: LayerTables) -> Structure:
    if not (isinstance(layers, Mapping) and all(isinstance(each, Mapping) for each in layers.values())):
        raise InputError('Give layers by name, as in layers={"present": {"cover": "60 xs 40"}}.')
    # The lines are not known before the files are read, and the study checks them then.
    structure = read_structure({name: {**terms, "lines": None} for name, terms in layers.items()}, {}, ())
    if LAYER in map(str.casefold, layers):
        raise InputError(f"The name {LAYER!r} is kept for the layer that is searched for. Rename yours.")
    return structure
