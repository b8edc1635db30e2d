"""The text of a sweep file, whatever its encoding and line ends."""

import codecs
import re
import warnings
from pathlib import Path

from gridrun.errors import GridrunWarning, InputError
from gridrun.sweep.definition.toml_limits import check_lines, without_comments
from gridrun.text.labels import brief

MAX_FILE_BYTES = 16 * 2**20  # room for a million listed numbers
_NOT_ASCII = re.compile(r"[^\x00-\x7f]")
# Other scripts, read as Windows-1252, give bytes that it lacks, signs that nobody types, or runs of accents.
_NOT_WESTERN = re.compile(r"[\ufffdƒˆ˜†‡]|[^\x00-\x7f]{3}")


def read_text(path: Path) -> str:
    try:
        with path.open("rb") as file:
            data = file.read(MAX_FILE_BYTES + 1)
    except OSError as error:
        raise InputError(
            f"Cannot read the sweep file {path}: {error.strerror}. `gridrun init` writes one to start from."
        ) from None
    if len(data) > MAX_FILE_BYTES:
        raise InputError(f"{path} is past {MAX_FILE_BYTES >> 20} MB, the limit for a sweep file. Use ranges.")
    try:
        text, is_unicode = data.decode(_unicode_encoding(data)), True
    except UnicodeDecodeError:
        text, is_unicode = data.removeprefix(codecs.BOM_UTF8).decode("cp1252", errors="replace"), False
    if "\0" in text:
        raise InputError(f"{path} is not a text file. Give a sweep file in TOML; `gridrun init` writes one.")
    # Old Macs end lines with CR, and text pasted from a web page has no-break spaces.
    text = text.replace("\r\n", "\n").replace("\r", "\n").replace("\N{NO-BREAK SPACE}", " ")
    check_lines(text, str(path))
    if not is_unicode:
        _check_code_page(without_comments(text), path)
    return text


def _unicode_encoding(data: bytes) -> str:
    if data.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        return "utf-32"
    if data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return "utf-16"
    if b"\0" in data[:2]:
        return "utf-16-be" if data[0] == 0 else "utf-16-le"
    return "utf-8-sig"


def _check_code_page(text: str, path: Path) -> None:
    """A file does not say which legacy code page it has. They agree on ASCII, and comments do not count."""
    foreign = _NOT_WESTERN.search(text)
    if not (found := foreign or _NOT_ASCII.search(text)):
        return
    line = text.count("\n", 0, found.start()) + 1
    remedy = 'Save the file as UTF-8 (in Notepad: "Save as", then "Encoding").'
    if foreign:
        raise InputError(
            f"{path} is not in UTF-8, and line {line:,} has a stray byte, or text in a legacy code page such "
            f"as Shift JIS (cp932), GBK or Windows-1251. The file does not say which. {remedy}"
        )
    shown = text[text.rfind("\n", 0, found.start()) + 1 :].partition("\n")[0].strip()
    warnings.warn(
        f"{path} is not in UTF-8, and was read as Windows-1252, so line {line:,} reads {brief(shown)}. "
        f"Is that wrong? {remedy}",
        GridrunWarning,
        stacklevel=6,  # the caller of Sweep.from_file
    )
