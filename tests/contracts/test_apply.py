"""A programme on one's own claims, against sums by hand and against the exact method on the same years."""

import numpy as np
import pandas as pd
import pytest

import gridrun
from gridrun import ExcessOfLoss, Programme, QuotaShare, StopLoss

CLAIMS = pd.DataFrame(
    {
        "Date of loss": pd.to_datetime(["2021-03-01", "2021-05-01", "2021-12-31", "2023-01-01"]),
        "Amount": [300.0, 200, 140, 100],
        "Line": ["fire", "Fire", "storm", "storm"],
    }
)
QUOTED = ExcessOfLoss(60, 40, reinstatements="1@50%", rate_on_line=0.2)


def test_three_stages_by_hand():
    """The quota share leaves 150, 100, 70 and 50. So the layer sees 60 + 60 + 30 in 2021, and 10 in 2023."""
    year = StopLoss("20%", "40%", rate_on_line=0.1)  # of the 400 that the quota share leaves: 80 xs 160
    found = Programme({"year": year, "xl": QUOTED, "qs": QuotaShare(0.5)}).apply(CLAIMS, premium_income=800)
    assert found.index.tolist() == [2021, 2022, 2023]
    expected = {
        "gross_loss": [640, 0, 100],
        "qs_recovery": [320, 0, 50],
        "qs_premium": [400] * 3,
        "xl_recovery": [120, 0, 10],
        "xl_premium": [12] * 3,
        "xl_reinstatement_premium": [6, 0, 1],
        "year_recovery": [320 - 120 + 6 - 160, 0, 0],
        "year_premium": [8] * 3,
        "premium": [420] * 3,
        "net_loss": [160, 0, 41],
    }
    for column, values in expected.items():
        np.testing.assert_allclose(found[column], values, err_msg=column)


def test_layers_see_only_their_lines():
    fire, storm = ExcessOfLoss(500, 100, lines="FIRE", loading=0), StopLoss(50, 90, lines="storm", loading=0)
    found = Programme([fire, storm]).apply(CLAIMS, years=range(2020, 2025))
    assert found["layer1_recovery"].tolist() == [0, 300, 0, 0, 0]
    assert found["layer2_recovery"].tolist() == [0, 50, 0, 10, 0]
    assert found["premium"].tolist() == [72] * 5


@pytest.mark.filterwarnings("ignore:.*too few to show the tail")
@pytest.mark.parametrize("seed", range(5))
def test_the_mean_year_is_that_of_the_exact_method(seed, tmp_path):
    rng = np.random.default_rng(seed)
    claims = pd.DataFrame({"Year": rng.integers(1, 201, 900), "Loss": 5 + 30 * rng.pareto(1.7, 900)})
    claims.to_csv(tmp_path / "years.csv", index=False)
    low, limit, deductible = rng.uniform(10, 60, 3)
    wording = rng.choice(["none", "1@100%, 1@50%", "1 free, unlimited@80%"])
    layers = [
        ExcessOfLoss(limit, low, reinstatements=wording, aggregate_deductible=deductible, loading=0.3),
        ExcessOfLoss(200, low + limit, reinstatements="1@100%", share=0.7, rate_on_line=0.1),
        StopLoss(100, rng.uniform(100, 200), loading=0.5),
    ]
    programme = Programme([QuotaShare(0.2), *layers])
    by_year = programme.apply(claims, years=range(1, 201), premium_income=500)
    lines = {"own": {"years": str(tmp_path / "years.csv"), "simulated_years": 200}}
    exact = gridrun.solve(lines=lines, layers=programme, epsilon=0.05)
    for flow in ("recovery", "premium", "reinstatement_premium"):
        means = [by_year[f"layer{number}_{flow}"].mean() for number in (1, 2, 3)]
        np.testing.assert_allclose(means, exact[f"layer_{flow}"], rtol=1e-10)
    assert np.sort(by_year["net_loss"])[-11] == pytest.approx(float(exact["risk"]), rel=1e-10)


@pytest.mark.parametrize(
    ("contract", "cause"), [(ExcessOfLoss(60, 40), "rate_on_line"), (QuotaShare(0.5), "premium_income")]
)
def test_a_premium_that_was_not_given_is_told(contract, cause):
    with pytest.warns(gridrun.GridrunWarning, match=cause):
        found = Programme([contract]).apply(CLAIMS)
    assert found["recovery"].sum() == (240 if isinstance(contract, ExcessOfLoss) else 370)


def test_it_says_which_columns_it_read():
    remarks = " ".join(Programme([QUOTED]).apply(CLAIMS).attrs["remarks"])
    assert "'Amount'" in remarks
    assert "'Date of loss'" in remarks


@pytest.mark.parametrize(
    ("contracts", "claims", "options", "cause"),
    [
        ([QUOTED], CLAIMS.assign(Amount=[1, np.nan, 3, -4]), {}, "'Amount'.* 1, 3"),
        ([QUOTED], CLAIMS.assign(Loss=1), {}, "loss="),
        ([QUOTED], CLAIMS, {"loss": "Amont"}, "'Amount'"),
        ([QUOTED], CLAIMS.assign(Year=[2020, 2020.5, 2021, 2021]), {}, "'Year'"),
        ([QUOTED], CLAIMS.assign(Currency=["EUR", "USD"] * 2), {}, "'Currency'"),
        ([QUOTED], CLAIMS, {"years": range(2022, 2025)}, "0, 1, 2"),
        ([QUOTED], CLAIMS.iloc[:0], {}, "years="),
        ([QUOTED], CLAIMS.to_numpy(), {}, "DataFrame"),
        ([ExcessOfLoss(60, 40, lines="fier")], CLAIMS, {}, "'fire'"),
        ([StopLoss("30%", "110%")], CLAIMS, {}, "premium_income"),
        ([QUOTED, StopLoss(50, 90, lines="storm")], CLAIMS, {}, "'layer2'.*'layer1'"),
        ([StopLoss("30%", "50%"), StopLoss(50, 60)], CLAIMS, {"premium_income": 100}, "overlap"),
    ],
)
def test_what_has_no_one_meaning_is_refused(contracts, claims, options, cause):
    with pytest.raises(gridrun.InputError, match=cause):
        Programme(contracts).apply(claims, **options)
