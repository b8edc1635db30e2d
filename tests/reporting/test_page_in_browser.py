"""The page as a reader meets it. Expected values come from the results, never from the page's own data."""

import base64
import csv
import json
import re
from dataclasses import replace
from xml.etree import ElementTree

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from playwright.sync_api import expect

import gridrun
from gridrun.analysing import survey_of
from gridrun.reporting.report import write_report
from gridrun.reporting.what_if import part
from tests.analysis.synthetic import code, ratio_results

HOSTILE = (
    "</script><script>alert(1)</script>",
    "<!-- <b>x</b> \"a\", 'b'",
    r"$$\frac{a$$ @x @{y} $y",
    "=cmd|'/c calc'!A1",
    "_火\u2028<img src=x onerror=alert(1)>",
    "__proto__",
)


@pytest.fixture
def shown(opened, tmp_path):
    """The page of some results. Its static figures take most of the time, and are left out."""

    def show(results, base=None):
        survey = survey_of(results, where=None, base=base, of=None)
        survey.presentation = replace(survey.presentation, figures={})
        write_report(survey, tmp_path / "page.html")
        return opened(tmp_path / "page.html")

    return show


@pytest.fixture(scope="module")
def ratio(tmp_path_factory):
    folder = tmp_path_factory.mktemp("ratio")
    axes = {"risk_measure": ["var", "cvar"], "J": [1e2, 1e3, 1e4], "beta": [0, 0.02, 0.2]}
    gridrun.Sweep(axes).run(folder / "s.zarr", quiet=True)
    return gridrun.open_results(folder / "s.zarr").load(), gridrun.report(
        folder / "s.zarr", folder / "r.html"
    )


def number(text):
    return float(text.replace(",", "").replace("∞", "inf").replace("no value", "nan"))


def key_figures(page):
    return [number(text) for text in page.locator("#case dt + dd").all_text_contents()]


def hovered(page, figure, across):
    """The lines of the tooltip at this share of a chart's width."""
    plot, reading = page.locator(f"{figure} .plot"), page.locator(".reading:visible")
    page.mouse.move(0, 0)
    expect(reading).to_have_count(0)
    box = plot.bounding_box()
    for nudge in range(100):  # Bokeh answers only once it has drawn
        plot.hover(position={"x": across * box["width"], "y": box["height"] / 3 + nudge % 2})
        if reading.count():
            break
        page.wait_for_timeout(100)
    return reading.locator("> *").all_text_contents()


def saved(page):
    with page.expect_download() as download:
        page.locator("#save").click()
    return download.value.path()


def saved_table(page):
    """By Arrow, which reads every digit."""
    return pd.read_csv(saved(page), engine="pyarrow")


def test_each_control_changes_the_numbers_and_the_words_to_those_of_the_store(opened, ratio):
    results, path = ratio
    page = opened(path)
    cell = {"risk_measure": "var", "J": 1e3, "beta": 0.02}
    for label, key, change in (
        ("Number of policies", "ArrowLeft", {"J": 1e2}),
        ("Cost of capital", "Home", {"beta": 0}),
        ("Risk measure", "ArrowDown", {"risk_measure": "cvar"}),
        ("Number of policies", "End", {"J": 1e4}),
    ):
        page.locator("#controls").get_by_label(label).press(key)
        case = results.sel(cell := cell | change)
        stored = [float(case[name]) for name in ("ratio", "premium", "risk", "surplus")]
        assert key_figures(page) == pytest.approx(stored, rel=6e-4)
        amounts = [0, float(case.attachment), float(case.exhaustion)]
        ticks = page.locator(".stack > div > span").all_text_contents()
        assert list(map(number, ticks)) == pytest.approx(amounts, rel=6e-4)
        assert f" {ticks[1]}" in page.locator(".headline").inner_text()
        exact = page.locator("#all-figures tr", has_text="Expected surplus").locator("td").nth(1)
        assert float(exact.get_attribute("title")) == case.surplus
    assert (
        page.locator("#controls").get_by_label("Number of policies").get_attribute("aria-valuetext")
        == "10,000"
    )
    assert "with no upper limit" in page.get_by_role("status").text_content()

    page.locator("#controls").get_by_label("Cost of capital").press("End")
    assert page.locator(".headline").inner_text() == "No contract makes a profit."
    assert np.isnan(key_figures(page)[0])
    assert page.locator(".stack").count() == 0
    page.get_by_role("button", name="Back to the base case").click()
    assert page.locator(".headline").inner_text().startswith("In the base case")


def test_hovering_reads_the_stored_value_and_a_click_moves_there(opened, ratio):
    results, path = ratio
    page, line = opened(path), results.sel(risk_measure="var", beta=0.02)
    page.select_option("#along-axis", label="Number of policies")
    page.select_option("#along-output", label="Reinsurance premium")
    for across, size in ((0.55, 1e3), (0.9, 1e4)):
        heading, reading = hovered(page, "#along", across)
        assert heading == f"number of policies = {size:,.0f}"
        assert number(reading.partition(": ")[2]) == pytest.approx(line.premium.sel(J=size).item(), rel=5e-6)
    page.mouse.down()
    page.mouse.up()
    expect(page.locator(".control.moved .value")).to_have_text("10,000")
    page.select_option("#along-axis", label="Cost of capital")
    page.select_option("#along-output", label="Risk-to-surplus ratio")
    assert hovered(page, "#along", 0.9)[:2] == ["cost of capital = 20%", "risk-to-surplus ratio: no value"]


def test_the_saved_table_is_the_stored_one_to_the_last_bit(opened, ratio):
    results, path = ratio
    table = saved_table(opened(path))
    stored = gridrun.query(results)
    keys = ["risk_measure", "J", "beta"]
    stored = stored.astype({"risk_measure": str, "regime": str}).sort_values(keys, ignore_index=True)
    assert np.isinf(stored["exhaustion"]).any()
    pd.testing.assert_frame_equal(
        table.sort_values(keys, ignore_index=True), stored, check_exact=True, check_dtype=False
    )


def test_a_narrow_window_paper_and_no_scripts(opened, ratio):
    _, path = ratio
    page = opened(path, viewport={"width": 360, "height": 700})
    page.locator("#all-figures summary").click()
    page.locator("#controls").get_by_label("Number of policies").press("End")
    assert hovered(page, "#along", 0.9)[0] == "number of policies = 10,000"
    assert page.evaluate("document.documentElement.scrollWidth") <= 360

    page.emulate_media(media="print")
    page.evaluate("dispatchEvent(new Event('beforeprint'))")
    assert page.locator("input:visible, button:visible, #controls select:visible").count() == 0
    assert page.locator("#controls .value:visible").all_inner_texts() == ["VaR", "10,000", "2%"]
    colours = "canvas => new Set(canvas.getContext('2d').getImageData(0, 0, 300, 200).data).size"
    assert page.locator("#along .plot > canvas").evaluate(colours) > 20

    page = opened(path, viewport={"width": 360, "height": 700}, java_script_enabled=False)
    assert page.locator("input:visible, button:visible, select:visible, .plot:visible").count() == 0
    assert page.locator("#controls .value:visible").all_inner_texts() == ["VaR", "1,000", "2%"]
    assert page.locator(".headline").inner_text().startswith("In the base case, the best contract")
    assert page.locator(".stack:visible").count() == 1
    assert page.locator("#findings li:visible").count() >= 3
    assert page.locator("#figures img:visible").count() >= 5
    assert page.evaluate("document.documentElement.scrollWidth") <= 360


def test_a_programmes_tower_terms_and_curves_follow(opened, tmp_path):
    layers = {"low": {"cover": "60 xs 40", "share": 0.8}, "top": {"retention": "low"}}
    sweep = gridrun.Sweep(
        {"low_retention": [20, 40]}, study="programme", layers=layers, search={"top_limit": [50, 500]}
    )
    results = sweep.dataset().compute()
    page = opened(gridrun.report(results, tmp_path / "page.html"), viewport={"width": 360, "height": 700})
    page.locator("#controls input").press("End")
    case = results.sel(low_retention=40)
    ticks = list(map(number, page.locator(".stack > div > span").all_text_contents()))
    assert ticks == pytest.approx([0, 40, 100, 100 + case.best_top_limit.item()], rel=6e-4)
    assert "low: 60 xs 40 of each claim" in page.locator(".sentences").inner_text()
    assert page.locator(".stack p[title]").first.get_attribute("title").endswith("80% placed")
    heading, *losses = hovered(page, ".curves >> nth=0 >>", 0.95)
    assert heading == "Return period, in years: 1,000"
    stored = [case[name].sel(return_period=1000).item() for name in ("net_loss", "gross_loss")]
    assert [number(loss.partition(": ")[2]) for loss in losses] == pytest.approx(stored, rel=5e-6)
    tried, objective, _ = (
        number(text.rpartition(": ")[2]) for text in hovered(page, ".curves >> nth=1 >>", 0.5)
    )
    point = abs(case.tried_top_limit.values - tried).argmin()
    assert objective == pytest.approx(case.profile_top_limit.values[point], rel=5e-6)
    assert page.locator("#tower, #search").count() == 2
    assert page.locator("#tower:visible, #search:visible").count() == 0  # they would show another case
    assert page.evaluate("document.documentElement.scrollWidth") <= 360


@pytest.mark.parametrize(
    ("name", "heading"), [("psi", "The year's total loss"), ("frontier", "price of risk")]
)
def test_the_other_studies_curves(name, heading, shown, experiment):
    assert hovered(shown(experiment(name)), ".curves", 0.5)[0].startswith(heading)


def test_a_single_case_has_figures_and_a_table_but_no_controls(shown):
    results = gridrun.solve(layers={"xl": {"cover": "60 xs 40"}})
    page = shown(results)
    assert page.locator("input, select").count() == 0
    (row,) = saved_table(page).to_dict("records")
    assert (row["ratio"], row["net_loss_200"]) == (results.ratio, results.net_loss.sel(return_period=200))


def test_flagged_cells_are_never_plain_numbers(shown):
    regimes = np.array([code(word) for word in ("one_layer", "inaccurate", "pending", "failed")], np.int8)
    results = xr.Dataset(
        {"ratio": ("J", [11.0, 22, 33, 44]), "regime": ("J", regimes, ratio_results().regime.attrs)},
        coords={"J": [1, 2, 3, 4]},
        attrs={"study": "ratio"},
    )
    with pytest.warns(gridrun.GridrunWarning):
        page = shown(results, base="J=1")
    readings = [hovered(page, "#along", across)[1].partition(": ")[2] for across in (0.15, 0.4, 0.65, 0.9)]
    assert readings == ["11", "22 (inaccurate)", "not computed", "failed"]
    page.locator("#controls input").press("ArrowRight")
    assert "did not reach its accuracy" in page.locator("#case .warning").inner_text()
    assert page.locator("#case dd").all_inner_texts() == ["22", "inaccurate"]
    assert "22 (inaccurate)" in page.locator("#all-figures").text_content()
    page.locator("#controls input").press("ArrowRight")
    assert page.locator("#case").inner_text().strip() == "In this case nothing is computed yet."
    assert re.search(r"22\s+inaccurate", page.locator("#numbers").inner_text())
    rows = ["J,ratio,regime", "1,11,one_layer", "2,22,inaccurate", "3,nan,pending", "4,nan,failed"]
    assert saved(page).read_text().splitlines() == rows


def test_a_dozen_axes_all_move(shown, monkeypatch):
    monkeypatch.setattr(part, "_MOST_VALUES", 13 * 2100)  # three of twelve axes at once need 2,049 cases
    axes = [xr.DataArray([1.0, 2, 3], {f"a{at}": [1, 2, 3]}) for at in range(12)]
    page = shown(sum((at + 1) * axis for at, axis in enumerate(axes)).rename("y"))
    assert "2,049 of the 531,441 cases. At most 3 assumptions" in page.locator("#thinned").inner_text()
    for at in range(12):
        page.locator(f"#axis-{at}").press("End")
        moved = range(max(0, at - 2), at + 1)
        assert key_figures(page) == [2 * 78 + sum(each + 1 for each in moved)]
    assert page.locator("#controls .value").all_inner_texts() == ["2"] * 9 + ["3"] * 3


def test_hostile_names_and_labels_stay_text(shown):
    axis, inner, *outputs = (label[:31] for label in HOSTILE)
    values = np.arange(36.0).reshape(6, 6)
    results = xr.Dataset(
        dict.fromkeys(outputs, (axis, values[:, 0]))
        | {"wide": ((axis, inner), values), "words": (axis, list(HOSTILE))},
        coords={axis: list(HOSTILE), inner: list(HOSTILE)},
        attrs={"study": f"function:{HOSTILE[0]}", "inner_dimensions": json.dumps([inner])},
    )
    page = shown(results)
    labels = [label.replace("\u2028", r"\u2028") for label in HOSTILE]
    assert page.locator("#axis-0 option").all_text_contents() == labels
    for place, label in enumerate(labels):
        page.select_option("#axis-0", index=place)
        assert page.locator("#case dt").first.text_content() == outputs[0]
        assert label in page.locator("#all-figures").text_content()
        reading = hovered(page, "#along", 0.15 + 0.16 * place)
        assert reading == [f"{axis} = {label}", f"{outputs[0]}: {6 * place}"]
        assert page.locator("b, img, main script").count() == 0
    page.set_viewport_size({"width": 360, "height": 700})
    page.wait_for_function("() => document.documentElement.scrollWidth <= 360")
    header, *rows = csv.reader(saved(page).read_text("utf-8-sig").splitlines())
    labels[3] = f"'{labels[3]}"
    assert header[:3] == [axis, outputs[0], labels[3]]
    assert [row[0] for row in rows] == [row[-1] for row in rows] == labels


def test_labels_stay_text_in_the_static_figures(opened, tmp_path):
    labels = ("<b>x</b>", "=1+1", r"$\frac{a$ </svg><script>alert(1)</script>", "_火")
    severities = {label: {"family": "gamma", "mean": 10, "sd": 10 + 5 * i} for i, label in enumerate(labels)}
    sweep = gridrun.Sweep(
        {"severity": list(labels[:2]), "gamma_re": [0.15, 0.2, 0.3]},
        severities=severities,
        scenarios={label: {"J": 10 ** (3 + i)} for i, label in enumerate(labels)},
    )
    page = opened(gridrun.report(sweep.run(tmp_path / "s.zarr", quiet=True), tmp_path / "report.html"))
    headings = page.locator("h2").all_inner_texts()
    assert headings[:3] + headings[-2:] == ["What if", "Findings", "Figures", "Assumptions", "Provenance"]
    assert page.locator("b, i, main script").count() == 0
    for label in labels[:2]:
        assert label in page.locator("#assumptions").inner_text()
    widths = page.evaluate("[...document.images].map(image => image.naturalWidth)")
    assert len(widths) >= 5
    assert min(widths) > 500
    drawing = base64.b64decode(page.locator("#layer img").get_attribute("src").partition(",")[2])
    drawn = "".join(ElementTree.fromstring(drawing).itertext())
    assert all(label[:12] in drawn for label in labels)
    assert sorted(set(saved_table(page)["J"])) == [1e3, 1e4, 1e5, 1e6]  # a scenario's own parameters
