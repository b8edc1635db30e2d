"""One line of a table that holds several, as the keys line_column and line choose it."""

from dataclasses import replace

import numpy as np

from gridrun.claims.catastrophe.repeats import repeated
from gridrun.claims.catastrophe.splits import is_a_total
from gridrun.claims.catastrophe.table import LossRows
from gridrun.claims.keys import option
from gridrun.claims.rows.lines import BLANK, LineLabels
from gridrun.errors import InputError, suggest
from gridrun.text.labels import quoted


def _lines_of(table: LossRows) -> LineLabels:
    assert table.line_labels is not None
    texts, places = table.line_labels.parts()
    lines = LineLabels.of(texts, table.line_labels.name)
    return replace(lines, codes=lines.codes[places])


def names_of_lines(table: LossRows) -> tuple[str, ...]:
    """Return the lines in the table, without any whose rows only add up the others."""
    if table.line_labels is None:
        return ()
    labels = _lines_of(table).labels
    return tuple(label for label in labels if not is_a_total(label)) or labels


def choose_line(table: LossRows) -> None:
    """Keep the rows of the chosen line. Years and samples must be counted first, since it may miss some."""
    line = table.keys.get("line")
    if table.line_labels is None:
        if line is not None:
            raise InputError(f"line = {quoted(line)} needs the column of lines. Name it with line_column.")
        return
    lines = _lines_of(table)
    if line is None:
        raise InputError(
            f"Column {lines.column} has the lines {lines.listed()}. Choose one, such as "
            f"{option('line', lines.labels[0])}, and give each further one a line of its own."
        )
    if not (chosen := lines.rows_of(line)).any():
        raise InputError(f"Column {lines.column} has no line {quoted(line)}. {suggest(line, lines.labels)}")
    if (blank := lines.rows_of(BLANK) & ~chosen).any():
        table.warn(f"Column {lines.column} names no line in {table.listed(blank)}. They are left out.")
    if _shares_events(table, chosen):
        table.remarks.append(
            "Some of its events also hit other lines. A layer over several lines takes each line's part of "
            f"an event as a loss by itself. To add them up, read them as one line with "
            f"{option('add_up', table.line_labels.key)}."
        )
    table.leave_out(~chosen, f"of other lines than {quoted(line)}")


def _shares_events(table: LossRows, chosen: np.ndarray) -> bool:
    if "event" not in table.columns:
        return False
    first = repeated(table, *(table.columns[role] for role in ("year", "sample") if role in table.columns))
    return first is not None and bool((chosen != chosen[first]).any())
