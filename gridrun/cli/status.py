"""`gridrun status`: a store's progress, failures and provenance."""

import click

from gridrun.cli.tables import format_option, print_facts, print_table
from gridrun.errors import IncompleteStoreError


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
    from gridrun.sweep.execution.inspection import COMPLETE, RUNNING, inspected
    from gridrun.sweep.store.address import locate
    from gridrun.sweep.store.description import as_facts, as_row, problems_in_words

    found, state, tally, runs, faults = inspected(locate(store), verify=verify)
    if output_format == "table":
        print_facts(as_facts(found, state, tally, runs, faults))
        if problems := problems_in_words(tally, faults or {}):
            click.echo(f"\n{problems}")
    else:
        row = as_row(found, state, tally, faults or {}, nested=output_format == "json")
        print_table([row], output_format)
    if state != COMPLETE:
        remedy = "A run is at work on it." if state == RUNNING else "Run its sweep again to finish it."
        raise IncompleteStoreError(f"The store {found.files.name} is incomplete. {remedy}")
