"""How the colours, lines and type that a study declares change under the user's own matplotlib style."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import matplotlib
from matplotlib.colors import to_hex

from gridrun.presentation.figures import plot

TYPE_POINTS = 9.5  # the size of type for which studies declare their figures
LINE_POINTS = 1.8  # and the width of an ordinary line
_DOT_POINTS = 4
_LEAST_POINTS = 7  # small print is no smaller, unless the ordinary type is
# The groups of rcParams that make a style. Others, such as the backend or figure.dpi, do not.
_OF_A_STYLE = ("axes.", "font.", "grid.", "legend.", "lines.", "mathtext.", "text.", "xtick.", "ytick.")


@dataclass(frozen=True)
class Look:
    points: float = TYPE_POINTS  # of ordinary type
    line_scale: float = 1
    dot_scale: float = 1
    colours: Mapping[str, str] = field(default_factory=dict)  # in place of those that are declared
    title_weight: str | int = "bold"

    @property
    def scale(self) -> float:
        return self.points / TYPE_POINTS

    def colour(self, declared: str) -> str:
        return self.colours.get(declared, declared)

    def size(self, declared: float) -> float:
        """Return the size of small print, in points."""
        return max(declared * self.scale, min(_LEAST_POINTS, self.points))


def has_own_style() -> bool:
    """Return whether the user has changed how matplotlib's figures look."""
    now, usual = matplotlib.rcParams, matplotlib.rcParamsDefault
    return any(now[key] != usual[key] for key in usual if key.startswith(_OF_A_STYLE))


def current_look() -> Look:
    """Return the look of matplotlib's present settings.

    If the colour cycle is short, our own colours follow it, so that no two series look the same.
    """
    settings = matplotlib.rcParams
    cycle = [to_hex(colour) for colour in settings["axes.prop_cycle"].by_key().get("color", ())]
    palette = dict.fromkeys([*cycle, *plot.TIER_COLOURS])
    return Look(
        points=settings["font.size"],
        line_scale=settings["lines.linewidth"] / LINE_POINTS,
        dot_scale=min(settings["lines.markersize"] / _DOT_POINTS, 1),  # larger dots would hide their line
        colours=dict(zip(plot.TIER_COLOURS, palette, strict=False)) | {plot.INK: settings["text.color"]},
        title_weight=settings["axes.titleweight"],
    )
