"""Tails so heavy that only a cap gives them a mean, against closed forms."""

import math

import numpy as np
import pytest

import gridrun
from gridrun.model.severity.families.generalised_pareto import GeneralisedPareto
from gridrun.model.severity.in_layer import InLayer
from gridrun.model.severity.modified import Capped


def limited_mean(xi, scale, limit):
    """E min(Y, limit) of a generalised Pareto that starts at zero."""
    return scale * math.expm1((1 - 1 / xi) * math.log1p(xi * limit / scale)) / (xi - 1)


@pytest.mark.parametrize(
    ("entry", "recovery"),
    [
        ({"family": "threshold_pareto", "shape": 0.3, "threshold": 1e5}, 13_794_842),
        ({"family": "generalised_pareto", "shape": 3.4, "scale": 1e5}, 9_858_811),
    ],
)
def test_a_capped_tail_under_a_layer(entry, recovery):
    cell = gridrun.solve(
        severity="heavy",
        severities={"heavy": entry | {"cap": 1e8}},
        claims_a_year=10,
        layers={"xl": {"retention": 5e6, "limit": 5e6}},
    )
    assert float(cell["recovery"]) == pytest.approx(recovery, abs=1)


# From 2.5 the rarest claims are 1e250 times the scale, and from 3.1 they lie beyond every float.
@pytest.mark.parametrize("xi", [1.5, 2.4, 2.6, 2.9, 3.4, 10, 30, 100])
@pytest.mark.parametrize("cap", [1e8, 1e20])
def test_every_quadrature_finds_the_limited_mean(xi, cap):
    claims = Capped(GeneralisedPareto(xi, 1e5), cap)
    assert claims.mean == pytest.approx(limited_mean(xi, 1e5, cap), rel=1e-11)
    for retention, limit in ((0, 1e4), (0, 5e6), (5e6, 5e6)):
        expected = limited_mean(xi, 1e5, retention + limit) - limited_mean(xi, 1e5, retention)
        assert InLayer(claims, retention, limit).total == pytest.approx(expected, rel=1e-11)

    upper, width = 1e8, 1e6
    y, weight, first, even = claims.base.nodes_and_intervals(upper, width)
    points = (np.polynomial.legendre.leggauss(even.shape[1])[0] + 1) / 2
    in_panels = width * (first + np.arange(len(even))[:, None] + points)
    total = weight @ y + (even * in_panels).sum() + upper * claims.base.sf(upper)
    assert total == pytest.approx(limited_mean(xi, 1e5, upper), rel=1e-11)
