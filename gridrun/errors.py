"""The errors and the warning that users meet."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from difflib import get_close_matches


class InputError(ValueError):
    """Bad input. The message names the key, the value and the remedy. Exit code 2.

    Examples
    --------
    >>> try:
    ...     gridrun.Sweep({"gama_re": [0.2, 0.3]})
    ... except gridrun.InputError as error:
    ...     print(error)
    The study 'ratio' has no parameter 'gama_re'. Did you mean 'gamma_re'?
    """


class RunError(RuntimeError):
    """A run that failed or could not finish. Finished blocks are kept. Exit code 1.

    Examples
    --------
    >>> try:
    ...     gridrun.Sweep({"a": [1, 2]}, study=lambda a: {"y": 1 / 0}).run("failing.zarr")
    ... except gridrun.RunError as error:
    ...     print(error)
    The function failed on every cell tried: ZeroDivisionError: division by zero
    """


class IncompleteStoreError(RunError):
    """A store that still has cells to compute, or has lost some. Running its sweep again fills it.

    Examples
    --------
    >>> import os
    >>> _ = gridrun.Sweep({"J": [1e3, 1e4]}).run("damaged.zarr", quiet=True)
    >>> os.remove("damaged.zarr/ratio/c.0")
    >>> try:
    ...     gridrun.open_results("damaged.zarr").load()
    ... except gridrun.IncompleteStoreError as error:
    ...     print(str(error).partition(". ")[0])
    The chunk ratio/c.0 of damaged.zarr is missing
    """


class GridrunWarning(UserWarning):
    """Something that the user should know about a result.

    Examples
    --------
    A program that must not go on after one makes it an error:

    >>> import pathlib, warnings
    >>> _ = pathlib.Path("legacy.toml").write_bytes('[scenarios."hård"]'.encode("cp1252"))
    >>> with warnings.catch_warnings(action="error", category=gridrun.GridrunWarning):
    ...     try:
    ...         gridrun.Sweep.from_file("legacy.toml")
    ...     except gridrun.GridrunWarning as warning:
    ...         print(str(warning).partition(", so")[0])
    legacy.toml is not in UTF-8, and was read as Windows-1252
    """


@contextmanager
def about(subject: str) -> Iterator[None]:
    """Refusals from within start by naming this."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{subject}: {error}") from None


def suggest(word: object, known: Iterable[str]) -> str:
    """The remedy for an unknown name: the nearest known one, or else all of them."""
    by_lower_case = {name.lower(): name for name in known}
    close = get_close_matches(str(word).lower(), by_lower_case, n=1)
    if close:
        return f"Did you mean {by_lower_case[close[0]]!r}?"
    return f"Choose from: {', '.join(by_lower_case.values())}."
