"""Facts, paragraphs and tables as HTML for a notebook. All of it is escaped, and none of it runs a script."""

from collections.abc import Mapping
from typing import Any

from gridrun.reporting.front import Front
from gridrun.text.labels import aligned, plain


def in_html(front: Front, facts: Mapping[str, object] | None = None, *, unfolded: int = 0) -> str:
    """Facts that are None or empty are left out. The sections after the first `unfolded` open on a click."""
    from gridrun.reporting.templates import environment  # only a notebook needs Jinja

    shown = {plain(label): plain(str(fact)) for label, fact in (facts or {}).items() if fact}
    return environment().get_template("notebook.html").render(front=front, facts=shown, unfolded=unfolded)


class Facts(dict[str, Any]):
    """A dict of data that shows as words, both in a terminal and in a notebook."""

    def __init__(self, data: Mapping[str, Any], words: Mapping[str, object]) -> None:
        super().__init__(data)
        self._words = words

    def __repr__(self) -> str:
        return aligned(self._words)

    def _repr_html_(self) -> str:
        return in_html(Front(""), self._words)
