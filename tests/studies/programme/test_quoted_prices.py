import json
import warnings
from pathlib import Path

import numpy as np
import pytest
from click.testing import CliRunner

import gridrun
from gridrun.cli import main
from gridrun.studies.programme.quotes import Quotes
from gridrun.studies.severities import Severities

TESTS = Path(__file__).parents[2]
REFERENCE = [json.loads(row) for row in (TESTS / "reference/quoted_prices.jsonl").read_text().splitlines()]
LINES = {
    name: line | {"years": str(TESTS / "cases" / line["years"])}
    for name, line in REFERENCE[0]["solve"]["lines"].items()
}
FIRE = {"fire": LINES["fire"]}
HEADER = ["Line", "Cover", "Reinstatements", "Reinsurer", "ROL"]
ROWS = [
    ["fire", "3000 xs 3000", "2@100%", "Alpha", "48%"],
    ["fire", "9000 xs 6000", "2@100%", "Alpha", "29%"],
    ["fire", "9000 xs 6000", "2@100%", "Beta", "20%"],
    ["fire", "25000 xs 15000", "2@100%", "Beta", "9.6%"],
]
QUOTED = {"cover": "9000 xs 6000", "reinstatements": "2@100%"}


def sheet(*rows, header=HEADER, **keys):
    return {"file": [header, *(rows or ROWS)], **keys}


def warnings_of(**arguments):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        gridrun.solve(**arguments)
    return " ".join(str(each.message) for each in caught)


@pytest.mark.parametrize("row", REFERENCE, ids=lambda row: row["about"])
def test_reference_values(row, monkeypatch):
    monkeypatch.chdir(TESTS / "cases")
    found = gridrun.solve(**row["solve"])
    assert {name: float(found[name]) for name in row["right"]} == pytest.approx(row["right"], rel=1e-5)
    curves = np.unique(np.transpose([found["curve_loading"], found["curve_hazard_power"]]), axis=0)
    right = [(0.051403, 0.795704), (0.181597, 0.769328), (0.219507, 0.850678)]
    np.testing.assert_allclose(curves, right, atol=6e-7)
    overall = float(found["overall_loading"]), float(found["overall_hazard_power"])
    assert overall == pytest.approx((0.072472, 0.781667), abs=6e-7)


def test_prices_stay_where_the_market_put_them_while_the_claims_move():
    """With two quoted layers the curve runs through both, so the engine must give a near twin that price."""
    quotes = {
        "file": [
            ["Cover", "Reinstatements", "Premium"],
            ["60 xs 40", "1@100%", 30],
            ["150 xs 100", "none", 20],
        ]
    }
    twin = {"retention": 100 + 1e-6, "limit": 150, "reinstatements": "none"}
    found = [
        gridrun.solve(severity="pareto", J=size, quotes=quotes, layers={"twin": twin}) for size in (700, 1000)
    ]
    assert [float(each["premium"]) for each in found] == pytest.approx([20, 20], rel=1e-5)
    assert float(found[1]["recovery"]) > 1.3 * float(found[0]["recovery"])


def test_no_layer_costs_less_than_its_expected_recovery():
    with pytest.warns(gridrun.GridrunWarning, match="below the expected recovery.*3,000 xs 3,000"):
        found = gridrun.solve(
            lines=FIRE,
            quotes=sheet(["fire", "3000 xs 3000", "2@100%", "Alpha", "20%"]),
            layers={"other": {"cover": "3000 xs 2500", "reinstatements": "1@100%"}},
        )
    assert float(found["premium"] + found["reinstatement_premium"]) == pytest.approx(float(found["recovery"]))


def test_warnings_of_a_far_layer_and_of_a_share_that_is_not_on_offer():
    far = warnings_of(lines=FIRE, quotes=sheet(), layers={"top": {"cover": "60000 xs 40000"}})
    assert "'top'" in far
    assert "far outside" in far
    offered = sheet(*([*row, "40%"] for row in ROWS), header=[*HEADER, "Share"])
    assert "9,000 xs 6,000, Beta" in warnings_of(lines=FIRE, quotes=offered, layers={"a": QUOTED})
    assert not warnings_of(lines=FIRE, quotes=offered, layers={"a": QUOTED | {"share": 0.4}})


def test_under_another_pricing_the_quotes_are_judged_but_price_nothing():
    with pytest.warns(gridrun.GridrunWarning, match="price no layer"):
        found = gridrun.solve(lines=FIRE, quotes=sheet(), layers={"a": QUOTED}, pricing="fixed", gamma_re=0.5)
    assert float(found["implied_loading"].sel(layer="a")) == pytest.approx(0.5)
    assert found["quote_recovery"].values[1] == pytest.approx(float(found["recovery"]))


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"pricing": "quoted", "study": "ratio"}, "only the studies"),
        ({"pricing": "quoted", "layers": {"a": QUOTED}}, "needs a sheet"),
        ({"lines": FIRE, "quotes": sheet(ROWS[0], ["marine", *ROWS[1][1:]])}, "row 3.*'marine'"),
        (
            {"lines": FIRE, "quotes": sheet(ROWS[0], ["fire", "9m xs 6m", *ROWS[1][2:]])},
            "row 3.*no claim can",
        ),
        ({"lines": FIRE, "quotes": sheet(["fire", "3 xs 3", *ROWS[0][2:]])}, "row 2.*other units"),
        (
            {"lines": FIRE, "quotes": sheet(["3000 xs 3000", 1.4e6], header=["Cover", "Premium"])},
            "row 2.*units",
        ),
        (
            {
                "lines": FIRE,
                "quotes": sheet(["3000 xs 3000", "10.0%", 2000], header=["Cover", "Rate", "Premium"]),
            },
            "row 2.*disagree",
        ),
        ({"quotes": sheet(ROWS[0], ["storm", *ROWS[1][1:]])}, "row 2.*row 3.*not in lines"),
    ],
)
def test_refusals(arguments, cause):
    with pytest.raises(gridrun.InputError, match=cause):
        gridrun.solve(**arguments)


def test_another_currency_than_the_claims_is_refused(tmp_path):
    (tmp_path / "years.csv").write_text("Year,Loss (USD)\n1,70\n2,150\n")
    (tmp_path / "claims.csv").write_text("Loss USD\n" + "".join(f"{10 * k}\n" for k in range(1, 40)))
    quotes = {"file": [["Cover", "Premium (EUR)"], ["60 xs 40", 9]]}
    for claims in (
        {"lines": {"a": {"years": str(tmp_path / "years.csv"), "simulated_years": 2000}}},
        {"severity": "own", "severities": {"own": {"file": str(tmp_path / "claims.csv")}}},
    ):
        with pytest.raises(gridrun.InputError, match=r"row 2.*EUR.*USD"):
            gridrun.solve(quotes=quotes, **claims)


def test_lines_from_cells_from_headings_and_from_the_key():
    severities = Severities.read({"lines": LINES}, Path())

    def lines(*rows, **keys):
        return [
            quote.layer.lines
            for quote in Quotes.read({"file": list(rows), **keys}, Path(), severities).listed
        ]

    named = ["Fire XL", "Storm / fire", "all", "Casualty"]
    rows = [[name, "60 xs 40", "5%"] for name in named]
    assert lines(["Line", "Cover", "ROL"], *rows, lines={"casualty": "liability"}) == [
        (0,),
        (0, 2),
        None,
        (1,),
    ]
    sections = [["Cover", "ROL"], ["Storm programme"], ["60 xs 40", "5%"], ["Fire"], ["60 xs 40", "6%"]]
    assert lines(*sections) == [(2,), (0,)]
    assert lines(["Cover", "ROL"], ["60 xs 40", "5%"], lines="storm") == [(2,)]


def test_rival_structures_hold_the_cheapest_quotes_that_do_not_overlap():
    rows = [[*row, "A"] for row in ROWS] + [["fire", "10000 xs 5000", "2@100%", "Beta", "25%", "A"]]
    quotes = Quotes.read(sheet(*rows, header=[*HEADER, "Option"]), Path(), Severities())
    rates = [[quote.layer.rate_on_line for quote in each] for each in quotes.structures().values()]
    assert rates == [[0.48, 0.2, 0.096], [0.25]]


def test_a_store_holds_its_quotes_and_is_not_resumed_with_others(tmp_path, page_of):
    def sweep(*rows):
        return gridrun.Sweep({"epsilon": [0.01, 0.02]}, lines=FIRE, quotes=sheet(*rows), layers={"a": QUOTED})

    store = tmp_path / "quoted.zarr"
    sweep().run(store, quiet=True)
    with pytest.raises(gridrun.InputError, match="rate_on_line"):
        sweep(*ROWS[:-1], [*ROWS[-1][:-1], "9.7%"]).run(store, quiet=True)
    results = gridrun.open_results(store)
    assert results["premium"].values.tolist() == [1800, 1800]
    text, figures = page_of(results)
    assert "dearest is 'fire 9,000 xs 6,000, Alpha'" in text
    assert "cheapest is 'fire 9,000 xs 6,000, Beta'" in text
    assert "quotes" in figures


def test_solve_gives_the_verdict_on_each_quote(tmp_path):
    path = tmp_path / "quotes.csv"
    path.write_text("Cover,Firm,ROL\n60 xs 40,A,70%\n60 xs 40,B,90%\n150 xs 100,A,10%\n")
    flags = ["--severity", "pareto", "--quotes", str(path), "--quotes", "columns.Firm=reinsurer"]
    lines = CliRunner().invoke(main, ["solve", *flags], catch_exceptions=False).stdout.splitlines()
    verdicts = {line.split("  ")[0]: line.split("  ")[-1] for line in lines if " xs " in line}
    assert (
        verdicts.items()
        >= {"60 xs 40, A": "cheap", "60 xs 40, B": "dear", "150 xs 100, A": "in line"}.items()
    )
