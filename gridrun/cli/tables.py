"""Tables on standard output, in the format that the user asked for."""

import errno
import shutil
import sys
import textwrap
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from typing import Any

import click

from gridrun.analysis.tables.records import Rows, write_csv, write_json, write_table
from gridrun.analysis.tables.typesetting import MARKUPS, typeset
from gridrun.errors import RunError
from gridrun.text.labels import plain

PIPE_WIDTH = 120  # of a table where there is no terminal, unless the variable COLUMNS says otherwise
_LEAST_FOR_FACTS = 40  # characters beside the labels, however long those are
_UNBROKEN_EQUALS = "\0=\0"  # while a fact is wrapped, so that a name and its value stay on one line


def _format_option(*formats: str) -> Callable[[Callable[..., None]], Callable[..., None]]:
    return click.option(
        "--format",
        "output_format",
        type=click.Choice(["table", "csv", "json", *formats], case_sensitive=False),
        default="table",
        show_default=True,
        help="How to print the result.",
    )


format_option = _format_option()
analysis_format_option = _format_option(*MARKUPS)  # for results that may go into a paper


@contextmanager
def printing() -> Iterator[None]:
    """Standard output may be a file on a disk that fills up."""
    try:
        yield
        sys.stdout.flush()
    except OSError as error:
        if error.errno not in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG):
            raise
        with suppress(OSError):
            sys.stdout.close()  # or Python would try to flush it again on the way out
        raise RunError(f"Could not write all of the output: {error.strerror}.") from None


def print_table(rows: Iterable[Mapping[str, Any]], output_format: str, *, keys: int = 0) -> None:
    """Print records. The first `keys` columns name a row, and are repeated if the table is folded."""
    records = list(rows)
    columns = list(dict.fromkeys(name for record in records for name in record))
    values = ([_plain(record.get(name)) for name in columns] for record in records)
    print_rows(columns, values, output_format, keys=keys)


@printing()
def print_rows(columns: Sequence[str], rows: Rows, output_format: str, *, keys: int = 0) -> None:
    """Print rows of plain Python values as they come."""
    if output_format == "json":
        write_json(columns, rows, sys.stdout)
    elif output_format == "csv":
        write_csv(columns, rows, sys.stdout)
    elif output_format in MARKUPS:
        sys.stdout.write(typeset(columns, rows, output_format))
    else:
        write_table(columns, rows, sys.stdout, width=_width(), keys=keys)


@printing()
def print_facts(facts: Mapping[str, object]) -> None:
    """Print each fact beside its label, wrapped if it is long. Those that are None or empty are left out."""
    shown = {plain(label): plain(str(fact)) for label, fact in facts.items() if fact}
    indent = max(map(len, shown)) + 2
    for label, fact in shown.items():
        lines = textwrap.wrap(
            fact.replace(" = ", _UNBROKEN_EQUALS),
            max(_width(), indent + _LEAST_FOR_FACTS),
            initial_indent=label.ljust(indent),
            subsequent_indent=" " * indent,
            break_long_words=False,
            break_on_hyphens=False,
        )
        click.echo("\n".join(lines).replace(_UNBROKEN_EQUALS, " = "))


def _width() -> int:
    return shutil.get_terminal_size(fallback=(PIPE_WIDTH, 0)).columns


def _plain(value: Any) -> Any:
    """NumPy's scalars as Python's."""
    return value.tolist() if hasattr(value, "tolist") else value
