"""A price that a reinsurer has asked for one layer."""

from typing import NamedTuple

from gridrun.contracts.layer import Layer

QUOTED = "quoted"  # the choice of `pricing` under which the quotes set the prices


class Quote(NamedTuple):
    """One quote of a sheet. The layer's `share` is the share on offer, and its price is for all of it."""

    label: str
    layer: Layer
    quota_share: float = 0.0  # the share of each claim that is ceded before the layer sees it
    reinsurer: str = ""
    structure: str = ""  # the rival programme that it belongs to
    place: str = ""  # where it stands in its sheet, such as "row 7"
