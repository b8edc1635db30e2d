"""The files of the advice. Their places are checked before the work, and no failure loses the advice."""

import os
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from tempfile import TemporaryFile
from typing import NamedTuple

from gridrun.advice.sweep_file import free_destination, named_destination
from gridrun.analysis.tables.files import check_destination, replacing
from gridrun.errors import InputError, RunError

File = str | os.PathLike[str]
WORKBOOK = ".xlsx"
# It writes a page or a workbook, from the warnings on earlier files, the sweep file's name, and its own path.
Writer = Callable[[Sequence[str], str, Path], None]


class Destinations(NamedTuple):
    page: Path | None
    workbook: Path | None
    sweep_file: Path | None

    @property
    def folder(self) -> Path:
        """The folder from which the sweep file's paths start."""
        return self.sweep_file.parent if self.sweep_file else Path.cwd()


def destinations(
    page: File | None, workbook: File | None, sweep_file: File | None, *, overwrite: bool
) -> Destinations:
    """Return where to write, or refuse a place that cannot be written."""
    page_path = workbook_path = sweep_path = None
    if page is not None:
        from gridrun.reporting.report import report_destination  # only a page needs xarray and matplotlib

        page_path = _writable(page, lambda: report_destination(page, overwrite=overwrite))
    if workbook is not None:
        if not is_a_workbook(workbook):
            raise InputError(f"The name of the workbook {str(workbook)!r} must end in {WORKBOOK}.")
        workbook_path = _writable(workbook, lambda: check_destination(workbook, overwrite=overwrite))
    if sweep_file is not None:
        sweep_path = _writable(sweep_file, lambda: named_destination(sweep_file, overwrite=overwrite))
    elif beside := page_path or workbook_path:
        sweep_path = free_sweep_file(beside.with_suffix(".toml"))
    return Destinations(page_path, workbook_path, sweep_path)


def is_a_workbook(path: File) -> bool:
    return Path(path).suffix.lower() == WORKBOOK


def free_sweep_file(path: Path) -> Path:
    """Return that name, or one with a number after it if it is taken."""
    return _writable(path, lambda: free_destination(path))


def _writable(named: File, checked: Callable[[], Path]) -> Path:
    """Return the path that `checked` gives, if its folder takes a file. A refusal quotes it as `named`."""
    try:
        path = checked()
        # Only a trial tells: permissions say nothing of a full or a read-only disk.
        with TemporaryFile(dir=path.parent, buffering=0) as trial:
            trial.write(b"\n")
    except OSError as error:
        raise InputError(
            f"The output {str(named)!r} cannot be written: {error.strerror}. Give another path."
        ) from None
    return path


def save(
    sweep_text: str, writers: Mapping[str, Writer], wanted: Destinations, say: Callable[[str], None]
) -> tuple[list[str], Destinations]:
    """Return a warning for each file that could not be written, and the files that were.

    `writers` has one for the "page", and for any "workbook".
    """
    warnings: list[str] = []
    written = wanted
    if not wanted.sweep_file:  # then no other file is wanted either
        return warnings, written
    try:
        with replacing(wanted.sweep_file) as draft:
            draft.write_text(sweep_text, encoding="utf-8")
    except (RunError, OSError) as error:
        warnings.append(f"The sweep file was not saved. {error}")
        written = written._replace(sweep_file=None)
    for kind, write in writers.items():
        if not (path := getattr(wanted, kind)):
            continue
        say(f"Drawing the {kind}.")
        try:
            write(tuple(warnings), wanted.sweep_file.name, path)
        except Exception as error:  # whatever stops this file, the advice itself is whole
            cause = error if isinstance(error, RunError) else f"{type(error).__name__}: {error}"
            warnings.append(f"The {kind} {path.name!r} was not saved. {cause}")
            written = written._replace(**{kind: None})
    return warnings, written
