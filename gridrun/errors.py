"""The errors and the warning that users meet."""

from collections.abc import Iterable
from difflib import get_close_matches


class InputError(ValueError):
    """Bad input. The message names the key, the value and the remedy. Exit code 2."""


class RunError(RuntimeError):
    """A run that failed or could not finish. Exit code 1."""


class IncompleteStoreError(RunError):
    """A store that still has cells to compute. Exit code 1."""


class GridrunWarning(UserWarning):
    """Something that the user should know about a result."""


def suggest(word: object, known: Iterable[str]) -> str:
    """The remedy for an unknown name: the nearest known one, or else all of them."""
    by_lower_case = {name.lower(): name for name in known}
    close = get_close_matches(str(word).lower(), by_lower_case, n=1)
    if close:
        return f"Did you mean {by_lower_case[close[0]]!r}?"
    return f"Choose from: {', '.join(by_lower_case.values())}."
