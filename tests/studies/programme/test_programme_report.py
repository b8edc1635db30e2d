"""The findings and figures of a programme, from whichever outputs there are."""

import html
import re

import numpy as np
import pytest

import gridrun

# A row of tests/reference/programmes.csv.
WORKING = {"cover": "60 xs 40", "reinstatements": "1@100%"}
MIXED = {
    "layers": {
        "low": WORKING,
        "top": {"retention": "low", "limit": 250, "share": 0.8},
        "stop": {"cover": "30% xs 110%", "basis": "year"},
    },
    "quota_share": 0.2,
}


@pytest.fixture(scope="module")
def mixed():
    return gridrun.solve(**MIXED)


@pytest.fixture(scope="module")
def searched():
    return gridrun.solve(severity="pareto", layers={"xl": {}}, search={"xl_retention": [10, 1000]})


def test_the_findings_are_the_reference_values(page_of):
    results = gridrun.solve(severity="pareto", layers={"working": WORKING})
    text, drawn = page_of(results)
    assert "The programme is 60 xs 40." in text
    assert "working: 60 xs 40 of each claim, with 1 reinstatement at 100%." in text
    assert f"raises the ratio from {float(results.ratio_no_cover):.4g} to 18.32." in text
    assert re.search(r"pays 42\.29\D*recovers 35\.24\D*cost\D*7\.048", text)
    optimum = float(gridrun.solve(severity="pareto").ratio)
    assert f"needs {18.319517 / optimum - 1:.0%} more capital" in text
    assert "working 28.5 47.5% 35.24 13.78 20%" in text
    assert drawn == ["tower", "return_periods"]


def test_the_tower_has_each_layer_at_its_amounts_and_share(mixed):
    yearly, per_claim = gridrun.figures(mixed)["tower"].axes
    for ax, expected in (
        (per_claim, [("40", "100", 1), ("100", "350", 0.8)]),
        (yearly, [("484", "616", 1)]),  # 110% and 140% of 1.1 x 0.8 x 500
    ):
        amount = {round(tick.get_position()[1], 9): tick.get_text() for tick in ax.get_yticklabels()}
        bars = [(bar.get_y(), bar.get_y() + bar.get_height(), bar.get_width()) for bar in ax.patches[1:]]
        assert [(amount[round(a, 9)], amount[round(b, 9)], share) for a, b, share in bars] == expected


def test_the_curves_are_the_stored_ones(mixed, searched):
    lines = {line.get_label(): line for line in gridrun.figures(mixed)["return_periods"].axes[0].lines}
    for name in ("gross", "net"):
        np.testing.assert_array_equal(lines[name].get_ydata(), mixed[f"{name}_loss"])
    best, profile, bare = gridrun.figures(searched)["search"].axes[0].lines
    assert best.get_xydata().tolist() == [[searched.best_xl_retention, searched.ratio]]
    assert set(searched.profile_xl_retention.values) <= set(profile.get_ydata())
    assert bare.get_ydata()[0] == searched.ratio_no_cover


def test_the_loss_by_return_period_is_a_table_too(mixed, page_of):
    rows = re.findall(r"1 in ([\d,]+) ([\d,.]+) ([\d,.]+)", page_of(mixed)[0])
    stored = np.column_stack([mixed[name] for name in ("return_period", "gross_loss", "net_loss")])
    np.testing.assert_allclose(np.char.replace(rows, ",", "").astype(float), stored, rtol=6e-4)


def test_a_layer_on_a_catastrophe_table_covers_events(tmp_path, page_of):
    (tmp_path / "storms.csv").write_text("EventId,Rate,Loss\n1,0.5,40\n2,0.05,300\n")
    lines = {"fire": {"severity": "gamma", "claims_a_year": 10}, "storm": {"events": tmp_path / "storms.csv"}}
    layers = {
        "risk": {"cover": "20 xs 20", "lines": ["fire"]},
        "cat": {"cover": "50 xs 30", "lines": ["storm"]},
        "top": {"cover": "300 xs 80"},
    }
    text, _ = page_of(gridrun.solve(lines=lines, layers=layers)[["ratio"]])
    for cover, loss in (("20", "claim in fire"), ("30", "event in storm"), ("80", "claim or event")):
        assert f"xs {cover} of each {loss}" in text


def test_a_search_gives_its_terms_and_their_range(searched, page_of):
    best, low, high = (f"{float(searched[f'{k}_xl_retention']):.4g}" for k in ("best", "lowest", "highest"))
    text, drawn = page_of(searched)
    assert f"The best programme within the bounds is unlimited xs {best}." in text
    assert f"is best at {best} and nearly best from {low} to " in text
    assert high in text.replace(",", "")
    assert "binds" not in text
    assert drawn == ["tower", "return_periods", "search"]


def test_a_binding_bound_and_buying_nothing_are_said_from_the_store(tmp_path, page_of):
    sweep = gridrun.Sweep(
        {"gamma_re": [0.12, 1]}, study="programme", layers={"xl": {}}, search={"xl_retention": [100, 120]}
    )
    sweep.run(tmp_path / "s.zarr", quiet=True)
    text, _ = page_of(tmp_path / "s.zarr", base="gamma_re=1")
    assert "In the base case, buying nothing is best." in text
    assert "best at 120" in text
    assert "held by its upper bound" in text
    assert re.search(r"nothing\D*1 of 2", text)
    assert re.search(r"lower bound\D*retention of xl\D*100\D*1 of 2", text)


@pytest.mark.parametrize(
    ("outputs", "finding", "figures"),
    [
        (["regime"], "is 60 xs 40, 250 xs 100 and 30% xs 110%.", []),
        (["mean_gross"], "is 60 xs 40, 250 xs 100 and 132 xs 484.", ["tower"]),
        (["net_loss"], "A quota share takes 20% of every claim first.", ["return_periods"]),
        (["hit_probability"], "Layer Hit low", []),
        (["ratio", "excess_ratio"], "capital for the same surplus than the best stop-loss", []),
    ],
)
def test_a_few_outputs_of_a_given_programme(outputs, finding, figures, mixed, page_of):
    text, drawn = page_of(mixed[outputs])
    assert finding in text
    assert drawn == figures


@pytest.mark.parametrize(
    ("outputs", "finding", "figures"),
    [
        (["ratio"], "is on terms that the results do not hold.", []),
        (["best_xl_retention"], "is unlimited xs ", ["tower"]),
        (["layer_retention"], "is unlimited xs ", ["tower"]),
        (["tried_xl_retention", "profile_xl_retention"], "xl: a part of each claim", ["search"]),
    ],
)
def test_a_few_outputs_of_a_search(outputs, finding, figures, searched, page_of):
    text, drawn = page_of(searched[outputs])
    assert finding in text
    assert drawn == figures


@pytest.mark.parametrize(
    ("given", "finding"),
    [
        ({"study": "programme"}, "The programme is to buy no layer."),
        ({"layers": {"a": {"cover": "60 xs 10", "loading": 2}}}, "The cover costs the whole surplus."),
        ({"layers": {"a": WORKING}, "beta": 0.2}, "Without cover there is no surplus, and with it none"),
        ({"layers": {"a": WORKING}, "gamma_re": 0.05}, "would leave a surplus and need no capital"),
        (
            {"layers": {"dear": WORKING | {"loading": 1}, "b": {"cover": "99 xs 100", "loading": 0}}},
            "Dropping dear would lower the ratio.",
        ),
    ],
)
def test_programmes_that_do_no_good(given, finding, page_of):
    assert finding in page_of(gridrun.solve(**given))[0]


def test_a_layers_name_stays_text(mixed, tmp_path):
    """No sweep admits this name, but a store may come from anywhere."""
    name = r"<b>$\x{$"
    results = mixed.rename(
        {key: key.replace("top_", f"{name}_") for key in mixed.coords if key[:4] == "top_"}
    )
    results = results.assign_coords(layer=["low", name, "stop"])
    results.attrs = mixed.attrs | {"sweep": mixed.attrs["sweep"].replace('"top"', r'"<b>$\\x{$"')}
    page = gridrun.report(results, tmp_path / "report.html").read_text(encoding="utf-8")
    assert f"<td>{html.escape(name)}</td>" in page
    assert "<b>" not in page[: page.index("</main>")]
    assert 'id="tower"' in page  # as mathematics, the name would fail to parse


def test_lines_with_different_layers_have_a_tower_each():
    lines = {name: {"severity": "gamma", "claims_a_year": 10} for name in ("fire", "motor", "marine")}
    layers = {
        "a": {"cover": "20 xs 20", "lines": ["fire"]},
        "b": {"cover": "30 xs 10", "lines": ["motor", "marine"]},
        "top": {"cover": "60 xs 40"},
    }
    axes = gridrun.figures(gridrun.solve(lines=lines, layers=layers))["tower"].axes
    drawn = {
        ax.get_ylabel().replace("\n", " "): [tick.get_text() for tick in ax.get_yticklabels()] for ax in axes
    }
    assert drawn == {
        "One claim in fire": ["0", "20", "40", "100"],
        "One claim in motor and marine": ["0", "10", "40", "100"],
    }
