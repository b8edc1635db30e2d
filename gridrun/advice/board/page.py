"""The board's page: one file, without scripts. It starts with the decision, and its detail folds away."""

from datetime import UTC, datetime
from pathlib import Path

import jinja2

from gridrun.advice.board import charts
from gridrun.advice.board.pictures import bad_year_picture, towers_pictures
from gridrun.advice.board.rounding import shown
from gridrun.advice.board.tables import board_tables, compared, name_of
from gridrun.advice.renewal.result import Renewal
from gridrun.advice.renewal.words import chosen
from gridrun.analysis.tables.files import replacing
from gridrun.reporting.plots.drawing import drawn
from gridrun.reporting.report import Picture, picture
from gridrun.reporting.templates import environment
from gridrun.text.numbers import short
from gridrun.version import __version__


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
    return {name: picture(figure, drawn(figure)) for name, figure in figures.items() if figure}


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
