"""A figure as data: what is drawn, in the units of the results. The page decides how large, and with what."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from gridrun.presentation.stacks import Stack

COLOURS = ("#1b6ca8", "#d9730d", "#2a9d6f", "#a3479b", "#c23b3b", "#6b6b6b")  # distinct to the colour-blind
BLUE, ORANGE = COLOURS[:2]
TIER_COLOURS = COLOURS[:-1]  # the last is grey, as what is kept
INK = "#22303c"

Stroke = Literal["solid", "dashed", "dotted", "none"]
Dots = Literal["none", "discs", "rings", "squares"]


@dataclass(frozen=True)
class Trace:
    """Points, joined or not. Widths and sizes are in points of type, and NaN leaves a gap."""

    x: ArrayLike
    y: ArrayLike
    colour: str = BLUE
    label: str = ""  # in the legend, here and below
    stroke: Stroke = "solid"
    width: float = 1.8
    dots: Dots = "none"
    dot_size: float = 4
    dot_every: int = 1
    level: int = 0  # a line of a higher level is drawn over the others


@dataclass(frozen=True)
class Area:
    """The area between two curves."""

    x: ArrayLike
    low: ArrayLike
    high: ArrayLike
    colour: str = BLUE
    opacity: float = 1
    label: str = ""


@dataclass(frozen=True)
class Bars:
    """A bar from `start` to `end` at each place."""

    places: ArrayLike
    start: ArrayLike
    end: ArrayLike
    thickness: float  # of the distance between two places
    colour: str = BLUE
    opacity: float = 1
    label: str = ""
    are_lying: bool = False


@dataclass(frozen=True)
class Levels:
    """A short level line at each place, to go across a bar."""

    places: np.ndarray
    heights: ArrayLike
    thickness: float  # of the bar
    colour: str = BLUE
    label: str = ""
    stroke: Stroke = "solid"
    width: float = 1.8


@dataclass(frozen=True)
class Crossline:
    """A line across the whole panel: level at a value of y, or upright at one of x."""

    at: float
    is_upright: bool = False
    colour: str = INK
    label: str = ""
    stroke: Stroke = "solid"
    width: float = 1


@dataclass(frozen=True)
class Span:
    """Shading over the whole height, between two values of x."""

    low: float
    high: float
    colour: str = BLUE
    opacity: float = 0.1
    label: str = ""


@dataclass(frozen=True)
class Annotation:
    """Text to the left or the right of a point."""

    text: str
    x: float
    y: float
    side: Literal["left", "right"]


@dataclass(frozen=True)
class Corner:
    """Text in the panel's lower left corner. Row 0 is the lowest."""

    text: str
    row: int
    colour: str


@dataclass(frozen=True)
class Mosaic:
    """A coloured rectangle at each whole x and y. All arrays have a row for each y."""

    kinds: np.ndarray  # the keys of `legend`
    legend: dict[int, tuple[str, str]]  # the label and the colour of each kind
    numbers: np.ndarray | None = None  # written in the cells
    contours: tuple[np.ndarray, Sequence[float]] | None = None  # values, and the levels at which to draw


Mark = Trace | Area | Bars | Levels | Crossline | Span | Annotation | Corner | Mosaic


@dataclass(frozen=True)
class Axis:
    is_log: bool = False
    is_share: bool = False  # read in per cent
    labels: Sequence[str] | None = None  # of the places 0, 1, ... Those that have no room are left out
    is_ordered: bool = False  # whether those labels are numbers
    rows: Sequence[str] | None = None  # of lying bars, from the top. All of them are shown
    ticks: Sequence[float] | None = None  # the values to mark, if not the usual round ones
    limits: tuple[float, float] | None = None
    floor: float | None = None  # the axis starts no lower than this
    margin: float | None = None  # room at each end, as a share of the range, which bars leave too
    has_grid: bool = True
    title: str = ""  # if the panel has its own


@dataclass(frozen=True)
class Panel:
    marks: Sequence[Mark]
    x: Axis = field(default_factory=Axis)
    y: Axis = field(default_factory=Axis)
    title: str = ""


@dataclass(frozen=True)
class Plot:
    """Panels with one legend. If they have their own titles for y, each has its own legend too."""

    title: str
    caption: str
    panels: Sequence[Panel]
    x_title: str = ""
    y_title: str = ""
    height: float = 3.5  # inches, for one row of panels across a page
    share_x: bool = True  # whether the panels have one scale
    share_y: bool = True


@dataclass(frozen=True)
class Towers:
    """Stacks under each other, with the terms of each tier beside it."""

    title: str
    caption: str
    stacks: Sequence[Stack]
    x_title: str


Figure = Plot | Towers
