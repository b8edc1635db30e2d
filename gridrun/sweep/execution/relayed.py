"""The warnings of work that is done in another process, which are raised again where the user sees them."""

import threading
import warnings
from typing import Any, NamedTuple

from gridrun.spreading import Piece

_recording = threading.Lock()  # Python's filters are shared by all threads, so only one may replace them


class WarnedAnswer(NamedTuple):
    answer: Any
    warned: tuple[Warning | str, ...] = ()


def with_its_warnings(piece: Piece, number: int) -> WarnedAnswer:
    """Do a piece of work, and return its warnings beside its answer."""
    with _recording, warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")  # the user's own filters apply when they are raised again
        answer = piece(number)
    return WarnedAnswer(answer, tuple(each.message for each in caught))


def relayed(found: WarnedAnswer) -> Any:
    """Raise the warnings, and return the answer."""
    for warning in found.warned:
        warnings.warn(warning, stacklevel=1)
    return found.answer
