"""`gridrun status`: a store's progress, failures and provenance."""

import json
import time
import warnings
from typing import TYPE_CHECKING, Any

import click

from gridrun.cli.tables import format_option, print_table
from gridrun.errors import GridrunWarning, IncompleteStoreError, RunError

if TYPE_CHECKING:
    from gridrun.sweep.store.runs import Run
    from gridrun.sweep.store.state import Store
    from gridrun.sweep.store.status import Tally

_LISTED = 10


@click.command("status")
@click.argument("store")
@click.option(
    "--verify", is_flag=True, help="Read every chunk. The next run repairs missing or damaged ones."
)
@format_option
def command(store: str, verify: bool, output_format: str) -> None:
    """Show the progress, failures and provenance of STORE, also during a run.

    The exit code is 0 for a complete store, and 1 for an incomplete one.
    """
    from gridrun.sweep.store.files import locate
    from gridrun.sweep.store.older_markers import doubt_about
    from gridrun.sweep.store.runs import read_runs
    from gridrun.sweep.store.state import open_store
    from gridrun.sweep.store.status import take_tally

    found = open_store(locate(store))
    if doubt := doubt_about(found):
        warnings.warn(f"{doubt} Run the sweep again to be sure.", GridrunWarning, stacklevel=1)
    faults = _verify(found) if verify else {}
    tally, runs = take_tally(found), read_runs(found.files)
    running = any(run.alive for run in runs)
    complete = found.complete and not faults and len(tally.done) == len(found.blocks) and found.is_sealed()
    state = "complete" if complete else "incomplete, running" if running else "incomplete"
    if output_format == "table":
        click.echo(_in_words(found, state, tally, runs, faults if verify else None))
    else:
        print_table([_as_row(found, state, tally, faults, nested=output_format == "json")], output_format)
    if not complete:
        remedy = "A run is at work on it." if running else "Run its sweep again to finish it."
        raise IncompleteStoreError(f"The store {found.files.name} is incomplete. {remedy}")


def _verify(store: "Store") -> dict[str, str]:
    from gridrun.sweep.execution.progress import progress, to_stderr
    from gridrun.sweep.store.state import DONE
    from gridrun.sweep.store.status import damaged_blocks, damaged_metadata, reopen

    blocks = store.blocks
    expected = range(len(blocks)) if store.complete else store.listed(DONE)
    with progress("Verifying", sum(map(blocks.cells, expected))) as advance:
        by_block = damaged_blocks(store, expected, lambda block: advance(blocks.cells(block)))
    faults = damaged_metadata(store) | {
        key: fault for found in by_block.values() for key, fault in found.items()
    }
    if faults:
        try:
            reopen(store, list(by_block))
        except RunError as error:
            to_stderr(f"The damage could not be marked for repair. {error}")
    return faults


def _as_row(
    store: "Store", state: str, tally: "Tally", faults: dict[str, str], *, nested: bool
) -> dict[str, Any]:
    row: dict[str, Any] = {
        "store": store.files.name,
        "status": state,
        "study": store.record["study"],
        "cells": store.blocks.all_cells,
        "cells_done": tally.cells,
        "cells_failed": sum(map(store.blocks.cells, tally.failures)),
        "cells_reused": tally.reused,
        "blocks": len(store.blocks),
        "blocks_done": len(tally.done),
        "blocks_failed": len(tally.failures),
    }
    details = {
        "regimes": dict(tally.counts),
        "failures": [{"block": b, "cells": f.cells, "error": f.error} for b, f in tally.failures.items()],
        "faults": faults,
        "sweep": store.record,
        "versions": json.loads(store.attributes["versions"]),
    }
    return row | {name: detail if nested else json.dumps(detail) for name, detail in details.items()}


def _in_words(
    store: "Store", state: str, tally: "Tally", runs: "list[Run]", faults: dict[str, str] | None
) -> str:
    from gridrun.sweep.store.differences import show
    from gridrun.wording import aligned, by_regime, counted, plain

    record, blocks = store.record, store.blocks
    failed_cells = sum(map(blocks.cells, tally.failures))
    parameters = record["parameters"]
    facts = {
        "store": store.files.name,
        "status": state,
        "blocks": f"{len(tally.done):,} of {len(blocks):,} done, {len(tally.failures):,} failed",
        "cells": f"{tally.cells:,} of {blocks.all_cells:,} done ({100 * tally.cells // blocks.all_cells}%)",
        "reused": tally.reused and counted(tally.reused, "cell"),
        "regimes": by_regime({**tally.counts, "failed": tally.counts["failed"] + failed_cells}),
        "verified": faults is not None
        and (f"{counted(len(faults), 'file')} missing or damaged" if faults else "every chunk is sound"),
        "study": f"{record['study']}, method version {record['method_version']}",
        "outputs": ", ".join(record["outputs"]),
        **{f"scenario {label}": show(values) for label, values in record["scenarios"].items()},
        **{f"axis {name}": show(parameters[name]) for name in record["axes"] if name in parameters},
        "fixed": ", ".join(
            f"{name} = {show(v)}" for name, v in parameters.items() if name not in record["axes"]
        ),
        **{
            f"{name} {label}": show(definition)
            for name, definitions in record["definitions"].items()
            for label, definition in definitions.items()
        },
        **{f"note {k}": remark for k, remark in enumerate(json.loads(store.attributes["remarks"]), 1)},
        "made with": ", ".join(f"{name} {v}" for name, v in json.loads(store.attributes["versions"]).items()),
        "format": store.attributes["gridrun_format"],
        **{f"run {k}": _run_in_words(run) for k, run in list(enumerate(runs, 1))[-_LISTED:]},
    }
    lines = _first([f"{key} is {fault}" for key, fault in (faults or {}).items()])
    lines += _first([f"Block {block} failed ({f.cells}): {f.error}" for block, f in tally.failures.items()])
    lines += [f"The first of these:\n{f.traceback.rstrip()}" for f in list(tally.failures.values())[:1]]
    return "\n\n".join([aligned(facts), plain("\n".join(lines))]).rstrip()


def _first(lines: list[str]) -> list[str]:
    return lines[:_LISTED] + ([f"and {len(lines) - _LISTED:,} more"] if len(lines) > _LISTED else [])


def _run_in_words(run: "Run") -> str:
    from gridrun.wording import duration

    started = time.strftime("%Y-%m-%d %H:%M:%S UTC", time.gmtime(run.started))
    fate = "running for" if run.alive else "ended after" if run.ended else "cut off after"
    seconds = (time.time() if run.alive else run.heard) - run.started
    return f"started {started}, {fate} {duration(seconds)}, with gridrun {run.versions['gridrun']}"
