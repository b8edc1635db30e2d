"""Text files: what separates their columns, and their rows."""

import csv
import io
import re
from collections.abc import Collection, Iterable, Iterator, Mapping
from functools import partial
from itertools import chain, islice
from typing import IO, Any

from gridrun.claims.cells.amounts import is_amount
from gridrun.claims.files.raw_table import HEAD_ROWS, RawRows, RawTable, Row
from gridrun.claims.files.row_names import hidden_delimiter, split
from gridrun.claims.files.text import Text, occurrences
from gridrun.claims.keys import option
from gridrun.claims.phrases import listed_rows
from gridrun.errors import InputError
from gridrun.text.labels import quoted

_ONE_COLUMN = "\x1f"  # a delimiter that no file has
_DELIMITERS = {"semicolon": ";", "tab": "\t", "bar": "|", "comma": ",", "space": " ", "none": _ONE_COLUMN}
# A zero after the comma, thousands before it, no comma at all, or a currency sign at the front or the back.
_NOT_TWO_COLUMNS = re.compile(r",0\d|\d[. \u00a0]\d{3},|^[^,]*$|^\s*[$€£]|,\d\d?\s*€")
_IN_THOUSANDS = re.compile(r"\D*\d{1,3}(,\d{3})+(\.\d+)?\D*")


def open_delimited(file: IO[bytes], keys: Mapping[str, Any]) -> RawTable:
    """The file must stay open while its rows are read."""
    text = Text(file)

    def lines() -> Iterator[str]:
        return chain.from_iterable(map(io.StringIO, text.blocks()))

    if "delimiter" in keys:
        delimiter = _DELIMITERS[keys["delimiter"]]
    elif hint := re.match(r'"?sep=([;,|\t])', next(lines())):  # Excel's own way to say it
        delimiter = hint[1]
    else:
        head = islice(filter(str.strip, lines()), HEAD_ROWS)
        delimiter = _find_delimiter([line[:100_000].rstrip("\n") for line in head], keys)
    remarks: list[str] = []
    long_rows: set[int] = set()

    def rows(source: Iterable[str], first: int = 1) -> Iterator[Row]:
        # Where spaces part the columns, one at the end of a line starts no other.
        source = (line.strip(" \n") + "\n" for line in source) if delimiter == " " else source
        reader = csv.reader(source, delimiter=delimiter, skipinitialspace=True)
        number = above = first - 1
        try:
            for cells in reader:
                start, number = number + 1, above + reader.line_num
                if start != number:
                    _check_quotes(cells, start, delimiter)
                    long_rows.add(start)
                yield start, cells
        except csv.Error:
            raise _unclosed_quote(number + 1) from None
        if long_rows:
            remarks[:] = [f"Text in quotes runs over several lines in {listed_rows(sorted(long_rows))}."]

    def batches(_: Collection[int]) -> Iterator[RawRows]:
        first = 1
        for block in text.blocks():
            data = block.encode()
            count = occurrences(b"\n", data)
            yield RawRows(first, partial(block_rows, block, first), partial(_arrays, data, count, delimiter))
            first += count

    def block_rows(block: str, first: int) -> Iterator[Row]:
        return rows(io.StringIO(block), first)

    return RawTable(lambda _: rows(lines()), delimiter=delimiter, remarks=remarks, batches=batches)


def _arrays(
    block: bytes, lines: int, delimiter: str, types: Mapping[int, type], width: int, decimal: str | None
) -> dict[int, Any] | None:
    """A block's columns as Arrow parses them."""
    import pyarrow as pa  # slow to import, and only long files need it
    from pyarrow import csv as arrow

    has_comments = block.startswith(b"# ") or _holds(block, b"\n# ")
    if delimiter == " " or has_comments or _holds(block, b"0x") or _holds(block, b"0X"):
        return None  # Arrow knows no runs of spaces and no comments, and takes 0x10 for 16
    # While the decimal mark is open, only whole numbers are beyond doubt.
    kinds = {float: pa.float64() if decimal else pa.int64(), int: pa.int64(), str: pa.string()}
    try:
        table = arrow.read_csv(
            pa.py_buffer(block),
            arrow.ReadOptions(column_names=[str(i) for i in range(width)], use_threads=False),
            arrow.ParseOptions(delimiter=delimiter, newlines_in_values=b'"' in block),
            arrow.ConvertOptions(
                column_types={str(i): kinds[kind] for i, kind in types.items()},
                include_columns=[str(i) for i in types],
                decimal_point="," if decimal == "comma" else ".",
            ),
        )
    except pa.ArrowInvalid:
        return None
    return {i: table[str(i)] for i in types} if table.num_rows == lines else None


def _holds(block: bytes, mark: bytes) -> bool:
    """The mark's second character is rare, and a search for one character is far quicker."""
    return mark[1] in block and mark in block


def _unclosed_quote(number: int) -> InputError:
    return InputError(
        f"Row {number} opens a quotation mark that swallows the rows after it. Close or remove the mark."
    )


def _check_quotes(cells: list[str], number: int, delimiter: str) -> None:
    """Refuse a row of several lines if two of them look like rows of their own."""
    lines = (line.split(delimiter) for line in delimiter.join(cells).split("\n"))
    if sum(len(parts) >= len(cells) and any(map(is_amount, parts)) for parts in lines) > 1:
        raise _unclosed_quote(number)


def _find_delimiter(lines: list[str], keys: Mapping[str, Any]) -> str:
    def parted(delimiter: str) -> list[str]:
        """The lines in which this delimiter sets an amount apart."""
        rows = ((line, split(line, delimiter)) for line in lines)
        return [line for line, cells in rows if len(cells) > 1 and any(map(is_amount, cells))]

    lines = [line for line in lines if not line.startswith("# ")] or lines
    if hidden := hidden_delimiter(lines):
        return hidden
    whole = [line for line in lines if is_amount(line)]
    by_comma = parted(",")
    count, other = max((len(parted(delimiter)), delimiter) for delimiter in ";\t|")
    # The comma comes last, since it also stands inside amounts. A stray tab parts nothing.
    if 2 * count > len(by_comma) and count >= len(whole):
        return other
    if not (whole or by_comma):
        return max(";\t|,", key=lambda delimiter: sum(delimiter in line for line in lines))
    if 2 * sum(not is_amount(line) for line in by_comma) > max(len(by_comma), len(whole)):
        return ","
    return _comma_or_one_column(lines, whole, keys) if by_comma else _ONE_COLUMN


def _comma_or_one_column(lines: list[str], whole: list[str], keys: Mapping[str, Any]) -> str:
    """For lines such as 1990,25, which are two columns or one amount."""
    above = lines[: lines.index(whole[0])]
    header = next((line for line in reversed(above) if re.search(r"[^\W\d]", line)), None)
    if header is not None and len(split(header, ",")) == 1:
        return _ONE_COLUMN
    if header is not None and ", " not in header:  # "Year,Loss", but not "Loss, EUR"
        return ","
    if str(keys.get("column")) == "2" or all(line.rstrip().endswith(",") for line in whole):
        return ","
    if "decimal" in keys or any(map(_NOT_TWO_COLUMNS.search, whole)):
        return _ONE_COLUMN
    numbered = all(line.startswith(f"{number},") for number, line in enumerate(whole, 1))
    if not numbered and all(map(_IN_THOUSANDS.fullmatch, whole)):
        return _ONE_COLUMN
    raise InputError(
        f"Its first amount, {quoted(whole[0])}, can be one number or two columns. For one number give "
        f"{option('delimiter', 'none')}; for two columns, {option('delimiter', 'comma')}."
    )
