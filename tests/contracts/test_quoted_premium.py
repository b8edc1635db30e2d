"""A quote in money means what the same rate on line does."""

import numpy as np
import pytest

import gridrun
from gridrun.contracts.slip import read_slip

CLAIMS = {"severity": "lognormal", "severity_mean": 1e6, "severity_sd": 3e6, "claims_a_year": 20}


def judged(wording, **parameters):
    return gridrun.solve(layers={"xl": read_slip(wording)}, **CLAIMS | parameters)


def test_on_a_slip():
    assert float(judged("5m xs 5m, premium 400k")["ratio"]) == pytest.approx(17.008, abs=5e-4)


@pytest.mark.parametrize("method", [{}, {"method": "monte_carlo", "simulations": 2000}])
def test_it_is_for_the_whole_layer_whatever_the_share_and_the_quota_share(method):
    in_money, on_line = (
        judged(f"5m xs 5m, 1@100% additional premium, share 60%, {quote}", quota_share=0.2, **method)
        for quote in ("premium 400k", "ROL 8%")
    )
    assert float(in_money["premium"]) == pytest.approx(240_000)
    for name in ("risk", "surplus", "reinstatement_premium", "rate_on_line"):
        np.testing.assert_allclose(in_money[name], on_line[name], rtol=1e-9)


def test_it_can_price_an_unlimited_layer():
    assert float(judged("unlimited xs 5m, premium 3m")["premium"]) == 3e6


@pytest.mark.parametrize(
    ("wording", "cause"),
    [
        ("5m xs 5m, premium 400k, ROL 8%", "rate_on_line and xl_premium"),
        ("5m xs 5m, premium 2%", "money"),
        ("30% xs 110%, year, premium 2%", "money"),
    ],
)
def test_an_unclear_quote_is_refused(wording, cause):
    with pytest.raises(gridrun.InputError, match=cause):
        judged(wording)
