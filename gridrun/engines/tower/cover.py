"""Which lines each layer covers, and which of those arrangements have an exact method."""

from collections.abc import Collection, Sequence
from itertools import combinations
from typing import NamedTuple

import numpy as np

from gridrun.contracts.layer import Layer
from gridrun.model.lines import Line, Lines
from gridrun.model.pricing.prices import Price

_OUT_OF_REACH = 1e-13  # the distorted chance of a year with a claim in a layer: it shows in no amount


class LayerScope(NamedTuple):
    """What decides whether a layer on each claim can be computed."""

    lines: frozenset[int]
    has_yearly_terms: bool
    is_distorted: bool


class Obstacle(NamedTuple):
    layers: tuple[int, ...]
    cause: str  # follows the layers' names


def is_out_of_reach(line: Line, factor: float, retention: float, price: Price) -> bool:
    chance = min(factor * line.claims_a_year * float(line.severity.sf(retention)), 1.0)
    return float(price(np.array(chance))) < _OUT_OF_REACH


def covered(lines: Lines, layers: Sequence[Layer], price: Price) -> list[tuple[int, ...]]:
    """For each layer on each claim. A line whose claims reach none of its layers counts as not covered."""
    places = range(len(lines.members))
    named = [places if layer.lines is None else layer.lines for layer in layers]
    if len(places) == 1:
        return [tuple(each) for each in named]

    def is_reached(place: int) -> bool:
        member = lines.members[place]
        own = [layer.retention for layer, each in zip(layers, named, strict=True) if place in each]
        return not (
            own and isinstance(member, Line) and is_out_of_reach(member, lines.factor.mean, min(own), price)
        )

    reached = set(filter(is_reached, places))
    return [tuple(place for place in each if place in reached) for each in named]


def obstacle(covers: Sequence[LayerScope], tables: Collection[int]) -> Obstacle | None:
    """The lines under yearly terms must be one compound loss, or one year table, with one tower on it."""
    for place, cover in enumerate(covers):
        if len(cover.lines) > 1 and not cover.lines.isdisjoint(tables):
            if cover.has_yearly_terms:
                return Obstacle((place,), "has yearly terms on a year loss table together with another line")
            if cover.is_distorted:
                return Obstacle(
                    (place,), "has a distorted price on a year loss table together with another line"
                )
    for (first, one), (second, other) in combinations(enumerate(covers), 2):
        for live, beside in ((one, other), (other, one)):
            if live.has_yearly_terms and live.lines & beside.lines and not live.lines <= beside.lines:
                return Obstacle((first, second), "share only some of the lines that are under yearly terms")
    return None
