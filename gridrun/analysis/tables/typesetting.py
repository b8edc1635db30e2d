"""Rows as a table in LaTeX or Markdown, in which text stays text."""

import math
from collections.abc import Callable, Mapping, Sequence
from itertools import islice
from numbers import Integral, Real
from typing import Any, NamedTuple

from gridrun.analysis.tables.records import Rows
from gridrun.errors import InputError
from gridrun.text.markup import latex_text, markdown_text
from gridrun.text.numbers import SHOWN_DIGITS, show

MOST_ROWS = 10_000  # 200 sheets of paper


class _Column(NamedTuple):
    cells: list[str]  # the heading first
    is_text: bool  # text is aligned to the left, and numbers to the right

    def padded(self) -> list[str]:
        width = max(3, *map(len, self.cells))
        return [cell.ljust(width) if self.is_text else cell.rjust(width) for cell in self.cells]


def _latex_number(shown: str) -> str:
    mantissa, _, exponent = shown.partition("e")
    if exponent:
        return rf"${mantissa} \times 10^{{{int(exponent)}}}$"
    return "$" + shown.replace("inf", r"\infty") + "$"


def _latex(columns: Sequence[_Column]) -> list[str]:
    header, *body = (rf"{' & '.join(row)} \\" for row in zip(*map(_Column.padded, columns), strict=True))
    alignment = "".join("l" if column.is_text else "r" for column in columns)
    opening = rf"\begin{{tabular}}{{{alignment}}} % needs \usepackage{{booktabs}}"
    return [opening, r"\toprule", header, r"\midrule", *body, r"\bottomrule", r"\end{tabular}"]


def _markdown(columns: Sequence[_Column]) -> list[str]:
    padded = [column.padded() for column in columns]
    for cells, column in zip(padded, columns, strict=True):
        rule = "-" * (len(cells[0]) - 1)
        cells.insert(1, f":{rule}" if column.is_text else f"{rule}:")
    return [f"| {' | '.join(row)} |" for row in zip(*padded, strict=True)]


class Markup(NamedTuple):
    ending: str  # of its files
    text: Callable[[str], str]
    number: Callable[[str], str]  # from the number as Python writes it
    missing: str
    lines: Callable[[Sequence[_Column]], list[str]]


MARKUPS = {
    "latex": Markup(".tex", latex_text, _latex_number, "--", _latex),
    "markdown": Markup(".md", markdown_text, lambda shown: shown.replace("inf", "∞"), "–", _markdown),
}


def typeset(columns: Sequence[str], rows: Rows, markup: str, digits: Mapping[str, int] | None = None) -> str:
    """Return the table's source. `digits` has the significant digits of some columns, by name."""
    held = list(islice(rows, MOST_ROWS + 1))
    if len(held) > MOST_ROWS:
        raise InputError(
            f"The table has more than {MOST_ROWS:,} rows, too many to typeset. Narrow it with --where or "
            "--limit, or write .csv."
        )
    style, digits = MARKUPS[markup], digits or {}
    made = [
        _column(name, [row[place] for row in held], style, digits.get(name, SHOWN_DIGITS))
        for place, name in enumerate(columns)
    ]
    return "\n".join(style.lines(made)) + "\n"


def _is_number(value: Any) -> bool:
    return isinstance(value, Real) and not isinstance(value, bool)


def _column(name: str, values: Sequence[Any], style: Markup, digits: int) -> _Column:
    """A column that is rounded keeps its trailing zeros, so that 12.50 stands under 12.46."""
    numbers = [value for value in values if _is_number(value) and math.isfinite(value)]
    is_rounded = any(float(show(number, digits)) != number for number in numbers)

    def cell(value: Any) -> str:
        if not _is_number(value):
            return style.missing if value is None else style.text(str(value))
        if math.isnan(value):
            return style.missing
        if not isinstance(value, Integral):
            value += 0.0  # turns -0.0 into 0.0
            if is_rounded and value and abs(float(f"{value:.{digits}g}")) < 10 ** (digits - 1):
                return style.number(f"{value:#.{digits}g}".replace(".e", "e").removesuffix("."))
            if 10 ** (digits - 1) <= abs(float(f"{value:.{digits}g}")) < 1e12:
                return style.number(f"{value:.0f}")
        return style.number(show(value, digits))

    is_text = any(value is not None and not _is_number(value) for value in values)
    return _Column([style.text(name), *map(cell, values)], is_text)
