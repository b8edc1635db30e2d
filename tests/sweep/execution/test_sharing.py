"""Work that is spread over real processes, and over a real cluster."""

import os
import time
import warnings

import psutil
import pytest
from distributed import Client

from gridrun.errors import GridrunWarning, InputError
from gridrun.spreading import spread
from gridrun.sweep.execution import assistants, cores
from gridrun.sweep.execution.placement import Where
from gridrun.sweep.execution.sharing import sharing

pytestmark = pytest.mark.slow

LOOPBACK = {
    "host": "127.0.0.1",
    "dashboard_address": "127.0.0.1:0",
    "worker_dashboard_address": "127.0.0.1:0",
}


def on_both_sides(folder, here, there):
    """Work that this process holds up until another has taken a piece."""
    home, sign = os.getpid(), folder / "taken"

    def work(item):
        if os.getpid() != home:
            sign.touch()
            return there(item)
        deadline = time.monotonic() + 60
        while not sign.exists() and time.monotonic() < deadline:
            time.sleep(0.01)
        assert sign.exists()
        return here(item)

    return work


@pytest.fixture
def two_processes(monkeypatch):
    monkeypatch.setattr(assistants, "START_SECONDS", 0)
    return sharing(Where(workers=2), print)


def test_answers_and_warnings_come_back_in_order_and_the_process_ends(two_processes, tmp_path):
    def there(item):
        warnings.warn("from afar", GridrunWarning, stacklevel=1)
        return item, os.getpid(), list(spread(lambda _: os.getpid(), [0, 1]))

    with two_processes, pytest.warns(GridrunWarning, match="from afar"):
        found = list(spread(on_both_sides(tmp_path, lambda item: (item, 0, [0, 0]), there), range(20)))
    assert [item for item, *_ in found] == list(range(20))
    assert all(nested == [process] * 2 for _, process, nested in found)
    (other,) = {process for _, process, _ in found} - {0}
    assert not psutil.pid_exists(other)


@pytest.mark.parametrize("there", [lambda _: os._exit(1), lambda _: 1 / 0], ids=["dies", "raises"])
def test_a_piece_that_fails_elsewhere_is_done_here(two_processes, tmp_path, there):
    with two_processes:
        assert list(spread(on_both_sides(tmp_path, str, there), range(4))) == ["0", "1", "2", "3"]
        assert list(spread(str, range(3))) == ["0", "1", "2"]


def test_a_short_job_starts_no_process(monkeypatch):
    monkeypatch.setattr(assistants, "START_SECONDS", 60)
    before = set(psutil.Process().children())
    with sharing(Where(workers=2), print):
        assert set(spread(lambda _: os.getpid(), range(5))) == {os.getpid()}
        assert set(psutil.Process().children()) <= before


def test_a_cluster_hands_back_warnings_and_errors_and_its_tasks_start_no_processes(monkeypatch):
    def work(item):
        if item < 0:
            raise InputError("a negative item")
        warnings.warn(f"item {item}", GridrunWarning, stacklevel=1)
        return item, cores.usual_processes()

    monkeypatch.setattr(cores, "CPU_COUNT", 4)
    monkeypatch.setattr(cores, "_MOST_PROCESSES", 4)
    monkeypatch.setattr(cores, "_BYTES_A_PROCESS", 1)
    assert cores.usual_processes() == 4
    with (
        Client(n_workers=1, threads_per_worker=2, processes=False, protocol="tcp", **LOOPBACK) as client,
        sharing(Where(client), print),
    ):
        with pytest.warns(GridrunWarning) as warned:
            assert list(spread(work, range(3))) == [(0, 1), (1, 1), (2, 1)]
        assert [str(each.message) for each in warned] == ["item 0", "item 1", "item 2"]
        with pytest.raises(InputError, match="negative"):
            list(spread(work, [-1, -2]))
