"""The page and the sweep file. Their places are checked before the work, and no failure loses the advice."""

import os
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryFile
from typing import NamedTuple

from gridrun.advice.evidence import Evidence
from gridrun.advice.sweep_file import free_destination, named_destination
from gridrun.analysis.tables.files import replacing
from gridrun.errors import InputError, RunError

File = str | os.PathLike[str]


class Destinations(NamedTuple):
    page: Path | None
    sweep_file: Path | None


def destinations(page: File | None, sweep_file: File | None, *, overwrite: bool) -> Destinations:
    """Return where to write, or refuse a place that cannot be written."""
    page_path = sweep_path = None
    if page is not None:
        from gridrun.reporting.report import report_destination  # only a page needs xarray and matplotlib

        page_path = _writable(page, lambda: report_destination(page, overwrite=overwrite))
    if sweep_file is not None:
        sweep_path = _writable(sweep_file, lambda: named_destination(sweep_file, overwrite=overwrite))
    elif page_path:
        sweep_path = free_sweep_file(page_path.with_suffix(".toml"))
    return Destinations(page_path, sweep_path)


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
    evidence: Evidence, sweep_text: str, wanted: Destinations, say: Callable[[str], None]
) -> tuple[Evidence, Destinations]:
    """Return the evidence with a warning for each file that could not be written, and the files that were."""
    page, sweep_file = wanted

    def warned(warning: str) -> Evidence:
        return replace(evidence, unsaved=(*evidence.unsaved, warning))

    if wanted.sweep_file:
        try:
            with replacing(wanted.sweep_file) as draft:
                draft.write_text(sweep_text, encoding="utf-8")
        except (RunError, OSError) as error:
            evidence, sweep_file = warned(f"The sweep file was not saved. {error}"), None
    if wanted.page and wanted.sweep_file:
        say("Drawing the page.")
        try:
            from gridrun.advice.page import write_page

            write_page(evidence, wanted.sweep_file.name, wanted.page)
        except Exception as error:  # whatever stops the page, the advice itself is whole
            cause = error if isinstance(error, RunError) else f"{type(error).__name__}: {error}"
            evidence, page = warned(f"The page {wanted.page.name!r} was not saved. {cause}"), None
    return evidence, Destinations(page, sweep_file)
