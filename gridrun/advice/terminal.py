"""Paragraphs and tables as a terminal shows them."""

import textwrap

from gridrun.studies.common.explanation import WIDTH
from gridrun.text.labels import printable

Table = list[list[str]]  # the header first


def wrapped(text: str, bullet: str = "") -> str:
    wrapper = textwrap.TextWrapper(
        WIDTH, bullet, " " * len(bullet), break_long_words=False, break_on_hyphens=False
    )
    # A cover stays on one line, to be found and copied. So its spaces are hidden from the wrapper.
    return wrapper.fill(printable(text).replace(" xs ", "\0xs\0")).replace("\0", " ")


def aligned(table: Table, text_columns: int) -> str:
    """Return the table with its first columns, of text, to the left, and the others to the right."""
    rows = [list(map(printable, row)) for row in table]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    lines = []
    for row in rows:
        cells = [
            cell.ljust(width) if column < text_columns else cell.rjust(width)
            for column, (cell, width) in enumerate(zip(row, widths, strict=True))
        ]
        lines.append("  ".join(cells).rstrip())
    return "\n".join(lines)
