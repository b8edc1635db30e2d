"""A look through an xlsx file's XML for what calamine would choke on or pass over.

calamine allocates the whole rectangle that a sheet spans and a copy of each shared text, aborting the
process if it cannot. It also gives an error value, or a formula with no saved value, as an empty cell.
"""

import posixpath
import re
import zipfile
from collections.abc import Iterator
from dataclasses import dataclass, field
from xml.etree import ElementTree

import numpy as np

from gridrun.claims.files.table import MAX_CELLS, check_bytes, refuse_size
from gridrun.errors import InputError

_FILLED = rb"""["'][^>/]*>(?!</)"""  # the rest of a cell's tag, unless the cell is empty
_OUTSIDE_A_TO_Z = re.compile(rb"""r=["'](?:[A-Z]{2}|[A-Z](?:\d{8}|[2-9]\d{6}))""")
_WIDE_COLUMN = re.compile(rb"""r=["']([A-Z]{2,})\d+""" + _FILLED)
_LAST_CELL = re.compile(rb""".*r=["'][A-Z]+(\d+)""" + _FILLED, re.DOTALL)
_CELL = rb"""<(?:\w+:)?c (?=[^>]*\br=["']([A-Z]+)(\d+))"""
_ERROR = re.compile(_CELL + rb"""[^>]*\bt=["']e["'][^>/]*>.*?v>(#[^<]*)""", re.DOTALL)
_UNSAVED = re.compile(_CELL + rb"""(?![^>]*\bt=["']str)[^>/]*><f[^>]*>([^<]*)</f>(?:<v ?/>|<v></v>)?</c>""")
_SHARED = re.compile(rb"""t=["']s["'][^>/]*>\s*<(?:\w+:)?v>(\d+)""")
_HIDDEN_ROW = re.compile(rb"""<(?:\w+:)?row [^>]*hidden=["'](?:1|true)""")


@dataclass
class SheetSurvey:
    unreadable: dict[int, dict[int, str]] = field(default_factory=dict)  # row number: column index: text
    hidden_rows: int = 0


class Survey:
    """Raises InputError for what is too large, and zipfile's or ElementTree's errors for what is damaged."""

    def __init__(self, archive: zipfile.ZipFile) -> None:
        self._archive = archive
        check_bytes(sum(member.file_size for member in archive.infolist()), "unpacks to")
        self._members = {name.replace("\\", "/").lower(): name for name in archive.namelist()}
        if "xl/workbook.xml" not in self._members:
            raise InputError(
                "It is a zip archive but no xlsx workbook. Unpack it, or save it as xlsx or CSV."
            )
        targets = {
            link.get("Id"): link.get("Target", "") for link in self._tree("xl/_rels/workbook.xml.rels")
        }
        self._sheets = {
            sheet.get("name"): posixpath.normpath(posixpath.join("/xl", targets[link]))[1:].lower()
            for sheet in self._tree("xl/workbook.xml").iterfind("{*}sheets/{*}sheet")
            for key, link in sheet.items()
            if key.endswith("}id")
        }
        lengths = [0]
        if "xl/sharedstrings.xml" in self._members:
            pieces = self._pieces("xl/sharedstrings.xml", b"<si>")
            lengths = [len(text) for piece in pieces for text in piece.split(b"<si>")[1:]] or lengths
        self._text_lengths = np.array(lengths)

    def _tree(self, member: str) -> ElementTree.Element:
        return ElementTree.fromstring(self._archive.read(self._members[member]))

    def _pieces(self, member: str, tag: bytes) -> Iterator[bytes]:
        """A member's XML in pieces that each start at `tag`, where there is one."""
        rest = b""
        with self._archive.open(self._members[member]) as stream:
            while block := stream.read(1 << 22):
                cut = block.rfind(tag)
                piece, rest = (rest + block, b"") if cut < 0 else (rest + block[:cut], block[cut:])
                yield piece
        yield rest

    def sheet(self, name: str) -> SheetSurvey:
        survey, widest, height, cells, text = SheetSurvey(), "Z", 0, 0, 0
        for piece in self._pieces(self._sheets[name], b"<row "):
            cells += piece.count(b"c>")  # a cell need not say where it stands
            if cells > MAX_CELLS:
                refuse_size("has too many cells", f"{MAX_CELLS:,}")
            if _OUTSIDE_A_TO_Z.search(piece):
                widest = max([widest, *map(bytes.decode, set(_WIDE_COLUMN.findall(piece)))], key=column_index)
            if last := _LAST_CELL.match(piece):
                height = max(height, int(last[1]))
            if height * (column_index(widest) + 1) > MAX_CELLS:
                raise InputError(
                    f"Its cells reach {f'column {widest} and ' if widest != 'Z' else ''}row {height:,}, and "
                    f"the limit is a rectangle of {MAX_CELLS:,} cells. Delete any stray cell far from the "
                    "table (Ctrl+End leads there), or save the columns of amounts and dates alone."
                )
            if self._text_lengths.max() > 200:
                used = np.array(_SHARED.findall(piece), dtype=bytes).astype(int)
                text += int(self._text_lengths.take(used, mode="clip").sum())
                check_bytes(text, "has text that unpacks to over")
            unreadable = _ERROR.findall(piece) if b">#" in piece else []
            if (
                b"</f><v/>" in piece
                or b"</f><v />" in piece
                or b"</f><v></v>" in piece
                or b"</f></c>" in piece
            ):
                unreadable += [(c, r, b"=" + f + b" (no saved value)") for c, r, f in _UNSAVED.findall(piece)]
            for column, row, shown in unreadable:
                texts = survey.unreadable.setdefault(int(row), {})
                texts[column_index(column.decode())] = shown.decode(errors="replace")
            if b"hidden=" in piece:
                survey.hidden_rows += len(_HIDDEN_ROW.findall(piece))
        return survey


def column_index(letters: str) -> int:
    """0 for A, 26 for AA."""
    return sum((ord(letter) - 64) * 26**place for place, letter in enumerate(reversed(letters))) - 1
