"""The Kaplan-Meier spread of claims, against products worked by hand."""

import math

import numpy as np
import pytest

from gridrun.claims.fitting.censoring import marked, under_one_limit

AMOUNTS = np.array([10.0, 20.0, 30.0, 40.0])


@pytest.mark.parametrize(
    ("weights", "spread"),
    [
        ([4, 2, 1, 1], [10, 10, 30, 40]),  # the chance of exceeding each amount is 1/2, 1/2, 1/4 and 0
        ([2, 1, 1, 6], [10, 40, 40, 40]),  # 4/5, 4/5, 24/35 and 0
    ],
)
def test_a_claim_counts_by_its_weight_and_a_censored_one_passes_it_on(weights, spread):
    claims = marked(AMOUNTS, AMOUNTS == 20, weight=np.array(weights, dtype=float))
    amounts, limit = under_one_limit(claims, math.inf)
    assert amounts.tolist() == spread
    assert limit == math.inf


def test_a_censored_largest_claim_becomes_the_limit():
    amounts, limit = under_one_limit(marked(AMOUNTS, AMOUNTS == 40), math.inf)
    assert amounts.tolist() == AMOUNTS.tolist()
    assert limit == 40
