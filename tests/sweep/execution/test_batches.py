import numpy as np
import pytest

from gridrun.sweep.execution import batches
from gridrun.sweep.execution.batches import Batches
from gridrun.sweep.execution.job import FIRST_BLOCKS
from tests.sweep.execution.simulated import simulate

COSTS = {
    "even": np.ones,
    "scattered": lambda count: np.random.default_rng(0).lognormal(-0.5, 1, count),
    "rising": lambda count: np.geomspace(0.01, 5, count),
    "falling": lambda count: np.geomspace(5, 0.01, count),
    "dear at the end": lambda count: np.where(np.arange(count) < 0.98 * count, 0.1, 50),
}


@pytest.mark.parametrize("costs", COSTS)
@pytest.mark.parametrize(
    ("threads", "count", "each"), [(2, 2000, 0.05), (32, 20_000, 0.1), (1000, 200_000, 1)]
)
def test_each_block_is_done_once_in_few_tasks_and_the_threads_stay_busy(costs, threads, count, each):
    seconds = (each * COSTS[costs](count)).tolist()
    length, tasks = simulate(seconds, threads)
    assert sorted(block for task in tasks for block in task) == list(range(count))
    assert len(tasks) < count / 4
    # A wrong guess at the cost can idle threads for a task, which is long on a large cluster.
    assert length < 1.05 * sum(seconds) / threads + max(seconds) + 0.025 * threads


def test_dear_blocks_go_one_by_one():
    length, tasks = simulate([100] * 300, 100)
    assert len(tasks) == 300
    assert length < 302


def test_the_scheduler_holds_a_bounded_number_of_tasks_and_more_for_workers_that_join(monkeypatch):
    waiting = Batches(range(10**6))
    first = waiting.take(0)
    assert [batch.blocks for batch in first] == [[block] for block in range(FIRST_BLOCKS)]
    monkeypatch.setattr(batches, "_PATIENCE", 0)
    assert len(first + waiting.take(0)) == batches.MIN_IN_FLIGHT  # for an adaptive cluster to see
    assert not waiting.take(2)
    assert sum(len(waiting.take(1000)) for _ in range(100)) == 4000 - batches.MIN_IN_FLIGHT


def test_the_blocks_of_a_lost_task_go_first_and_stay_suspect_until_they_end():
    waiting = Batches(range(1000))
    for batch in waiting.take(1):
        waiting.ended(batch, 1, [0.01])
    lost, *others = waiting.take(1)
    assert len(lost.blocks) > 10
    assert not lost.suspect
    waiting.lost(lost)
    suspects = []
    while others := others + waiting.take(1):
        batch = others.pop()
        suspects += batch.blocks[:1] * batch.suspect
        waiting.ended(batch, 1, [0.01])
    assert sorted(suspects) == lost.blocks
    assert not waiting.unfinished
