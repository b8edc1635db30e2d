"""The towers and the bad year as boxes. They are text on a grid, so they need no image and fit any width."""

import math
from itertools import pairwise
from typing import NamedTuple

from gridrun.advice.board.tables import compared, name_of
from gridrun.advice.renewal.result import PricedLayer, Purchase, Renewal
from gridrun.advice.renewal.words import beside_limit, chosen
from gridrun.text.labels import listed
from gridrun.text.numbers import percent, short

_HEIGHT = 13.0  # of all towers, in lines of text, unless their labels need more
_RETAINED = 0.15  # the share of that height under the lowest retention


class Box(NamedTuple):
    """A layer, or what the insurer keeps under it. Its rows are counted from the top, from 1."""

    column: int
    first_row: int
    end_row: int
    words: str
    price: str = ""  # empty for what is kept
    is_estimate: bool = False  # whether nobody has quoted that price


class TowersPicture(NamedTuple):
    title: str
    heights: list[float]  # of the rows, from the top
    towers: list[str]
    boxes: list[Box]
    quota_shares: list[str]


class PictureBar(NamedTuple):
    label: str
    amount: str
    width: float  # a share of the longest
    is_chosen: bool


class BadYearPicture(NamedTuple):
    bars: list[PictureBar]
    limit: float | None  # on the same scale


def towers_pictures(renewal: Renewal) -> list[TowersPicture]:
    """Return the programme to take and those beside it. They share one logarithmic scale."""
    first = chosen(renewal)
    purchases = [first, *(each for each in compared(renewal)[1:] if each is not first)]
    layers = [layer for each in purchases for layer in each.layers]
    edges = sorted({0.0, *(each.retention for each in layers), *map(_top, layers)}, reverse=True)
    return [_picture(each, renewal, edges) for each in purchases if each.layers or each.quota_shares]


def _top(layer: PricedLayer) -> float:
    """Rounded, so that a layer meets the next."""
    return float(f"{layer.retention + layer.limit:.12g}")


def _heights(edges: list[float]) -> list[float]:
    """Return the height of each band between falling edges. One at zero or infinity gets a fixed share."""
    logs = [math.log(high / low) if 0 < low < high < math.inf else 0.0 for high, low in pairwise(edges)]
    return [_HEIGHT * (log / sum(logs) * (1 - _RETAINED) if log else _RETAINED) for log in logs]


def _picture(purchase: Purchase, renewal: Renewal, edges: list[float]) -> TowersPicture:
    towers: dict[str, list[PricedLayer]] = {}
    for layer in purchase.layers:
        lines = "all lines" if len(layer.lines) == len(renewal.lines) > 1 else listed(layer.lines)
        towers.setdefault(f"{lines}, the year's total" if layer.basis == "year" else lines, []).append(layer)
    boxes = []
    for column, layers in enumerate(towers.values(), 1):
        reached = 0.0
        for layer in sorted(layers, key=lambda each: each.retention):
            if layer.retention > reached * (1 + 1e-9):
                kept = f"keep {short(layer.retention - reached)}"
                boxes.append(Box(column, edges.index(layer.retention) + 1, edges.index(reached) + 1, kept))
            rows = edges.index(_top(layer)) + 1, edges.index(layer.retention) + 1
            cover = layer.cover if layer.share == 1 else f"{percent(layer.share)} of {layer.cover}"
            boxes.append(Box(column, *rows, cover, f"for {short(layer.premium)}", not layer.is_quoted))
            reached = max(reached, _top(layer))
    quota_shares = [
        f"A quota share takes {percent(each.share)} of {listed(each.lines)}, for {short(each.ceded_premium)}."
        for each in purchase.quota_shares
    ]
    return TowersPicture(name_of(purchase, renewal), _heights(edges), list(towers), boxes, quota_shares)


def bad_year_picture(renewal: Renewal) -> BadYearPicture:
    """Return a bar for the bad year of each programme. A year that still makes a profit has none."""
    limit, purchases = renewal.bad_year, compared(renewal)
    values = [each.values[limit.name] for each in purchases]
    longest = max((each for each in (*values, limit.at_most) if 0 < each < math.inf), default=1.0)
    bars = [
        PictureBar(
            name_of(each, renewal),
            beside_limit(value, limit),
            min(value / longest, 1) if value > 0 else 0,
            each is chosen(renewal),
        )
        for each, value in zip(purchases, values, strict=True)
    ]
    return BadYearPicture(bars, limit.at_most / longest if 0 < limit.at_most < math.inf else None)
