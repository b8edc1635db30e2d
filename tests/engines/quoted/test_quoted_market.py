import math

import numpy as np
import pytest
from scipy import integrate

from gridrun.contracts.excess_of_loss import ExcessOfLoss
from gridrun.contracts.programme import Programme
from gridrun.contracts.quota_share import QuotaShare
from gridrun.contracts.stop_loss import StopLoss
from gridrun.engines.quoted.curve import Curve, LogPrice, best_curve
from gridrun.engines.quoted.market import QuotedMarket
from gridrun.model.frequency import Frequency
from gridrun.model.lines import Line, Lines
from gridrun.model.pricing.quote import Quote
from gridrun.model.severity.families import BUILT_IN
from gridrun.model.years import Years
from tests.scan.quotes import TOLERANCE, check

USUAL = Curve(0.2, 0.7)
# Each line has one loss of 100 in a year with the chance 0.1, and one of 300 with the chance 0.01.
TWO_LINES = Lines((Years([0, 1], [100, 300], [0.1, 0.01]),) * 2, Frequency(1.0))


def layer(limit, retention, line=0, **terms):
    return ExcessOfLoss(limit, retention, **terms).with_terms(lines=(line,))


def market(*layers, minimum=0.0, quota_share=0.0, lines=TWO_LINES):
    quotes = [Quote(str(place), each, quota_share) for place, each in enumerate(layers)]
    return QuotedMarket(quotes, lines, (1000.0, 500.0), minimum, USUAL)


def on_curve(loading, power, line=0):
    low, high = (1 + loading) * 50 * 0.11**power, (1 + loading) * 100 * 0.01**power
    return layer(50, 50, line, premium=low), layer(100, 200, line, premium=high)


@pytest.mark.parametrize(
    "kinds", [("years",), ("events",), ("lognormal",), ("years", "pareto")], ids="+".join
)
def test_random_sheets_agree_with_an_independent_fit(kinds):
    assert 0 < check([5, len(kinds)], kinds, most_layers=2).error < TOLERANCE


def test_two_layers_give_back_the_curve_that_priced_them():
    assert market(*on_curve(-0.3, 0.45)).curve([0]) == pytest.approx((-0.3, 0.45), abs=1e-9)


@pytest.mark.parametrize(("power", "bound"), [(1.3, 1.0), (0.02, 0.1)])
def test_the_power_stays_within_its_bounds(power, bound):
    assert market(*on_curve(0.1, power)).curve([0]).hazard_power == bound


def test_the_least_of_several_minima_is_found():
    """The difference of the markups is far from 0 at the minimum near the usual power, and 0 only at 0.15."""
    difference = LogPrice.tabulated(lambda p: 50 * (p - 0.15) * ((p - 0.7) ** 2 + 0.01))
    level = LogPrice.tabulated(lambda p: 0.0)
    assert best_curve([(1.0, difference), (1.0, level)], 0.7).hazard_power == pytest.approx(0.15, abs=1e-9)


def test_layers_that_cannot_tell_the_power_leave_it_as_usual():
    alike = market(layer(20, 50, premium=5), layer(30, 70, premium=9))
    assert alike.curve([0]).hazard_power == USUAL.hazard_power


def test_several_quotes_for_one_layer_count_as_one_layer_and_the_cheapest_prices_it():
    rivals = market(layer(50, 50, premium=18), layer(50, 50, rate_on_line=0.16, share=0.3))
    assert rivals.curve([0]) == pytest.approx((12 / (50 * 0.11**0.7) - 1, 0.7))
    assert rivals.priced_layer(layer(50, 50, share=0.8)).quote == 8


def test_lines_with_one_quoted_layer_or_none_borrow_from_all_quotes():
    quoted = market(*on_curve(0.1, 0.6), layer(50, 50, 1, premium=30))
    power = quoted.overall_curve.hazard_power
    # The lone quote and its twin pull the line through their geometric mean.
    twins = math.sqrt(30 * 1.1 * 50 * 0.11**0.6) / 50
    assert power == pytest.approx(math.log(twins / (1.1 * 0.01**0.6)) / math.log(11))
    assert quoted.curve([0]) == pytest.approx((0.1, 0.6))
    assert quoted.curve([1]) == pytest.approx((30 / (50 * 0.11**power) - 1, power))
    assert quoted.curve(None) == quoted.overall_curve


def test_a_quote_at_the_minimum_is_left_out_of_the_fit_but_still_prices_its_layer():
    quoted = market(*on_curve(0.1, 0.6), layer(10, 280, rate_on_line=0.015), minimum=0.02)
    assert quoted.curve([0]) == pytest.approx((0.1, 0.6))
    assert quoted.priced_layer(layer(10, 280)).quote == pytest.approx(0.15)
    assert market(layer(10, 280, rate_on_line=0.02), minimum=0.02).curve([0]) == USUAL


def test_the_very_terms_are_what_a_layer_pays_however_it_is_worded():
    quoted = market(layer(50, 50, reinstatements="2@100%", premium=9))
    assert quoted.quote_for(layer(50, 50, reinstatements="1@100%, 1@100%"))
    assert quoted.quote_for(layer(50, 50, reinstatements="unlimited@100%", aggregate_limit=150))
    assert not quoted.quote_for(layer(50, 50, reinstatements="1@100%"))
    assert not quoted.quote_for(layer(50, 50, 1, reinstatements="2@100%"))
    assert not quoted.quote_for(layer(50, 50, reinstatements="2@100%", aggregate_deductible=5))


def test_a_quote_prices_a_layer_only_under_the_quota_share_that_it_assumes():
    def premium(quoted, share, lines=(0,), stage=1):
        ceded = QuotaShare(share, stage=stage).with_terms(lines=lines)
        return quoted.priced(Programme([ceded, layer(25, 25)])).layers[0].quote

    gross, net = market(layer(25, 25, premium=4)), market(layer(25, 25, premium=4), quota_share=0.5)
    assert [premium(gross, 0.5), premium(gross, 0.5, lines=(1,)), premium(gross, 0.5, stage=3)] == [
        None,
        4,
        4,
    ]
    assert [premium(net, 0.5), premium(net, 0.4)] == [4, None]
    assert net.quotes[0].recovery == pytest.approx(25 * 0.11)
    assert net.curve([0]) == pytest.approx(market(layer(50, 50, premium=8)).curve([0]))


def test_a_rate_is_on_the_premium_that_the_quota_share_leaves():
    assert market(layer(25, 25, 1, premium_rate=0.02), quota_share=0.4).quotes[0].premium == pytest.approx(6)


def test_a_quoted_stop_loss_is_on_the_gross_total_of_its_lines():
    quoted = market(StopLoss("10%", "10%", premium=12))  # 150 xs 150, on two independent lines
    chances = {200: 0.1**2, 300: 2 * 0.01 * 0.89, 400: 2 * 0.1 * 0.01, 600: 0.01**2}
    assert quoted.quotes[0].recovery == pytest.approx(sum(min(x - 150, 150) * p for x, p in chances.items()))
    assert quoted.priced(Programme([StopLoss(150, 150)])).layers[0].quote == 12
    assert quoted.priced(Programme([layer(50, 50), StopLoss(150, 150)])).layers[1].quote is None


def test_an_unlimited_layer_on_a_power_tail_is_fitted_where_its_price_is_finite():
    """Claims are so rare that a year has at most one. Their survival function is (1 + x / 20)^-3."""
    rate, severity = 1e-7, BUILT_IN["pareto"].from_moments(10, 10 * np.sqrt(3))

    def price(low, high):
        return 1.3 * integrate.quad(lambda x: (rate * (1 + x / 20) ** -3) ** 0.6, low, high, epsabs=0)[0]

    layers = (
        layer(60, 40, reinstatements="none", premium=price(40, 100)),
        layer(math.inf, 100, premium=price(100, math.inf)),
    )
    lines = Lines((Line(severity, rate),), Frequency(1.0))
    assert market(*layers, lines=lines).curve([0]) == pytest.approx((0.3, 0.6), abs=1e-4)
