"""A run from its plan to its summary."""

import contextlib
import math
import shlex
import time
import warnings
from collections import Counter
from collections.abc import Callable
from dataclasses import replace
from functools import partial

from gridrun.declarations import INACCURATE
from gridrun.errors import GridrunWarning, IncompleteStoreError, RunError
from gridrun.sweep.definition.spec import labelled
from gridrun.sweep.execution.connect import connect
from gridrun.sweep.execution.job import FIRST_BLOCKS, Job, Outcome, Report
from gridrun.sweep.execution.placement import Where
from gridrun.sweep.execution.plan import Plan
from gridrun.sweep.execution.progress import Say, progress, to_stderr
from gridrun.sweep.execution.tuning import tune_process
from gridrun.sweep.store.creation import prepare
from gridrun.sweep.store.files import SCRATCH, Files
from gridrun.sweep.store.runs import logged_run, read_runs
from gridrun.sweep.store.state import FAILED, Failure, Store
from gridrun.sweep.store.tally import BlockTally, standing_markers
from gridrun.sweep.store.verify import damaged_blocks, damaged_metadata, reopen
from gridrun.text.labels import plain
from gridrun.text.numbers import counted, duration
from gridrun.text.regimes import by_regime

_ERRORS_SHOWN = 10  # different ones, during a run: `gridrun status` has the rest
_WEIGHED_BLOCKS = 10_000  # weighing these takes a second or two, and a longer run hardly feels its end
_DEAR_SECONDS = 0.1  # of set-ups in an average block: below that, weighing costs more than it saves
GO_ON = "Finished blocks are kept: run the same command again, without --overwrite, to go on."


def run(plan: Plan, files: Files, where: Where, *, quiet: bool = False) -> Store:
    """Compute the blocks that are not done, and give the complete store. Raises RunError if it is not."""
    say: Say = (lambda _: None) if quiet else to_stderr
    started = time.monotonic()
    tally = replace(plan.tally, done=set(plan.tally.done), counts=plan.tally.counts.copy(), failures={})
    store = plan.resuming
    if store and store.complete and not plan.cells_left and not damaged_metadata(store):
        say(f"The store {files.name} is already complete: nothing to compute.")
    else:
        for line in (*plan.notices, *plan.notice_of_length()):
            say(line)
        try:
            store = _fill(plan, files, where, tally, say, quiet)
        except KeyboardInterrupt:
            say(f"Stopped. {GO_ON}")
            raise
        if tally.failures:
            failed = sum(map(plan.blocks.cells, tally.failures))
            say(f"Cells: {by_regime(tally.counts + Counter(failed=failed))}.")
            raise IncompleteStoreError(_failure_message(plan, files, tally))
        reused = f" ({tally.reused - plan.tally.reused:,} reused)" if plan.source else ""
        work = f"{counted(plan.cells_left, 'cell')}{reused} in {duration(time.monotonic() - started)}"
        say(f"Finished {work}. The store {files.name} is complete.")
    _summarise(plan, tally, say)
    if plan.spec.study.notes and not quiet:
        from gridrun.sweep.store.results import read_dataset  # brings in xarray

        for note in plan.spec.study.notes(read_dataset(store, made_by=plan.spec)):
            say(labelled(note))
    return store


def _fill(plan: Plan, files: Files, where: Where, tally: BlockTally, say: Say, quiet: bool) -> Store:
    cells, todo = plan.spec.grid.cells, _in_order(plan)
    with connect(where if todo else Where(), say, plan.spec.study.cell_seconds) as workers:
        store = prepare(files, plan.spec, plan.blocks, overwrite=bool(plan.replacing), resuming=plan.resuming)
        if any(other.alive for other in read_runs(files)):
            say("Another run seems to be at work on this store. Both write the same bytes: no harm is done.")
        blocks = counted(len(plan.blocks), "block")
        if plan.resuming:
            say(f"Resuming with {len(todo):,} of {blocks} left, on {workers.describe()}.")
        else:
            say(f"Computing {counted(cells, 'cell')} in {blocks}, on {workers.describe()}.")
        bar = contextlib.nullcontext(lambda _: None) if quiet else progress("Computing", cells, tally.cells)
        try:
            with (
                logged_run(files) as key,
                bar as advance,
                tune_process(),
                contextlib.suppress(_Hopeless),
            ):
                job = Job(plan.spec, store, plan.source, key)
                workers.run(job, todo, _reporter(plan, todo, tally, advance, say))
            _conclude(store, tally, new=not (plan.resuming or plan.replacing))
        except RunError as error:
            raise RunError(f"{error} {GO_ON}") from error
    return store


def _in_order(plan: Plan) -> list[int]:
    """A sample from all over the grid goes first, so that one bad corner cannot end the run early.

    Dear blocks come next, so that none of them is left to run by itself at the end.
    """
    todo = [block for block in range(len(plan.blocks)) if block not in plan.tally.done]
    sample = set(todo[:: max(1, math.ceil(len(todo) / (FIRST_BLOCKS - 2)))] + todo[-1:])
    if (
        len(todo) <= _WEIGHED_BLOCKS
        and plan.spec.setups * plan.spec.setup_seconds > len(todo) * _DEAR_SECONDS
    ):
        todo.sort(key=partial(_dearness, plan), reverse=True)
    return sorted(todo, key=lambda block: (block in plan.tally.failures, block not in sample))


def _dearness(plan: Plan, block: int) -> int:
    """In powers of two, so that like blocks stay with their neighbours, whose caches they share."""
    return math.frexp(plan.spec.study.setup_seconds(plan.spec.grid.inputs(plan.blocks.selection(block))))[1]


class _Hopeless(Exception):
    """The first blocks all failed."""


def _reporter(
    plan: Plan, todo: list[int], tally: BlockTally, advance: Callable[[int], None], say: Say
) -> Report:
    shown: set[str] = set()
    first = set(todo[:FIRST_BLOCKS])
    if plan.tally.done:  # in a sweep that works elsewhere, failing a second time says nothing of the rest
        first -= plan.tally.failures.keys()

    def report(block: int, outcome: Outcome) -> None:
        cells = plan.blocks.cells(block)
        tally.add(block, cells, outcome)
        advance(cells)
        if isinstance(outcome, Failure):
            if outcome.error not in shown and len(shown) < _ERRORS_SHOWN:
                shown.add(outcome.error)
                say(outcome.in_words(block))
            # Not just any failures: on many workers, quick ones arrive before the first slow success.
            if (
                len(first) == FIRST_BLOCKS
                and first <= tally.failures.keys()
                and tally.cells == plan.tally.cells
            ):
                raise _Hopeless

    return report


def _conclude(store: Store, tally: BlockTally, *, new: bool) -> None:
    """Only what the store itself shows can make it complete."""
    store.check_unchanged()
    # A block may have failed in one run and succeeded in another, in either order.
    retried = [block for block, _ in store.markers(store.listed(FAILED))]
    if faults := damaged_blocks(store, retried):
        reopen(store, list(faults))
    for block in set(retried) - set(faults):
        store.files.tidy(f"{FAILED}/{block}")
    if tally.failures:
        return
    # In a new store no earlier sweep's task can have written over a chunk, so the markers are enough.
    done = dict(store.markers()) if new else standing_markers(store)
    if missing := len(store.blocks) - len(done):
        raise RunError(
            f"{counted(missing, 'block')} did not reach the store {store.files.name}, or were written over."
        )
    if changed := damaged_metadata(store):
        raise RunError(f"{min(changed)} in the store {store.files.name} was changed during the run.")
    store.check_unchanged()  # again, since the reading above may have taken long
    store.set_status("complete", tally.counts[INACCURATE])
    if not any(other.alive for other in read_runs(store.files)):
        store.files.tidy(SCRATCH)  # what killed runs left half written


def _failure_message(plan: Plan, files: Files, tally: BlockTally) -> str:
    failed, total = len(tally.failures), len(plan.blocks)
    first = next(iter(tally.failures.values()))
    if failed + len(tally.done) < total:
        opening = f"The first {failed} blocks all failed, so the run stopped early"
    else:
        opening = f"{failed:,} of {counted(total, 'block')} failed"
    return plain(
        f"{opening}. The first error ({first.cells}): {first.error}\n"
        f"`gridrun status {shlex.quote(files.name)}` shows the errors. Running again retries these blocks."
    )


def _summarise(plan: Plan, tally: BlockTally, say: Say) -> None:
    flag = plan.spec.study.flag
    if flag:
        say(f"Cells by {flag.name}: {by_regime(tally.counts)}.")
    for remark in plan.spec.remarks:
        say(labelled(remark))
    for word, meaning in (
        (INACCURATE, "missed the required accuracy"),
        ("failed", "could not be computed"),
    ):
        if flag and tally.counts[word]:
            how = "shows which" if flag in plan.spec.outputs else "would show which, if added to the outputs"
            message = (
                f"{counted(tally.counts[word], 'cell')} {meaning} ({word}). The output {flag.name} {how}."
            )
            warnings.warn(message, GridrunWarning, stacklevel=4)
