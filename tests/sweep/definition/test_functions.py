import subprocess
import sys

import numpy as np
import pytest

import gridrun
from gridrun import InputError, RunError
from gridrun.sweep.definition.fingerprint import fingerprint

NOTEBOOK = """
import dataclasses, functools, threading
import numpy as np
RATES = {"flat": np.array([1.0, 2.0]), "words": {"p", "q", "r"}}
UNUSED = 1
calls, lock = [], threading.Lock()
@dataclasses.dataclass
class Model:
    shift: float
    def apply(self, x):
        return x + self.shift
model = Model(0.25)
@functools.cache
def helper(n):
    return 3 if n == 0 else helper(n - 1)
def make(power):
    def f(a, scale=4):
        with lock:
            calls.append(a)
        powered = sum(a**power for _ in "x")
        return {"y": model.apply(np.sin(a)) * RATES["flat"][1] * helper(2) * scale * powered}
    return f
f = make(5)
"""


def define(source):
    names = {"__name__": "__main__"}
    exec(source, names)
    return names


def test_a_function_gets_axes_as_arrays_and_fixed_values_as_scalars():
    def area(width, height, shape, copies):
        assert np.ndim(copies) == 0
        return {
            "area": np.where(shape == "Triangle", 0.5, 1) * width * height * copies,
            "wide": width > height,
        }

    sweep = gridrun.Sweep(
        {"width": [2, 1], "height": [1, 3], "shape": ["Triangle", "box"], "copies": 10}, study=area
    )
    for results in (sweep.dataset(), sweep.run("s.zarr")):
        assert results["area"].sel(shape="Triangle").values.tolist() == [[5, 15], [10, 30]]
        assert results["wide"].sel(shape="box").values.tolist() == [[0, 0], [1, 0]]


def test_scenarios_fall_back_on_the_functions_defaults():
    scenarios = {"base": {}, "up": {"shift": 5}}
    sweep = gridrun.Sweep({"a": [1, 2]}, study=lambda a, shift=1: {"y": a + shift}, scenarios=scenarios)
    assert sweep.dataset()["y"].values.tolist() == [[2, 3], [6, 7]]


def test_a_version_stands_in_for_the_code():
    first, tidied = (define(source)["f"] for source in (NOTEBOOK, NOTEBOOK.replace("scale", "factor")))
    first.version = tidied.version = "1"
    for function in (first, tidied):
        gridrun.Sweep({"a": [1, 2]}, study=function).run("s.zarr")
    tidied.version = "2"
    with pytest.raises(InputError, match="version: 1 in the store, 2 now"):
        gridrun.Sweep({"a": [1, 2]}, study=tidied).run("s.zarr")


@pytest.mark.parametrize(
    ("old", "new", "part"),
    [
        ("np.sin", "np.cos", "code"),
        ("scale=4", "scale=6", "defaults"),
        ("make(5)", "make(6)", "variable power"),
        ("[1.0, 2.0]", "[1.0, 2.5]", "variable RATES"),
        ("return 3", "return 4", "variable helper"),
        ("Model(0.25)", "Model(0.5)", "variable model"),
        ("x + self", "x - self", "variable model"),
    ],
)
def test_a_changed_function_is_not_mixed_into_an_old_store(old, new, part):
    gridrun.Sweep({"a": [1, 2]}, study=define(NOTEBOOK)["f"]).run("s.zarr")
    changed = gridrun.Sweep({"a": [1, 2]}, study=define(NOTEBOOK.replace(old, new))["f"])
    with pytest.raises(InputError, match=f"the function {part}"):
        changed.run("s.zarr")
    with pytest.raises(InputError, match=f"the function {part}"):
        changed.run("new.zarr", reuse="s.zarr")


def test_a_variable_changed_after_the_sweep_was_made_is_seen():
    notebook = define(NOTEBOOK)
    sweep = gridrun.Sweep({"a": [1, 2]}, study=notebook["f"])
    sweep.run("s.zarr")
    sweep.run("s.zarr")  # the log of calls has grown, which changes nothing
    notebook["RATES"]["flat"][1] = 7
    with pytest.raises(InputError, match="RATES"):
        sweep.run("s.zarr")


@pytest.mark.slow
def test_the_fingerprint_is_the_same_in_another_process_and_on_other_lines():
    source = "\n\n" + NOTEBOOK.replace("UNUSED = 1", "UNUSED = 2")
    source += "from gridrun.sweep.definition.fingerprint import fingerprint\nprint(fingerprint(f))"
    printed = subprocess.run(
        [sys.executable, "-c", source], capture_output=True, text=True, check=True
    ).stdout
    assert printed.strip() == str(fingerprint(define(NOTEBOOK)["f"]))


@pytest.mark.parametrize(
    ("function", "parameters", "message"),
    [
        (lambda alpha: {"y": alpha}, {"alpah": 1}, "Did you mean 'alpha'"),
        (lambda a, b: {"y": a}, {"a": 1}, "missing a required argument: 'b'"),
        (lambda a: a, {"a": [1, 2]}, "Return a dict"),
        (lambda a: {"a": a}, {"a": [1, 2]}, "in use"),
        (lambda a: {"../y": a}, {"a": [1, 2]}, "cannot be called '../y'"),
        (lambda a: {"y": a * 1j}, {"a": [1, 2]}, "real numbers"),
        (lambda a, b: {"y": a.ravel()}, {"a": [1, 2], "b": [1, 2]}, "one number a cell"),
    ],
)
def test_bad_functions(function, parameters, message):
    with pytest.raises(InputError, match=message):
        gridrun.Sweep(parameters, study=function).dataset()


def test_a_function_takes_no_tables_of_a_study():
    with pytest.raises(InputError, match="severities belong to the built-in studies"):
        gridrun.Sweep({"a": 1}, study=lambda a: {"y": a}, severities={"own": {}})


def test_a_function_cannot_corrupt_the_axes():
    def doubling(a):
        a *= 2
        return {"y": a}

    with pytest.raises(RunError, match="read-only"):
        gridrun.Sweep({"a": [1, 2]}, study=doubling).run("s.zarr")


def test_a_function_for_one_cell_is_told_how_to_say_so():
    with pytest.raises(gridrun.RunError, match="vectorised=False"):
        gridrun.Sweep({"years": [1, 2]}, study=lambda years: {"total": sum(range(years))}).dataset()
