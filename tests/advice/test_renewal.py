"""The advice on a whole programme, against enumeration and plain arithmetic on a small year table."""

import json
from itertools import combinations, pairwise, product
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
import pytest

import gridrun
from gridrun.errors import InputError
from tests.advice.support import advice_on, flags_that_advise_lacks, option, said
from tests.sweep.support import gridrun_command

YEARS = 1000
POINTS = {"fire": [10, 20, 40, 80, 160], "storm": [20, 50, 100, 250]}
REINSTATEMENTS = {"fire": 2, "storm": 1}
INCOME, EXPENSES, LOADING = {"fire": 50.0, "storm": 30.0}, 0.3, 0.15
TOWERS = {
    line: {
        "lines": [line],
        "points": points,
        "most_layers": 2,
        "reinstatements": f"{REINSTATEMENTS[line]}@100%",
    }
    for line, points in POINTS.items()
}
ASKED = {
    "simulated_years": YEARS,
    "line_column": "Line",
    "premium": INCOME,
    "expenses": EXPENSES,
    "loading": LOADING,
}
QUOTES = """Reinsurer,Line,Cover,Reinstatements,ROL
North,Fire,20 xs 20,2@100%,22%
North,Fire,120 xs 40,2@100%,6%
South,Fire,20 xs 20,2@100%,19%
North,Storm,30 xs 20,1@100%,16%
North,Storm,150 xs 50,1@100%,6%
"""


def made_up_years():
    """Bad years are bad for both lines, so it matters that they share their years."""
    rng = np.random.default_rng(5)
    mood, rows = rng.gamma(2, 0.5, YEARS), []
    for line, rate, scale in (("Fire", 3, 9), ("Storm", 0.6, 25)):
        years = np.repeat(np.arange(1, YEARS + 1), rng.poisson(rate * mood))
        losses = (1 + scale * rng.pareto(2.2, len(years))).round(2)
        rows.append(pd.DataFrame({"Period": years, "Line": line, "Loss": losses}))
    return pd.concat(rows)


TABLE = made_up_years()


class Bought(NamedTuple):
    line: str
    retention: float
    limit: float
    premium: float


def by_year(line, part=lambda losses: losses, table=TABLE):
    rows = table[table["Line"].str.lower() == line]
    return np.bincount(rows["Period"] - 1, part(rows["Loss"].to_numpy()), YEARS)


def recovery_and_further_premiums(line, retention, limit, table=TABLE):
    total = by_year(line, lambda losses: np.clip(losses - retention, 0, limit), table)
    count = REINSTATEMENTS[line]
    return np.minimum(total, (count + 1) * limit), np.minimum(total / limit, count)


def at_the_assumed_price(line, retention, top):
    def distorted(amounts):
        return np.diff(np.sort(amounts), prepend=0) @ (np.arange(YEARS, 0, -1) / YEARS) ** 0.8

    recovery, further = map(distorted, recovery_and_further_premiums(line, retention, top - retention))
    premium = max((1 + LOADING) * recovery / (1 + further), 0.01 * (top - retention))
    return Bought(line, retention, top - retention, premium)


def underwriting_loss(line, layers, table=TABLE):
    loss = by_year(line, table=table) - INCOME[line] * (1 - EXPENSES)
    for layer in (layer for layer in layers if layer.line == line):
        recovery, further = recovery_and_further_premiums(*layer[:3], table)
        loss += layer.premium * (1 + further) - recovery
    return loss


def of_all_lines(layers, table=TABLE):
    return sum(underwriting_loss(line, layers, table) for line in POINTS)


def tvar(losses, return_period=50):
    return np.sort(losses)[-YEARS // return_period :].mean()


def layers_of(advice, name="advised"):
    return [
        Bought(*layer["lines"], layer["retention"], layer["limit"], layer["premium"])
        for layer in option(advice, name)["layers"]
    ]


@pytest.fixture(scope="module")
def every_programme():
    """Each with its layers, and its underwriting loss in each year."""

    def towers(line):
        ends = (chosen for count in (0, 2, 3) for chosen in combinations(POINTS[line], count))
        allowed = (each for each in ends if all(top <= 4 * low for low, top in pairwise(each)))
        priced = ([at_the_assumed_price(line, *pair) for pair in pairwise(each)] for each in allowed)
        return [(layers, underwriting_loss(line, layers)) for layers in priced]

    return [(a + b, loss + other) for (a, loss), (b, other) in product(*map(towers, POINTS))]


@pytest.fixture(scope="module")
def table(tmp_path_factory):
    path = tmp_path_factory.mktemp("renewal") / "years.csv"
    TABLE.to_csv(path, index=False)
    path.with_name("quotes.csv").write_text(QUOTES)
    return path


@pytest.fixture(scope="module")
def advice(table):
    present = {"mine": {"cover": "30 xs 20", "lines": "Storm", "reinstatements": "1@100%", "premium": 5}}
    return advice_on(
        table,
        **ASKED,
        towers=TOWERS,
        layers=present,
        appetite="underwriting_loss cvar 50 <= 230",
        resamples=8,
        sweep_file=table.with_name("advice.toml"),
    )


def test_it_advises_the_cheapest_programme_within_the_appetite(advice, every_programme):
    layers, losses = min(
        (each for each in every_programme if tvar(each[1]) <= 230), key=lambda x: x[1].mean()
    )
    assert len(layers) > 1
    assert advice.choice == "advised"
    assert [each[:3] for each in layers_of(advice)] == [each[:3] for each in layers]
    advised = option(advice, "advised")
    found = [advised[key] for key in ("premium", "surplus", "risk", "bad_year")]
    assert found == pytest.approx(
        [sum(x.premium for x in layers), -losses.mean(), tvar(losses), tvar(losses)]
    )
    assert option(advice, "no cover")["bad_year"] == pytest.approx(tvar(of_all_lines([])))
    assert "prices are assumed" in said(advice)


def test_the_present_programme_is_judged_at_its_own_price(advice):
    losses = of_all_lines([Bought("storm", 20, 30, 5)])
    given = option(advice, "given")
    assert (given["bad_year"], given["surplus"]) == pytest.approx((tvar(losses), -losses.mean()))
    assert not given["meets_limits"]


def test_no_programme_beats_a_point_of_the_frontier(advice, every_programme):
    frontier, gross = advice.renewal.frontier, of_all_lines([]).mean()
    assert len(frontier) >= 4
    for step in frontier:
        within = (losses for _, losses in every_programme if tvar(losses) <= step.values["appetite"] + 1e-6)
        assert step.net_cost == pytest.approx(min(losses.mean() for losses in within) - gross, abs=1e-6)
    assert frontier[-1].values["appetite"] == pytest.approx(min(tvar(x) for _, x in every_programme))


def test_the_lines_share_the_bad_year_by_what_they_lose_in_it(advice):
    layers = layers_of(advice)
    worst = np.argsort(of_all_lines(layers))[-YEARS // 50 :]
    for share in advice.renewal.by_line["advised"]:
        losses = underwriting_loss(share.line, layers)
        cost = losses.mean() - underwriting_loss(share.line, []).mean()
        assert (share.capital, share.bad_year) == pytest.approx([losses[worst].mean()] * 2)
        assert (share.net_cost, share.expected_result) == pytest.approx((cost, -losses.mean()))
    *items, result = advice.renewal.accounts["advised"].rows
    assert np.sum([row.amounts for row in items], axis=0) == pytest.approx(result.amounts)
    assert result.amounts[0] == pytest.approx(option(advice, "advised")["surplus"])


def test_a_row_of_assumptions_holds_the_premium_and_the_prices(advice):
    (row,) = (
        x for x in advice.assumptions if (x["assumption"], x["instead"]) == ("storm: losses", "20% higher")
    )
    worse = TABLE.assign(Loss=TABLE["Loss"] * np.where(TABLE["Line"] == "Storm", 1.2, 1))
    for name, standing in row["standings"].items():
        losses = of_all_lines(layers_of(advice, name), worse)
        assert standing["values"]["appetite"] == pytest.approx(tvar(losses))
        assert standing["expected_result"] == pytest.approx(-losses.mean())
        assert standing["meets_appetite"] == (tvar(losses) <= 230)
    assert row["standings"].keys() == {"advised", "given"}


def test_a_resample_draws_whole_years_and_holds_the_prices(advice):
    listed = np.unique(TABLE["Period"]) - 1
    without_loss = min(set(range(YEARS)) - set(listed))
    for name, count in advice.resamples["meets_appetite"].items():
        losses, values = of_all_lines(layers_of(advice, name)), []
        for number in range(8):
            times = np.random.default_rng([number, 0]).multinomial(YEARS, [*[1 / YEARS] * len(listed), 0])
            values.append(tvar(np.repeat(losses[[*listed, without_loss]], times)))
        assert count == sum(value <= 230 for value in values)
        spread = advice.renewal.resampling.spreads[name].values["appetite"]
        assert spread == pytest.approx(np.quantile(values, [0.05, 0.5, 0.95]))


def test_the_sweep_file_designs_the_same_towers(advice):
    results = gridrun.Sweep.from_file(advice.sweep_file).dataset().compute()
    advised = option(advice, "advised")
    retentions = results["layer_retention"].values.ravel()
    assert retentions[~np.isnan(retentions)].tolist() == [layer["retention"] for layer in advised["layers"]]
    for key in ("premium", "risk", "surplus", "net_cost"):
        assert float(results[key]) == pytest.approx(advised[key], rel=1e-9)


def test_without_an_appetite_it_takes_the_lowest_ratio(table, every_programme):
    advice = advice_on(
        table, **ASKED, towers=TOWERS, capital="underwriting_loss", risk_measure="cvar", epsilon=0.02
    )
    least = min(tvar(losses) / -losses.mean() for _, losses in every_programme if losses.mean() < 0)
    assert option(advice, "advised")["ratio"] == pytest.approx(least)
    assert len(advice.renewal.frontier) >= 4


def test_if_nothing_meets_the_limits_it_names_the_one_that_fails(table, every_programme):
    advice = advice_on(
        table, **ASKED, towers=TOWERS, appetite="TVaR 98% underwriting loss under 120", budget=6
    )
    nearest = min(tvar(losses) for layers, losses in every_programme if sum(x.premium for x in layers) <= 6)
    assert advice.choice is None
    assert advice.renewal.advised.broken == ("appetite",)
    assert option(advice, "advised")["bad_year"] == pytest.approx(nearest)
    assert f"{nearest:.0f}" in advice.renewal.headline


def test_an_appetite_that_the_gross_loss_meets_needs_no_cover(table):
    advice = advice_on(table, **ASKED, towers=TOWERS, appetite="1-in-50 net loss under 5000")
    assert (advice.choice, advice.cover) == ("no cover", None)


def test_a_kept_quota_share_stays_under_the_towers(table):
    shares = {"part": {"share": 0.25, "lines": "fire", "commission": 0.3}}
    towers = {"storm": TOWERS["storm"]}
    advice = advice_on(
        table, **ASKED, towers=towers, quota_shares=shares, keep="part", appetite="UW TVaR 98% < 230"
    )
    layers = layers_of(advice)
    losses = 0.75 * underwriting_loss("fire", []) + underwriting_loss("storm", layers)
    assert layers
    assert option(advice, "advised")["bad_year"] == pytest.approx(tvar(losses))


@pytest.mark.usefixtures("empty_folder")
def test_the_command_builds_a_tower_for_each_quoted_line(table):
    flags = [
        "--simulated-years",
        "1000",
        "--line-column",
        "Line",
        "--premium",
        "Fire=50",
        "--premium",
        "storm=30",
    ]
    flags += ["--expenses", "30%", "--quotes", table.with_name("quotes.csv"), "--resamples", "0"]
    flags += ["--appetite", "underwriting_loss cvar 50 <= 200", "--appetite", "1-in-10 net loss under 100"]
    found = json.loads(gridrun_command("advise", table, *flags, "--budget", "30", "--format", "json").stdout)
    (advised,) = (each for each in found["options"] if each["name"] == "advised")
    layers = [Bought(*x["lines"], x["retention"], x["limit"], x["premium"]) for x in advised["layers"]]
    losses, premium = of_all_lines(layers), sum(layer.premium for layer in layers)
    net = np.sort(losses - premium + 56)[-101]
    assert found["renewal"]["advised"]["values"] == pytest.approx(
        {"appetite": tvar(losses), "appetite2": net, "budget": premium}
    )
    assert tvar(losses) <= 200
    assert net <= 100
    assert all(
        x.retention + x.limit <= 4 * x.retention and x.premium >= 0.01 * x.limit - 1e-12 for x in layers
    )
    verdicts = found["renewal"]["verdicts"]
    recoveries = [
        recovery_and_further_premiums(*x["lines"], x["retention"], x["limit"])[0].mean() for x in verdicts
    ]
    assert [each["recovery"] for each in verdicts] == pytest.approx(recoveries)
    assert [each["premium"] for each in verdicts] == pytest.approx([4.4, 7.2, 3.8, 4.8, 9])
    assert Path("advice.toml").read_text() == found["sweep_text"]


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"premium": {"fire": 50}}, "not for storm"),
        ({"premium": {"fire": 50, "strom": 30}}, "'storm'"),
        ({"towers": ["marine"]}, "marine"),
        ({"keep": "motor"}, "motor"),
        ({"appetite": "1-in-200 net loss under 100"}, "ten|10"),
        ({"towers": False, "most_span": 3}, "--most-span"),
        ({"pricing": "quoted"}, "--quotes"),
    ],
)
def test_a_bad_request_is_refused_with_its_cause(table, options, cause):
    with pytest.raises(InputError, match=cause) as refusal:
        advice_on(table, **{**ASKED, "towers": True, **options})
    assert flags_that_advise_lacks(str(refusal.value)) == set()


def test_default_points_are_raised_before_an_appetite_is_given_up(tmp_path):
    with_a_great_storm = TABLE.copy()
    with_a_great_storm.iloc[-1, -1] = 3000  # all other storms are under 500
    with_a_great_storm.to_csv(tmp_path / "years.csv", index=False)
    advice = advice_on(tmp_path / "years.csv", **ASKED, towers=["storm"], appetite="UW TVaR 98% < 330")
    layers = layers_of(advice)
    assert layers[-1].retention + layers[-1].limit > 500
    assert tvar(of_all_lines(layers, with_a_great_storm)) <= 330
    assert "points = " in advice.sweep_text
