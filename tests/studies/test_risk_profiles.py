"""A line with a risk profile in each study, beside claims, and where claim sizes end."""

import json
from pathlib import Path

import numpy as np
import pytest
from click.testing import CliRunner

import gridrun
from gridrun.cli import main
from gridrun.declarations import cautions_among
from gridrun.defining import resolve
from gridrun.errors import InputError
from gridrun.solving import solve_cell
from tests.oracles import exposure as oracle

PROFILE = str(Path(__file__).parents[1] / "cases" / "risk_profile.csv")
_, _, RISKS, SUMS, PREMIUMS, CURVES = np.loadtxt(PROFILE, delimiter=",", skiprows=1).T
LINE = {"profile": PROFILE, "loss_ratio": 0.6}
LAYERS = {"low": {"cover": "4m xs 1m"}, "high": {"cover": "20m xs 5m"}}
LOW = {"low": LAYERS["low"]}
CLAIMS = np.array([2e5, 6e5, 1.5e6, 3e6])


def bands(loss_ratio=0.6, curve=None):
    curves = [curve or oracle.swiss_re(c) for c in CURVES]
    rows = zip(SUMS / RISKS, PREMIUMS, curves, strict=True)
    return [oracle.Risks(size, loss_ratio * premium, *own) for size, premium, own in rows]


def solved(line=LINE, parameters=None, **tables):
    return solve_cell(parameters or {}, lines={"property": line}, **tables).record()


def remarks(**entries):
    return resolve(entries, Path.cwd()).remarks


@pytest.fixture
def own(empty_folder):
    np.savetxt("claims.csv", CLAIMS, "%.0f", header="Loss", comments="")
    return {"own": {"file": "claims.csv", "period": 2}}


def test_layers_and_quantiles_from_the_command_line():
    flags = ["--profile", PROFILE, "--loss-ratio", "60%", "--layer", "4m xs 1m", "--layer", "20m xs 5m"]
    (row,) = json.loads(CliRunner().invoke(main, ["solve", *flags, "--format", "json"]).stdout)
    assert row["layer_recovery_layer1"] == pytest.approx(2_735_056.26, abs=0.005)
    assert row["layer_recovery_layer2"] == pytest.approx(475_091.53, abs=0.005)
    assert row["profile_premium_income"] == PREMIUMS.sum()
    assert row["var_gross"] == pytest.approx(oracle.quantile_of_a_year(bands(), 0.99, 500, 2**18), abs=500)
    assert row["risk"] == pytest.approx(
        oracle.quantile_of_a_year(bands(), 0.99, 500, 2**18, 1e6, 24e6), abs=500
    )


def test_a_quantile_on_the_atom_of_a_total_loss(empty_folder):
    Path("one.csv").write_text("Sum insured,Premium\n1000000,20000\n")
    row = solved({"profile": "one.csv", "loss_ratio": 0.9, "b": 1, "g": 1.5}, {"gamma": 0.1})
    assert row["var_gross"] == pytest.approx(1e6, rel=1e-6)


def test_simulation_agrees_under_yearly_terms():
    layers = {"low": {"cover": "4m xs 1m", "reinstatements": "1@100%"}}
    exact = solved(layers=layers)
    drawn = solved(LINE, {"method": "monte_carlo", "simulations": 100_000}, layers=layers)
    assert drawn["risk"] == pytest.approx(exact["risk"], abs=4 * drawn["risk_se"])
    assert drawn["surplus"] == pytest.approx(exact["surplus"], abs=4 * drawn["surplus_se"])


def test_the_curve_and_the_loss_ratio_are_axes(tmp_path):
    axes = {"property_curve": [1.5, 5], "property_loss_ratio": [0.4, 0.7]}
    sweep = gridrun.Sweep(axes, lines={"property": LINE}, layers=LOW, outputs=["recovery"])
    recoveries = sweep.run(tmp_path / "store.zarr")["recovery"].transpose(*axes)
    right = [
        [oracle.layer_loss(bands(ratio, oracle.swiss_re(c)), 1e6, 4e6) for ratio in (0.4, 0.7)]
        for c in (1.5, 5)
    ]
    np.testing.assert_allclose(recoveries, right, rtol=1e-9)
    given = solved({**LINE, "curve": 2}, {"property_b": 0.125, "property_g": 8}, layers=LOW)
    assert given["recovery"] == pytest.approx(oracle.layer_loss(bands(0.6, (0.125, 8)), 1e6, 4e6), rel=1e-9)


@pytest.mark.parametrize(
    ("line", "parameters", "other", "incomes"),
    [
        ({}, {}, None, {"property_premium_income": PREMIUMS.sum()}),
        ({"premium_income": "30m"}, {}, None, {"property_premium_income": 30e6}),
        ({}, {"premium_income": 25e6}, None, {"premium_income": 25e6}),
        ({}, {"gamma": 0.2}, None, {"gamma": 0.2}),
        ({}, {}, {}, {"gamma": 0.1}),
        ({}, {}, {"premium_income": 99}, {"property_premium_income": PREMIUMS.sum(), "x_premium_income": 99}),
    ],
)
def test_the_premium_is_the_profiles_unless_given(line, parameters, other, incomes):
    lines = {"property": LINE | line} | (
        {} if other is None else {"x": {"severity": "gamma", "claims_a_year": 5} | other}
    )
    fixed = resolve({"lines": lines, "parameters": parameters}, Path.cwd()).grid.fixed
    assert {name: fixed[name] for name in fixed if name.endswith("income") or name == "gamma"} == incomes


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ({"profile": PROFILE}, "loss_ratio"),
        (LINE | {"loss_ratio": 60}, "0.6"),
        (LINE | {"b": 2}, "both b and g"),
        (LINE | {"b": 2, "g": 5, "curve": 3}, "takes the place"),
        (LINE | {"curve": "Kurve"}, "no column 'Kurve'"),
        (LINE | {"curve": [2, 3]}, "property_curve"),
        (LINE | {"claims_a_year": 5}, "claims_a_year"),
        (LINE | {"profile_above": 1e6}, "severity"),
        (LINE | {"severity": "gamma", "claims_a_year": 1, "profile_above": "50m"}, "39,700,000"),
    ],
)
def test_refusals(line, cause):
    with pytest.raises(InputError, match=cause):
        remarks(lines={"property": line})


@pytest.mark.parametrize("above", [None, 1e6])
def test_each_layer_by_the_claims_and_by_the_profile(own, above):
    lines = {"property": LINE | {"severity": "own", "profile_above": above}}
    outputs = ["recovery", "layer_recovery_by_claims", "layer_recovery_by_profile"]
    row = resolve(
        {"lines": lines, "layers": LOW, "severities": own, "outputs": outputs}, Path.cwd()
    ).evaluate(())
    by_claims, by_profile = np.clip(CLAIMS - 1e6, 0, 4e6).sum() / 2, oracle.layer_loss(bands(), 1e6, 4e6)
    assert row["layer_recovery_by_claims"] == pytest.approx(by_claims, rel=1e-9)
    assert row["layer_recovery_by_profile"] == pytest.approx(by_profile, rel=1e-9)
    assert row["recovery"] == pytest.approx(by_profile if above else by_claims, rel=1e-9)


ENDS_AT_3M = {"family": "generalised_pareto", "shape": -0.5, "scale": 1.5e6}


@pytest.mark.parametrize(
    ("entry", "has_a_ceiling"),
    [
        (None, True),
        (ENDS_AT_3M, True),
        (ENDS_AT_3M | {"cap": 2.5e6}, False),
        (ENDS_AT_3M | {"shape": 0.2}, False),
    ],
)
def test_a_ceiling_is_named_and_cover_above_it_gets_a_warning(own, entry, has_a_ceiling):
    claims = {
        "severities": {"own": entry} if entry else own,
        "parameters": {"severity": "own", "claims_a_year": 2},
    }

    def naming_it(found):
        return any("exceeds 3,000,000" in remark for remark in found)

    assert naming_it(remarks(**claims)) == has_a_ceiling
    assert not naming_it(cautions_among(remarks(**claims, layers={"xl": {"cover": "1m xs 1m"}})))
    assert naming_it(cautions_among(remarks(**claims, layers=LOW))) == has_a_ceiling
    searched = {"layers": {"xl": {"retention": 1e6}}, "search": {"xl_limit": [1e6, 9e6]}}
    assert naming_it(cautions_among(remarks(**claims, **searched))) == has_a_ceiling
    assert (
        naming_it(cautions_among(remarks(**claims, towers={"xl": {"points": [1e6, 2e6]}}))) == has_a_ceiling
    )


def test_a_profile_lifts_the_ceiling_of_the_claims_to_its_own(own):
    lines = {"property": LINE | {"severity": "own", "profile_above": "1m"}}
    assert not cautions_among(remarks(lines=lines, severities=own, layers=LAYERS))
    (warning,) = cautions_among(remarks(lines=lines, severities=own, layers={"top": {"cover": "20m xs 40m"}}))
    assert "39,700,000" in warning
    assert "60,000,000" in warning


def test_a_design_on_a_profile_meets_its_limit_on_an_independent_lattice():
    tables = {
        "towers": {"xl": {"points": [2e6, 5e6, 25e6], "most_layers": 1}},
        "constraints": {"bad": {"of": "net_loss", "at_most": 23e6, "return_period": 100}},
    }
    row = solved(LINE, {"simulations": 20_000}, **tables)
    assert oracle.quantile_of_a_year(bands(), 0.99, 1000, 2**17, 5e6, 20e6) > 23e6  # the cheapest rival fails
    assert row["recovery"] == pytest.approx(oracle.layer_loss(bands(), 2e6, 23e6), rel=1e-6)
    assert row["risk"] == pytest.approx(
        oracle.quantile_of_a_year(bands(), 0.99, 1000, 2**17, 2e6, 23e6), abs=1000
    )


def test_an_earlier_quota_share_lowers_the_ceiling_that_a_layer_sees(own):
    claims = {"severities": own, "parameters": {"severity": "own", "claims_a_year": 2}}

    def warnings(stage):
        treaties = {
            "quota_shares": {"qs": {"share": 0.5, "stage": stage}},
            "layers": {"xl": {"cover": "1m xs 1m"}},
        }
        return cautions_among(remarks(**claims, **treaties))

    assert any("1,500,000" in warning for warning in warnings(stage=1))
    assert not warnings(stage=3)


def test_a_design_gives_each_layer_by_the_claims_and_by_the_profile(own):
    tables = {
        "parameters": {"simulations": 5000},
        "lines": {"property": LINE | {"severity": "own", "profile_above": 1e6}},
        "layers": {"low": {"cover": "1m xs 1m"}},
        "towers": {"xl": {"points": [2e6, 25e6]}},
        "constraints": {"bad": {"of": "net_loss", "at_most": 15e6, "return_period": 100}},
    }
    outputs = [f"{name}_recovery_by_{view}" for name in ("bought", "layer") for view in ("claims", "profile")]
    row = resolve(tables | {"severities": own, "outputs": outputs}, Path.cwd()).evaluate(())
    for name, retention, limit in (("bought", 1e6, 1e6), ("layer", 2e6, 23e6)):
        by_claims = np.clip(CLAIMS - retention, 0, limit).sum() / 2
        assert row[f"{name}_recovery_by_claims"].ravel()[0] == pytest.approx(by_claims, rel=1e-9)
        by_profile = oracle.layer_loss(bands(), retention, limit)
        assert row[f"{name}_recovery_by_profile"].ravel()[0] == pytest.approx(by_profile, rel=1e-9)


@pytest.mark.parametrize("is_a_policy_limit", [False, True])
def test_a_design_does_not_rely_on_the_end_of_a_fitted_tail(tmp_path, is_a_policy_limit):
    """The fitted tail ends near 3m, so one claim alone could never break the limit of the bad year."""
    claims = (3e6 * (1 - np.sqrt((np.arange(200) + 0.5) / 200))).round()
    np.savetxt(tmp_path / "light.csv", claims, "%.0f", header="Loss", comments="")
    entry = {"file": str(tmp_path / "light.csv"), "family": "generalised_pareto"}
    tables = {
        "parameters": {"severity": "own", "claims_a_year": 0.1, "simulations": 20_000},
        "severities": {"own": entry | ({"cap": 2.5e6} if is_a_policy_limit else {})},
        "towers": {"xl": {"points": [1e6, 3e6, 20e6], "most_layers": 1}},
        "constraints": {
            "bad": {"of": "net_loss", "at_most": 2.5e6, "measure": "cvar", "return_period": 1000}
        },
    }
    spec = resolve(tables, Path.cwd())
    row = spec.evaluate(())
    assert any("least_shape" in each for each in cautions_among(spec.remarks)) != is_a_policy_limit
    assert row["layer_limit"].ravel()[0] == (2e6 if is_a_policy_limit else 19e6)
    if not is_a_policy_limit:  # the likeliest exponential has the claims' mean
        mean = claims.mean()
        right = 0.1 * mean * (np.exp(-1e6 / mean) - np.exp(-20e6 / mean))
        assert row["recovery"] == pytest.approx(right, rel=1e-6)
