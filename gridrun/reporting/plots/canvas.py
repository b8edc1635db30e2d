"""What all drawn figures share: their look, and labels that stay text."""

import io
import textwrap
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass

import matplotlib.style
from matplotlib.figure import Figure

from gridrun.presentation.figures.axes import MOST_LABELS
from gridrun.presentation.figures.plot import INK


@dataclass(frozen=True)
class Medium:
    """The room that a figure has. Its type keeps its size, so less room means less side by side."""

    width: float  # inches
    most_columns: int  # of panels
    characters: int  # that fit across it
    most_labels: int  # along a horizontal axis

    @property
    def is_narrow(self) -> bool:
        return self.most_columns == 1


PAGE = Medium(8.6, 3, 115, MOST_LABELS)
PHONE = Medium(3.5, 1, 48, 5)  # on 350 pixels, type of 7.5 points is 10.4 pixels high

_STYLE = {
    "font.size": 9.5,
    "font.sans-serif": ["DejaVu Sans", "Verdana", "Arial"],
    "text.color": INK,
    "axes.labelcolor": INK,
    "axes.titlesize": 9.5,
    "axes.edgecolor": "#9aa5ae",
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.grid": True,
    "axes.axisbelow": True,
    "grid.color": "#e8ecef",
    "xtick.color": "#56636e",
    "ytick.color": "#56636e",
    "legend.frameon": False,
    "lines.linewidth": 1.8,
    "lines.markersize": 4,
    "figure.labelsize": 9.5,
    "svg.fonttype": "none",  # the reader's fonts cover more scripts than ours
    "svg.hashsalt": "gridrun",
}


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
    with matplotlib.style.context(["default", _STYLE]), warnings.catch_warnings():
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
    """Matplotlib would read what stands between dollar signs as mathematics."""
    return text.replace("$", r"\$")
