"""A table of cases from a file: text, a workbook or Parquet, with a heading above each column."""

import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import chain, islice
from pathlib import Path
from typing import IO, Any

import numpy as np

from gridrun.claims.columns.opening import open_table
from gridrun.claims.files.raw_table import HEAD_ROWS, RawRows, RawTable, Row, has_content, is_filled
from gridrun.claims.files.source import format_of, opened
from gridrun.errors import InputError, about, suggest
from gridrun.sweep.definition.cases import CaseTable, named_columns
from gridrun.text.labels import listed, quoted

_KEYS = ("file", "sheet", "decimal")
_ROWS_AT_A_TIME = 20_000  # as text, which takes ten times the room of numbers
_MISSING = {"", "NA", "N/A", "#N/A", "NaN", "nan", "NULL"}
_TRUTHS = {"true": True, "false": False}
# A mark that cannot be setting thousands apart, since it follows a zero or has not three digits after it.
_DECIMAL = {
    name: re.compile(rf"^-?(0{mark}\d+|[\d{other}]+{mark}(\d\d?|\d{{4,}}))([eE][-+]?\d+)? ?%?$", re.MULTILINE)
    for name, mark, other in (("point", r"\.", ","), ("comma", ",", "."))
}
_EITHER = re.compile(r"^-?[1-9]\d{0,2}[.,]\d{3}$", re.MULTILINE)
_WITH_COMMA = re.compile(r"-?(\d+|[1-9]\d{0,2}(\.\d{3})+)(,\d+)?([eE][-+]?\d+)?( ?[%kmM])?")
_SPACED_THOUSANDS = re.compile(r"-?[1-9]\d{0,2}([\u00a0\u202f]\d{3})+([.,]\d+)?")  # with no-break spaces
_PLAIN_NUMBER = r"^-?(0|[1-9]\d{0,14})(MARK\d+)?([eE][-+]?\d{1,2})?$"
_CODE = re.compile(r"^0\d|_|\d{16}", re.MULTILINE)  # as a number, 007 or 1_2 would no longer be the same


def read_cases(keys: Mapping[str, Any], folder: Path) -> CaseTable:
    for key in keys.keys() - _KEYS:
        raise InputError(f"cases has no key {key!r} beside file. {suggest(key, _KEYS)}")
    if keys.get("decimal") not in (None, *_DECIMAL):
        raise InputError(f'cases has decimal = {quoted(keys["decimal"])}. Give "point" or "comma".')
    path = folder / Path(keys["file"]).expanduser()
    with about(f"The file of cases {path.name!r}"), opened(path) as file:
        return _cases_in(_table_in(file, keys), keys.get("decimal"))


def _table_in(file: IO[bytes], keys: Mapping[str, Any]) -> RawTable:
    if (kind := format_of(file)) != "workbook":
        return open_table(file, kind, keys)
    from gridrun.claims.files.workbook import Workbook

    book = Workbook(file)
    if "sheet" in keys:
        if str(keys["sheet"]) not in book.names:
            raise InputError(f"It has no sheet {quoted(keys['sheet'])}. {suggest(keys['sheet'], book.names)}")
        return book.open(str(keys["sheet"]))
    tables = {name: book.open(name) for name in book.visible}
    filled = [name for name, table in tables.items() if any(has_content(c) for _, c in table.rows(None))]
    if len(filled) != 1:
        raise InputError(
            f"It has the sheets {listed([quoted(name) for name in book.names])}. Name the one with the "
            'cases, as in cases = { file = "...", sheet = "..." }.'
        )
    return tables[filled[0]]


def _cases_in(table: RawTable, decimal: str | None) -> CaseTable:
    head = list(islice(_filled(table.rows(None)), HEAD_ROWS))
    header_row, headings = (0, table.names) if table.names else _header(head)
    if table.delimiter in (",", None):
        decimal = decimal or "point"
    width = len(headings)
    typed = {place for _, cells in head for place, cell in enumerate(cells) if isinstance(cell, float)}
    kinds: dict[int, type] = {place: float if place in typed else str for place in range(width)}
    whole = RawRows(1, lambda: table.rows(None), lambda *_: None)
    numbers: list[np.ndarray] = []
    pieces: list[list[np.ndarray]] = [[] for _ in headings]  # of each column

    def add(row_numbers: np.ndarray, columns: Iterable[np.ndarray]) -> None:
        numbers.append(row_numbers)
        for parts, values in zip(pieces, columns, strict=True):
            parts.append(values)

    for batch in table.batches(range(width)) if table.batches else [whole]:
        if decimal and batch.first > header_row and (found := _at_once(batch, kinds, decimal)):
            add(batch.first + np.arange(len(found[0])), found)
            continue
        rows = (row for row in _filled(batch.rows()) if row[0] > header_row)
        while some := list(islice(rows, _ROWS_AT_A_TIME)):
            columns = list(zip(*(_of_width(row, width, table) for row in some), strict=True))
            decimal = decimal or _decimal_mark(columns)
            add(np.array([number for number, _ in some]), [_column(cells, decimal) for cells in columns])
    if not numbers:
        raise InputError("It has no rows below its header.")
    named = [
        (heading if is_filled(heading) else f"column {place + 1}", values)
        for place, heading in enumerate(headings)
        if not _is_blank(values := np.concatenate(pieces.pop(0))) or is_filled(heading)
    ]
    remarks = [*table.remarks, *["The decimal mark of the cases is the comma."] * (decimal == "comma")]
    return CaseTable(named_columns(named), np.concatenate(numbers), tuple(remarks))


def _filled(rows: Iterator[Row]) -> Iterator[Row]:
    return (row for row in rows if has_content(row[1]) and not str(row[1][0]).startswith("# "))


def _header(head: Sequence[Row]) -> Row:
    """The header is the first row that is about as full as any. A title above it is passed over."""
    widths = [sum(map(is_filled, cells)) for _, cells in head]
    for row, width in zip(head, widths, strict=True):
        if 2 * width > max(widths) or (width == 1 < max(widths) and not is_filled(row[1][0])):
            return row
    raise InputError("It is empty.")


def _at_once(batch: RawRows, kinds: Mapping[int, type], decimal: str) -> list[np.ndarray] | None:
    """Return what `_column` gives, much sooner. It is None if some row may be blank, a comment or uneven."""
    import pyarrow as pa  # slow to import
    import pyarrow.compute as pc

    arrays = batch.arrays(kinds, len(kinds), decimal)
    if arrays is None:
        return None
    mark, columns = "," if decimal == "comma" else ".", []

    def are_numbers(texts: Any) -> bool:
        return pc.all(pc.match_substring_regex(texts, _PLAIN_NUMBER.replace("MARK", f"[{mark}]"))).as_py()

    for place, array in arrays.items():
        if kinds[place] is str:
            array = array.cast(pa.string()).fill_null("")
            if are_numbers(array[:1]) and are_numbers(array):  # the first cell spares a look at all words
                array = (array if mark == "." else pc.replace_substring(array, mark, ".")).cast(pa.float64())
        if pa.types.is_floating(array.type):
            if place == 0 and array.null_count:
                return None
            columns.append(np.array(array, float))
            continue
        distinct = pc.unique(array)
        texts = distinct.to_pylist()
        if any('"' in text or (place == 0 and text.strip()[:1] in ("", "#")) for text in texts):
            return None
        columns.append(_column(texts, decimal)[np.array(pc.index_in(array, distinct))])
    return columns


def _of_width(row: Row, width: int, table: RawTable) -> Sequence[Any]:
    number, cells = row
    if len(cells) == width:
        return cells
    if has_content(cells[width:]) or (len(cells) < width and table.delimiter):
        raise InputError(f"Row {number} has {len(cells)} cells, and the header has {width}.")
    return [*cells[:width], *[""] * (width - len(cells))]


def _decimal_mark(columns: Sequence[Sequence[str]]) -> str | None:
    """Return the mark that some number proves. Where one would matter, it is never guessed."""
    text = "\n".join(chain.from_iterable(columns))
    proofs = {name: found[0] for name, pattern in _DECIMAL.items() if (found := pattern.search(text))}
    doubtful = [*proofs.values()] if len(proofs) > 1 else [] if proofs else _EITHER.findall(text)[:1]
    if doubtful:
        raise InputError(
            f"It has {listed([quoted(each) for each in doubtful])}, which leaves its decimal mark open. "
            'Give it, as in cases = { file = "...", decimal = "comma" }.'
        )
    return min(proofs, default=None)


def _column(cells: Sequence[Any], decimal: str | None) -> np.ndarray:
    """Return numbers if all cells are numbers, and otherwise each cell as it is best read."""
    is_text = set(map(type, cells)) == {str}
    if decimal != "comma" and is_text:
        try:
            if not _CODE.search(re.sub(r"\.\d+", "", "\n".join(cells))):
                return np.array(cells, float)
        except ValueError:
            pass
    if is_text:  # words repeat, so each is read once and kept once
        read = {cell: _cell(cell, decimal) for cell in set(cells)}
        values = [read[cell] for cell in cells]
    else:
        values = [_cell(cell, decimal) for cell in cells]
    kinds = set(map(type, values))
    is_plain = kinds <= {int, float, type(None)} or kinds == {bool}
    return np.array(values, (bool if bool in kinds else float) if is_plain else object)


def _cell(cell: Any, decimal: str | None) -> Any:
    if not isinstance(cell, str):
        return cell
    text = cell.strip()
    if text in _MISSING:
        return None
    if _SPACED_THOUSANDS.fullmatch(text):
        text = "".join(text.split())
    if decimal == "comma" and _WITH_COMMA.fullmatch(text):
        text = text.replace(".", "").replace(",", ".")
    try:
        return text if _CODE.search(text.partition(".")[0]) else float(text)
    except ValueError:
        return _TRUTHS.get(text.lower(), text)


def _is_blank(values: np.ndarray) -> bool:
    return values.dtype.kind == "f" and bool(np.isnan(values).all())
