"""Figures for a paper: their size, their type, the user's style and the user's axes."""

import re

import matplotlib
import numpy as np
import pytest
import xarray as xr
from matplotlib.colors import to_hex
from matplotlib.figure import Figure
from matplotlib.text import Text

import gridrun
from gridrun.errors import InputError

KINDS = ["R&D_50% <i>", "$x^$ #γ", "plain"]
RESULTS = xr.Dataset(
    {"y": (("x", "kind"), np.outer([1.0, 2, 4, 8], [1, 2, 3]))}, {"x": [1.0, 2, 3, 4], "kind": KINDS}
)


def texts_of(figure):
    return [text for text in figure.findobj(Text) if text.get_visible() and text.get_text()]


def test_a_column_is_as_wide_as_asked_with_legible_type_and_no_caption(tmp_path):
    before = dict(matplotlib.rcParams)
    figures = gridrun.figures(RESULTS, width="84mm")
    with matplotlib.rc_context({"savefig.bbox": "tight"}):
        for path in figures.save(tmp_path):
            pdf = path.read_bytes()
            assert float(re.search(rb"MediaBox \[ 0 0 ([\d.]+)", pdf)[1]) == pytest.approx(84 / 25.4 * 72)
            assert b"/Type3" not in pdf
    assert dict(matplotlib.rcParams) == before
    for name, figure in figures.items():
        assert min(text.get_size() for text in texts_of(figure)) >= 7
        drawn = " ".join(text.get_text() for text in texts_of(figure))
        assert not any(
            words[:20] in drawn for words in (figures.titles[name], figures.captions[name]) if words
        )
        box = figure.get_tightbbox()
        assert 0 <= box.x0 < box.x1 <= figure.get_figwidth()
        assert (tmp_path / f"{name}.caption.tex").read_text("utf-8").startswith(figures.titles[name][:8])


def test_the_users_style_is_followed():
    style = {"font.family": "serif", "font.size": 12, "axes.prop_cycle": "cycler(color=['k', 'r'])"}
    with matplotlib.rc_context(style):
        figures = gridrun.figures(RESULTS)
    figure = figures["response"]
    colours = [to_hex(line.get_color()) for line in figure.axes[0].lines]
    assert colours[:2] == ["#000000", "#ff0000"]
    assert len(set(colours)) == 3
    assert {(text.get_family()[0], text.get_size()) for text in texts_of(figure)} == {("serif", 12)}
    assert figure.axes[0].spines["top"].get_visible()
    assert "<i>" not in figures._repr_html_()


def test_labels_are_escaped_for_latex():
    ax = Figure().subplots()
    with matplotlib.rc_context({"text.usetex": True}):
        gridrun.figures(RESULTS, into={"response": ax})
    labels = " ".join(text.get_text() for text in ax.get_legend().get_texts())
    assert r"R\&D\_50\%" in labels
    assert r"\$x\textasciicircum{}\$ \#$\gamma$" in labels


def test_only_the_given_axes_are_drawn_in():
    figure = Figure()
    left, right = figure.subplots(1, 2)
    found = gridrun.figures(RESULTS, into={"response": right})
    assert found == {"response": figure}
    assert np.array([line.get_ydata() for line in right.lines]).T.tolist() == RESULTS["y"].values.tolist()
    assert (left.has_data(), figure.legends, figure.texts, figure.get_figheight()) == (False, [], [], 4.8)
    part = Figure().subfigures(2)[1]
    gridrun.figures(RESULTS, into={"response": part})
    assert len(part.axes[0].lines) == 3


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"width": "wide"}, "width"),
        ({"width": 84}, "width"),
        ({"into": {"respons": None}}, "'response'"),
        ({"into": {"response": [1, 2]}}, "Axes"),
    ],
)
def test_bad_options_are_named(options, cause):
    with pytest.raises(InputError, match=cause):
        gridrun.figures(RESULTS, **options)
