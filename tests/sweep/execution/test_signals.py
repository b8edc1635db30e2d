"""Signals at the moments that a separate process cannot be made to hit."""

import ctypes
import importlib.util
import runpy
import signal
import sys
import threading
from pathlib import Path

import pytest

import gridrun
from gridrun.sweep.execution import signals
from gridrun.sweep.execution.connect import connect
from gridrun.sweep.execution.placement import Where
from gridrun.sweep.execution.signals import StopSignals
from tests.sweep.support import gridrun_command


@pytest.fixture(autouse=True)
def usual_handlers():
    earlier = signal.signal(signal.SIGINT, signal.default_int_handler), signal.getsignal(signal.SIGTERM)
    yield
    signal.signal(signal.SIGINT, earlier[0])
    signal.signal(signal.SIGTERM, earlier[1])


@pytest.fixture
def start(monkeypatch):
    """Connects to a cluster class whose constructor and `close` call the given functions."""

    def started(starting, closing, say=print):
        class Mock:
            def __init__(self):
                starting()

            def scale(self, workers):
                raise AssertionError("there is no client yet")

            def close(self):
                closing()

        def no_client(*_, **__):
            raise gridrun.RunError("no client")

        monkeypatch.setattr("gridrun.sweep.execution.clients.Client", no_client)
        monkeypatch.setattr(signals, "Mock", Mock, raising=False)
        with connect(Where(cluster="gridrun.sweep.execution.signals.Mock", workers=1), say):
            pass

    return started


def ctrl_c():
    signal.raise_signal(signal.SIGINT)


def test_a_cluster_that_is_starting_is_closed_once_it_has_started(start):
    closed = []
    with pytest.raises(KeyboardInterrupt) as stopped:
        start(lambda: (ctrl_c(), ctrl_c()), lambda: closed.append(True))
    assert closed
    assert not isinstance(stopped.value.__context__, gridrun.RunError)  # it went no further
    assert signal.getsignal(signal.SIGINT) is signal.default_int_handler
    assert signal.getsignal(signal.SIGTERM) is signal.SIG_DFL


def test_dask_jobqueues_handler_cannot_cut_the_closing_short(start):
    def import_dask_jobqueue():
        runpy.run_path(
            importlib.util.find_spec("dask_jobqueue.runner").origin, run_name="dask_jobqueue.runner"
        )

    steps = []
    with pytest.raises(KeyboardInterrupt):
        start(import_dask_jobqueue, lambda: (ctrl_c(), steps.append("closed")))
    assert steps == ["closed"]


def test_a_later_signal_does_not_wait(start, monkeypatch):
    monkeypatch.setattr(signals, "INSIST_SECONDS", -1)
    steps = []
    with pytest.raises(KeyboardInterrupt):
        start(print, lambda: (ctrl_c(), steps.append(1), ctrl_c(), steps.append(2)))
    assert steps == [1]


def test_a_fault_in_closing_is_told_and_hides_no_other(start):
    said = []
    with pytest.raises(gridrun.RunError, match="no client"):
        start(print, lambda: 1 / 0, said.append)
    assert "did not close cleanly (ZeroDivisionError" in said[0]


@pytest.mark.parametrize("own", [signal.SIG_IGN, print])
def test_a_programs_own_handler_and_nohup_are_respected(own):
    signal.signal(signal.SIGTERM, own)
    with StopSignals(print) as stop:
        stop.take_over()
        assert signal.getsignal(signal.SIGTERM) is own


def test_a_run_outside_the_main_thread_leaves_signals_alone():
    thread = threading.Thread(target=StopSignals(print).take_over)
    thread.start()
    thread.join()
    assert signal.getsignal(signal.SIGINT) is signal.default_int_handler


def test_ctrl_c_is_no_success_under_dask_jobqueues_handler(monkeypatch):
    signal.signal(signal.SIGINT, lambda *_: sys.exit())
    with pytest.raises(KeyboardInterrupt), connect(Where(), print):
        ctrl_c()
    monkeypatch.setattr("gridrun.api.resolve_file", lambda _: ctrl_c())
    Path("s.toml").touch()
    gridrun_command("run", "s.toml", "--store", "s.zarr", code=1)


def test_a_ctrl_c_that_lands_in_a_finaliser_is_not_lost():
    class Finalised:
        def __del__(self):
            signal.raise_signal(signal.SIGINT)

    waited = []

    def work():
        with StopSignals(print) as signals:
            signals.take_over()
            Finalised()
            waited.extend(threading.Event().wait(0.01) for _ in range(1000))

    with pytest.raises(KeyboardInterrupt):
        work()
    assert len(waited) < 1000


@pytest.mark.skipif(not hasattr(signal, "pthread_kill"), reason="a wait cannot be interrupted here")
def test_a_ctrl_c_that_lands_in_a_callback_from_c_ends_a_wait_on_threads():
    """threadpoolctl lists the libraries through one, as a run begins."""

    def work():
        with connect(Where(), print):
            ctypes.CFUNCTYPE(None)(ctrl_c)()
            woken.wait()

    woken = threading.Event()
    rescue = threading.Timer(20, woken.set)
    rescue.start()
    with pytest.raises(KeyboardInterrupt):
        work()
    rescue.cancel()
    assert not woken.is_set()
