"""What was assumed about a sheet. Each thing is said once, with the rows that it holds for."""

from gridrun.claims.phrases import MOST_LISTED, paragraphs
from gridrun.declarations import Caution
from gridrun.text.labels import listed


class Remarks:
    def __init__(self) -> None:
        self._places: dict[str, dict[str, None]] = {}
        self._warnings: set[str] = set()

    def add(self, text: str, place: str = "") -> None:
        """Note an assumption. With a `place`, the text has {} where the places go."""
        self._places.setdefault(text, {}).update({place: None} if place else {})

    def warn(self, text: str, place: str = "") -> None:
        """Note something that may make the results wrong."""
        self.add(text, place)
        self._warnings.add(text)

    def in_paragraphs(self, subject: str, summary: str) -> tuple[str, ...]:
        """Return the assumptions as one paragraph, and then each warning. All start with the `subject`."""
        said = {text: _filled_in(text, list(places)) for text, places in self._places.items()}
        notes = [words for text, words in said.items() if text not in self._warnings]
        warnings = [Caution(f"{subject}: {words}") for text, words in said.items() if text in self._warnings]
        return paragraphs([f"{subject} {summary}.", *notes, *warnings])


def _filled_in(text: str, places: list[str]) -> str:
    if not places:
        return text
    kind = places[0].partition(" ")[0]
    if len(places) > 1 and all(place.removeprefix(f"{kind} ").isdecimal() for place in places):
        return text.format(f"{kind}s " + listed([place.split()[1] for place in places], MOST_LISTED + 1))
    return text.format(listed(places, MOST_LISTED))
