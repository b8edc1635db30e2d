"""Figures for a paper or a notebook: in the user's style, at a given width, and without their captions."""

import base64
import io
import math
import os
import warnings
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from html import escape
from numbers import Real
from pathlib import Path
from typing import Any

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure, SubFigure

from gridrun.analysis.tables.files import check_destination, replacing
from gridrun.errors import InputError, suggest
from gridrun.presentation.figures import plot
from gridrun.reporting.plots.canvas import PAGE, STYLE, Medium
from gridrun.reporting.plots.drawing import draw_in_axes, draw_on_figure, new_figure
from gridrun.reporting.plots.look import Look, current_look, has_own_style
from gridrun.text.labels import brief
from gridrun.text.markup import latex_text

Place = Axes | Sequence[Axes] | np.ndarray | Figure | SubFigure

FORMATS = ("pdf", "svg", "png")
_WIDTHS = {"column": 3.3, "page": 6.5}  # inches
_UNITS = {"in": 1, "cm": 1 / 2.54, "mm": 1 / 25.4, "pt": 1 / 72.27}  # in inches. The point is LaTeX's
_LEAST_INCHES, _MOST_INCHES = 2, 20
_PRINTED = {"font.size": 8, "lines.linewidth": 1.2, "lines.markersize": 3}  # gridrun's style, on paper
_PANEL_CHARACTERS = 33  # the least across a panel that has others beside it
_LABEL_CHARACTERS = 8  # for each label along a horizontal axis
_PNG_DPI = 300
_UNDATED: dict[str, dict[str, Any]] = {"pdf": {"CreationDate": None}, "svg": {"Date": None}, "png": {}}


class Figures(dict[str, Figure]):
    """Matplotlib figures by name. `titles` and `captions` have their words under the same names."""

    def __init__(self, settings: Mapping[Any, Any]) -> None:
        super().__init__()
        self.titles: dict[str, str] = {}
        self.captions: dict[str, str] = {}
        self._settings = settings  # matplotlib looks up fonts only when it saves

    def save(self, folder: str | os.PathLike[str], format: str = "pdf") -> list[Path]:
        """Write each figure as NAME.pdf, .svg or .png, and its caption beside it. Return the pictures' paths.

        The caption is NAME.caption.tex for a PDF, and otherwise NAME.caption.txt. Such files are replaced.
        """
        if format not in FORMATS:
            raise InputError(f"format = {brief(format)} is not known. {suggest(format, FORMATS)}")
        folder = made_folder(folder)
        for name in self:
            caption = f"{self.titles[name]}. {self.captions[name]}".strip()
            ending, caption = ("tex", latex_text(caption)) if format == "pdf" else ("txt", caption)
            _write(folder / f"{name}.{format}", self._image(name, format, _PNG_DPI))
            _write(folder / f"{name}.caption.{ending}", f"{caption}\n".encode())
        return [folder / f"{name}.{format}" for name in self]

    def _image(self, name: str, image_format: str, dpi: float) -> bytes:
        image = io.BytesIO()
        # A tight box would change the width. Journals refuse the Type 3 fonts that matplotlib embeds.
        with matplotlib.rc_context({**self._settings, "savefig.bbox": "standard", "pdf.fonttype": 42}):
            self[name].savefig(image, format=image_format, dpi=dpi, metadata=_UNDATED[image_format])
        return image.getvalue()

    def _repr_html_(self) -> str:
        return "".join(
            f'<figure class="tex2jax_ignore mathjax_ignore"><img alt="{escape(self.titles[name])}" '
            f'src="data:image/png;base64,{base64.b64encode(self._image(name, "png", 110)).decode()}">'
            f"<figcaption><code>{escape(name)}</code> <b>{escape(self.titles[name])}.</b> "
            f"{escape(self.captions[name])}</figcaption></figure>"
            for name in self
        )


def made_folder(folder: str | os.PathLike[str]) -> Path:
    path = Path(folder).expanduser()
    try:
        path.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"The folder {str(path)!r} cannot be made: {error.strerror}.") from None
    return path


def _write(path: Path, content: bytes) -> None:
    with replacing(check_destination(path, overwrite=True)) as draft:
        draft.write_bytes(content)


def inches_of(width: float | str) -> float:
    """Read a width such as 3.3, "84mm" or "column"."""
    inches = math.nan
    if isinstance(width, Real):
        inches = float(width)
    elif isinstance(width, str):
        text = width.strip().lower()
        number, unit = (text[:-2], text[-2:]) if text[-2:] in _UNITS else (text, "in")
        try:
            inches = _WIDTHS.get(text) or float(number) * _UNITS[unit]
        except ValueError:
            inches = math.nan
    if not _LEAST_INCHES <= inches <= _MOST_INCHES:
        raise InputError(
            f'width = {brief(width)} is no width for a figure. Give "column", "page", or a length of '
            f'{_LEAST_INCHES} to {_MOST_INCHES} inches such as 3.3, "84mm" or "240pt".'
        )
    return inches


def figures_for(
    declared: Mapping[str, plot.Figure], inches: float | None, into: Mapping[str, Place] | None
) -> Figures:
    """Draw all the figures so many inches wide, or else only those that `into` has a place for."""
    if into is not None:
        places = _checked_places(declared, into)
    with _style(is_printed=inches is not None, is_in_own_figure=into is None) as settings:
        found, look = Figures(settings), current_look()
        for name in declared if into is None else into:
            if into is None:
                medium = _medium(inches or PAGE.width, look, is_printed=inches is not None)
                found[name] = new_figure(declared[name], medium)
            else:
                found[name], medium = _draw_in_place(declared[name], places[name], look)
            found.titles[name], found.captions[name] = declared[name].title, _caption(declared[name], medium)
    return found


@contextmanager
def _style(*, is_printed: bool, is_in_own_figure: bool) -> Iterator[dict[Any, Any]]:
    """Use gridrun's style only if the user has none, and has not made the figure either."""
    ours = STYLE | (_PRINTED if is_printed else {}) if is_in_own_figure and not has_own_style() else {}
    # A paper's SVG must look the same without our fonts, so its text is left to the user's setting.
    settings: dict[Any, Any] = {key: value for key, value in ours.items() if key != "svg.fonttype"}
    with matplotlib.rc_context(settings), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing from")  # saving gives that warning too
        yield {key: matplotlib.rcParams[key] for key in matplotlib.rcParams if key != "backend"}


def _medium(inches: float, look: Look, *, is_printed: bool = True) -> Medium:
    characters = max(round(PAGE.characters * inches / PAGE.width / look.scale), _PANEL_CHARACTERS // 2)
    columns = min(max(characters // _PANEL_CHARACTERS, 1), PAGE.most_columns)
    labels = PAGE.most_labels if characters >= PAGE.characters else max(characters // _LABEL_CHARACTERS, 3)
    return Medium(inches, columns, characters, labels, look, is_printed)


def _caption(declared: plot.Figure, medium: Medium) -> str:
    """A narrow tower has no room for the terms of its tiers, so its caption gives them."""
    if not (isinstance(declared, plot.Towers) and medium.is_narrow):
        return declared.caption
    terms = (f"{tier.name}: {tier.terms.rstrip('.')}." for stack in declared.stacks for tier in stack.tiers)
    return " ".join([declared.caption, *dict.fromkeys(terms)])


def _checked_places(
    declared: Mapping[str, plot.Figure], into: Mapping[str, Place]
) -> dict[str, list[Axes] | Figure | SubFigure]:
    """Refuse any place that does not suit its figure, before anything is drawn."""
    if not isinstance(into, Mapping):
        raise InputError(f"into needs the names of figures, as in {{'layer': ax}}. {suggest('', declared)}")
    places: dict[str, list[Axes] | Figure | SubFigure] = {}
    for name, place in into.items():
        if name not in declared:
            raise InputError(f"into: these results have no figure {brief(name)}. {suggest(name, declared)}")
        if isinstance(place, Figure | SubFigure) and not place.axes:
            places[name] = place
            continue
        figure, axes = declared[name], list(np.array(place, object).flat)
        count = len(figure.stacks if isinstance(figure, plot.Towers) else figure.panels)
        if len(axes) != count or not all(isinstance(ax, Axes) for ax in axes):
            raise InputError(
                f"into: the figure {name!r} needs {count} of matplotlib's Axes, one for each panel, or an "
                "empty Figure or SubFigure." + (" With `where`, it has fewer panels." if count > 1 else "")
            )
        places[name] = axes
    return places


def _draw_in_place(
    declared: plot.Figure, place: list[Axes] | Figure | SubFigure, look: Look
) -> tuple[Figure, Medium]:
    if isinstance(place, list):
        canvas = place[0].figure
        # Labels and titles reach about half an inch beyond the axes.
        medium = _medium(place[0].bbox.width / canvas.dpi + 0.5, look)
        draw_in_axes(declared, place, medium)
    else:
        canvas, medium = place, _medium(place.bbox.width / place.dpi, look)
    whole = canvas.get_figure(root=True)
    assert isinstance(whole, Figure)
    if not isinstance(place, list):
        if whole.get_layout_engine() is None:  # only this layout makes room for a legend above the panels
            whole.set_layout_engine("constrained")
        draw_on_figure(declared, place, medium)
    return whole, medium
