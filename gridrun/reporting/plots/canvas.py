"""What all drawn figures share: their look, and labels that stay text."""

import io
import textwrap
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any

import matplotlib.style
from matplotlib.figure import Figure
from matplotlib.rcsetup import cycler

from gridrun.presentation.figures.axes import MOST_LABELS
from gridrun.presentation.figures.plot import INK, TIER_COLOURS
from gridrun.reporting.plots.look import LINE_POINTS, TYPE_POINTS, Look
from gridrun.text.markup import latex_text


@dataclass(frozen=True)
class Medium:
    """The room that a figure has. Its type keeps its size, so less room means less side by side."""

    width: float  # inches
    most_columns: int  # of panels
    characters: int  # that fit across it
    most_labels: int  # along a horizontal axis
    look: Look = field(default_factory=Look)
    is_printed: bool = False  # whether the whole figure must fit on a sheet of paper

    @property
    def is_narrow(self) -> bool:
        return self.most_columns == 1


PAGE = Medium(8.6, 3, 115, MOST_LABELS)
PHONE = Medium(3.5, 1, 48, 5)  # on 350 pixels, type of 7.5 points is 10.4 pixels high
_SCREEN_DPI = 96

STYLE: dict[Any, Any] = {
    "font.size": TYPE_POINTS,
    "font.sans-serif": ["DejaVu Sans", "Verdana", "Arial"],
    "text.color": INK,
    "axes.prop_cycle": cycler(color=TIER_COLOURS),
    "axes.labelcolor": INK,
    "axes.titlesize": "medium",
    "axes.titleweight": "bold",
    "axes.edgecolor": "#9aa5ae",
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.grid": True,
    "axes.axisbelow": True,
    "grid.color": "#e8ecef",
    "xtick.color": "#56636e",
    "ytick.color": "#56636e",
    "legend.frameon": False,
    "lines.linewidth": LINE_POINTS,
    "lines.markersize": 4,
    "figure.labelsize": "medium",
    "svg.fonttype": "none",  # the reader's fonts cover more scripts than ours
    "svg.hashsalt": "gridrun",
}


class DisplayedFigure(Figure):
    """A notebook displays a plain figure only once pyplot has been used."""

    def _repr_png_(self) -> tuple[bytes, dict[str, int]]:
        image = io.BytesIO()
        self.savefig(image, format="png", dpi=2 * _SCREEN_DPI)
        return image.getvalue(), {"width": round(_SCREEN_DPI * self.get_figwidth())}


@dataclass(frozen=True)
class Chart:
    title: str
    caption: str
    figure: Figure

    def titled(self) -> Figure:
        """The figure with its title and caption drawn in, to stand alone."""
        figure, lines = self.figure, textwrap.wrap(self.caption, 135, break_on_hyphens=False)
        head, height = 0.42 + 0.16 * len(lines), self.figure.get_figheight()
        figure.set_figheight(height + head)
        with styled():
            room = height
            for legend in figure.legends:  # Once it is anchored, the layout no longer makes room for it.
                legend.set_bbox_to_anchor((0, 0, 1, height / (height + head)))
                room -= legend.get_window_extent().height / figure.dpi + 0.08
            figure.set_layout_engine("constrained", rect=(0, 0, 1, room / (height + head)))
            for text, down, size, weight in (
                (self.title, 0.08, 12, "bold"),
                ("\n".join(lines), 0.33, 8, None),
            ):
                figure.text(
                    0.01, 1 - down / (height + head), literal(text), size=size, weight=weight, va="top"
                )
        return figure


@contextmanager
def styled() -> Iterator[None]:
    with matplotlib.style.context(["default", STYLE]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing from")
        yield


def rendered(figure: Figure, image_format: str) -> bytes:
    image = io.BytesIO()
    with styled():
        figure.savefig(
            image, format=image_format, dpi=130, metadata={"Date": None} if image_format == "svg" else {}
        )
    return image.getvalue()


def literal(text: str) -> str:
    """Return text that neither LaTeX nor matplotlib reads as commands or as mathematics."""
    if matplotlib.rcParams["text.usetex"]:
        return "\n".join(map(latex_text, text.split("\n")))
    return text.replace("$", r"\$") if matplotlib.rcParams["text.parse_math"] else text
