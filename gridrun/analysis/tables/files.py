"""Writing a file so that a failure leaves neither half of it nor a damaged old one."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from gridrun import atomic
from gridrun.errors import InputError, RunError


def check_destination(destination: str | os.PathLike[str], *, overwrite: bool) -> Path:
    """Refuse, before any work, a path that cannot or may not be written."""
    path = Path(destination).expanduser()
    if "://" in str(destination):
        raise InputError(f"The output {str(destination)!r} is a URL. Give a local path.")
    if not path.parent.is_dir():
        raise InputError(f"The folder of the output {str(path)!r} does not exist. Create it first.")
    if any((folder / "zarr.json").exists() for folder in path.resolve().parents[:1]):
        raise InputError(f"The output {str(path)!r} lies inside a zarr store. Put it somewhere else.")
    if path.exists() and not path.is_file():
        raise InputError(f"The output {str(path)!r} is not a regular file. Give the name of a file.")
    if path.exists() and not overwrite:
        raise InputError(f"The output {str(path)!r} exists. Choose another name, or pass --overwrite.")
    return path


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """A draft to write, which takes the place of `path` once it is whole."""
    draft = path.with_name(f".gridrun-{os.getpid()}{path.suffix}")
    try:
        draft.touch()
        yield draft
        with draft.open("r+b") as written:
            os.fsync(written.fileno())  # some file systems report a full disk no sooner
        atomic.replace(draft, path)
    except OSError as error:
        cause = os.strerror(error.errno) if error.errno else error
        kept = " The file that was there is unchanged." if path.exists() else ""
        raise RunError(f"Could not write {str(path)!r}: {cause}.{kept}") from error
    finally:
        if draft.exists():
            draft.unlink()
