"""[lines] in every study: what they mean, what is said of them, and what is refused."""

import re

import numpy as np
import pytest

import gridrun
from gridrun import InputError
from gridrun.model.severity.empirical import Empirical
from gridrun.model.severity.families import BUILT_IN
from gridrun.model.severity.mixture import mixed
from gridrun.solving import solve_cell

SMALL = {"severity": "gamma", "claims_a_year": 40}
LARGE = {"severity": "pareto", "claims_a_year": 2, "severity_mean": 100, "severity_sd": 200}
# One distribution in two families, so that the lines are really mixed.
EXPONENTIAL = {"severity_mean": 10, "severity_sd": 10}
SHAPE_ONE = {"twin": {"family": "weibull", "shape": 1, "scale": 10}}
TWINS = {"a": {"severity": "gamma", "claims_a_year": 15}, "b": {"severity": "twin", "claims_a_year": 5}}


@pytest.fixture
def years(tmp_path):
    (tmp_path / "years.csv").write_text("Year,Loss\n1,50\n1,70\n4,200\n9,30\n")
    return {"years": tmp_path / "years.csv", "simulated_years": 10}


def remarks(lines, **parameters):
    said = []
    solve_cell(parameters, lines=lines, announce=said.append)
    return " ".join(said)


@pytest.mark.parametrize(
    "question",
    [
        {"study": "ratio"},
        {"study": "ratio", "pricing": "wang", "risk_measure": "cvar"},
        {"study": "frontier"},
        {"study": "psi"},
        {"study": "treaty", "attachment": 450, "exhaustion": 600},
        {"layers": {"xl": {"cover": "20 xs 25", "reinstatements": "1@100%"}}},
    ],
    ids=str,
)
def test_lines_of_one_distribution_are_one_line(question):
    shared = EXPONENTIAL | question | {"frequency_cv": 0.1}
    found = gridrun.solve(lines=TWINS, severities=SHAPE_ONE, J=2, **shared)
    for name, expected in gridrun.solve(claims_a_year=40, **shared).data_vars.items():
        assert found[name].values == pytest.approx(expected.values, rel=2e-5, abs=1e-7, nan_ok=True), name


def test_each_term_of_a_line_can_be_an_axis(tmp_path):
    axes = {"J": [1, 3], "large_claims_a_year": [1, 2], "large_severity": ["lognormal", "pareto"]}
    lines = {"small": SMALL, "large": LARGE}
    results = gridrun.Sweep(axes, lines=lines).run(tmp_path / "lines.zarr", quiet=True)
    alone = gridrun.solve(
        lines={"small": SMALL | {"claims_a_year": 120}, "large": LARGE | {"claims_a_year": 6}}
    )
    cell = results.sel(J=3, large_claims_a_year=2, large_severity="pareto")
    assert float(cell["ratio"]) == pytest.approx(float(alone["ratio"]), rel=1e-9)
    assert len(np.unique(results["ratio"])) == 8
    assert not {"mu", "severity", "claims_a_year"} & set(results.coords)


def test_a_line_with_dated_claims_has_their_rate(tmp_path):
    rows = "".join(f"{2010 + k % 5},{10 + k}\n" for k in range(60))
    (tmp_path / "claims.csv").write_text("Year,Loss\n" + rows)
    own = {"own": {"file": tmp_path / "claims.csv", "family": "gamma"}}
    assert gridrun.solve(lines={"fire": {"severity": "own"}}, severities=own)["fire_claims_a_year"] == 12


@pytest.mark.filterwarnings("ignore:.*too few to show the tail")
def test_a_changed_table_is_neither_resumed_nor_reused(years, tmp_path):
    gridrun.Sweep({"gamma_re": [0.2, 0.3]}, lines={"storm": years}).run(tmp_path / "old.zarr", quiet=True)
    years["years"].write_text("Year,Loss\n1,50\n1,70\n4,200\n9,31\n")
    changed = gridrun.Sweep({"gamma_re": [0.2, 0.3]}, lines={"storm": years})
    with pytest.raises(InputError, match="storm"):
        changed.run(tmp_path / "old.zarr", quiet=True)
    with pytest.raises(InputError, match="Nothing can be reused"):
        changed.run(tmp_path / "new.zarr", reuse=tmp_path / "old.zarr", quiet=True)


@pytest.mark.filterwarnings("ignore:.*too few to show the tail")
def test_estimation_error_refits_each_line_from_its_own_history(years):
    lines = {"a": SMALL, "b": SMALL, "storm": years}
    axes = {"n": [30, 30_000], "replicate": [1, 2], "risk_measure": "cvar"}
    found = gridrun.Sweep(axes, study="estimation_error", lines=lines)
    lost = found.dataset()["degradation"].values
    assert 0 <= lost[1].min() <= lost[1].max() < lost[0].mean() / 10
    with pytest.raises(InputError, match="every line is a loss table"):
        gridrun.solve(study="estimation_error", lines={"storm": years})


@pytest.mark.filterwarnings("ignore:.*too few to show the tail")
def test_simulation_agrees_on_the_gross_loss(years):
    given = {"lines": {"small": SMALL, "large": LARGE, "storm": years}, "frequency_cv": 0.2}
    simulated = gridrun.solve(**given, method="monte_carlo", simulations=5e4)
    assert abs(simulated["ratio"] - gridrun.solve(**given)["ratio"]) < 4 * simulated["ratio_se"] < 0.3


def test_what_is_assumed_is_said(years):
    said = remarks({"small": SMALL, "storm": years, "flood": years}, J=2, severity_mean=10)
    assert "storm and flood come from one table, and share its years" in said
    assert "Otherwise the lines are taken to be independent" in said
    longer = years | {"simulated_years": 2 * years["simulated_years"]}
    apart = remarks({"storm": years, "flood": longer})
    assert "their years are not matched" in apart
    assert "not matched with those of another" in apart
    assert re.search(r"Line 'storm': J\b", said)
    assert re.search(r"Line 'small'\D*severity_sd = 15", said)
    assert "J = 2 has no effect" in remarks({"storm": years}, J=2)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"lines": {"a": {"severity": "gamma"}}}, "Line 'a': it has no claim rate"),
        ({"lines": {"a": {"claims_a_year": 3}}}, 'Give severity = "NAME"'),
        ({"lines": {"a": {"file": "claims.csv"}}}, r"goes under \[severities.NAME\]"),
        ({"lines": {"a": SMALL | {"events": "x.csv"}}}, "it has severity and events"),
        ({"lines": {"a": SMALL | {"mean": 3}}}, "Did you mean 'severity_mean'"),
        ({"lines": {"a": SMALL | {"severity": "gama"}}}, "a_severity = 'gama' is not known"),
        ({"lines": {"a": SMALL | {"claims_a_year": -1}}}, "a_claims_a_year = -1 is out of range"),
        ({"lines": {"a": SMALL | {"claims_a_year": [1, 2]}}}, "Make a_claims_a_year an axis"),
        ({"lines": {"a": LARGE | {"severity_sd": 50}}}, "Line 'a': .* no Pareto"),
        ({"lines": {"a": {"years": "x.csv", "claims_a_year": 2}}}, "takes no claims_a_year"),
        ({"lines": {"a": {"events": "nowhere.csv"}}}, "Line 'a': .*nowhere.csv"),
        ({"lines": {"a/b": SMALL}}, "a name starts with"),
        ({"lines": {"a": SMALL, "A": SMALL}}, "only in its capitals"),
        ({"lines": {"a": SMALL}, "severity": "pareto"}, "each line has its own severity"),
        ({"lines": {"a": SMALL}, "mu": 0.1}, "J multiplies every claim rate"),
        (
            {"lines": {"a": SMALL}, "layers": {"x": {"cover": "1 xs 1", "lines": ["b"]}}},
            "there is no line 'b'",
        ),
        ({"lines": {"a": SMALL}, "layers": {"x": {"cover": "1 xs 1", "lines": []}}}, "will not do"),
        ({"layers": {"x": {"cover": "1 xs 1", "lines": ["b"]}}}, r"the sweep has no \[lines\]"),
    ],
)
def test_refusals_name_the_cause(arguments, cause):
    with pytest.raises(InputError, match=cause):
        gridrun.solve(**arguments)


def test_a_mixtures_quantiles_invert_its_survival_function_and_end_on_atoms():
    parts = BUILT_IN["gamma"].from_moments(1, 2), BUILT_IN["pareto"].from_moments(50, 90)
    smooth, levels = mixed(parts, (100.0, 1.0)), np.geomspace(1e-200, 0.999, 300)
    assert smooth.sf(smooth.isf(levels)) == pytest.approx(levels, rel=1e-11)
    with_atoms = mixed((parts[0], Empirical([300.0, 700.0])), (3.0, 1.0))
    assert with_atoms.isf(np.array([0.24, 0.126, 0.124, 1e-9])).tolist() == [300, 300, 700, 700]
