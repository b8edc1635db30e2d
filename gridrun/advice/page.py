"""The advice as one page, above a small sweep of its assumptions."""

from pathlib import Path

from gridrun.advice import tables, words
from gridrun.advice.evidence import Evidence
from gridrun.advice.figure import figure
from gridrun.advice.what_if import surveyed
from gridrun.reporting.front import Front, Section
from gridrun.reporting.report import write_report
from gridrun.text.labels import listed


def write_page(found: Evidence, sweep_name: str, destination: Path) -> None:
    sections = [
        Section("Advice", words.headline(found), words.paragraphs(found), figures=[figure(found)]),
        Section(
            "Compared",
            paragraphs=[tables.about_comparison(found)],
            table=tables.comparison(found),
            text_columns=2,
        ),
        Section(
            "What the advice rests on",
            paragraphs=[tables.about_dependence(found)],
            table=tables.dependence(found, with_flags=False),
            text_columns=4,
        ),
        Section(
            "From the files",
            paragraphs=[*words.about_files(found), f"The sweep file {sweep_name} reproduces the figures."],
        ),
    ]
    files = listed(list(dict.fromkeys(each.file.name for each in found.study.sources)))
    front = Front("What should we buy?", f"From {files}", sections, found.warnings)
    write_report(surveyed(found), destination, front)
