"""The board's page: one file, without scripts. It starts with the decision, and its detail folds away."""

import math
from datetime import UTC, datetime
from pathlib import Path
from typing import NamedTuple

import jinja2

from gridrun.advice.board import charts
from gridrun.advice.board.pictures import bad_year_picture, towers_pictures
from gridrun.advice.board.tables import BoardTable, Kind, board_tables, compared, name_of
from gridrun.advice.renewal.result import Renewal
from gridrun.advice.renewal.words import chosen
from gridrun.analysis.tables.files import replacing
from gridrun.reporting.plots.drawing import drawn
from gridrun.reporting.report import Picture, _picture
from gridrun.reporting.templates import environment
from gridrun.text.numbers import in_prose, percent, short
from gridrun.version import __version__

_UNITS = ((1e6, "millions"), (1e3, "thousands"))
_LEAST_SHARE = 0.001  # that one decimal can show
_DIGITS = 5  # of a table's largest amount


class ShownTable(NamedTuple):
    title: str
    rows: list[list[str]]  # the header first
    words: int  # the number of columns of text
    note: str
    shaded: tuple[int, ...]


def write_page(renewal: Renewal, sweep_name: str, destination: Path) -> None:
    page = _template().render(
        renewal=renewal,
        towers=towers_pictures(renewal),
        bad_year=bad_year_picture(renewal),
        costs=_costs(renewal),
        tables={subject: list(map(shown, own)) for subject, own in board_tables(renewal)._asdict().items()},
        charts=_charts(renewal),
        sweep_name=sweep_name,
        date=f"{datetime.now(UTC):%d %B %Y}",
        version=__version__,
    )
    with replacing(destination) as draft:
        draft.write_text(page, encoding="utf-8")


def _template() -> jinja2.Template:
    """It shares the report's style and macros."""
    usual = environment()
    assert usual.loader
    loader = jinja2.ChoiceLoader([jinja2.PackageLoader("gridrun.advice.board", ""), usual.loader])
    return usual.overlay(loader=loader).get_template("board.html")


def _charts(renewal: Renewal) -> dict[str, Picture]:
    figures = {"frontier": charts.frontier_chart(renewal), "quotes": charts.quotes_chart(renewal)}
    return {name: _picture(figure, drawn(figure)) for name, figure in figures.items() if figure}


def _costs(renewal: Renewal) -> list[tuple[str, list[str], bool]]:
    """Return each compared programme's name, its three amounts, and whether it is the one to take."""
    return [
        (
            name_of(each, renewal),
            [short(amount) for amount in (each.premium, each.net_cost, each.expected_result)],
            each is chosen(renewal),
        )
        for each in compared(renewal)
    ]


def shown(table: BoardTable) -> ShownTable:
    """Return the table as text, with all its money in one unit. A total is the sum of the rounded amounts."""
    places = [place for place, heading in enumerate(table.headings) if not heading.is_for_workbook]
    kinds = [table.headings[place].kind for place in places]
    columns = [[row[place] for row in table.rows] for place in places]
    amounts = [float(v) for kind, own in zip(kinds, columns, strict=True) if kind is Kind.MONEY for v in own]
    largest = max((abs(each) for each in amounts if math.isfinite(each)), default=0) or 1.0
    multiple, unit = next(
        (each for each in _UNITS if largest >= each[0] * (1 if each[0] > 1e3 else 100)), (1.0, "")
    )
    decimals = min(max(_DIGITS - 1 - math.floor(math.log10(largest / multiple)), 0), 2 if unit else 12)

    def in_words(kind: Kind, column: list[str | float]) -> list[str]:
        if kind is not Kind.MONEY:
            return [_cell(kind, value) for value in column]
        rounded = [round(float(value) / multiple, decimals) + 0.0 for value in column]
        if table.ends_in_total and all(map(math.isfinite, rounded)):
            rounded[-1] = round(sum(rounded[:-1]), decimals) + 0.0
        return [f"{each:,.{decimals}f}" if math.isfinite(each) else _cell(kind, each) for each in rounded]

    body = zip(*map(in_words, kinds, columns), strict=True)
    return ShownTable(
        table.title,
        [[table.headings[place].text for place in places], *map(list, body)],
        kinds.count(Kind.TEXT),
        f"Amounts are in {unit}. {table.note}" if unit else table.note,
        shaded=(len(table.rows),) if table.ends_in_total else (),
    )


def _cell(kind: Kind, value: str | float) -> str:
    if isinstance(value, str):
        return value
    if not math.isfinite(value):
        return "" if math.isnan(value) else "infinite"
    if kind is Kind.SHARE:
        return percent(value) if 0 < value < _LEAST_SHARE else f"{round(100 * value, 1) + 0.0:,.1f}%"
    return in_prose(value, 3)
