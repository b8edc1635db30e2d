"""The paper's own method agrees with the exact one, within the standard error that it reports."""

import numpy as np
import pytest

import gridrun
from gridrun.engines.simulation import years as simulation
from gridrun.engines.simulation.cuts import Cuts
from gridrun.model.frequency import Frequency
from gridrun.model.lines import Lines
from gridrun.model.portfolio import Portfolio
from gridrun.model.severity.empirical import Empirical
from gridrun.solving import solve_cell
from tests.compare import answer


@pytest.mark.slow
@pytest.mark.parametrize(
    "terms",
    [
        {"severity": "lognormal"},
        {"risk_measure": "cvar", "frequency_cv": 0.3, "severity": "pareto"},
        {"pricing": "market", "omega": 1},
        {"pricing": "wang"},
    ],
)
def test_the_standard_error_is_calibrated(terms):
    terms = {"J": 200, **terms}
    sampled = {"method": "monte_carlo", "simulations": 30_000, "seed": range(16)}
    grid = gridrun.Sweep(terms | sampled, outputs=["ratio", "ratio_se"]).dataset().compute()
    scores = ((grid["ratio"] - answer(**terms)["ratio"]) / grid["ratio_se"]).values
    assert abs(scores.mean()) < 3.5 / 4
    assert 0.5 < scores.std(ddof=1) < 1.7


def test_a_seed_gives_the_same_numbers_in_any_blocks():
    sweep = gridrun.Sweep(
        {"J": [50, 100], "gamma_re": [0.2, 0.3], "method": ["exact", "monte_carlo"], "simulations": 40_000}
    )
    whole, single = (sweep.dataset(block_cells=size).compute() for size in (None, 1))
    assert whole.equals(single)
    assert (whole["ratio_se"].sel({"method": "exact"}) == 0).all()


def test_a_year_may_have_more_claims_than_a_batch(monkeypatch):
    monkeypatch.setattr(simulation, "BATCH", 7)
    lines = Lines.of(Portfolio(Empirical([2.0]), Frequency(20.0)))
    draw = simulation.ClaimByClaim(lines, Cuts.of(gridrun.Programme(), 1, {})).draw
    (totals,) = next(draw(7, np.random.default_rng(1))).totals.values()
    assert totals.tolist() == (2 * np.random.default_rng(1).poisson(np.full(7, 20.0))).tolist()


def test_a_long_run_says_so_first():
    def stop(remark):
        raise TimeoutError(remark)

    with pytest.raises(TimeoutError, match="This will take about"):
        solve_cell({"J": 1e8, "method": "monte_carlo"}, announce=stop)
