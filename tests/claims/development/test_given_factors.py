"""Given factors and shares, against sums by hand."""

import math

import numpy as np
import pytest
from scipy import stats

import gridrun
from gridrun.errors import GridrunWarning, InputError
from tests.claims.support import table_text, warnings_in

ROWS = [
    (2021, 100, "closed"),
    (2022, 200, "open"),
    (2022, 50, "closed"),
    (2023, 100, "open"),
    (2023, 40, "closed"),
]
PLAIN = table_text(("Year", "Loss"), [row[:2] for row in ROWS])
WITH_STATUS = table_text(("Year", "Loss", "Stage"), ROWS)
FACTORS, SHARES = {1: 2.0, 2: 1.5}, {1: 0.5, 2: 0.8}


def a_year(entry):
    return entry.claims_a_year * entry.severity.mean


def test_factors_and_shares_by_hand(entry):
    own = entry(PLAIN, development=FACTORS, reported=SHARES)
    assert own.claims_a_year == pytest.approx((1 + 2 / 0.8 + 2 / 0.5) / 3)
    assert a_year(own) == pytest.approx((100 + 250 * 1.5 / 0.8 + 140 * 2 / 0.5) / 3)
    assert own.severity.values.tolist() == [75, 80, 100, 200, 300]


def test_closed_claims_stand_and_inflation_and_exposure_act_too(entry):
    keys = {"inflation": 0.1, "exposure": {2021: 1, 2022: 2, 2023: 4}, "threshold": 0}
    own = entry(WITH_STATUS, development=FACTORS, reported=SHARES, status_column="Stage", **keys)
    assert a_year(own) == pytest.approx((121 + 1.1 * 350 / 0.8 + 240 / 0.5) / 1.75)


def test_a_later_valuation_makes_the_years_older(entry):
    assert a_year(entry(PLAIN, development=FACTORS, valuation_date=2024)) == pytest.approx((350 + 210) / 3)
    halfway = entry(PLAIN, development=FACTORS, valuation_date="2024-06-30")
    assert a_year(halfway) == pytest.approx((100 + 250 * 1.25 + 140 * 1.75) / 3)


def test_a_limit_stops_a_claim_as_it_develops(run):
    outcomes = run(PLAIN, development=FACTORS, limit=250, family="gamma").experience.outcomes
    assert outcomes.amounts.tolist() == [100, 250, 75, 200, 80]
    assert outcomes.at_limit.tolist() == [False, True, False, False, False]


def test_the_spread_is_lognormal_and_keeps_the_mean(entry, layer):
    own = entry("Year,Loss\n2023,100\n", development={1: 2}, development_spread={1: 0.8})
    sd = math.sqrt(math.log(1.64))
    final = stats.lognorm(sd, scale=200 * math.exp(-(sd**2) / 2))
    assert a_year(own) == pytest.approx(200)
    assert layer(own, 300, 900) == pytest.approx(final.expect(lambda y: np.clip(y - 300, 0, 600)), rel=0.02)


def test_earlier_valuations_give_the_spread_around_the_factors(run):
    text = "ID,Loss year,Incurred 2022,Incurred 2023\nA,2022,100,100\nB,2022,100,300\nC,2023,,100\n"
    outcomes = run(text, development={1: 3}, threshold=0).experience.outcomes
    last = outcomes.take(outcomes.year == 1)
    # Half of the older claims tripled, so the mean factor was 2. The given one is half as large again.
    assert last.weights @ last.amounts == pytest.approx(300)
    assert last.weights @ (last.amounts - 300).clip(0) == pytest.approx(0.5 * 150, rel=0.01)
    assert outcomes.amounts[outcomes.year == 0].tolist() == [100, 300]
    for keys in ({"development": {1: 3}, "development_spread": {1: 0}}, {"development": {1: 1}}):
        plain = run(text, threshold=0, **keys).experience.outcomes
        assert plain.amounts.tolist() == pytest.approx([100, 300, 100 * keys["development"][1]])


@pytest.mark.parametrize("family", ["empirical", "threshold_pareto"])
def test_claims_that_have_yet_to_grow_past_the_threshold_are_allowed_for(entry, layer, family):
    finals = 50 * ((np.arange(2000) + 0.5) / 2000) ** -0.5  # a quarter of them exceed 100
    rows = [
        (year, y / f) for year, f in {2021: 1, 2022: 1.5, 2023: 2}.items() for y in finals if y / f >= 100
    ]
    own = entry(table_text(("Year", "Loss"), rows), development=FACTORS, threshold=100, family=family)
    assert own.claims_a_year == pytest.approx(500, rel=0.01)
    assert layer(own, 100, 200) == pytest.approx(500 * 50, rel=0.01)


def test_a_claim_that_has_left_a_file_with_a_threshold_is_not_developed(run):
    text = "ID,Loss year,Valuation year,Incurred\nA,2022,2022,500\nA,2022,2023,500\nB,2022,2022,150\n"
    text += "C,2023,2023,200\n"
    own = run(text, development={1: 2}, development_spread={1: 0}, threshold=100).experience
    assert own.developed.tolist() == [500, 0, 400]


def test_claims_that_spread_past_the_threshold_from_below_are_allowed_for(entry, layer):
    # A factor with the mean 1 leaves a Pareto distribution of the shape 1 as it is.
    rows = [(2023, 100 / ((i + 0.5) / 2000)) for i in range(2000)]
    keys = {"development": {1: 1}, "development_spread": {1: 0.8}, "threshold": 100}
    own = entry(table_text(("Year", "Loss"), rows), **keys)
    assert own.claims_a_year == pytest.approx(2000)
    assert layer(own, 100, 200) == pytest.approx(2000 * 100 * math.log(2), rel=0.01)


@pytest.mark.parametrize(
    "text",
    [
        "Age,Factor,Reported\n1,2,50%\n2,1.5,80%\n",
        "Months;Age to age;Factor to ultimate;Share reported\n12;1,333;2,000;0,5\n24;1,500;1,500;0,8\n",
    ],
)
def test_a_file_of_factors_is_recorded_by_its_numbers(entry, save, text):
    table = save(text, "factors.csv")
    own, typed = (
        entry(PLAIN, development=table, reported=table),
        entry(PLAIN, development=FACTORS, reported=SHARES),
    )
    assert (own.severity, own.record) == (typed.severity, typed.record)


def test_each_line_takes_its_own_column_of_factors(save):
    claims = save("Year,Loss,LoB\n2022,10,fire\n2023,10,fire\n2022,10,motor\n2023,10,motor\n")
    factors = save("Age,fire,motor\n1,1.2,3\n", "factors.csv")
    with pytest.warns(GridrunWarning, match="--development-spread"):
        lines = gridrun.fit(claims, line_column="LoB", development=factors).lines
    assert [line.development.years["final"].sum() for line in lines.values()] == pytest.approx([22, 40])


def test_the_flags_give_what_the_keys_do(gridrun_command, save):
    flags = ["--development", "1=2,2=1.5", "--reported", "1=50%,2=0.8", "--family", "empirical"]
    printed = gridrun_command("fit", save(PLAIN), *flags).output
    assert "development = {1 = 2, 2 = 1.5}" in printed
    assert "claims_a_year = 2.5 " in printed


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ({"development": {1: 2, 2: 1.5, 4: 1.1}}, "age 3"),
        ({"development": {2: 1.5}}, "age 1"),
        ({"development": {0: 2, 1: 1.5}}, "age 0"),
        ({"development": {1: 180}}, "age 1"),
        ({"development": {2023: 1.5}}, "2023"),
        ({"development": 1.5}, "each age"),
        ({"development": "obsreved"}, "observed"),
        ({"development": "observed"}, "several valuations"),
        ({"reported": {1: 45}}, "age 1"),
        ({"reported": {1: 0.5, 2: 0.3}}, "age 2"),
        ({"development_spread": {1: 0.5}}, "given factors"),
        ({"valuation_date": 2024}, "no effect"),
        ({"development": FACTORS, "valuation_date": 2022}, "rows 5 and 6"),
    ],
)
def test_bad_keys_are_refused_with_their_cause(entry, keys, cause):
    with pytest.raises(InputError, match=cause):
        entry(PLAIN, **keys)


def test_an_unknown_status_names_its_row(entry):
    with pytest.raises(InputError, match=r"Row 3 .*maybe"):
        entry(WITH_STATUS.replace("200,open", "200,maybe"), development=FACTORS, status_column="Stage")


def test_an_evident_threshold_is_pointed_out(entry):
    rows = [(2020 + i % 4, round(1000 * ((i + 0.5) / 200) ** -0.5)) for i in range(200)]
    own = entry(table_text(("Year", "Loss"), rows), development=FACTORS, development_spread={1: 0})
    [warning] = warnings_in(own.remarks)
    assert "--threshold" in warning
