"""The advice as HTML for a notebook."""

from typing import TYPE_CHECKING

from gridrun.advice import tables, words
from gridrun.advice.cautions import warnings_on
from gridrun.advice.evidence import Evidence
from gridrun.advice.renewal.result import Renewal
from gridrun.reporting.front import Front, Section
from gridrun.reporting.notebook import in_html

if TYPE_CHECKING:
    from gridrun.advice.board.layout import BoardTable


def front_of(evidence: Evidence) -> Front:
    """Return the words and tables of the advice on one layer."""
    sections = [
        Section("Advice", paragraphs=words.paragraphs(evidence)),
        Section("Compared", "", [tables.about_comparison(evidence)], tables.comparison(evidence), 2),
        Section("Assumptions", "", [tables.about_dependence(evidence)], tables.dependence(evidence), 4),
        Section("From the files", paragraphs=words.about_files(evidence)),
    ]
    return Front(words.headline(evidence), sections=sections, warnings=warnings_on(evidence))


def as_html(advice: Front | Renewal) -> str:
    if isinstance(advice, Front):
        return in_html(advice, unfolded=2)
    from gridrun.advice.board.tables import board_tables

    subjects = board_tables(advice)
    subjects = subjects._replace(burning_cost=subjects.burning_cost[:1])  # the page has the years
    first = [*subjects.treaties[:1], *subjects.options]
    others = [table for own in subjects for table in own if not any(table is each for each in first)]
    sections = [
        *map(_section, first),
        Section("What else to know", paragraphs=advice.summary),
        *map(_section, others),
        Section("From the files", paragraphs=advice.notes),
    ]
    return in_html(Front(advice.headline, "", sections, advice.warnings), unfolded=len(first) + 1)


def _section(table: "BoardTable") -> Section:
    from gridrun.advice.board.page import shown  # brings in matplotlib

    text = shown(table)
    return Section(text.title, "", [text.note] if text.note else [], text.rows, text.words)
