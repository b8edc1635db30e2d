"""How the items of an analysis are shared out, on a make-believe cluster whose tasks end in any order."""

import contextlib
import pickle

import numpy as np
import pytest
from distributed import KilledWorker

from gridrun import RunError
from gridrun.sweep.execution import remote, worker


class Shuffling:
    def __init__(self, monkeypatch, threads, deaths, may_grow=False):
        self.may_grow, self.most_flying = may_grow, 0
        self.monkeypatch, self.threads, self.deaths = monkeypatch, threads, deaths
        self.random, self.flying, self.tasks, self.received = np.random.default_rng(threads), [], 0, 0

    @contextlib.contextmanager
    def sharing(self, key, payload):
        work = pickle.loads(pickle.loads(payload)[1])
        self.monkeypatch.setattr(worker, "shared", lambda *_: work)
        yield

    def look(self):
        return self.threads

    def submit(self, function, calls, priority):
        self.flying += calls
        self.most_flying = max(self.most_flying, len(self.flying))
        self.tasks += len(calls)

    def collect(self):
        for _ in range(self.random.integers(1, len(self.flying) + 1)):
            label, arguments = self.flying.pop(self.random.integers(len(self.flying)))
            if self.random.random() < self.deaths:
                yield label, KilledWorker("task", None, 3)
                continue
            answers = remote.work_on(*arguments)
            self.received += sum(map(len, answers.pickled))
            yield label, answers


@pytest.mark.parametrize("threads", [0, 2, 1000])
@pytest.mark.parametrize("may_grow", [False, True])
def test_answers_come_in_order_and_never_pile_up(threads, may_grow, monkeypatch):
    """The first answers are small, as where a condition holds only in a part of the grid."""
    monkeypatch.setattr(remote, "HELD_BYTES", 100_000)
    link, sizes = Shuffling(monkeypatch, threads, 0.01, may_grow), [0] * 1000 + [20_000] * 500
    used = 0
    for size, answer in zip(sizes, remote.remote_map(link, bytes, sizes, None), strict=True):
        assert len(answer) == size
        assert link.received - used < 3 * remote.HELD_BYTES
        used += len(pickle.dumps(answer, pickle.HIGHEST_PROTOCOL))


def test_quick_items_share_a_task(monkeypatch):
    link = Shuffling(monkeypatch, 4, deaths=0)
    assert list(remote.remote_map(link, abs, range(5000), None)) == list(range(5000))
    assert 8 <= link.tasks < 500


def test_workers_that_keep_dying_end_the_analysis(monkeypatch):
    with pytest.raises(RunError, match="keep dying"):
        list(remote.remote_map(Shuffling(monkeypatch, 4, deaths=1), abs, range(50), None))
