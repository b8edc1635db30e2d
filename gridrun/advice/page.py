"""The advice as one page, above a small sweep of its assumptions."""

from collections.abc import Iterator
from pathlib import Path

from gridrun.advice import tables, words
from gridrun.advice.board.past_years import burning_cost_tables, claims_table, remarks_on
from gridrun.advice.board.rounding import shown
from gridrun.advice.cautions import warnings_on
from gridrun.advice.evidence import Evidence
from gridrun.advice.figure import figure
from gridrun.advice.what_if import surveyed
from gridrun.reporting.front import Front, Section
from gridrun.reporting.report import write_report
from gridrun.text.labels import listed

_MOST_CLAIMS = 20


def write_page(evidence: Evidence, sweep_name: str, destination: Path) -> None:
    sections = [
        Section("Advice", words.headline(evidence), words.paragraphs(evidence), figures=[figure(evidence)]),
        Section(
            "Compared",
            paragraphs=[tables.about_comparison(evidence)],
            table=tables.comparison(evidence),
            text_columns=2,
        ),
        *_burning_costs(evidence),
        Section(
            "What the advice rests on",
            paragraphs=[tables.about_dependence(evidence)],
            table=tables.dependence(evidence, with_flags=False),
            text_columns=4,
        ),
        Section(
            "From the files",
            paragraphs=[*words.about_files(evidence), f"The sweep file {sweep_name} reproduces the figures."],
        ),
    ]
    files = listed(list(dict.fromkeys(source.file.name for source in evidence.sources)))
    front = Front("What should we buy?", f"From {files}", sections, warnings_on(evidence))
    write_report(surveyed(evidence), destination, front)


def _burning_costs(evidence: Evidence) -> Iterator[Section]:
    costs = evidence.burning_costs
    if costs is None or not costs.treaties:
        return
    own = [*burning_cost_tables(costs), claims_table(costs, _MOST_CLAIMS)]
    for place, table in enumerate(shown(each) for each in own if each.rows):
        paragraphs = [table.note, *(() if place else remarks_on(costs))]
        yield Section(table.title, paragraphs=paragraphs, table=table.rows, text_columns=table.words)
