"""The real choice of tasks on an imagined cluster, whose client and scheduler do one thing at a time."""

import heapq

from gridrun.sweep.execution.batches import Batches


def simulate(seconds, threads, task_cost=0.005):
    """`seconds` has each block's time. Gives the length of the run, and the blocks that each task did."""
    batches, free, ending, tasks, now = Batches(range(len(seconds))), [0.0] * threads, [], [], 0.0
    while batches.unfinished:
        for batch in batches.take(threads):
            now += task_cost
            timings, spent = [], 0.0
            for block in batch.blocks:
                timings.append(seconds[block])
                if (spent := spent + seconds[block]) > batch.seconds:
                    break
            end = max(heapq.heappop(free), now) + spent
            heapq.heappush(free, end)
            heapq.heappush(ending, (end, len(tasks), batch, timings))
            tasks.append(batch.blocks[: len(timings)])
        now = max(now, min(ending[0][0], now + 0.5))  # as long as the client waits for an answer
        while ending and ending[0][0] <= now:
            _, _, batch, timings = heapq.heappop(ending)
            batches.ended(batch, len(timings), timings)
    return now, tasks
