"""Tables of many blocks: the fast path against the plain one, and the limit."""

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from gridrun.claims.columns import numbers
from gridrun.claims.files import raw_table, text
from gridrun.errors import InputError

ODD_ROWS = [
    "",
    "{d}{d}{d}",
    "# a comment{d}1{d}2{d}x",
    "Id{d}Rate{d}Loss{d}Name",
    "Total{d}1{d}2{d}",
    "901{d}1{d}0x10{d}x",
    "902{d}1{d}inf{d}x",
    "903{d}1{d}1e99{d}x",
    "904{d}1{d}$7{d}x",
    "905{d} 1{d} +7 {d}x",
    '906{d}1{d}"7"{d}"two\nlines"',
    '907{d}1{d}7{d}a 5" pipe',
    "908{d}1{d}7",
    "909{d}1{d}7{d}x{d}y",
    "910{d}NA{d}7{d}x",
    "911{d}1{d}{d}x",
    "NA{d}1{d}7{d}é",
    "EQ-1{d}1{d}7{d}x",
    "0007{d}1{d}7{d}x",
    "912{d}1{d}1.234{d}x",
    "913{d}1{d}-0{d}x",
]


@pytest.fixture
def both_ways(monkeypatch, events):
    """What the fast and the plain path make of a file, and how many batches the fast one took."""
    monkeypatch.setattr(text, "_FIRST_BLOCK", 1000)
    monkeypatch.setattr(text, "BLOCK_BYTES", 1000)
    add_arrays = numbers._Reader.add_arrays

    def outcome(path, add, keys):
        monkeypatch.setattr(numbers._Reader, "add_arrays", add)
        try:
            return events(path, **keys)
        except InputError as error:
            return str(error)

    def both_ways(path, **keys):
        taken = []
        fast = outcome(path, lambda *arguments: taken.append(add_arrays(*arguments)) or taken[-1], keys)
        return fast, outcome(path, lambda *_: False, keys), sum(taken)

    return both_ways


@pytest.mark.parametrize("odd", ODD_ROWS)
@pytest.mark.parametrize(("delimiter", "mark", "end"), [(",", ".", "\n"), (";", ",", "\r\n")])
def test_the_fast_path_reads_text_as_the_plain_one_does(both_ways, save, odd, delimiter, mark, end):
    values = np.random.default_rng(1).lognormal([-9, 9], 1, (500, 2)).tolist()
    rows = [f"{i}|{rate!r}|{loss:.2f}|x".replace(".", mark) for i, (rate, loss) in enumerate(values)]
    rows.insert(450, odd.format(d=delimiter))
    path = save(end.join(["Id|Rate|Loss|Name", *rows, ""]).replace("|", delimiter))
    fast, plain, taken = both_ways(path, totals="drop", skip_rows=[400])
    assert fast == plain
    assert taken > 2


@pytest.mark.parametrize("ids", [np.arange(400), np.arange(400.0), [f"EQ{i % 399}" for i in range(400)]])
def test_the_fast_path_reads_parquet_as_the_plain_one_does(both_ways, tmp_path, ids):
    rates, losses = np.random.default_rng(2).lognormal([-9, 9], 1, (400, 2)).T
    pq.write_table(pa.table({"EventId": ids, "Rate": rates.astype("f4"), "Loss": losses}), tmp_path / "t")
    fast, plain, taken = both_ways(tmp_path / "t")
    assert (fast, taken) == (plain, 1)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
def test_blocks_lose_no_text_and_split_no_quoted_cell(monkeypatch, save, encoding):
    monkeypatch.setattr(text, "_FIRST_BLOCK", 37)
    monkeypatch.setattr(text, "BLOCK_BYTES", 101)
    lines = "".join(f'{i},"é\n€"\n' for i in range(300))
    with save(lines.replace("\n", "\r\n").encode(encoding)).open("rb") as file:
        blocks = list(text.Text(file).blocks())
    assert "".join(blocks) == lines
    assert all(block.endswith('"\n') for block in blocks)


def test_too_many_rows_are_refused_before_any_is_read(monkeypatch, save_table, events):
    path = save_table(("Rate", "Loss"), [(0.1, 5)] * 400)
    if path.suffix in (".csv", ".parquet"):
        monkeypatch.setattr(raw_table, "MAX_ROWS", 10)
    else:
        monkeypatch.setattr(raw_table, "MAX_BYTES", 100)
    monkeypatch.setattr(numbers, "_Reader", None)
    with pytest.raises(InputError, match=r"limit.*summary"):
        events(path)
