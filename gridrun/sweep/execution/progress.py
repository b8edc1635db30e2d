"""What the user sees on standard error while work goes on."""

import contextlib
import sys
import time
from collections.abc import Callable, Iterator

from gridrun.text.labels import plain
from gridrun.text.numbers import duration

Say = Callable[[str], None]  # tells the user one line

_LOG_SECONDS = 5  # between the first lines of progress in a log; later ones come further apart


def to_stderr(text: str) -> None:
    with contextlib.suppress(OSError):  # the terminal is gone, and there is still a cluster to close
        print(plain(text), file=sys.stderr, flush=True)


@contextlib.contextmanager
def progress(verb: str, total: int, done: int = 0) -> Iterator[Callable[[int], None]]:
    """A bar on a terminal, and a line now and then elsewhere. Gives a function to call with cells done."""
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
            share = 100 * (done + fresh) // total
            to_stderr(
                f"{verb}: {share}% of {total:,} cells, about {duration((now - started) * left / fresh)} left"
            )

    yield advance
