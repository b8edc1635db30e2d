"""Several columns of a long table as arrays, a batch at a time. Every row is read, refused or named."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass
from itertools import islice
from typing import Any

import numpy as np

from gridrun.claims.cells.amounts import LARGEST, is_amount, parse_amounts
from gridrun.claims.columns.column import check_extra_cells, is_comment
from gridrun.claims.columns.layout import Layout, cell_text, is_missing
from gridrun.claims.columns.totals import labelled_totals
from gridrun.claims.files.raw_table import RawRows, RawTable, Row, is_filled
from gridrun.claims.keys import option
from gridrun.claims.phrases import listed_rows
from gridrun.errors import InputError
from gridrun.text.labels import quoted
from gridrun.text.numbers import counted

NO_LABEL = -(2**63)  # the code of an empty cell
_NO_LABELS = {"", "nan", "na", "n/a", "#n/a", "null"}
_AT_ONCE = 50_000  # rows held as Python objects: some tens of MB
_MOST_NAMED = 1000  # labels of a column whose text is kept for messages


@dataclass(frozen=True)
class Numbers:
    rows: np.ndarray  # each row's number in the file
    columns: dict[int, np.ndarray]  # floats, NaN if missing; for a column of labels, their codes
    texts: dict[int, str]  # of the first labels that are no whole numbers, by code
    left_out: list[str]
    remarks: list[str]


def label_code(cell: Any) -> int:
    """A whole number as itself, and any other label as a hash that holds for this process."""
    text = cell_text(cell).removesuffix(".0")
    if text.isascii() and text.removeprefix("-").isdecimal() and len(text) < 19:  # fits 64 bits
        return int(text)
    return NO_LABEL if (text := text.casefold()) in _NO_LABELS else hash(text)


def read_numbers(
    table: RawTable, layout: Layout, numbers: list[int], labels: list[int], keys: Mapping[str, Any]
) -> Numbers:
    """The columns `numbers`, of which the first holds amounts, and the columns `labels`."""
    reader = _Reader(table, layout, numbers, labels, keys)
    wanted = {*numbers, *labels}
    if table.batches is None:
        reader.add_rows(table.rows(wanted))
    else:
        for batch in table.batches(wanted):
            if not reader.add_arrays(batch):
                reader.add_rows(batch.rows())
    return reader.result()


class _Reader:
    def __init__(
        self, table: RawTable, layout: Layout, numbers: list[int], labels: list[int], keys: Mapping[str, Any]
    ) -> None:
        self.table, self.layout, self.numbers, self.labels, self.keys = table, layout, numbers, labels, keys
        self.decimal: str | None = keys.get("decimal")
        self.skipped = set(keys.get("skip_rows", ()))
        self.headers = {number for number, _ in layout.second_header(numbers[0])}
        # These grow in place, where a list of arrays would need as much memory again to be joined.
        self.rows, self.columns = bytearray(), {i: bytearray() for i in (*numbers, *labels)}
        self.texts: dict[int, dict[int, str]] = {i: {} for i in labels}
        self.left_out: dict[str, list[int]] = defaultdict(list, {"above the header": list(layout.above)})
        self.remarks: dict[str, None] = {}
        self.empty = 0

    def add_arrays(self, batch: RawRows) -> bool:
        """The fast way, which takes only a batch in which `add_rows` would find nothing to remark on."""
        if self.table.delimiter and batch.first <= self.layout.head[-1][0]:
            return False
        types: dict[int, type] = dict.fromkeys(self.numbers, float)
        types |= {i: str if self.texts[i] else int for i in self.labels}
        if self.table.delimiter:
            types.setdefault(0, str)
        if (arrays := batch.arrays(types, len(self.layout.names), self.decimal)) is None:
            return False
        rows = batch.first + np.arange(len(arrays[self.numbers[0]]), dtype=np.int32)
        read = {
            i: arrays[i].to_numpy(zero_copy_only=False).astype(float, copy=False) + 0.0 for i in self.numbers
        }
        if (
            any(rows[0] <= number <= rows[-1] for number in self.skipped)
            or np.isnan(read[self.numbers[0]]).any()
            or any((np.abs(values) > LARGEST).any() for values in read.values())
        ):
            return False
        for i in types.keys() - read.keys():
            if arrays[i].null_count == 0 and str(arrays[i].type).startswith(("int", "uint")):
                read[i] = arrays[i].to_numpy().astype(np.int64)
                continue
            distinct = arrays[i].unique().to_pylist()
            if labelled_totals(distinct):
                return False
            if i in self.labels:
                read[i] = self._codes(i, ["" if cell is None else cell for cell in arrays[i].to_pylist()])
        self._keep(rows, read)
        return True

    def add_rows(self, rows: Iterable[Row]) -> None:
        regular = filter(None, map(self._regular, rows))
        while some := list(islice(regular, _AT_ONCE)):
            self._add(some)

    def _regular(self, numbered: Row) -> Row | None:
        """A row of data at the table's full width, or None for any other row."""
        (number, row), names, first = numbered, self.layout.names, self.numbers[0]
        if number in self.skipped:
            why = "as asked"
        elif number <= self.layout.header_row:
            return None
        elif self.table.delimiter and row and is_comment(numbered) and not is_amount(row[0][2:]):
            why = "with a comment"
        else:
            if self.table.delimiter and len(row) > len(names):
                usual = max(len(names), len(self.layout.head[len(self.layout.head) // 2][1]))
                check_extra_cells(numbered, first, len(names), usual, self.table.delimiter)
            row = [*row, *[""] * (len(names) - len(row))] if len(row) < len(names) else row
            if number not in self.headers and (row[first] != names[first] or not names[first]):
                return number, row
            why = "with units or another header"
        self.left_out[why].append(number)
        return None

    def _add(self, some: list[Row]) -> None:
        rows = np.array([number for number, _ in some], np.int32)
        cells = {i: [row[i] for _, row in some] for i in {0, *self.numbers, *self.labels}}
        read = self._parsed(cells, rows)
        kept = np.ones(len(rows), bool)
        totals: dict[int, str] = {}
        for i in {0, *self.labels}:
            totals |= labelled_totals(cells[i])
        for position in np.flatnonzero(np.isnan(list(read.values())).any(axis=0)).tolist():
            row = some[position][1]
            filled = list(filter(is_filled, row))
            text = [i for i in self.numbers if np.isnan(read[i][position]) and not is_missing(row[i])]
            if not filled:
                kept[position], self.empty = False, self.empty + 1
            elif len(filled) == 1 and _is_note(row[0]):
                kept[position] = False
                self.left_out["with a note"].append(rows[position])
                totals.pop(position, None)
            elif (found := labelled_totals(row)) and self.keys.get("totals") != "keep":
                totals[position] = found[min(found)]
            elif text:
                kept[position] = False
                self._leave_out_text(int(rows[position]), text[0], row[text[0]])
        for position in sorted(totals) if self.keys.get("totals") != "keep" else ():
            kept[position] = False
            self.left_out["with a total"].append(leave_out_total(rows[position], totals[position], self.keys))
        read |= {i: self._codes(i, cells[i], kept) for i in self.labels}
        self._keep(rows[kept], {i: values[kept] for i, values in read.items()})

    def _leave_out_text(self, number: int, column: int, cell: Any) -> None:
        if "text" not in self.keys:
            mark = f" (the decimal mark is taken to be the {self.decimal})" if is_amount(cell) else ""
            remedy = f"Correct it, or leave such rows out with {option('text', 'drop')}."
            if str(cell).strip().endswith("%"):
                remedy = "Save the column as plain numbers with all their digits: 0.02 for 2%."
            raise InputError(
                f"Row {number} has text in column {self.layout.label(column)}: {quoted(cell)}"
                f"{mark if self.decimal else ''}. {remedy}"
            )
        self.left_out["with text"].append(number)

    def _parsed(self, cells: Mapping[int, list[Any]], rows: np.ndarray) -> dict[int, np.ndarray]:
        """All columns have one decimal mark, which any of them may show."""
        by_comma, parsed = self.table.delimiter == ",", {}
        for i in self.numbers:
            with suppress(InputError):  # it is raised again below, unless another column settles the mark
                parsed[i] = parse_amounts(cells[i], rows, self.decimal, by_comma)
        marks = {amounts.decimal: i for i, amounts in parsed.items() if amounts.decimal}
        if len(marks) > 1:
            raise InputError(
                f"Column {self.layout.label(marks['point'])} has decimal points, but column "
                f"{self.layout.label(marks['comma'])} has decimal commas. Use one mark in the whole file."
            )
        self.decimal = self.decimal or next(iter(marks), None)
        for i in self.numbers:
            parsed[i] = parsed.get(i) or parse_amounts(cells[i], rows, self.decimal, by_comma)
            self.remarks |= dict.fromkeys(parsed[i].remarks)
        return {i: parsed[i].values for i in self.numbers}

    def _codes(self, column: int, cells: list[Any], kept: np.ndarray | None = None) -> np.ndarray:
        codes = {cell: label_code(cell) for cell in set(cells)}
        texts = self.texts[column]
        for cell in set(cells if kept is None else (cells[i] for i in np.flatnonzero(kept).tolist())):
            if len(texts) >= _MOST_NAMED:
                break
            if codes[cell] != NO_LABEL and str(codes[cell]) != cell_text(cell):
                texts[codes[cell]] = cell_text(cell).removesuffix(".0")
        return np.fromiter(map(codes.__getitem__, cells), np.int64, len(cells))

    def _keep(self, rows: np.ndarray, read: Mapping[int, np.ndarray]) -> None:
        self.rows += rows.astype(np.int32).tobytes()
        for i, column in self.columns.items():
            column.extend(read[i].data)

    def result(self) -> Numbers:
        if missing := sorted(self.skipped - set(self.left_out["as asked"])):
            raise InputError(
                f"skip_rows names {listed_rows(missing)}, past the last row. Correct the number."
            )
        left_out = [f"{listed_rows(rows)} {why}" for why, rows in self.left_out.items() if rows]
        return Numbers(
            np.frombuffer(self.rows, np.int32),
            {
                i: np.frombuffer(data, np.int64 if i in self.labels else float)
                for i, data in self.columns.items()
            },
            {code: text for texts in self.texts.values() for code, text in texts.items()},
            left_out + ([counted(self.empty, "empty row")] if self.empty else []),
            [*self.remarks, *self.table.remarks],
        )


def _is_note(cell: Any) -> bool:
    """Several words, or a rule of signs; not the ID of a row that lacks its numbers."""
    text = str(cell).strip()
    return bool(text) and not is_amount(cell) and (" " in text or not any(map(str.isalnum, text)))


def leave_out_total(number: int, reason: str, keys: Collection[str]) -> int:
    """The number of a row that holds a total, or a refusal if the user has not said what to do with it."""
    if "totals" not in keys:
        raise InputError(
            f"Row {number} looks like a total ({reason}). Leave such rows out with "
            f"{option('totals', 'drop')}, or read them like the others with {option('totals', 'keep')}."
        )
    return number
