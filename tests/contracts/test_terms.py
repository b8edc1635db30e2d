"""Corridors, swing rates, commissions and stages: by hand, as slips word them, and against the oracle."""

import numpy as np
import pandas as pd
import pytest

from gridrun import ExcessOfLoss, InputError, Programme, QuotaShare, StopLoss
from gridrun.contracts.contract import terms_of
from gridrun.contracts.slip import read_quota_share_slip, read_slip
from tests.oracles.renewal import ListedYears, Renewal

SLIDE = [[0.5, 0.36], [0.6, 0.3], [0.72, 0.22]]


def one_claim_a_year(*losses):
    return pd.DataFrame({"Year": range(2001, 2001 + len(losses)), "Loss": losses})


def test_a_corridor_comes_after_the_deductible_and_before_the_reinstatements():
    layer = ExcessOfLoss(10, 0, aggregate_deductible=5, corridor=[10, 20], reinstatements="1@100%")
    flows = layer.cash_flows()
    totals = np.array([5, 10, 15, 25, 30, 35, 99])
    assert flows.recovery(totals).tolist() == [0, 5, 10, 10, 15, 20, 20]
    assert flows.further_premiums(totals).tolist() == [0, 0.5, 1, 1, 1, 1, 1]


def test_a_swing_premium_counts_in_the_underwriting_loss_and_not_in_the_net_loss():
    layer = ExcessOfLoss(100, 0, swing_factor="125%", swing_minimum=20, swing_maximum=75, share=0.5)
    found = Programme([layer]).apply(one_claim_a_year(8, 40, 100), premium_income=200, expense_ratio=0.25)
    assert found["premium"].tolist() == [10, 25, 37.5]
    assert found["net_loss"].tolist() == [4, 20, 50]
    assert found["underwriting_loss"].tolist() == [4 + 10 - 150, 20 + 25 - 150, 50 + 37.5 - 150]


def test_a_slide_reads_the_loss_ratio_after_the_cap_and_the_corridor():
    treaty = QuotaShare(0.5, sliding_commission=SLIDE, corridor=[0.55, 0.75], loss_ratio_cap=0.85)
    found = Programme([treaty]).apply(one_claim_a_year(40, 140, 160, 400), premium_income=200)
    assert found["recovery"].tolist() == pytest.approx([20, 55, 60, 65])
    assert found["commission"].tolist() == pytest.approx([36, 33, 30, 30 - 8 * 5 / 12])


def test_a_profit_commission_is_paid_on_what_the_reinsurer_has_left():
    treaty = QuotaShare(0.5, commission=0.2, profit_commission=0.3, reinsurer_expenses=0.1)
    found = Programme([treaty]).apply(one_claim_a_year(0, 100, 140, 400), premium_income=200)
    assert found["commission"].tolist() == pytest.approx([20 + 21, 20 + 6, 20, 20])


def test_the_commission_is_by_default_the_expense_ratio():
    found = Programme([QuotaShare(0.5)]).apply(one_claim_a_year(100), premium_income=200, expense_ratio="30%")
    assert (found["commission"].item(), found["underwriting_loss"].item()) == pytest.approx((30, -20))


def test_a_layer_that_inures_to_a_quota_share_lowers_its_premium_and_its_losses():
    layer = ExcessOfLoss(60, 40, reinstatements="1@100%", premium_rate=0.1)
    programme = Programme({"xl": layer, "qs": QuotaShare(0.5, stage=3)})
    found = programme.apply(one_claim_a_year(130), premium_income=200).iloc[0]
    assert (found["xl_premium"], found["qs_premium"]) == (20, 90)
    assert found["qs_recovery"] == (130 - 60 + 20) / 2


def test_a_later_layer_on_each_claim_sees_what_an_earlier_one_leaves():
    first, second = ExcessOfLoss(60, 40, share=0.5, premium=1), ExcessOfLoss(100, 50, stage=3, premium=1)
    found = Programme([first, second]).apply(one_claim_a_year(45, 80, 130))
    assert found["layer2_recovery"].tolist() == [0, 10, 50]


@pytest.mark.parametrize(
    ("earlier", "later", "cause"),
    [
        (ExcessOfLoss(60, 40, reinstatements="none"), ExcessOfLoss(9, 9, stage=3), "among claims"),
        (StopLoss(60, 40), ExcessOfLoss(9, 9, stage=4), "among claims"),
        (ExcessOfLoss(60, 40, aggregate_limit=90), StopLoss(9, 9, lines="fire"), "more lines"),
        (QuotaShare(0.3, loss_ratio_cap=1), StopLoss(9, 9, lines="fire"), "more lines"),
        (ExcessOfLoss(60, 40), QuotaShare(0.3, stage=3, lines="fire"), "premium"),
        (ExcessOfLoss(60, 40), QuotaShare(0.3, stage=2, lines="fire"), "overlap"),
        (QuotaShare(0.3), QuotaShare(0.2, lines="fire"), "overlap"),
        (StopLoss(10, 10), StopLoss(10, 50, lines="fire"), "overlap"),
    ],
)
def test_an_order_without_one_meaning_is_refused_by_name(earlier, later, cause):
    with pytest.raises(InputError, match=cause) as refusal:
        Programme({"earlier": earlier, "later": later})
    assert "'earlier'" in str(refusal.value)
    assert "'later'" in str(refusal.value)


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda: QuotaShare(0.3, sliding_commission=SLIDE[::-1]), "out of order"),
        (lambda: QuotaShare(0.3, sliding_commission=[[0.5, 0.2], [0.7, 0.3]]), "rises"),
        (lambda: QuotaShare(0.3, sliding_commission=[[50, 36], [70, 22]]), "50%"),
        (lambda: QuotaShare(0.3, sliding_commission=[0.5, 0.3]), "points"),
        (lambda: QuotaShare(0.3, sliding_commission=SLIDE, commission=0.3), "both"),
        (lambda: QuotaShare(0.3, corridor=[0.8, 0.7]), "out of order"),
        (lambda: QuotaShare(0.3, corridor="72-78%"), "unclear"),
        (lambda: QuotaShare(1), "no business"),
        (lambda: ExcessOfLoss(9, 9, corridor=5), "two ends"),
        (lambda: ExcessOfLoss(9, 9, swing_factor=1.2, swing_minimum=3, swing_maximum=2), "above"),
        (lambda: ExcessOfLoss(9, 9, swing_minimum=3), "swing_factor"),
        (lambda: ExcessOfLoss(9, 9, swing_factor=1.2, reinstatements="1@100%"), "reinstatements"),
        (lambda: ExcessOfLoss(9, 9, swing_factor=1.2, premium=1), "both"),
        (lambda: ExcessOfLoss(9, 9, premium_rate=0.1, rate_on_line=0.1), "both"),
        (lambda: ExcessOfLoss(9, 9, stage=1.5), "whole"),
    ],
)
def test_terms_without_a_meaning_are_refused(make, cause):
    with pytest.raises(InputError, match=cause):
        make()


def test_a_treaty_on_some_lines_needs_their_own_premium():
    claims = pd.DataFrame({"Year": [1, 1], "Loss": [10, 20], "Line": ["fire", "storm"]})
    programme = Programme({"qs": QuotaShare(0.5, lines="fire")})
    with pytest.raises(InputError, match=r"'qs'.*each line"):
        programme.apply(claims, premium_income=100)
    assert programme.apply(claims, premium_income={"Fire": 30, "storm": 70})["premium"].item() == 15


@pytest.mark.parametrize(
    ("wording", "terms"),
    [
        ("corridor 1m to 2.5m", {"corridor": (1e6, 2.5e6)}),
        ("loss corridor 1,000-2,500", {"corridor": (1000, 2500)}),
        ("corridor 500 xs 1000", {"corridor": (1000, 1500)}),
        ("rate 2.5%", {"premium_rate": 0.025}),
        ("premium rate 2.5%", {"premium_rate": 0.025}),
        ("2.5% of GNPI", {"premium_rate": 0.025}),
        ("rate on line 2.5%", {"rate_on_line": 0.025}),
        ("premium 3", {"premium": 3}),
        (
            "swing 125%, swing min 2, swing maximum 9",
            {"swing_factor": 1.25, "swing_minimum": 2, "swing_maximum": 9},
        ),
        ("stage 4", {"stage": 4}),
    ],
)
def test_a_slip_words_each_term_of_a_layer(wording, terms):
    table = read_slip(f"60 xs 40, {wording}")
    del table["cover"]
    assert ExcessOfLoss(60, 40, **table) == ExcessOfLoss(60, 40, **terms)


@pytest.mark.parametrize(
    ("wording", "terms"),
    [
        ("30%", {}),
        (
            "30% quota share, 28% commission, lines fire+storm",
            {"commission": 0.28, "lines": ["fire", "storm"]},
        ),
        ("QS 30%, cap 150%, corridor 72% to 78%", {"loss_ratio_cap": 1.5, "corridor": [0.72, 0.78]}),
        ("30%, sliding commission 36% at 50% to 30% at 60% to 22% at 72%", {"sliding_commission": SLIDE}),
        ("30%; slide 36% @ 50%, 30% @ 60%, 22% @ 72%; stage 3", {"sliding_commission": SLIDE, "stage": 3}),
        (
            "30%, 20% profit commission, reinsurer's expenses 5%",
            {"profit_commission": 0.2, "reinsurer_expenses": 0.05},
        ),
    ],
)
def test_a_slip_words_each_term_of_a_quota_share(wording, terms):
    assert QuotaShare(**read_quota_share_slip(wording)) == QuotaShare(0.3, **terms)


@pytest.mark.parametrize("kind", [ExcessOfLoss, QuotaShare])
def test_each_example_of_a_slip_names_its_own_term(kind):
    read = read_quota_share_slip if kind is QuotaShare else read_slip
    for name, term in terms_of(kind).items():
        if term.example:
            assert term.parse(read(f"30%, {term.example}")[name]) is not None


def random_programme(rng):
    def sometimes(**terms):
        return {name: value for name, value in terms.items() if rng.random() < 0.5}

    def band(most):
        return sorted(rng.uniform(0, most, 2).tolist())

    def layer(line):
        least, most = band(40)
        swing = {"swing_factor": rng.uniform(0.5, 2), **sometimes(swing_minimum=least, swing_maximum=most)}
        paid = {"reinstatements": str(rng.choice(["none", "1@100%", "1@0%, 2@50%", "unlimited@100%"]))}
        price = swing if rng.random() < 0.3 else paid | sometimes(premium_rate=rng.uniform(0, 0.1))
        yearly = sometimes(
            aggregate_deductible=rng.uniform(0, 20), aggregate_limit=rng.uniform(5, 90), corridor=band(60)
        )
        cover = {"retention": rng.uniform(5, 30), "limit": rng.uniform(5, 40), "lines": [line]}
        return cover | price | yearly | sometimes(share=rng.uniform(0, 1)) | {"loading": 0.3}

    ratios, commissions = np.sort(rng.uniform(0.2, 1.2, 3)), -np.sort(-rng.uniform(0, 0.6, 3))
    slide = np.column_stack([ratios, commissions]).tolist()
    share = {
        "share": rng.uniform(0, 0.9),
        **sometimes(stage=3, loss_ratio_cap=rng.uniform(0.3, 1.5), corridor=band(1)),
    }
    share |= sometimes(
        profit_commission=rng.uniform(0, 1), reinsurer_expenses=rng.uniform(0, 0.2), lines=["a"]
    )
    share |= sometimes(sliding_commission=slide) or sometimes(commission=rng.uniform(0, 0.4))
    year = {"retention": "40%", "limit": "30%", "stage": 4, "loading": 0.3}
    return {"on_a": layer("a"), "on_b": layer("b")}, year, share


@pytest.mark.parametrize("seed", range(40))
def test_random_programmes_settle_as_the_oracle_does(seed):
    rng = np.random.default_rng([20, seed])
    years, lines = rng.integers(0, 30, 300), rng.choice(["a", "b"], 300)
    losses, incomes = 8 * rng.pareto(1.8, 300), {"a": 150.0, "b": 120.0}
    layers, year, share = random_programme(rng)
    listed = ListedYears(np.full(30, 1 / 30), years, lines, losses)
    right = Renewal(listed, incomes, layers | {"year": year | {"basis": "year"}}, {"qs": share}, 0.25, 0.3)

    contracts = {name: ExcessOfLoss(**terms) for name, terms in layers.items()}
    programme = Programme(contracts | {"year": StopLoss(**year), "qs": QuotaShare(**share)})
    claims = pd.DataFrame({"Year": years, "Line": lines, "Loss": losses})
    found = programme.apply(claims, years=range(30), premium_income=incomes, expense_ratio=0.25)
    assert found["net_loss"].to_numpy() == pytest.approx(right.net.amounts, abs=1e-9)
    assert found["underwriting_loss"].to_numpy() == pytest.approx(right.underwriting.amounts, abs=1e-9)
