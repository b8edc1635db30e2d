"""The text of a file, in whatever encoding, a block of lines at a time."""

import codecs
import io
from collections.abc import Iterator
from typing import IO

import numpy as np

from gridrun.claims.files.raw_table import BLOCK_BYTES, check_rows, refuse_size
from gridrun.errors import InputError

_SNIFFED = 4096  # bytes: enough lines to tell the encoding, and text from anything else
_FIRST_BLOCK = 1 << 16  # bytes: short, since it is read again for each question about the header
_MOST_QUOTED_LINES = 1000  # in one cell; a quotation mark that stays open for longer is a stray one
_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}


class Text:
    def __init__(self, file: IO[bytes]) -> None:
        start = file.read(_SNIFFED)
        self._file, self._start = file, len(codecs.BOM_UTF8) * start.startswith(codecs.BOM_UTF8)
        self._encoding = _checked_encoding(file, _wide_encoding(start))
        # Text has a stray zero byte at most, and binary files have dozens.
        binary = next(self.blocks(), "")[:_SNIFFED].count("\0") > 4
        if binary or not any(map(str.strip, self.blocks())):
            cause = "is not text, a workbook or Parquet" if binary else "is empty"
            raise InputError(f"It {cause}. Save the claims as CSV or xlsx.")

    def blocks(self) -> Iterator[str]:
        """Whole lines, parted by line feeds. No block ends within quotation marks."""
        decoder = io.IncrementalNewlineDecoder(codecs.getincrementaldecoder(self._encoding)("replace"), True)
        position, size, rest = self._start, _FIRST_BLOCK, ""
        while True:
            self._file.seek(position)  # another reader may have moved it
            data = self._file.read(size)
            text = rest + decoder.decode(data, final=len(data) < size)
            if len(data) < size:
                break
            end = _last_row_end(text)
            if end:
                yield text[:end]
            position, size, rest = position + size, BLOCK_BYTES, text[end:]
        if text := text.rstrip("\0\x1a"):
            yield text


def occurrences(byte: bytes, data: bytes) -> int:
    """Return `data.count(byte)`, several times as quickly."""
    return int(np.count_nonzero(np.frombuffer(data, np.uint8) == ord(byte))) if byte in data else 0


def _last_row_end(text: str) -> int:
    end = last = text.rfind("\n") + 1
    marks = text.count('"', 0, end) if '"' in text else 0  # looking is far quicker than counting
    for _ in range(_MOST_QUOTED_LINES):
        if marks % 2 == 0:
            return end
        before = text.rfind("\n", 0, end - 1) + 1
        end, marks = before, marks - text.count('"', before, end)
    return last


def _wide_encoding(start: bytes) -> str | None:
    """UTF-16 or UTF-32, if the file's first bytes show it."""
    encoding = next((name for mark, name in _BYTE_ORDER_MARKS.items() if start.startswith(mark)), None)
    # In UTF-16 every other byte of a digit is zero; half that share leaves room for other scripts.
    if encoding is None and start.count(0) > len(start) // 4:
        return "utf-16-be" if start[::2].count(0) > start[1::2].count(0) else "utf-16-le"
    return encoding


def _checked_encoding(file: IO[bytes], wide: str | None) -> str:
    """The encoding. The rows are counted on the way, so that too many are refused before any is read."""
    file.seek(0)
    encoding = wide or "utf-8"
    decoder = codecs.getincrementaldecoder(encoding)("replace" if wide else "strict")
    feeds = returns = 0
    while block := file.read(BLOCK_BYTES):
        try:
            text = decoder.decode(block, final=len(block) < BLOCK_BYTES)
        except UnicodeDecodeError:
            # Digits are the same in every code page, so a wrong guess can garble only names.
            encoding, decoder = "cp1252", codecs.getincrementaldecoder("latin-1")()
            text = decoder.decode(block)
        before, narrow = feeds + returns, text.encode() if wide else block
        feeds, returns = feeds + occurrences(b"\n", narrow), returns + occurrences(b"\r", narrow)
        check_rows(max(feeds, returns), "has at least")
        if len(block) == BLOCK_BYTES and feeds + returns == before:
            refuse_size("has a line that is too long", f"{BLOCK_BYTES / 1e6:.0f} MB")
    return encoding
