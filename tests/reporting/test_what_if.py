"""What the page holds of large and odd results."""

import base64
import gzip
import json
import math
import re

import numpy as np
import pytest
import xarray as xr

import gridrun
from gridrun.analysing import survey_of
from gridrun.reporting import report
from gridrun.reporting.what_if import thinning
from gridrun.reporting.what_if.part import what_if


def surveyed(results, base=None):
    return survey_of(results, where=None, base=base, of=None)


def held(part):
    """The columns of the page by their headers, and the text of each case."""
    description, numbers = (gzip.decompress(base64.b64decode(x)) for x in (part.description, part.numbers))
    description = json.loads(description)
    rows = np.frombuffer(numbers, "<f8").reshape(-1, part.count)
    columns = {
        each["header"]: [each["fields"][int(code)] for code in row] if each["fields"] else row
        for each, row in zip(description["columns"], rows, strict=True)
    }
    return columns, description["texts"]


@pytest.mark.parametrize("seed", range(8))
def test_thinning_keeps_the_ends_and_the_base_case_and_the_cells_are_the_stored_ones(seed):
    random = np.random.default_rng(seed)
    count = 1 + seed
    sizes = random.integers(2, 3 + round(5e4 ** (1 / count)), count)
    coords = {f"a{at}": random.permutation(size) for at, size in enumerate(sizes)}
    results = xr.Dataset(
        {"y": (list(coords), random.random(sizes)), "z": ("a0", random.random(sizes[0]))}, coords
    )
    base = {dim: int(random.choice(values)) for dim, values in coords.items()}
    survey = surveyed(results.chunk({dim: 1 + len(at) // 2 for dim, at in list(coords.items())[:3]}), base)
    part = what_if(survey, 150)
    columns, _ = held(part)

    cells = {tuple(cell) for cell in zip(*(columns[dim] for dim in coords), strict=True)}
    assert len(cells) == part.count <= 150
    for dim, values in coords.items():
        assert {tuple((base | {dim: end}).values()) for end in (0, base[dim], max(values))} <= cells
    stored = results.sel({dim: xr.Variable("row", columns[dim].astype(int)) for dim in coords})
    for name in ("y", "z"):
        np.testing.assert_array_equal(columns[name], stored[name])
    assert (f"holds {part.count} of the {math.prod(sizes):,} cases" in "".join(part.notes)) == (
        part.count < math.prod(sizes)
    )


def test_labels_are_thinned_after_numbers():
    results = xr.Dataset({"y": (("x", "kind"), np.ones((100, 12)))}, {"kind": list("abcdefghijkl")})
    kept = thinning.select(surveyed(results), 120).kept
    assert (len(kept["x"]), len(kept["kind"])) == (10, 12)


def test_a_page_that_would_be_too_large_holds_fewer_cases(tmp_path, monkeypatch):
    monkeypatch.setattr(report, "_MOST_BYTES", 2_000_000)
    noise = np.random.default_rng(0).random((400, 500))
    results = xr.Dataset({"y": (("x", "point"), noise)}, attrs={"inner_dimensions": '["point"]'})
    page = gridrun.report(results, tmp_path / "page.html").read_bytes()
    assert len(page) <= 2_000_000
    assert re.search(rb"holds \d+ of the 400 cases", page)


def test_what_a_wide_case_has_no_room_for_is_said():
    curves = {f"c{at}": (("x", "point"), np.ones((2, 1000))) for at in range(9)}
    results = xr.Dataset(curves | {"y": ("x", [1.0, 2])}, attrs={"inner_dimensions": '["point"]'})
    part = what_if(surveyed(results))
    assert part.notes == [
        "For want of room it leaves out c7 and c8. Of the 1,000 values of point, it has 500 at even steps."
    ]
    assert {"y", "c0_0", "c6_999"} <= held(part)[0].keys()


def test_values_of_any_type_lose_nothing():
    results = xr.Dataset(
        {
            "large": ("day", [2**60 + 1, 3]),
            "small": ("day", np.float32([0.1, 2])),
            "yes": ("day", [True, False]),
        },
        {"day": np.array(["2020-01-01", "2020-02-01"], "M8[ns]")},
    )
    columns, _ = held(what_if(surveyed(results)))
    assert [day[:10] for day in columns["day"]] == ["2020-01-01", "2020-02-01"]
    assert columns["large"] == [str(2**60 + 1), "3"]
    assert (columns["small"][0], list(columns["yes"])) == (float(np.float32(0.1)), [1, 0])


def test_without_regimes_a_case_without_values_is_not_described():
    results = gridrun.Sweep({"J": [1e3, 1e4]}, study="programme", outputs=["ratio"]).dataset().compute()
    results["ratio"][1] = np.nan
    _, (done, pending) = held(what_if(surveyed(results)))
    assert "the programme is" in done
    assert "the results hold no value" in pending
    assert "programme" not in pending


def test_inaccurate_cells_that_no_regime_marks_are_warned_of(tmp_path):
    results = xr.Dataset({"y": 1.0}, attrs={"inaccurate_cells": 3})
    assert "3 cells missed the required" in gridrun.report(results, tmp_path / "page.html").read_text("utf-8")


def test_a_treaty_and_the_best_contract_are_drawn_on_one_scale():
    results = gridrun.solve(study="treaty", attachment=400, exhaustion=700)
    ticks = re.findall(r'<span style="bottom:([\d.]+)%">', what_if(surveyed(results)).base_case)
    best = [float(results[f"optimal_{name}"]) for name in ("attachment", "exhaustion")]
    heights = np.array(ticks, float)
    np.testing.assert_allclose(400 * heights / heights[1], [0, 400, 700, 0, *best], rtol=3e-3)
