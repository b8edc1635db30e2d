"""`gridrun status`: a store's progress, failures and provenance."""

from typing import TYPE_CHECKING

import click

from gridrun.cli.tables import format_option, print_facts, print_table
from gridrun.errors import IncompleteStoreError, RunError

if TYPE_CHECKING:
    from gridrun.sweep.store.state import Store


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
    from gridrun.sweep.store.address import locate
    from gridrun.sweep.store.description import as_facts, as_row, problems_in_words
    from gridrun.sweep.store.older_markers import warn_if_mixed
    from gridrun.sweep.store.runs import read_runs
    from gridrun.sweep.store.state import open_store
    from gridrun.sweep.store.tally import take_tally

    found = open_store(locate(store))
    warn_if_mixed(found, stacklevel=1)
    faults = _verify(found) if verify else {}
    tally, runs = take_tally(found), read_runs(found.files)
    running = any(run.alive for run in runs)
    complete = found.complete and not faults and len(tally.done) == len(found.blocks) and found.is_sealed()
    state = "complete" if complete else "incomplete, running" if running else "incomplete"
    if output_format == "table":
        print_facts(as_facts(found, state, tally, runs, faults if verify else None))
        if problems := problems_in_words(tally, faults):
            click.echo(f"\n{problems}")
    else:
        print_table([as_row(found, state, tally, faults, nested=output_format == "json")], output_format)
    if not complete:
        remedy = "A run is at work on it." if running else "Run its sweep again to finish it."
        raise IncompleteStoreError(f"The store {found.files.name} is incomplete. {remedy}")


def _verify(store: "Store") -> dict[str, str]:
    from gridrun.sweep.execution.progress import progress, to_stderr
    from gridrun.sweep.store.state import DONE
    from gridrun.sweep.store.verify import damaged_blocks, damaged_metadata, reopen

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
