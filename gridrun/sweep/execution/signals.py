"""Ctrl-C, SIGTERM and SIGHUP stop a run, but never before the cluster that it started can be closed."""

import contextlib
import signal
import sys
import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from typing import Any, TypeVar

from gridrun.sweep.execution.progress import Say

T = TypeVar("T")
STOP_SIGNALS = [getattr(signal, name) for name in ("SIGINT", "SIGTERM", "SIGHUP") if hasattr(signal, name)]
# A closed terminal sends SIGHUP twice, and people repeat Ctrl-C. Only a later signal means "do not wait".
INSIST_SECONDS = 10
_AGAIN_SECONDS = 0.05  # long enough for a finaliser to have returned


class Terminated(KeyboardInterrupt, SystemExit):
    """SIGTERM or SIGHUP. It unwinds as Ctrl-C does, and then ends the process with the shell's usual code."""

    def __init__(self, number: int) -> None:
        self.code = 128 + number


@contextlib.contextmanager
def ctrl_c_is_no_success() -> Iterator[None]:
    """Importing dask_jobqueue makes Ctrl-C call sys.exit(), whose exit code is 0."""
    try:
        yield
    except SystemExit as error:
        if error.code is None:
            raise KeyboardInterrupt from None
        raise


class StopSignals:
    """Until `take_over` it only sees that no Ctrl-C is lost. The earlier handlers come back on leaving."""

    def __init__(self, say: Say) -> None:
        self._say = say
        self._earlier: dict[int, Any] = {}
        self._stop: KeyboardInterrupt | None = None
        self._first_at = 0.0
        self._held_for: str | None = None
        self._number: int = signal.SIGINT
        self._earlier_hook = sys.unraisablehook

    def __enter__(self) -> "StopSignals":
        if threading.current_thread() is threading.main_thread():
            sys.unraisablehook = self._send_again
        return self

    def __exit__(self, *_: object) -> None:
        if sys.unraisablehook == self._send_again:
            sys.unraisablehook = self._earlier_hook
        for number, handler in self._earlier.items():
            signal.signal(number, handler)
        self.release()

    def take_over(self) -> None:
        """A program's own handler stays, and so does a signal that is ignored, as under nohup."""
        if threading.current_thread() is not threading.main_thread():
            return
        for number in STOP_SIGNALS:
            handler = signal.getsignal(number)
            is_jobqueues = getattr(handler, "__module__", None) == "dask_jobqueue.runner"
            if handler in (signal.SIG_DFL, signal.default_int_handler) or is_jobqueues:
                self._earlier.setdefault(number, handler)
                signal.signal(number, self._handle)

    def hold(self, until: str) -> None:
        self._held_for = until

    def release(self) -> None:
        self._held_for = None
        if self._stop:
            raise self._stop

    def _send_again(self, unraisable: Any) -> None:
        """Python drops what is raised in a finaliser, or in a callback from C or the garbage collector."""
        if not isinstance(unraisable.exc_value, KeyboardInterrupt):
            self._earlier_hook(unraisable)
            return
        self._stop = None
        threading.Timer(_AGAIN_SECONDS, _signal_main_thread, [self._number]).start()

    def _handle(self, number: int, _: object) -> None:
        if self._stop:
            if time.monotonic() - self._first_at > INSIST_SECONDS:
                raise self._stop
            return
        self._stop = KeyboardInterrupt() if number == signal.SIGINT else Terminated(number)
        self._number, self._first_at = number, time.monotonic()
        if not self._held_for:
            raise self._stop
        with contextlib.suppress(RuntimeError):  # the signal came in the middle of another write
            self._say(
                f"Stopping once {self._held_for}. After {INSIST_SECONDS} s, another Ctrl-C stops at once, "
                "and may leave its jobs running."
            )


def _signal_main_thread(number: int) -> None:
    """A signal to another thread would not end a wait of the main one."""
    if hasattr(signal, "pthread_kill") and (main := threading.main_thread().ident):
        signal.pthread_kill(main, number)
    else:
        signal.raise_signal(number)


def deaf_to_the_terminal(start: Callable[[], T]) -> T:
    """Ctrl-C and SIGHUP never reach the threads and processes that `start` makes, even as they begin.

    A terminal sends both to the workers too. They leave them to the client, or each would print a traceback.
    """
    if not hasattr(signal, "pthread_sigmask"):
        return start()
    from multiprocessing import resource_tracker

    def masked() -> T:
        signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGHUP])
        resource_tracker.ensure_running()  # now, since starting it unblocks SIGINT
        signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])
        return start()

    pool = ThreadPoolExecutor(1)  # a mask is inherited, and this thread must still hear signals
    try:
        return pool.submit(masked).result()
    finally:
        pool.shutdown(wait=False)


async def shield_commands() -> None:
    """Run in a cluster's own thread, this keeps a signal to the whole process group from killing scancel."""
    if hasattr(signal, "pthread_sigmask"):
        signal.pthread_sigmask(signal.SIG_BLOCK, STOP_SIGNALS)
