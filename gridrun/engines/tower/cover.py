"""Which lines each layer covers, and which of those arrangements have an exact method.

See "Several lines" in the manual's page "Method".
"""

from collections.abc import Collection, Sequence
from itertools import combinations
from typing import NamedTuple

import numpy as np

from gridrun.contracts.layer import Layer
from gridrun.model.lines import Line, Lines
from gridrun.model.pricing.prices import Price

_OUT_OF_REACH = 1e-13  # a distorted chance of a year with a claim in a layer that shows in no amount


class LayerScope(NamedTuple):
    """What decides whether a layer on each claim can be computed."""

    lines: frozenset[int]  # the places of the lines that it covers
    has_yearly_terms: bool
    is_distorted: bool  # whether its premium comes from a price that distorts probabilities


class Obstacle(NamedTuple):
    """The reason why a programme has no exact method."""

    layers: tuple[int, ...]  # the places of the layers at fault
    cause: str  # the rest of a sentence that starts with their names


def is_out_of_reach(line: Line, factor: float, retention: float, price: Price) -> bool:
    """Return whether the line's claims pass the retention too rarely to show in any premium.

    The chance of a year with such a claim is at most their rate, `factor` x claims a year x S(retention).
    It is judged after the price's distortion, which magnifies small chances.
    """
    chance = min(factor * line.claims_a_year * float(line.severity.sf(retention)), 1.0)
    return float(price(np.array(chance))) < _OUT_OF_REACH


def covered_lines(lines: Lines, layers: Sequence[Layer], price: Price) -> list[tuple[int, ...]]:
    """Return the places of the lines that each layer covers.

    Among several lines, one whose claims reach none of its layers counts as not covered.
    """
    all_places = range(len(lines.members))
    named = [all_places if layer.lines is None else layer.lines for layer in layers]
    if len(all_places) == 1:
        return [tuple(places) for places in named]

    def reaches_a_layer(place: int) -> bool:
        line = lines.members[place]
        retentions = [layer.retention for layer, places in zip(layers, named, strict=True) if place in places]
        if not (retentions and isinstance(line, Line)):
            return True
        return not is_out_of_reach(line, lines.factor.mean, min(retentions), price)

    reaching = set(filter(reaches_a_layer, all_places))
    return [tuple(place for place in places if place in reaching) for places in named]


def obstacle(scopes: Sequence[LayerScope], tables: Collection[int]) -> Obstacle | None:
    """Return what keeps these layers from an exact method, or None. `tables` places the year loss tables.

    The lines under a layer with yearly terms must be one compound loss or one year table, and they must all
    lie under the same layers. Only then does one tower stand on them.
    """
    for place, scope in enumerate(scopes):
        has_a_table_among_others = len(scope.lines) > 1 and not scope.lines.isdisjoint(tables)
        if has_a_table_among_others and scope.has_yearly_terms:
            return Obstacle((place,), "has yearly terms on a year loss table together with another line")
        if has_a_table_among_others and scope.is_distorted:
            return Obstacle((place,), "has a distorted price on a year loss table together with another line")
    for (first, one), (second, other) in combinations(enumerate(scopes), 2):
        if _divides(one, other) or _divides(other, one):
            return Obstacle((first, second), "share only some of the lines that are under yearly terms")
    return None


def _divides(layer: LayerScope, other: LayerScope) -> bool:
    """Return whether `layer` covers some but not all of the lines on which the other has yearly terms."""
    return other.has_yearly_terms and bool(other.lines & layer.lines) and not other.lines <= layer.lines
