"""gridrun cite"""

import click

from gridrun.cli.reading import note
from gridrun.cli.tables import printing
from gridrun.text.numbers import show


@click.command("cite")
@click.argument("store")
@click.option(
    "-o", "--output", metavar="FILE", help="Write the sweep (.toml), a script (.py) or the references (.bib)."
)
@click.option("--overwrite", is_flag=True, help="Replace that file if it exists.")
def command(store: str, output: str | None, overwrite: bool) -> None:
    """Say how to cite STORE, and give the sweep, the versions and the data files that make it again."""
    from gridrun.publishing.citation import cite

    citation = cite(store)
    if output is None:
        with printing():
            click.echo(citation)
    else:
        note(f"Wrote {show(str(citation.save(output, overwrite=overwrite)))}.")
