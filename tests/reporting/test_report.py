import re

import numpy as np
import pytest
import xarray as xr

import gridrun
from gridrun.analysing import survey_of
from gridrun.presentation.figures.plot import Axis, Panel, Plot, Trace
from gridrun.reporting.front import Front, Section
from gridrun.reporting.plots.canvas import PHONE
from gridrun.reporting.plots.drawing import drawn
from gridrun.reporting.report import write_report
from tests.analysis.synthetic import code, ratio_results


@pytest.mark.parametrize("ends", [(11, 14), (11, 90), (2, 50), (1, 1e4)])
def test_a_log_axis_of_any_length_has_marks(ends):
    panel = Panel([Trace(ends, ends)], Axis(is_log=True), Axis(is_log=True))
    (ax,) = drawn(Plot("", "", [panel]), PHONE).figure.axes
    for axis in (ax.xaxis, ax.yaxis):
        low, high = axis.get_view_interval()
        assert sum(low <= mark <= high for mark in axis.get_majorticklocs()) >= 2


def test_dollar_signs_are_not_mathematics(tmp_path):
    figure = gridrun.figures(ratio_results(("$x^$", r"$\oops$")), where=["beta=0", "gamma_re=0.2"])[
        "degradation"
    ]
    figure.savefig(tmp_path / "figure.png")  # either label would fail to parse
    assert (tmp_path / "figure.png").read_bytes().startswith(b"\x89PNG")
    legend, titles = figure.legends[0].get_window_extent(), [ax.title for ax in figure.axes]
    assert not any(text.get_window_extent().overlaps(legend) for text in (*figure.texts, *titles))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "figures", "finding"),
    [
        ("degradation_rates", "layer regimes degradation tornado sobol", "by 32 for the percentile rule"),
        ("common_factor", "degradation", "Size does not always cure a simple rule"),
        ("frontier", "frontier layer", "The best return on capital on the frontier is 2.0%"),
        ("psi", "psi", "mixed_no_cover: nowhere on the curve"),
        ("treaty", "response layer", "The best contract reinsures the year's claims between 523 and 835.9"),
    ],
)
def test_each_study_gets_its_figures_and_findings(name, figures, finding, experiment, page_of):
    text, drawn = page_of(experiment(name))
    assert set(figures.split()) <= set(drawn)
    assert finding in text


def test_the_findings_of_one_cell_are_the_reference_values(page_of):
    text, drawn = page_of(gridrun.solve(J=1000))
    assert re.search(r"best contract\D*523\D*835\.9\b", text)
    assert re.search(r"ratio\D*12\.46\D*8\.0%", text)
    assert re.search(r"percentile rule raises\D*0\.8%", text)
    assert drawn == ["layer"]


def test_the_range_of_the_attachment_is_that_of_the_replicates(page_of):
    parameters = {"n": [100, 400, 1600], "replicate": list(range(1, 21))}
    results = gridrun.Sweep(parameters, study="estimation_error").dataset().compute()
    low, high = np.quantile(results.attachment.sel(n=100), [0.05, 0.95])
    text, drawn = page_of(results)
    assert f"history of 100 claims, the attachment point chosen ranges from {low:.4g} to {high:.4g}." in text
    assert drawn == ["attachment_range", "degradation"]


def test_a_users_function_is_reported_in_its_own_names(page_of):
    sweep = gridrun.Sweep({"a": [1, 2, 3], "b": [0, 10]}, study=lambda a, b: {"ratio": a + b})
    text, drawn = page_of(sweep.dataset())
    assert "ratio runs from 1 to 13" in text
    assert re.search(r"\bb matters most\D*97%", text)  # 25 / (25 + 2/3)
    assert "contract" not in text
    assert drawn == ["response", "tornado", "sobol"]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("parameters", "outputs", "finding"),
    [
        ({"beta": 0.2}, None, "No contract makes a profit"),
        ({"gamma_re": 0.05}, None, "No capital is needed"),
        ({"risk_measure": ["var", "cvar"]}, ["exhaustion"], "it has no upper limit"),
        ({"J": [1e3, 1e4, 1e5]}, ["degradation"], "shrinks as the portfolio grows"),
        ({"gamma_re": [0.2, 20]}, ["regime"], "In 1 case no reinsurance is bought"),
        (
            {"beta": [0, 0.2, 0.3]},
            ["ratio"],
            "The base case has cost of capital = 0%.",
        ),  # the middle one has no value
    ],
)
def test_small_grids_and_few_outputs(parameters, outputs, finding, page_of):
    assert finding in page_of(gridrun.Sweep(parameters, outputs=outputs).dataset())[0]


def test_doubtful_cells_are_named_above_the_findings(tmp_path):
    results = ratio_results()[["regime"]]
    results["regime"][0, 0] = code("inaccurate")
    with pytest.warns(gridrun.GridrunWarning, match="10 cells are flagged inaccurate"):
        page = gridrun.report(results, tmp_path / "report.html").read_text(encoding="utf-8")
    assert page.index("10 cells are flagged inaccurate") < page.index("<h2>")


@pytest.mark.slow
def test_noise_on_long_axes_makes_no_large_figures(tmp_path):
    random = np.random.default_rng(0)
    dims, shape = ("J", "gamma_re", "scenario"), (300, 300, 45)
    results = xr.Dataset(
        {
            "ratio": (dims, random.random(shape)),
            "regime": (dims, random.integers(1, 6, shape, np.int8), ratio_results().regime.attrs),
        },
        coords={"J": np.arange(1.0, 301), "scenario": [f"{'long ' * 5000}{i}" for i in range(45)]},
        attrs={"study": "ratio"},
    )
    page = gridrun.report(results, tmp_path / "report.html").read_bytes()
    assert page.index(b"</main>") < 1e6
    assert len(page) < 3e6


def test_only_an_earlier_report_is_replaced_unasked(tmp_path):
    results, path = xr.Dataset({"y": 1.0}), tmp_path / "page.html"
    path.write_text("mine")
    with pytest.raises(gridrun.InputError, match="--overwrite"):
        gridrun.report(results, path)
    assert path.read_text() == "mine"
    gridrun.report(results, path, overwrite=True)
    assert "y is 2." in gridrun.report(results * 2, path).read_text(encoding="utf-8")


def test_every_regime_is_counted_even_one_of_a_later_release(page_of):
    heavy = {"heavy": {"family": "pareto", "shape": 1.5, "scale": 10}}
    parameters = {"severity": "heavy", "n": 10, "replicate": list(range(30))}
    results = gridrun.Sweep(parameters, study="estimation_error", severities=heavy).dataset().compute()
    words = results.regime.attrs["flag_meanings"].replace("no_fit", "brand_new")
    results.regime.attrs["flag_meanings"] = words
    counts = {word: int((results.regime == code).sum()) for code, word in enumerate(words.split())}
    text, _ = page_of(results)
    for word, meaning in (
        ("infinite_mean", "the fit to the history has an infinite mean"),
        ("brand_new", "the regime is brand_new"),
    ):
        assert re.search(f"In {counts[word]} (of the 30 )?cases? {meaning}", text)


def test_a_rate_that_has_not_settled_is_called_so(page_of):
    results = gridrun.Sweep({"claims_a_year": [50, 150, 500, 1500]}).dataset().compute()
    text, drawn = page_of(results)
    assert "ten times the claims a year divide" in text
    assert "Not every rate has settled" in text
    assert "policies" not in text
    labels = [label.get_text() for label in gridrun.figures(results)["degradation"].axes[0].texts]
    assert [label.endswith("not settled") for label in labels] == [True] * 3
    assert "degradation" in drawn


def test_a_rule_that_suffices_in_some_cases_is_not_said_to_fail_in_all(tmp_path):
    grid = {"J": np.geomspace(1e2, 1e6, 9), "frequency_cv": [0, 0.1]}
    results = gridrun.Sweep(grid, outputs=["ratio", "degradation"]).dataset().compute()
    gaussian = (results["degradation"].sel(approximation="gaussian") / results["ratio"]).isel(J=-1)
    assert (gaussian < 0.01).values.tolist() == [True, False]
    page = gridrun.report(results, tmp_path / "page.html").read_text("utf-8")
    assert "Gaussian rule gets there only for common shock to claim rates\N{NBSP}=\N{NBSP}0%." in page


def test_no_cents_on_millions(tmp_path):
    results = gridrun.solve(J=1000, severity_mean=1e6, severity_sd=1.5e6)
    results.attrs["remarks"] = '["Read claims with sum 148,574,398.62 and mean 1,234.56."]'
    text = gridrun.report(results, tmp_path / "page.html").read_text(encoding="utf-8")
    assert "sum 148,574,399 and mean 1,234.56." in text
    assert not re.search(r"\d,?\d{3},?\d{3}\.\d", text[: text.index("</main>")])


def test_a_store_given_as_a_file_url_is_named_as_its_folder_is(tmp_path):
    gridrun.Sweep({}, outputs=["ratio"]).run(tmp_path / "a b.zarr", quiet=True)
    page = gridrun.report((tmp_path / "a b.zarr").as_uri(), tmp_path / "page.html")
    assert "<td>a b.zarr</td>" in page.read_text("utf-8")


def test_a_front_comes_first_and_stays_text(tmp_path):
    section = Section("Advice", "Buy <b>", ["Why."], [["a"], ["x < 1"]])
    survey = survey_of(xr.Dataset({"y": 1.0}), where=None, base=None, of=None)
    write_report(survey, tmp_path / "page.html", Front("Mine", "Sub", [section], ["Few claims."]))
    page = (tmp_path / "page.html").read_text("utf-8")
    order = ["<h1>Mine", "Few claims.", "Buy &lt;b&gt;", "Why.", "<thead>", "<td>x &lt; 1", "y is 1."]
    assert sorted(order, key=page.index) == order
    assert "1 case" not in page[: page.index("</header>")]
