"""`advise` with a risk profile, by itself and beside claims."""

import tomllib
from pathlib import Path

import numpy as np
import pytest

import gridrun
from gridrun.advice.dependence import on_the_lines
from gridrun.advice.question import question_of
from gridrun.advice.rated_sources import rated_sources_of, with_its_premium
from gridrun.advice.redrawing import resample_of
from gridrun.advice.renewal.plan import plan_of
from gridrun.advice.renewal.request import request_of
from gridrun.advice.starting_basis import basis_of
from gridrun.advice.sweep import AdviceSweep
from gridrun.advice.two_views import OnEachClaim, on_both_views, on_small_claims, on_views_that_differ
from gridrun.defining import resolve
from gridrun.errors import InputError
from gridrun.model.exposure import loss_to_layer
from gridrun.text.numbers import short
from tests.oracles import exposure as oracle

BANDS = [oracle.Risks(5e5, 0.6 * 2e6, *oracle.swiss_re(3)), oracle.Risks(8e6, 0.6 * 1e6, *oracle.swiss_re(3))]
RATING = {"loss_ratio": "60%", "curve": 3}
OF_CLAIMS = {"period": 10, "family": "lognormal"}


@pytest.fixture(autouse=True)
def files(empty_folder):
    Path("profile.csv").write_text(
        "Band,Risks,Sum insured,Premium\n0 - 1m,2000,1000m,2m\n1m - 10m,100,800m,1m\n"
    )
    losses = np.random.default_rng(1).lognormal(10, 1, 300)
    for name in ("fire", "theft"):
        np.savetxt(f"{name}.csv", losses, "%.0f", header="Loss", comments="")


def sweep_of(*files, **options):
    question = question_of({None: files}, None, options)
    sources = rated_sources_of(question, lambda _: None)
    question = with_its_premium(question, sources)
    return AdviceSweep(question, sources, basis_of(question, sources))


def test_a_programme_on_a_profile_alone_has_its_premium_its_recoveries_and_its_ceiling():
    towers = {"xl": {"points": [1e6, 2e6, 8e6], "most_layers": 1, "reinstatements": "unlimited free"}}
    advice = gridrun.advise(
        "profile.csv",
        **RATING,
        expenses="30%",
        appetite="1-in-100 net loss under 5.5m",
        towers=towers,
        quiet=True,
    )
    (layer,) = advice.renewal.advised.layers
    assert layer.recovery == pytest.approx(oracle.layer_loss(BANDS, layer.retention, layer.limit), rel=1e-6)
    assert tomllib.loads(advice.sweep_text)["parameters"]["premium_income"] == 3e6
    assert any("exceeds 8,000,000" in warning for warning in advice.warnings)


def test_the_profile_serves_above_its_amount_in_the_sweep_the_resamples_and_the_other_assumptions():
    sweep = sweep_of("fire.csv", "profile.csv", **RATING, **OF_CLAIMS, profile_above="500k")
    right = pytest.approx(oracle.layer_loss(BANDS, 1e6, 3e6), rel=1e-9)
    entries = {**sweep.portfolio(), "layers": {"xl": {"cover": "3m xs 1m"}}, "outputs": ["recovery"]}
    assert resolve(entries, Path.cwd()).evaluate(())["recovery"] == right
    resampled = resample_of(sweep.basis, sweep.sources, 0, 0).basis
    assert resampled.mean != sweep.basis.mean
    others = {each.option: each.others for each in on_the_lines(sweep.basis, sweep.sources)}
    for basis in (sweep.basis, resampled, *(basis for _, basis in others["claims_a_year"])):
        assert loss_to_layer(basis.covered, 1e6, 3e6) == right
    (_, lower), _ = others["loss_ratio"]
    assert loss_to_layer(lower.covered, 1e6, 3e6) / 0.8 == right


def test_both_views_of_a_layer_and_a_warning_where_the_claims_show_far_less():
    sources, layers = (
        sweep_of("fire.csv", "profile.csv", **RATING, **OF_CLAIMS).sources,
        [OnEachClaim(1e6, 3e6)],
    )
    by_claims = short(loss_to_layer([sources[0].history.line], 1e6, 3e6))
    (paragraph,), (warning,) = on_both_views(sources, layers), on_views_that_differ(sources, layers)
    assert f"{by_claims} and {short(oracle.layer_loss(BANDS, 1e6, 3e6))}" in paragraph
    assert "--profile-above" in warning


def test_among_several_lines_the_profile_must_be_given_one():
    files = ("fire.csv", "theft.csv", "profile.csv")
    with pytest.raises(InputError, match="--profile-line"):
        sweep_of(*files, **RATING, **OF_CLAIMS)
    for line, rated in (("theft", [False, True]), ("none", [False, False, True])):
        sources = sweep_of(*files, **RATING, **OF_CLAIMS, profile_line=line).sources
        assert [source.rating is not None for source in sources] == rated
    with pytest.raises(InputError, match="risk profile"):
        sweep_of("fire.csv", **RATING)


def plan_on_a_buyers_files(per_risk, per_event):
    Path("elt.csv").write_text("EventID,Rate,Loss\n1,0.1,3000000\n2,0.02,9000000\n")
    Path("quotes.csv").write_text(
        f"Programme,Cover,ROL\n{per_risk},100k xs 100k,90%\n"
        f"{per_event},2m xs 1m,15%\n{per_event},6m xs 3m,3%\n"
    )
    request, others = request_of({"quotes": "quotes.csv", **OF_CLAIMS})
    return plan_of(request, question_of({None: ["fire.csv", "elt.csv"]}, None, others), lambda _: None)


@pytest.mark.parametrize(
    ("per_event", "name"), [("Windstorm Cat XL", "windstorm"), ("Property Cat XL", "property_cat_xl")]
)
def test_quotes_per_risk_and_per_event_find_their_lines_and_make_one_programme(per_event, name):
    plan = plan_on_a_buyers_files("Property per risk", per_event)
    assert plan.sweep.line_names == ["property", name]
    assert [len(plan.quotes_on(line)) for line in plan.sweep.line_names] == [1, 2]
    (structure,) = plan.no_treaty.quotes.structures().values()
    assert len(structure) == 3


def test_the_profile_tells_the_total_of_the_claims_under_the_threshold():
    (source,) = sweep_of("fire.csv", "profile.csv", **RATING, **OF_CLAIMS, threshold=20e3).sources
    step = 1.0  # the loss to so thin a layer is the number of claims above it
    large = oracle.layer_loss(BANDS, 20e3, 8e6) + 20e3 * oracle.layer_loss(BANDS, 20e3, step) / step
    (warning,) = on_small_claims(source)
    assert short(0.6 * 3e6 - large, 2) in warning
    assert not list(on_small_claims(sweep_of("fire.csv", "profile.csv", **RATING, **OF_CLAIMS).sources[0]))
