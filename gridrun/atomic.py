"""Replacing, removing and reading a file that another process may be using.

Windows refuses all three with `PermissionError` while someone else has the file open or is
replacing it, and so do its disks and shares when they are mounted on another system. A reader, a
virus scanner or an indexer lets go within moments, so each is tried again for a while.
"""

import os
import time
from collections.abc import Callable
from pathlib import Path
from typing import TypeVar

Result = TypeVar("Result")

# Seconds between attempts. About five in all outlast a scan of a new file, and still report soon
# a file that someone keeps open in a spreadsheet.
PAUSES = (0.01, 0.02, 0.05, 0.1, 0.2, 0.5, 1.0, 1.0, 2.0)


def replace(source: str | os.PathLike[str], target: str | os.PathLike[str]) -> None:
    """Move `source` onto `target` in one step, as `os.replace` does."""
    once_unlocked(lambda: Path(source).replace(target))


def once_unlocked(action: Callable[[], Result]) -> Result:
    """Do `action`, waiting for other processes to let go of the files that it needs."""
    for pause in PAUSES:
        try:
            return action()
        except PermissionError:
            time.sleep(pause)
    return action()
