"""Every limit on a sweep is checked before the work that it guards."""

import itertools
import tomllib

import numpy as np
import pytest

import gridrun
from gridrun.sweep.definition import axes, grid, toml_limits

EIGHT = ("J", "mu", "gamma", "gamma_re", "beta", "epsilon", "severity_mean", "severity_sd")
LONG = {"from": 0.1, "to": 0.2, "points": 10**7}
DEEP = []
for _ in range(5000):
    DEEP = [DEEP]


def forbid(monkeypatch, module, name):
    monkeypatch.setattr(module, name, lambda *_: pytest.fail(f"{name} was called before the refusal"))


def from_text(folder, text):
    (folder / "sweep.toml").write_text(text, encoding="utf-8")
    return gridrun.Sweep.from_file(folder / "sweep.toml")


SHAPES = {
    "key": ("\n" + "a." * 30_000 + "a = 1", "line 2: .*8 dotted parts"),
    "header": ("[" + '"a" . ' * 9 + "a]", "8 dotted parts"),
    "inline key": ("x = {" + "'#'." * 9 + "a = 1}", "8 dotted parts"),
    "after strings": ('x = """\n\\"""#""""\n' + "y = '''a'''''\n" + "a." * 9 + "a = 1", "line 4: .*dotted"),
    "lists": ("a = " + "[\n" * 9, "line 9: .*8 deep"),
    "inline tables": ("a = " + "{a = " * 9, "8 deep"),
    "number": ("a = 0x" + "f" * 1000, "1,000 characters"),
    "fraction": ("a = 1." + "3" * 1001, "1,000 characters"),
    "string": ('a = "' + "x" * 5000 + '"', "4,096 characters"),
    "lines of a string": ("a = '''" + "x\n" * 5000, "4,096 characters"),
    "values": ("a = [" + "1," * 2_500_001, "2,500,000 values"),
    "lines": ("\n" * 2_500_001, "2,500,000 lines"),
    "keys": ("a=1\n" * 500_001, "500,000 keys"),
    "tables": ("[a.b.c.d]\ne.f.g={}\n" * 43_000, "300,000 tables"),
    "bytes": ("#" * (2**24 + 1), "16 MB"),
}


@pytest.mark.parametrize("case", SHAPES)
def test_a_files_shape_is_refused_unparsed(case, tmp_path, monkeypatch):
    forbid(monkeypatch, tomllib, "loads")
    text, message = SHAPES[case]
    with pytest.raises(gridrun.InputError, match=message):
        from_text(tmp_path, text)


def test_comments_strings_and_decimals_are_not_taken_for_structure(tmp_path, monkeypatch):
    monkeypatch.setattr(toml_limits, "MAX_TABLES", 20)
    noise = "a." * 30 + "[{" * 30
    text = f"""# it's {noise * 50}
        parameters.gamma_re = {[k / 100 for k in range(20, 60)]}  # "{noise}
        scenarios."\\"#{noise}".J = 1.5e3
        scenarios.'{noise}\\'.severity = '''\n  pareto'''
    """
    results = from_text(tmp_path, text).dataset()
    assert results["scenario"].values.tolist() == [f'"#{noise}', f"{noise}\\"]
    assert results["ratio"].shape == (2, 40)


@pytest.mark.parametrize(
    ("parameters", "options", "message"),
    [
        (dict.fromkeys(EIGHT, LONG), {}, f"{10**56:,} cells"),
        (dict.fromkeys(EIGHT, LONG) | {"omega": []}, {}, "empty axis"),
        (dict.fromkeys(EIGHT, LONG), {"severities": {"own": {"file": "never read.csv"}}}, "cells"),
        (dict.fromkeys(EIGHT, LONG), {"study": lambda **_: {}}, "cells"),
        ({"J": LONG, "mu": {"from": 0, "to": 1, "step": 1e-4}}, {}, "10,001 mu"),
        ({"J": LONG, "mu": range(1, 5002)}, {"scenarios": {"a": {}, "b": {}}}, "2 scenario x"),
        ({"mu": itertools.count(1), "J": LONG}, {}, "at least .*10,001 mu"),
        ({"J": np.broadcast_to(1.0, 10**12)}, {}, "limit for one axis"),
        ({f"a{k}": [1] for k in range(25)}, {"study": lambda **_: {}}, "25 axes"),
        ({}, {"severities": {f"s{k}": {} for k in range(10_001)}}, "limit is 10,000"),
        ({}, {"scenarios": {"s" * 10**6: {}} | {f"s{k}": {} for k in range(40)}}, "shorter names"),
        ({}, {"scenarios": {"s": {"x": itertools.count()}}, "study": lambda x: {}}, "not one value"),
    ],
)
def test_a_grid_is_refused_unbuilt(parameters, options, message, monkeypatch):
    forbid(monkeypatch, grid, "parse_axis")
    forbid(monkeypatch, axes, "_spread")
    with pytest.raises(gridrun.InputError, match=message):
        gridrun.Sweep(parameters, **options)


def test_the_largest_grid_is_accepted():
    parameters = {"J": iter(range(1, 10_001)), "gamma": range(10_000), "gamma_re": range(1000)}
    assert "100,000,000,000 cells" in repr(gridrun.Sweep(parameters))


ENORMOUS = {
    "integer": {"J": 10**5000},
    "integer in a list": {"J": [1, 10**5000]},
    "integer for a word": {"severity": 10**5000},
    "points": {"J": {"from": 1, "to": 2, "points": 10**5000}},
    "width": {"J": {"from": -1e308, "to": 1e308, "points": 3}},
    "nested numbers": {"J": DEEP},
    "nested words": {"severity": DEEP},
    "nested scale": {"J": {"from": 1, "to": 2, "points": 3, "scale": DEEP}},
    "text": {"J": "x" * 10**6},
}


@pytest.mark.parametrize("case", ENORMOUS)
def test_an_enormous_value_gets_a_short_refusal(case):
    (name,) = ENORMOUS[case]
    with pytest.raises(gridrun.InputError, match=f"^{name} = .{{10,400}}$"):
        gridrun.Sweep(ENORMOUS[case])


def test_an_enormous_block_is_refused():
    with pytest.raises(gridrun.InputError, match="block_cells"):
        gridrun.Sweep({}).dataset(block_cells=10**5000)
    with pytest.raises(gridrun.InputError, match="more than 2 GB"):
        gridrun.Sweep({"gamma": range(10**4), "gamma_re": range(10**4)}).dataset(block_cells=10**8)
