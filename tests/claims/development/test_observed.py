"""Development from a file's own valuations: by hand, in every layout, and against a simulated truth."""

import tomllib
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import gridrun
from gridrun.claims.entries import model_of
from gridrun.claims.fitting.censoring import amounts_of, weights_of
from gridrun.errors import InputError
from tests.claims.support import CASES, table_text, warnings_in
from tests.oracles.loss_runs import Pattern, loss_run

DEVELOPING = CASES / "developing.csv"
HEADER = ("ClaimID", "Loss date", "Valuation date", "Incurred")
# Each year has two claims of 100, of which one then triples, and a claim of 500 that comes a year late.
PATHS = {"flat": [100, 100], "grows": [100, 300], "late": [None, 500]}
YEARS = range(2019, 2024)


def valuations(paths=PATHS, years=YEARS):
    return [
        (f"{name}{year}", f"{year}-0{3 * place + 1}-1{year % 10}", f"{valued}-12-31", amount)
        for year in years
        for place, (name, path) in enumerate(paths.items())
        for valued in range(year, years[-1] + 1)
        if (amount := path[min(valued - year, len(path) - 1)]) is not None
    ]


def long_text(rows=None):
    return table_text(HEADER, rows or valuations())


def test_the_last_year_ends_like_the_others(entry, layer):
    own = entry(long_text(), development="observed")
    assert own.claims_a_year == pytest.approx(3)
    assert own.claims_a_year * own.severity.mean == pytest.approx(900)
    # An average factor would put both open claims at 200, and so give this layer 330.
    assert layer(own, 250, 1000) == pytest.approx(300, rel=0.001)


def test_every_figure_has_its_claims(run):
    own = run(long_text(), development="observed", exposure=dict.fromkeys(YEARS, 1) | {2024: 2}).experience
    assert own.ids[-2:] == ["flat2023", "grows2023"]
    assert own.developed[-2:] == pytest.approx([200, 200])
    assert np.bincount(own.outcomes.claim + 1, own.outcomes.weights) == pytest.approx([1] * 15)
    assert own.unreported_factors == pytest.approx([1, 1, 1, 1, 1.5])
    assert own.exposure_factors == pytest.approx([2] * 5)
    assert np.array(own.by_year(lambda y: y)) == pytest.approx(np.array([[900] * 4 + [400], [0] * 4 + [500]]))


def test_without_development_the_claims_end_as_they_stand(run):
    own = run(long_text(), inflation=0.1, threshold=0).experience
    assert own.developed == pytest.approx(own.reported * 1.1 ** (2023 - own.years[own.known.year]))
    assert own.unreported_factors.tolist() == [1] * 5


def test_closed_claims_stand_and_open_ones_take_all_the_change(run):
    rows = [(*row, "open" if row[0][0] == "g" and row[3] == 100 else "closed") for row in valuations()]
    own = run(table_text((*HEADER, "Status"), rows), development="observed").experience
    assert own.developed[-2:] == pytest.approx([100, 300])


def test_given_shares_take_the_place_of_the_late_claims(entry):
    assert entry(long_text(), development="observed", reported={1: 0.25}).claims_a_year == pytest.approx(4)


def layouts():
    rows = pd.DataFrame(valuations(), columns=HEADER)
    valued = rows["Valuation date"].str[:4].astype(int)
    age = valued - rows["Loss date"].str[:4].astype(int) + 1
    undated = rows.drop(columns="Valuation date")
    parts = rows.assign(Paid=np.minimum(20 * age, 100))
    parts = parts.assign(Outstanding=parts.pop("Incurred") - parts["Paid"])

    def wide(labels, table=rows, values="Incurred"):
        table = table.assign(label=labels).pivot(index=list(HEADER[:2]), columns="label", values=values)
        table.columns = [" ".join(name) if isinstance(name, tuple) else name for name in table.columns]
        return table.reset_index()

    payments = rows.assign(Payment=rows.groupby("ClaimID")["Incurred"].diff().fillna(rows["Incurred"]))
    return {
        "shuffled": rows.sample(frac=1, random_state=1),
        "years": undated.assign(ValuationYear=valued),
        "ages": undated.assign(Age=age),
        "lags": undated.assign(DevYear=age - 1),
        "months": undated.assign(Age=12 * age),
        "parts": parts,
        "changes only": rows.drop_duplicates(["ClaimID", "Incurred"]),
        "payments": payments.drop(columns="Incurred")
        .rename(columns={"Valuation date": "Payment date"})
        .query("Payment > 0"),
        "by date": wide(rows["Valuation date"]),
        "by year": wide(valued),
        "by age": wide(age),
        "by month": wide("Incurred " + (12 * age).astype(str) + "m"),
        "by day first": wide("As at 31/12/" + valued.astype(str)),
        "without ids": wide("Dev " + age.astype(str)).drop(columns="ClaimID"),
        "with zeros": wide(age).fillna(0),
        "parts by year": wide(valued.astype(str), parts, ["Paid", "Outstanding"]),
    }


@pytest.mark.parametrize(("name", "table"), layouts().items(), ids=layouts())
def test_every_layout_gives_the_same(entry, name, table):
    own = entry(table.to_csv(index=False), development="observed")
    assert (own.claims_a_year, own.severity.mean) == pytest.approx((3, 300))


def test_columns_of_valuations_in_every_format(entry, save_table):
    table = layouts()["by date"]
    rows = table.astype(object).where(table.notna(), None).to_numpy()
    own = entry(save_table(list(table.columns), rows), development="observed")
    assert (own.claims_a_year, own.severity.mean) == pytest.approx((3, 300))


@pytest.mark.parametrize("dates_above", [True, False])
def test_a_title_a_header_of_two_rows_and_a_row_of_totals(entry, dates_above):
    table = layouts()["parts by year"]
    if dates_above:
        table = table[[*table.columns[:2], *sorted(table.columns[2:], key=lambda name: name[-4:])]]
    lower, upper = zip(
        *(name.split()[:: 1 if dates_above else -1] for name in table.columns[2:]), strict=True
    )
    upper = [name if name not in upper[:place] else "" for place, name in enumerate(upper)]  # as if merged
    totals = ["Total", "", *table.iloc[:, 2:].sum().astype(str)]
    fronts = [HEADER[:2], ("", "")][:: 1 if dates_above else -1]  # these names may stand in either row
    header = "".join(
        ",".join(row) + "\n" for row in (["Loss run"], [*fronts[0], *upper], [*fronts[1], *lower])
    )
    own = entry(header + table.to_csv(index=False, header=False) + ",".join(totals), development="observed")
    assert (own.claims_a_year, own.severity.mean) == pytest.approx((3, 300))
    assert "row 18 with a total" in own.remarks[0]


@pytest.mark.parametrize(
    ("row", "cause"),
    [
        (("flat2023", "2023-02-02", "2024-12-31", 100), "Rows 40 and 42 .* 'Loss date'"),
        (("flat2023", "2023-01-13", "2023-12-31", 120), "Rows 40 and 42 .* same valuation"),
    ],
)
def test_rows_that_contradict_each_other_are_named(entry, row, cause):
    with pytest.raises(InputError, match=cause):
        entry(long_text([*valuations(), row]), development="observed")


def test_a_short_triangle_whose_claims_still_change_gets_a_warning(entry):
    paths = {"rises": [100, 150, 200], "falls": [300, 250, 200]}
    own = entry(long_text(valuations(paths, range(2021, 2024))), development="observed")
    assert any("2 of 2 claims" in warning for warning in warnings_in(own.remarks))


def test_columns_of_valuations_are_pointed_out(entry):
    with pytest.raises(InputError, match="--development observed"):
        entry(layouts()["by year"].to_csv(index=False))


def test_payments_beside_reserves_are_not_taken_for_running_totals(entry):
    table = layouts()["parts"]
    table["Paid"] = 50 // table.groupby("ClaimID").cumcount().add(1)
    with pytest.raises(InputError, match=r"'Paid'.* row 3"):
        entry(table.to_csv(index=False), development="observed")


def test_valuations_before_the_first_are_unknown_and_not_empty(entry):
    own = entry(long_text([row for row in valuations() if row[2] > "2022"]), development="observed")
    assert (own.claims_a_year, own.severity.mean) == pytest.approx((3, 300))


@pytest.mark.parametrize(
    ("rows", "cause"),
    [
        ([("early", "2021-05-05", "2020-12-31", 10), *valuations()], "row 2"),
        ([*valuations()[:3], ("flat2019", "2019-01-19", "soon", 100), *valuations()[4:]], "Row 5"),
        (
            [
                ("typo", "2021-05-05", "2032-12-31", 10),
                *valuations(dict.fromkeys("abc", (1,)), range(2010, 2024)),
            ],
            "row 2",
        ),
        (valuations(years=range(2022, 2024)), "too few mature years.*age 2"),
        (valuations({name: [1, 2, 4, 8, 16] for name in "abc"}), "too few mature years.*age, 5"),
        ([row for row in valuations() if int(row[2][3]) % 2], "age 1 and the age 2"),
    ],
)
def test_errors_name_the_row_or_the_age(entry, rows, cause):
    with pytest.raises(InputError, match=cause):
        entry(long_text(rows), development="observed")


def test_a_long_triangle_that_still_grows_gets_a_warning(entry):
    rows = valuations({name: [1.05**age for age in range(9)] for name in "abc"}, range(2015, 2024))
    [warning] = warnings_in(entry(long_text(rows), development="observed", threshold=0).remarks)
    assert "5%" in warning


def test_the_triangles_and_factors_are_the_chain_ladders(entry, layer):
    comparison = gridrun.fit(DEVELOPING, development="observed")
    rows, shown = pd.read_csv(DEVELOPING), comparison.development
    year = rows["LossDate"].str[:4].astype(int)
    totals = (
        rows.groupby([year, rows["ValuationDate"].str[:4].astype(int) - year + 1])["Incurred"].sum().unstack()
    )
    np.testing.assert_array_equal(shown.amounts, totals)
    assert shown.factors.loc[1, "amount_to_next"] == pytest.approx(totals[2].sum() / totals[1][:-1].sum())
    outcomes = shown.outcomes.query("modelled")
    assert outcomes["final"] @ outcomes["weight"] == pytest.approx(shown.years["final"].sum())
    assert outcomes["weight"].sum() / 12 == pytest.approx(comparison.claims_a_year)
    # As they stand they give 737,487, the layer's own chain ladder 830,179, and their final amounts 900,419.
    assert 810_000 < layer(entry(DEVELOPING, development="observed"), 1e5, 3e5) < 910_000


def test_the_lines_that_fit_prints_can_be_swept_over_inflation(gridrun_command, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    printed = gridrun_command("fit", DEVELOPING, "--development", "observed").stdout
    assert "1.875" in printed
    severities = tomllib.loads(printed[printed.index("[severities") :])["severities"]
    parameters = {"severity": "developing", "claims_a_year": "observed", "inflation": [0, 0.05]}
    results = gridrun.Sweep(parameters, severities=severities).run(tmp_path / "s.zarr", quiet=True)
    assert results["claims_a_year"].values == pytest.approx([16.6, 16.6], abs=0.1)


def test_resamples_estimate_the_development_anew(run):
    own = run(long_text(), development="observed")
    model = model_of(own.keys)
    resamples = [own.resampled(model, np.random.default_rng(seed)) for seed in range(60)]
    totals = [amounts_of(claims) @ weights_of(claims) for claims in resamples]
    assert np.mean(totals) == pytest.approx(900, rel=0.1)
    assert (
        len({round(weights_of(claims)[amounts_of(claims) > 400].sum() * 5 % 1, 3) for claims in resamples})
        > 2
    )


LARGE = Pattern(claims_a_year=700, years=8, threshold=100_000)


@pytest.mark.parametrize(
    ("pattern", "family"),
    [
        (replace(LARGE, spread=0.8, status=True), "empirical"),
        (replace(LARGE, inflation=0.08, growth=0.05, by_size=0.3), "empirical"),
        (replace(LARGE, shortfall=-0.4, listed="while", months=6), "empirical"),
        (replace(LARGE, limit=800_000, inflation=0.04, months=9, in_step=False), "lognormal"),
    ],
)
def test_layers_are_within_five_per_cent_of_the_final_amounts(entry, layer, pattern, family):
    """A small part of scripts/development_scan.py. One file is off by some per cent, so it takes the mean."""
    keys, rng, found = pattern.keys() | {"family": family}, np.random.default_rng(0), []
    for _ in range(5):
        made_up = loss_run(pattern, rng)
        both = entry(made_up.valuations, development="observed", **keys), entry(made_up.finals, **keys)
        found.append([[layer(each, 120_000, 250_000), layer(each, 400_000, 800_000)] for each in both])
    developed, final = np.mean(found, axis=0)
    assert developed == pytest.approx(final, rel=0.05)
