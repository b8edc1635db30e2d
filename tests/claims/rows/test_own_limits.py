"""Claims at their own policy limit are fitted as censored."""

import re
from pathlib import Path

import numpy as np
import pytest
from scipy import stats

import gridrun
from gridrun.claims.entries import resolve_severity
from gridrun.claims.fitting.censoring import in_order, marked, under_one_limit
from gridrun.claims.fitting.severity_model import SeverityModel
from gridrun.errors import InputError
from tests.claims.support import CASES, remedies, table_text, warnings_in

RNG = np.random.default_rng(3)
LIMITS = RNG.choice([30.0, 60.0, 200.0], 300)
PAID = np.minimum(stats.lomax(3, scale=60).rvs(300, random_state=RNG).round(2) + 0.01, LIMITS)
STOPPED = PAID == LIMITS
LAWS = {
    "gamma": lambda shape, scale: stats.gamma(shape, scale=scale),
    "lognormal": lambda log_mean, log_sd: stats.lognorm(log_sd, scale=np.exp(log_mean)),
    "weibull": lambda shape, scale: stats.weibull_min(shape, scale=scale),
    "pareto": lambda shape, scale: stats.lomax(shape, scale=scale),
    "threshold_pareto": lambda shape, threshold: stats.pareto(shape, scale=threshold),
}


def resolve(path, **keys):
    return resolve_severity("own", {"file": path, "column": "Loss", "family": "lognormal", **keys}, Path())


@pytest.fixture
def limited(save):
    def limited(name="Limit", limits=LIMITS):
        return save(f"Loss,{name}\n" + "".join(f"{a},{b}\n" for a, b in zip(PAID, limits, strict=True)))

    return limited


@pytest.mark.parametrize("family", LAWS)
@pytest.mark.parametrize("threshold", [0, 2])
def test_the_fit_is_the_peak_of_the_censored_likelihood(family, threshold):
    used = threshold <= PAID
    fit = SeverityModel(family, threshold).fit(marked(PAID[used], STOPPED[used]))

    def likelihood(**parameters):
        law = LAWS[family](**parameters)
        terms = np.where(STOPPED, law.logsf(PAID), law.logpdf(PAID)) - law.logsf(threshold)
        return terms[used].sum()

    best = likelihood(**fit.parameters)
    assert fit.estimate.log_likelihood == pytest.approx(best, rel=1e-9)
    for name in fit.estimate.parameters:
        for factor in (0.999, 1.001):
            assert likelihood(**{**fit.parameters, name: factor * fit.parameters[name]}) < best


def test_against_scipy():
    loss, limit = np.loadtxt(CASES / "own_limits.csv", delimiter=",", skiprows=1).T
    mean, sd = stats.norm.fit(stats.CensoredData.right_censored(np.log(loss), loss >= limit))
    entry = resolve(CASES / "own_limits.csv")
    assert entry.record["fit"] == pytest.approx({"log_mean": mean, "log_sd": sd}, rel=1e-4)
    assert entry.record["at_own_limit"] == np.count_nonzero(loss >= limit)
    assert re.search("'Limit'[^.]*censored", entry.remarks[1])
    comparison = gridrun.fit(CASES / "own_limits.csv", column="Loss")
    assert comparison.table.set_index("family")["log_sd"]["lognormal"] == entry.record["fit"]["log_sd"]
    assert len(comparison.figure().axes) == 2


@pytest.mark.parametrize("name", ["Sum insured (EUR)", "Deckungssumme"])
def test_any_format_and_name(save_table, limited, name):
    limits = [
        None if limit == 200 and not at else limit for limit, at in zip(LIMITS.tolist(), STOPPED, strict=True)
    ]
    path = save_table([name, "Loss"], zip(limits, PAID.tolist(), strict=True))
    assert resolve(path).severity == resolve(limited()).severity


@pytest.mark.parametrize(
    ("name", "limits"), [("Katto", LIMITS), ("Limit", np.where(PAID.min() == PAID, 1e-3, LIMITS))]
)
def test_a_doubtful_column_is_named(limited, name, limits):
    censored, path = resolve(limited()).severity, limited(name, limits)
    (warning,) = [w for w in warnings_in(resolve(path).remarks) if repr(name) in w]
    as_limits, ignored = (resolve(path, **remedy).severity for remedy in remedies(warning))
    assert as_limits == censored != ignored == resolve(path).severity


def test_the_record_is_unchanged_where_the_limits_change_nothing(limited):
    assert "at_own_limit" not in resolve(limited(), family="empirical").record
    assert "at_own_limit" not in resolve(limited(), limit=30).record


def test_a_spliced_tail_holds_every_censored_claim(limited):
    assert resolve(limited(), family="spliced").record["fit"]["tail_from"] < 30
    with pytest.raises(InputError, match="below 30"):
        resolve(limited(), family="spliced", tail_from=40)


def test_the_diagnostics_follow_kaplan_meier():
    claims, limit = under_one_limit(in_order(marked(PAID, STOPPED)), np.inf)
    estimate, levels = stats.ecdf(stats.CensoredData.right_censored(PAID, STOPPED)).sf, [10, 45, 100, 199]
    assert [np.mean(claims > y) for y in levels] == pytest.approx(estimate.evaluate(levels), abs=0.5 / 300)
    assert limit == 200


def test_a_resample_keeps_its_censoring(limited):
    entry = resolve(limited())
    refit = entry.model.fit(np.random.default_rng(0).choice(entry.claims, 100_000))
    assert refit.parameters == pytest.approx(entry.record["fit"], rel=0.01)
    own = {"file": limited(), "column": "Loss", "family": "lognormal"}
    cell = gridrun.solve(study="estimation_error", severity="own", severities={"own": own}, n=100_000)
    assert float(cell["attachment"]) == pytest.approx(float(cell["optimal_attachment"]), rel=0.02)


def test_limits_under_a_long_name_and_seldom_alike(save):
    entry = resolve(CASES / "coverage.csv")
    assert entry.record["at_own_limit"] == 22
    assert entry.record["fit"]["log_mean"] == pytest.approx(12.138, abs=5e-4)
    renamed = (CASES / "coverage.csv").read_text().replace("totalBuildingInsuranceCoverage", "Katto")
    (warning,) = warnings_in(resolve(save(renamed)).remarks)
    assert "'Katto'" in warning


@pytest.mark.parametrize(
    ("columns", "keys"),
    [
        (["Loss", "Limit", "Deductible"], {}),
        (["Loss", "Limit"], {}),
        (["Loss", "Limit", "Omavastuu"], {"deductible_column": "Omavastuu"}),
        (["Loss", "Deductible"], {"limit": "200k"}),
    ],
)
def test_claims_that_stop_at_their_limit_less_a_deductible(save, columns, keys):
    rng = np.random.default_rng(5)
    limits = rng.choice([2e5, 5e5], 200) if "Limit" in columns else np.full(200, 2e5)
    deductibles = rng.choice([1000.0, 5000.0], 200)
    paid = np.minimum(rng.lognormal(11.5, 1, 200).round(2), limits - deductibles)
    stopped = paid == limits - deductibles
    cells = [{"Loss": paid, "Limit": limits}.get(name, deductibles) for name in columns]
    path = save(table_text(columns, zip(*cells, strict=True)))
    mean, sd = stats.norm.fit(stats.CensoredData.right_censored(np.log(paid), stopped))
    entry = resolve(path, **keys)
    assert entry.record["at_own_limit"] == stopped.sum()
    assert entry.record["fit"] == pytest.approx({"log_mean": mean, "log_sd": sd}, rel=1e-4)
    assert "at_own_limit" not in resolve(path, **keys | {"deductible_column": "none"}).record


def test_round_estimates_below_a_limit_show_no_deductible(save):
    amounts = np.random.default_rng(6).uniform(1e3, 99e3, 300).round(-3)
    assert (
        "at_own_limit" not in resolve(save(table_text(["Loss", "Limit"], ([a, 1e5] for a in amounts)))).record
    )


def test_a_pile_just_below_the_given_limit_is_named(save_amounts):
    path = save_amounts(np.minimum(PAID, 29))
    (warning,) = warnings_in(resolve(path, limit=30).remarks)
    assert remedies(warning) == [{"limit": 29}]
