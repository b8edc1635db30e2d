"""Coded columns give what plain arrays give: the same hashes, codes and chunks."""

import hashlib

import numpy as np
import pandas as pd
import pytest
import zarr

import gridrun
from gridrun.sweep.definition.columns import ROWS_AT_A_TIME, CodedColumn, row_codes
from gridrun.sweep.definition.paired import PairedAxis

WORDS = np.array(["north", "", "Zürich", "東京", "a much longer name than the others"])


def test_the_hash_of_words_is_that_of_the_text_with_zeros_between_them():
    words = np.random.default_rng(0).choice(WORDS, ROWS_AT_A_TIME + 3)
    axis = PairedAxis(np.arange(len(words)), {"coded": CodedColumn.of(words), "plain": words})
    expected = hashlib.sha256("\0".join(words.tolist()).encode()).hexdigest()[:16]
    assert axis.hashes["parameters"] == {"coded": expected, "plain": expected}


@pytest.mark.parametrize("kinds", [(1, 255), (1, 256), (16, 16), (255, 257), (256, 256), (300, 300, 2)])
def test_rows_are_numbered_as_they_first_occur_at_the_limits_of_small_integers(kinds):
    random = np.random.default_rng(1)
    columns = [random.integers(count, size=5000) for count in kinds]
    seen = {}
    expected = [seen.setdefault(row, len(seen)) for row in zip(*columns, strict=True)]
    assert row_codes(columns).tolist() == expected
    backwards = [CodedColumn.of(column[::-1].astype(str))[::-1] for column in columns]
    assert row_codes(backwards).tolist() == expected


@pytest.mark.parametrize("dtype", [object, "string", "category"])
def test_spellings_of_one_word_and_empty_cells_share_a_distribution(dtype):
    severity = pd.Series([" gamma", None, "pareto", "gamma", "gamma "], dtype=dtype)
    sweep = gridrun.Sweep({"severity": "pareto"}, cases=pd.DataFrame({"severity": severity}))
    assert sweep.dataset()["severity"].values.tolist() == ["gamma", "pareto", "pareto", "gamma", "gamma"]
    assert sweep.dry_run()["distributions"] == 2


def test_chunks_of_words_are_those_that_zarr_writes(tmp_path):
    rows = ROWS_AT_A_TIME + 3
    regions = np.random.default_rng(2).choice(WORDS, rows)
    cases = pd.DataFrame({"x": np.arange(rows), "region": regions, "case": [f"é{k}" for k in range(rows)]})
    gridrun.Sweep({}, cases=cases, study=lambda x: {"y": x}).run(tmp_path / "ours", quiet=True)
    for name in ("region", "case"):
        ours = zarr.open_array(tmp_path / "ours" / name)
        theirs = zarr.from_array(tmp_path / name, data=ours, write_data=False)
        theirs[:] = cases[name].to_numpy(object)
        for chunk in ("c.0", "c.1"):
            assert (tmp_path / "ours" / name / chunk).read_bytes() == (tmp_path / name / chunk).read_bytes()
