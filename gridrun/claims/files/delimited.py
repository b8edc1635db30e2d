"""Text files: their encoding, and what separates their columns."""

import codecs
import csv
import io
import re
from collections.abc import Collection, Iterator, Mapping
from itertools import islice
from typing import IO, Any

from gridrun.claims.cells.amounts import is_amount
from gridrun.claims.files.raw_table import BLOCK_BYTES, HEAD_ROWS, RawTable, Row, check_rows, refuse_size
from gridrun.claims.files.row_names import hidden_delimiter, split
from gridrun.claims.keys import option
from gridrun.claims.phrases import listed_rows, quoted
from gridrun.errors import InputError

_SNIFFED = 4096  # bytes: enough lines to tell the encoding, and text from anything else
_ONE_COLUMN = "\x1f"  # a delimiter that no file has
_DELIMITERS = {"semicolon": ";", "tab": "\t", "bar": "|", "comma": ",", "space": " ", "none": _ONE_COLUMN}
# A zero after the comma, thousands before it, no comma at all, or a currency sign at the front or the back.
_NOT_TWO_COLUMNS = re.compile(r",0\d|\d[. \u00a0]\d{3},|^[^,]*$|^\s*[$€£]|,\d\d?\s*€")
_IN_THOUSANDS = re.compile(r"\D*\d{1,3}(,\d{3})+(\.\d+)?\D*")
_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}


def open_delimited(file: IO[bytes], keys: Mapping[str, Any]) -> RawTable:
    encoding = _wide_encoding(file.read(_SNIFFED))
    _check_size(file, encoding)
    file.seek(0)
    data = _as_utf8(file.read(), encoding)

    def lines() -> Iterator[str]:
        return io.TextIOWrapper(io.BytesIO(data), encoding="utf-8", newline=None)

    if "delimiter" in keys:
        delimiter = _DELIMITERS[keys["delimiter"]]
    elif hint := re.match(rb'"?sep=([;,|\t])', data):  # Excel's own way to say it
        delimiter = hint[1].decode()
    else:
        head = islice(filter(str.strip, lines()), HEAD_ROWS)
        delimiter = _find_delimiter([line[:100_000].rstrip("\n") for line in head], keys)
    remarks: list[str] = []

    def rows(_: Collection[int] | None) -> Iterator[Row]:
        # Where spaces part the columns, one at the end of a line starts no other.
        source = (line.strip(" \n") + "\n" for line in lines()) if delimiter == " " else lines()
        reader = csv.reader(source, delimiter=delimiter, skipinitialspace=True)
        number, long_rows = 0, []
        try:
            for cells in reader:
                start, number = number + 1, reader.line_num
                if start != number:
                    _check_quotes(cells, start, delimiter)
                    long_rows.append(start)
                yield start, cells
        except csv.Error:
            raise _unclosed_quote(number + 1) from None
        if long_rows:
            remarks[:] = [f"Text in quotes runs over several lines in {listed_rows(long_rows)}."]

    return RawTable(rows, delimiter=delimiter, remarks=remarks)


def _wide_encoding(start: bytes) -> str | None:
    """UTF-16 or UTF-32, if the file's first bytes show it."""
    encoding = next((name for mark, name in _BYTE_ORDER_MARKS.items() if start.startswith(mark)), None)
    # In UTF-16 every other byte of a digit is zero; half that share leaves room for other scripts.
    if encoding is None and start.count(0) > len(start) // 4:
        return "utf-16-be" if start[::2].count(0) > start[1::2].count(0) else "utf-16-le"
    return encoding


def _check_size(file: IO[bytes], encoding: str | None) -> None:
    """Count the rows a block at a time, so that too many are refused before they fill the memory."""
    file.seek(0)
    decoder = codecs.getincrementaldecoder(encoding or "latin-1")(errors="replace")
    feeds = returns = 0
    while block := file.read(BLOCK_BYTES):
        text, before = decoder.decode(block), feeds + returns
        feeds, returns = feeds + text.count("\n"), returns + text.count("\r")
        check_rows(max(feeds, returns), "has at least")
        if len(block) == BLOCK_BYTES and feeds + returns == before:
            refuse_size("has a line that is too long", f"{BLOCK_BYTES / 1e6:.0f} MB")


def _as_utf8(data: bytes, encoding: str | None) -> bytes:
    if encoding:
        data = data.decode(encoding, errors="replace").encode()
    data = data.removeprefix(codecs.BOM_UTF8).rstrip(b"\0\x1a")
    # Text has a stray zero byte at most, and binary files have dozens.
    if data[:_SNIFFED].count(0) > 4 or not data.strip():
        cause = "is not text, a workbook or Parquet" if data.strip() else "is empty"
        raise InputError(f"It {cause}. Save the claims as CSV or xlsx.")
    if not data.isascii():
        try:
            data.decode()
        except UnicodeDecodeError:
            # Digits are the same in every code page, so a wrong guess can garble only names.
            return data.decode("cp1252", errors="replace").encode()
    return data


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
