"""A claims file on disk: opened, checked for size, and told apart by its content."""

import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import IO

from gridrun.claims.files.raw_table import BLOCK_BYTES, check_bytes
from gridrun.errors import InputError, suggest

_STARTS = {
    "workbook": (b"PK\x03\x04", b"\xd0\xcf\x11\xe0"),  # xlsx or ods; xls, or xlsx with a password
    "parquet": (b"PAR1",),
    "compressed": (b"\x1f\x8b", b"\xfd7zXZ", b"\x28\xb5\x2f\xfd", b"BZh9", b"7z\xbc\xaf"),
}


@contextmanager
def opened(path: Path, most_bytes: int | None = None) -> Iterator[IO[bytes]]:
    """The file, not yet read, so that each format can check its limits first."""
    with ExitStack() as stack:
        try:
            check_bytes(path.stat().st_size, "has", most_bytes)
            file: IO[bytes] = stack.enter_context(path.open("rb"))
            if not path.is_file():  # a pipe has no size to go by, and can be read only once
                pipe, file = file, stack.enter_context(tempfile.TemporaryFile())
                while block := pipe.read(BLOCK_BYTES):
                    file.write(block)
                    check_bytes(file.tell(), "has over", most_bytes)
                file.seek(0)
        except FileNotFoundError:
            stem = path.stem.lower()[:4]
            alike = [other.name for other in path.parent.glob("*") if other.stem.lower()[:4] == stem]
            relative = "A path starts from the current folder, or in a sweep file from that file's."
            remedy = suggest(path.name, alike) if alike else relative
            raise InputError(f"There is no file {str(path)!r}. {remedy}") from None
        except (OSError, ValueError) as error:
            cause = getattr(error, "strerror", None) or error
            raise InputError(f"{cause}: {str(path)!r}. Give the path of a file that you can read.") from None
        yield file


def format_of(file: IO[bytes]) -> str:
    start = file.read(8)
    file.seek(0)
    return next((name for name, starts in _STARTS.items() if start.startswith(starts)), "text")
