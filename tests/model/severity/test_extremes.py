"""Every family with extreme but legal values, under each kind of cover. `fuzzing` takes any other seed."""

import numpy as np
import pytest

import gridrun
from gridrun.claims.entries import resolve_severity
from gridrun.model.severity.families import FAMILIES
from gridrun.model.severity.in_layer import InLayer
from tests.model.severity import extremes
from tests.model.severity.fuzzing import drawn_case, faults


def test_every_family_is_drawn():
    assert extremes.FAMILIES.keys() == FAMILIES.keys()


@pytest.mark.parametrize("family", FAMILIES)
def test_the_mean_in_a_layer(family, tmp_path):
    rng, checked = np.random.default_rng(1), 0
    while checked < 6:
        entry, claim = extremes.drawn_entry(rng, family)
        try:
            severity = resolve_severity("own", entry, tmp_path).severity
        except gridrun.InputError:
            continue
        retention = 0.7 * float(claim.isf(0.05))
        for start, limit in ((0, retention), (retention, 10 * retention)):
            expected = claim.in_layer(start, start + limit)
            assert InLayer(severity, start, limit).total == pytest.approx(expected, rel=1e-8, abs=0), entry
        checked += 1


# Quick ones, with each kind of cover among them.
@pytest.mark.parametrize("seed", [1, 2, 3, 5, 7, 9, 13, 24, 35])
def test_a_year_of_such_claims(seed):
    assert faults(*drawn_case(seed)) == []


@pytest.mark.parametrize(
    ("entry", "cause"),
    [
        ({"family": "pareto", "shape": 0.3, "scale": 1}, "infinite mean"),
        ({"family": "pareto", "shape": 0.3, "scale": 1, "cap": 1e200}, "cap = 1e"),
        ({"family": "pareto", "shape": 0.3, "scale": 1, "cap": 1e-310}, "cap = 1e"),
        ({"family": "pareto", "shape": 3, "scale": 1e200}, "too extreme"),
        ({"family": "burr", "shape1": 1e8, "shape2": 1e-3, "scale": 6, "cap": 100}, "too extreme"),
    ],
)
def test_what_floats_cannot_hold_is_refused(entry, cause):
    with pytest.raises(gridrun.InputError, match=cause):
        gridrun.solve(severity="own", severities={"own": entry}, layers={"xl": {"cover": "5 xs 5"}})


def test_a_huge_cap_on_a_light_tail_is_no_cap(tmp_path):
    entry = {"family": "gamma", "mean": 10, "sd": 15, "cap": 1e308}
    assert resolve_severity("own", entry, tmp_path).severity.sd == pytest.approx(15)
