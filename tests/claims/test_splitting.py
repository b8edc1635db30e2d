"""One file as several lines, and the claims that are still open."""

import re
import tomllib

import numpy as np
import pytest

import gridrun
from gridrun.claims.entries import resolve_severity
from gridrun.claims.splitting import split_entry
from gridrun.errors import GridrunWarning, InputError
from tests.claims.support import remedies, table_text, warnings_in

HEADER = ("Year", "LoB", "Loss")
ROWS = [(2020, "Fire", 10), (2021, "fire ", 20), (2023, "FIRE", 40), (2021, "Motor", 7), (2021, "Motor", 9)]


@pytest.fixture
def split(save):
    def split(rows=ROWS, header=HEADER, **keys):
        path = save(table_text(header, rows))
        return split_entry("book", {"file": path.name, "line_column": "LoB", **keys}, path.parent)

    return split


@pytest.fixture
def entry(save):
    def entry(rows=ROWS, header=HEADER, **keys):
        path = save(table_text(header, rows))
        return resolve_severity("own", {"file": path.name, **keys}, path.parent)

    return entry


def book(**counts):
    rng = np.random.default_rng(0)
    return [
        (2019 + i % 5, line, round(rng.lognormal(size, 0.8), 2))
        for size, (line, count) in enumerate(counts.items(), 5)
        for i in range(count)
    ]


def claims_of(split):
    return {line: own.claims.tolist() for line, own in split.resolved.items()}


def test_a_line_has_its_own_claims_and_the_whole_files_period(entry):
    motor = entry(line_column="lob", line="motor")
    assert (motor.claims.tolist(), motor.claims_a_year, motor.period) == ([7, 9], 0.5, "2020 to 2023")


def test_case_and_spaces_do_not_part_a_line_and_blank_cells_are_one(split, entry):
    lines = split([*ROWS, (2022, "", 5), (2022, " ", 6)])
    assert claims_of(lines) == {"blank": [5, 6], "fire": [10, 20, 40], "motor": [7, 9]}
    assert entry([*ROWS, (2022, "", 5)], **lines.entries["blank"]).claims.tolist() == [5]
    assert "row 7" in entry([*ROWS, (2022, "", 5)], **lines.entries["fire"]).remarks[2]


def test_lines_are_read_from_every_format_also_as_codes(save_table):
    path = save_table(HEADER, [(2020, 7, 10.5), (2021, 12, 20.5), (2021, 7, 30.5)])
    lines = split_entry("book", {"file": path.name, "line_column": "LoB"}, path.parent)
    assert claims_of(lines) == {"line_12": [20.5], "line_7": [10.5, 30.5]}
    one = resolve_severity("own", {"file": path.name, "line_column": "LoB", "line": 12}, path.parent)
    assert one.claims.tolist() == [20.5]


def test_a_line_written_once_heads_its_group(split):
    rows = [(2020, "Fire", 1), (2021, "", 2), (2021, "", 4), ("", "Motor", ""), (2020, "", 9), (2021, "", 20)]
    assert claims_of(split(rows)) == {"fire": [1, 2, 4], "motor": [9, 20]}


def test_claim_numbers_that_recur_in_another_line_are_other_claims(split):
    rows = [(2020, "Fire", 10, "A1"), (2020, "Fire", 5, "A1"), (2020, "Motor", 7, "A1")]
    assert claims_of(split(rows, (*HEADER, "Claim no"), repeats="sum")) == {"fire": [15], "motor": [7]}


def test_each_line_has_its_own_exposure_in_a_column_or_a_file(split, save):
    rows = [(2020, "Fire", 10, 1), (2021, "Fire", 20, 3), (2020, "Motor", 7, 4), (2021, "Motor", 9, 1)]
    save(table_text(("Year", "LoB", "Policies"), [(*row[:2], row[3]) for row in rows]), "long.csv")
    save("Year,Motor,Fire\n2020,4,1\n2021,1,3\n", "wide.csv")
    for keys in ({"exposure_column": "V"}, {"exposure": "long.csv"}, {"exposure": "wide.csv"}):
        lines = split(rows, (*HEADER, "V"), column="Loss", **keys)
        assert {line: own.claims_a_year for line, own in lines.resolved.items()} == {
            "fire": 1.5,
            "motor": 0.4,
        }


def test_hostile_values_give_plain_names_and_stay_text(save, gridrun_command):
    labels = [
        "]\n[x",
        "<script>",
        "a\x1b[2Jb",
        "=1+1",
        "火災",
        "Bâti",
        "bati",
        "A/B",
        "a-b",
        'q"\\',
        "x" * 500,
    ]
    quoted = ['"' + label.replace('"', '""') + '"' for label in labels]
    path = save(table_text(HEADER, [(2020 + i % 2, label, 10 + i) for i, label in enumerate(quoted * 2)]))
    lines = split_entry("book", {"file": path.name, "line_column": "LoB", "column": "Loss"}, path.parent)
    assert len(lines.entries) == len(labels)
    assert all(re.fullmatch("[a-z][a-z0-9_]{0,35}", line) for line in lines.entries)
    shown = gridrun_command("fit", path, "--line-column", "LoB", "--column", "Loss").stdout
    assert "\x1b" not in shown
    pasted = tomllib.loads(shown[shown.index("\n[severities.") :])
    assert {own["line"] for own in pasted["severities"].values()} == set(labels)
    assert list(pasted["lines"]) == list(lines.entries)


def test_a_small_line_is_taken_as_it_is_and_an_empty_one_left_out(split):
    lines = split([*book(fire=60, motor=5), (2020, "glass", 1)], family="lognormal", threshold=10)
    assert {line: own["family"] for line, own in lines.entries.items()} == {
        "fire": "lognormal",
        "motor": "empirical",
    }
    left_out, unfitted = warnings_in(lines.remarks)
    assert "'glass' is left out" in left_out
    assert re.search("'motor'.* 5 claims", unfitted)


def test_a_line_that_is_no_longer_written_is_left_out(split, save):
    save("Year,Fire,Motor\n2020,1,1\n2021,1,1\n2022,1,0\n2023,1,0\n", "years.csv")
    lines = split(exposure="years.csv")
    assert list(lines.entries) == ["fire"]
    assert re.search("exposure.* 0 .*2023", warnings_in(lines.remarks)[0])


def test_what_cannot_be_split_is_refused_by_name(split, entry):
    with pytest.raises(InputError, match=r"40 values.* 30 lines"):
        split([(2020, f"P{i}", 10) for i in range(40)])
    with pytest.raises(InputError, match="No line"):
        split(threshold=1000)
    with pytest.raises(InputError, match=r"no line 'Fier'.*Fire"):
        entry(line_column="LoB", line="Fier")
    with pytest.raises(InputError, match="needs --line-column"):
        entry(line="Fire")


def test_fit_compares_each_line_as_it_would_alone(save):
    path = save(table_text(HEADER, book(fire=60, motor=40, glass=4)))
    with pytest.warns(GridrunWarning, match="'glass' is not fitted"):
        together = gridrun.fit(path, line_column="LoB")
    alone = gridrun.fit(path, line_column="LoB", line="motor")
    assert together.lines["motor"].entry == alone.entry
    motor = together.table[together.table["line"] == "motor"].drop(columns="line").reset_index(drop=True)
    assert motor.equals(alone.table)
    assert together.claims_a_year == pytest.approx(104 / 5)
    totals = together.table.query("line != 'glass' and status == 'fitted'").groupby("family")["aic"]
    assert together.entry["family"] == totals.sum()[totals.count() == 2].idxmin()


def test_a_pooled_file_with_a_column_of_lines_gets_a_remark(entry):
    remark = entry().remarks[0]
    assert re.search("2 lines.*'Fire'.*'Motor'.*pooled", remark)
    assert remedies(remark) == [{"line_column": "LoB"}]
    assert "pooled" not in entry(line_column="none").remarks[0]
    numbered = [(2020, i, 10 + i) for i in range(1, 9)]
    assert "pooled" not in entry(numbered, ("Year", "Line", "Loss"), column="Loss").remarks[0]


@pytest.mark.parametrize(
    ("name", "cells"),
    [
        ("Status", ["Closed", "OPEN", "Re-opened"]),
        ("Statut", ["C", "O", "ouvert"]),
        ("Case reserve", [0, 5, 1]),
    ],
)
def test_open_claims_are_counted_and_left_as_they_are(entry, name, cells):
    own = entry(list(zip([50, 20, 30], cells, strict=True)), ("Paid", name), column="Paid", totals="keep")
    assert own.claims.tolist() == [20, 30, 50]
    assert re.search(f"development.*{name!r}.* 2 claims.* 50%", own.remarks[0])
    assert "leave out the reserves" in own.remarks[0]


def test_open_claims_are_mentioned_where_no_column_shows_them(entry):
    assert "Any open claims" in entry().remarks[0]
