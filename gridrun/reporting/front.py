"""What another package may put first on a page. All of it is plain text, which the page escapes."""

from collections.abc import Sequence
from dataclasses import dataclass

from gridrun.presentation.figures.plot import Figure


@dataclass(frozen=True)
class Section:
    """Its parts appear in this order."""

    heading: str
    lead: str = ""  # the one sentence to remember, set large
    paragraphs: Sequence[str] = ()
    table: Sequence[Sequence[str]] = ()  # the header first
    text_columns: int = 1  # of the table, from the left. The others hold numbers
    figures: Sequence[Figure] = ()


@dataclass(frozen=True)
class Front:
    title: str
    subtitle: str = ""
    sections: Sequence[Section] = ()
    warnings: Sequence[str] = ()  # they join those on unreliable cells, under the title
