"""What the user sees on standard error while work goes on."""

import contextlib
import sys
import time
from collections.abc import Callable, Iterator

from gridrun.text.labels import plain
from gridrun.text.numbers import duration

Say = Callable[[str], None]  # tells the user one line

_LOG_SECONDS = 5  # between the first lines of progress in a log; later ones come further apart
_NOTEBOOK_SECONDS = 0.5  # between the updates of a notebook's bar


def to_stderr(text: str) -> None:
    with contextlib.suppress(OSError):  # the terminal is gone, and there is still a cluster to close
        print(plain(text), file=sys.stderr, flush=True)


@contextlib.contextmanager
def progress(verb: str, total: int, done: int = 0) -> Iterator[Callable[[int], None]]:
    """A bar in a terminal or a notebook, and lines elsewhere. Gives a function to call with cells done."""
    if _is_in_a_notebook():
        with _bar_in_notebook(verb, total, done) as advance_bar:
            yield advance_bar
        return

    if sys.stderr.isatty():
        from rich import progress as bars
        from rich.console import Console

        columns = (
            verb,
            bars.BarColumn(),
            bars.TaskProgressColumn(),
            f"of {total:,} cells,",
            bars.TimeRemainingColumn(),
            "left",
        )
        console = Console(stderr=True, markup=False, highlight=False, emoji=False, soft_wrap=True)
        with bars.Progress(*columns, console=console, transient=True, speed_estimate_period=600) as bar:
            task = bar.add_task(verb, total=total, completed=done)
            yield lambda cells: bar.advance(task, cells)
        return

    started = said = time.monotonic()
    fresh = 0

    def advance(cells: int) -> None:
        nonlocal fresh, said
        fresh += cells
        now, left = time.monotonic(), total - done - fresh
        if left and now - said > max(_LOG_SECONDS, (now - started) / 10):
            said = now
            to_stderr(_in_words(verb, total, done, fresh, now - started))

    yield advance


def _in_words(verb: str, total: int, done: int, fresh: int, seconds: float) -> str:
    """`done` cells were there at the start, and `fresh` ones took the seconds since."""
    left = total - done - fresh
    outlook = f", about {duration(seconds * left / fresh)} left" if left and fresh else ""
    return f"{verb}: {100 * (done + fresh) // max(total, 1)}% of {total:,} cells{outlook}"


def _is_in_a_notebook() -> bool:
    """Only an IPython that is running can be one, so it is never imported here."""
    ipython = sys.modules.get("IPython")
    return ipython is not None and hasattr(ipython.get_ipython(), "kernel")


@contextlib.contextmanager
def _bar_in_notebook(verb: str, total: int, done: int) -> Iterator[Callable[[int], None]]:
    """One output that is updated in its place. It needs no widgets, so every front end shows it."""
    started = shown = time.monotonic()
    fresh = 0

    def bar() -> dict[str, str]:
        words = _in_words(verb, total, done, fresh, time.monotonic() - started)
        html = f'<progress value="{done + fresh}" max="{total}"></progress> {words}'
        return {"text/plain": words, "text/html": html}

    def advance(cells: int) -> None:
        nonlocal fresh, shown
        fresh += cells
        if time.monotonic() - shown >= _NOTEBOOK_SECONDS:
            shown = time.monotonic()
            output.update(bar(), raw=True)

    output = sys.modules["IPython"].display.display(bar(), raw=True, display_id=True)
    try:
        yield advance
    finally:
        output.update(bar(), raw=True)
