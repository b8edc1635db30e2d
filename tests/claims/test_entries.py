import hashlib
import json
import math
import pickle
import re
from pathlib import Path

import numpy as np
import pytest
from scipy import stats

import gridrun
from gridrun.claims.entries import resolve_severity
from gridrun.claims.fitting.threshold import abrupt_start
from gridrun.errors import InputError
from gridrun.model.severity.families import FAMILIES
from tests.claims.support import CASES, remedies, warnings_in

CLAIMS = stats.lognorm(1, scale=20).rvs(400, random_state=1)


def resolve(**entry):
    return resolve_severity("own", entry, Path())


@pytest.mark.parametrize(
    ("entry", "law"),
    [
        ({"family": "Gamma", "shape": 2, "scale": 3}, stats.gamma(2, scale=3)),
        ({"family": "LOGNORMAL", "log_mean": -1, "log_sd": 2}, stats.lognorm(2, scale=math.exp(-1))),
        ({"family": "weibull", "shape": np.float32(0.5), "scale": 3}, stats.weibull_min(0.5, scale=3)),
        ({"family": "pareto", "shape": 1.8, "scale": 3}, stats.lomax(1.8, scale=3)),
        ({"family": "Threshold-Pareto", "shape": 1.5, "threshold": 2}, stats.pareto(1.5, scale=2)),
        ({"family": "Log-logistic", "shape": 1.5, "scale": 3}, stats.fisk(1.5, scale=3)),
        ({"family": "burr", "shape1": 2, "shape2": 0.8, "scale": 3}, stats.burr12(0.8, 2, scale=3)),
        ({"family": "inverse Gaussian", "mean": 8, "shape": 2}, stats.invgauss(4, scale=2)),
    ],
)
def test_a_family_by_its_own_parameters(entry, law):
    y = np.array([2.5, 10, 60])
    severity = resolve(**entry).severity
    np.testing.assert_allclose(severity.sf(y), law.sf(y), rtol=1e-12)
    assert severity.mean == pytest.approx(law.mean())
    limited = resolve(**entry | {"threshold": 2, "cap": 50}).severity
    np.testing.assert_allclose(limited.sf(y), law.sf(y) / law.sf(2) * (y < 50), rtol=1e-12)


@pytest.mark.parametrize(
    "family", [name for name, each in FAMILIES.items() if each.by_moments == ("mean", "sd")]
)
def test_a_family_by_its_moments(family):
    severity = resolve(family=family, mean=10, sd=15).severity
    assert (severity.mean, severity.sd) == pytest.approx((10, 15))


def test_a_family_that_is_not_built_in_says_what_it_needs():
    with pytest.raises(InputError, match=r"--family generalised_pareto.* shape, scale and location"):
        gridrun.solve(severity="Generalised-Pareto")
    with pytest.raises(InputError, match="Did you mean 'gamma'"):
        gridrun.solve(severity="gama")


def test_a_cap_makes_an_infinite_mean_finite():
    assert resolve(family="pareto", shape=1, scale=1, cap=99).severity.mean == pytest.approx(math.log(100))


@pytest.mark.parametrize(
    ("entry", "cause"),
    [
        ({"family": "pareto", "shape": 1, "scale": 3}, "infinite mean.* cap"),
        ({"family": "threshold_pareto", "shape": 0.9, "threshold": 3}, "infinite mean"),
        ({"family": "pareto", "mean": 10, "sd": 10}, "sd always exceeds"),
        ({"family": "loglogistic", "shape": 1, "scale": 3}, "infinite mean"),
        ({"family": "burr", "shape1": 0.4, "shape2": 2, "scale": 3}, "infinite mean"),
        ({"family": "burr", "mean": 10, "sd": 15}, "shape2.*scale.*mean.*sd.*shape1"),
        ({"family": "gama"}, "Did you mean 'gamma'"),
        ({"family": "gamma", "shap": 1}, "Did you mean 'shape'"),
        ({"family": "gamma", "shape": 1}, "takes shape and scale"),
        ({"family": "gamma", "shape": 1, "scale": 1, "mean": 1}, "takes shape and scale"),
        ({"family": "threshold_pareto", "shape": 2}, "takes shape and threshold"),
        ({"family": "gamma", "shape": "1", "scale": 1}, "without quotes"),
        ({"family": "gamma", "shape": True, "scale": 1}, "shape = True"),
        ({"family": "gamma", "shape": math.nan, "scale": 1}, "shape = nan"),
        ({"family": "gamma", "shape": 1, "scale": -1}, "scale = -1"),
        ({"family": "gamma", "shape": 1, "scale": 1, "threshold": 1e4}, "next to no claims"),
        ({"family": "gamma", "shape": 1, "scale": 1, "threshold": 5, "cap": 5}, "must be above"),
        ({"family": "gamma", "shape": 1, "scale": 1, "limit": 5}, "write cap = 5"),
        ({"family": "gamma", "shape": 1, "scale": 1, "column": "Loss"}, "needs a claims file"),
        ({"family": "lognormal", "log_mean": 0, "log_sd": 60}, "too extreme"),
        ({"family": "weibull", "shape": 1e-3, "scale": 1}, "too extreme"),
        ({"family": "empirical"}, "Give file"),
        ({"family": "gpd", "shape": 1, "scale": 3}, "infinite mean"),
        ({"family": "gpd", "mean": 1, "sd": 3}, "takes shape"),
        ({"family": "pareto", "shape": 3, "scale": 3, "location": 1}, "only with"),
        ({"file": "x.csv", "family": "gamma", "shape": 1}, "cannot be given with file"),
        ({"file": "x.csv", "limit": 5}, "--cap 5"),
        ({"file": "x.csv", "tail_from": 5}, "--family spliced"),
    ],
)
def test_refusals(entry, cause):
    with pytest.raises(InputError, match=f"'own'.*{cause}"):
        resolve(**entry)


@pytest.mark.parametrize("family", ["empirical", "lognormal", "spliced"])
def test_the_record_has_the_hash_and_no_place(save_amounts, family):
    path = save_amounts(CLAIMS)
    entry = resolve_severity("own", {"file": path.name, "family": family}, path.parent)
    assert entry.record == resolve(file=path, family=family).record == json.loads(json.dumps(entry.record))
    assert entry.record["sha256"] == hashlib.sha256(path.read_bytes()).hexdigest()
    assert ("fit" in entry.record) == (family != "empirical")
    assert resolve(file=save_amounts(CLAIMS[::-1]), family=family).severity == entry.severity
    path.unlink()
    assert pickle.loads(pickle.dumps(entry)) == entry


def test_the_recorded_fit_is_the_severity(save_amounts):
    entry = resolve(file=save_amounts(CLAIMS), family="weibull", threshold=10)
    assert resolve(family="weibull", threshold=10, **entry.record["fit"]).severity == entry.severity


def test_what_the_threshold_and_zeros_leave_out_is_said(save_amounts):
    path = save_amounts([0, 0, 1, 2, 5, 11, 14])
    assert resolve(file=path).severity.mean == pytest.approx(33 / 7)
    assert "the 2 of zero included" in resolve(file=path).remarks[-1]
    assert "2 claims of zero" in " ".join(resolve(file=path, family="gamma").remarks)
    above = resolve(file=path, threshold=5)
    assert above.severity.mean == pytest.approx(10)
    assert re.search(r"4 claims[^.]*threshold[^.]* 3\b", above.remarks[-1])
    assert re.search(r"claim rate[^.]*at least 5\b", above.remarks[-1])


def test_a_limit_censors_the_data_and_a_cap_cuts_the_model(save_amounts):
    whole, limited = save_amounts(CLAIMS, "whole.csv"), save_amounts(np.minimum(CLAIMS, 50))
    censored = resolve(file=limited, family="lognormal", limit=50)
    assert censored.severity.largest == math.inf
    assert censored.severity.log_sd == pytest.approx(1, abs=0.1)
    assert resolve(file=whole, family="lognormal", limit=50).severity == censored.severity
    capped = resolve(file=whole, family="lognormal", cap=50).severity
    assert (capped.base, capped.largest) == (resolve(file=whole, family="lognormal").severity, 50)
    assert "--limit 50" in " ".join(resolve(file=limited, family="lognormal").remarks)
    with pytest.raises(InputError, match="--limit 50"):
        resolve(file=limited, family="lognormal", cap=50)


def test_a_forgotten_threshold_is_pointed_out(save_amounts):
    assert "abruptly" in " ".join(resolve(file=save_amounts(CLAIMS[CLAIMS > 20]), family="gamma").remarks)
    assert "abruptly" not in " ".join(resolve(file=save_amounts(CLAIMS), family="gamma").remarks)


@pytest.mark.parametrize(
    ("amounts", "entry", "cause"),
    [
        ([5, 5, 5, 5], {"family": "gamma"}, "all of one size"),
        ([5, 5, 5, 5], {"family": "spliced"}, "too few"),
        ([5, 6], {"family": "gamma"}, "needs 3"),
        ([0, 0], {}, "Every amount is zero"),
        ([5, 6], {"threshold": 7}, "No claim reaches"),
        ([5, 6, 7, 9], {"family": "pareto"}, "boundary"),
        (CLAIMS**3, {"family": "pareto"}, "infinite mean"),
    ],
)
def test_a_fit_that_cannot_be_used_says_so(save_amounts, amounts, entry, cause):
    with pytest.raises(InputError, match=cause):
        resolve(file=save_amounts(amounts), **entry)


def test_the_observed_rate_is_that_of_the_modelled_claims(save, save_amounts):
    path = save("Year,Loss\n2020,5\n2020,15\n2021,25\n2021,35\n")
    assert (resolve(file=path).claims_a_year, resolve(file=path, threshold=10).claims_a_year) == (2, 1.5)
    assert "2020 to 2021" in resolve(file=path).period
    assert resolve(file=save_amounts(CLAIMS)).claims_a_year is None


@pytest.mark.parametrize("strays", [[3], [1, 8, 14], [2, 19.1], [2, 5, 9, 11, 19]])
def test_a_threshold_is_pointed_out_despite_strays(save_amounts, strays):
    large = CLAIMS[CLAIMS > 20]
    said = " ".join(resolve(file=save_amounts([*strays, *large]), family="lognormal").remarks)
    (remedy,) = [remedy for remedy in remedies(said) if "threshold" in remedy]
    assert 19 <= remedy["threshold"] <= large.min()


def test_strays_close_below_the_threshold_of_many_claims():
    large = stats.pareto(1.5).rvs(2000, random_state=1)
    assert abrupt_start(np.append([0.2, 0.9, 0.95], large)) == (large.min(), 3)


@pytest.mark.parametrize("law", [stats.lognorm(0.3), stats.lognorm(1.5), stats.gamma(3), stats.expon()])
def test_complete_claims_have_no_threshold(law):
    assert not any(abrupt_start(law.rvs(500, random_state=seed)) for seed in range(30))


@pytest.mark.parametrize("shape", [-0.4, 0, 0.3])
@pytest.mark.parametrize("location", [None, 7])
def test_a_generalised_pareto(shape, location):
    law, y = stats.genpareto(shape, location or 0, 5), np.array([3, 8, 12, 40])
    severity = resolve(family="Generalized Pareto", shape=shape, scale=5, location=location).severity
    np.testing.assert_allclose(severity.sf(y), law.sf(y), rtol=1e-12)
    assert (severity.mean, severity.sd) == pytest.approx((law.mean(), law.std()))


def test_a_generalised_pareto_is_fitted_above_the_threshold(save_amounts):
    shape, _, scale = stats.genpareto.fit(CLAIMS[CLAIMS > 20], floc=20)
    fitted = resolve(file=save_amounts(CLAIMS), family="gpd", threshold=20).record["fit"]
    assert fitted == pytest.approx({"xi": shape, "scale": scale}, rel=1e-3)


def test_the_fitted_mean_stands_beside_the_claims_own(save_amounts):
    (warning,) = warnings_in(resolve(file=CASES / "light_fit.csv", family="lognormal").remarks)
    assert re.search(r"1,877\.71.*41% below.*3,159\.78", warning)
    assert "27% below" in resolve(file=CASES / "light_fit.csv", family="pareto").remarks[-1]
    near = resolve(file=CASES / "light_fit.csv", family="weibull").remarks  # 14.9% below
    assert "mean 2,689.98; the claims' own is 3,159.78" in near[-1]
    capped = resolve(file=save_amounts(CLAIMS), family="lognormal", cap=15)
    assert f"under the cap is {np.minimum(CLAIMS, 15).mean():.6g}" in capped.remarks[-1]


def test_no_cents_on_millions(save_amounts):
    said = " ".join(resolve(file=save_amounts(CLAIMS * 1e6 + 0.37), family="gamma", threshold=5e6).remarks)
    assert re.search(r"\d,\d{3},\d{3}", said)
    assert not re.search(r"\d,\d{3},\d{3}\.\d", said)
