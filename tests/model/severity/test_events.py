"""The severity of an event table, against sums of incomplete beta functions."""

import pickle

import numpy as np
import pytest
from scipy import special, stats

from gridrun.model.severity import beta_bundles, events
from gridrun.model.severity.events import event_severity
from gridrun.model.severity.in_layer import InLayer


class Betas:
    def __init__(self, a, b, exposure):
        self.a, self.b, self.exposure = np.broadcast_arrays(*np.atleast_1d(a, b, exposure))
        rates = np.random.default_rng(0).lognormal(0, 1.5, len(self.a))
        self.shares, size = rates / rates.sum(), self.a + self.b
        self.means = self.exposure * self.a / size
        self.sds = self.exposure * np.sqrt(self.a * self.b / (size + 1)) / size
        self.severity, _ = event_severity(rates, self.means, self.sds, self.exposure)

    def _above(self, y):
        return special.betainc(self.b, self.a, np.maximum(1 - y[:, None] / self.exposure, 0))

    def sf(self, y):
        return self._above(y) @ self.shares

    def stop_loss(self, y):
        """Through the density, since for a narrow event two incomplete betas would all but cancel."""
        u = y[:, None] / self.exposure
        excess = self.exposure * u * (1 - u) * stats.beta.pdf(u, self.a, self.b) / (self.a + self.b)
        return (excess + (self.means - y[:, None]) * self._above(y)) @ self.shares


def drawn(count, a, b, shared):
    rng = np.random.default_rng(count)
    a, b = (np.exp(rng.uniform(*np.log(ends), count)) for ends in (a, b))
    return a, b, 3.4e6 if shared else rng.lognormal(15, 1, count)


ONE = [(2, 5), (1, 1), (0.3, 0.3), (1e-3, 2e-3), (1e-6, 1e-6), (1e-3, 50), (0.5, 2e3), (50, 0.2), (1e4, 1e5)]
KINDS = {"skewed": ((0.03, 5), (1, 1e4)), "u": ((0.05, 1), (0.05, 1)), "narrow": ((1e3, 1e9), (1e6, 1e10))}
CASES = {f"one {a:g} {b:g}": (a, b, 1e7) for a, b in ONE} | {
    f"{count} {kind}{' shared' * shared}": drawn(count, *shapes, shared)
    for count in (10, 1000)
    for kind, shapes in KINDS.items()
    for shared in (False, True)
}


@pytest.mark.parametrize("case", CASES)
def test_moments_and_layers(case):
    exact = Betas(*CASES[case])
    severity = exact.severity
    assert severity.mean == pytest.approx(exact.shares @ exact.means, rel=1e-8)
    assert severity.moment(2) == pytest.approx(exact.shares @ (exact.means**2 + exact.sds**2), rel=1e-8)
    y = np.append(severity.isf(np.geomspace(1e-7, 0.9, 12)), np.geomspace(1e-2, 1, 8) * severity.mean)
    y = np.clip(y, severity.mean / 100, 0.99 * exact.exposure.max())
    layers = [InLayer(severity, start, start / 10).total for start in y]
    assert layers == pytest.approx(exact.stop_loss(y) - exact.stop_loss(1.1 * y), rel=1e-6, abs=0)


@pytest.mark.parametrize("case", ["one 2 5", "one 0.3 0.3", "1000 skewed", "1000 u", "10 narrow"])
def test_quantiles_nodes_and_samples_agree_with_the_survival_function(case):
    exact = Betas(*CASES[case])
    severity, levels = exact.severity, np.geomspace(1e-5, 0.5, 15)
    y = severity.isf(levels)
    assert (exact.sf(y * (1 + 1e-4)) <= levels).all()
    assert (exact.sf(y * (1 - 1e-4)) >= levels).all()
    for order in (2, 12):
        sizes, weights = severity.nodes(y[-1], y[-1] / 1000, order)
        assert weights.sum() == pytest.approx(1 - severity.sf(y[-1]), abs=1e-8)
        assert (weights.min() >= 0, sizes.max() <= y[-1]) == (True, True)
    sample = severity.sample(np.random.default_rng(3), 40_000)
    assert sample.mean() == pytest.approx(severity.mean, abs=4 * severity.sd / 200)
    assert pickle.loads(pickle.dumps(severity)) in {severity}


# The ranges of a and b. They are narrow, so that a few thousand events make bundles.
ALIKE = {
    "skewed": ((0.2, 1), (20, 200)),
    "rough end": ((0.5, 2), (0.5, 4)),
    "just smooth": ((1, 4), (7, 8)),
    "narrow": ((300, 600), (300, 1e3)),
    "far below the exposure": ((1, 2), (1e6, 2e6)),
}


@pytest.mark.parametrize("shared", [False, True])
@pytest.mark.parametrize("kind", ALIKE)
def test_bundled_events_give_what_single_ones_do(kind, shared, monkeypatch):
    a, b, exposure = drawn(4000, *ALIKE[kind], shared)
    exact = Betas(a, b, exposure**0.3)
    bundles = beta_bundles.bundled(exact.means, exact.sds, exact.exposure, np.ones(4000, bool)).bundles
    assert bundles.size > 2000
    monkeypatch.setattr(beta_bundles, "_MOST_SHAPES", 0)
    singly = Betas(a, b, exposure**0.3).severity

    y = np.clip(singly.isf(np.geomspace(1e-7, 0.5, 8)), singly.mean / 100, 0.99 * exact.exposure.max())
    expected = exact.stop_loss(y) - exact.stop_loss(1.1 * y)
    for severity in (exact.severity, singly):
        assert severity.mean == pytest.approx(exact.shares @ exact.means, rel=1e-8)
        layers = [InLayer(severity, start, start / 10).total for start in y]
        assert layers == pytest.approx(expected, rel=1e-6, abs=0)


def test_the_size_does_not_grow_with_the_events():
    few, many = (Betas(*drawn(count, *KINDS["skewed"], True)).severity for count in (300, 10_000))
    assert len(pickle.dumps(many)) < 1.5 * len(pickle.dumps(few))


def test_merging_close_losses_keeps_the_mean_and_the_layers(monkeypatch):
    monkeypatch.setattr(events, "MOST_DISTINCT", 1000)
    rates, losses = np.random.default_rng(4).lognormal([0, 13], [1, 0.5], (200_000, 2)).T
    severity, merged = event_severity(rates, losses)
    assert merged
    assert len(severity.values) < 60_000
    assert severity.mean == pytest.approx(np.average(losses, weights=rates), rel=1e-12)
    for start in (1e5, 5e5, 2e6):
        expected = np.average(np.clip(losses - start, 0, start / 10), weights=rates)
        assert InLayer(severity, start, start / 10).total == pytest.approx(expected, rel=1e-8)
