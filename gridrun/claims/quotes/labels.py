"""A name for each quote: the sheet's own if it has one, and with as much added as makes it unique."""

from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

from gridrun.text.labels import printable

_LONGEST_PART = 60  # characters


class Names(NamedTuple):
    """All that a quote could be called by."""

    own: str  # the sheet's label
    lines: str
    cover: str
    structure: str
    reinsurer: str
    terms: str  # those beyond the cover
    place: str


def labels_of(quotes: Sequence[Names]) -> list[str]:
    """Return distinct labels, such as "fire 3,000 xs 3,000" and "Layer 1, Option B, Alpha Re"."""
    quotes = [Names(*(printable(part)[:_LONGEST_PART] for part in names)) for names in quotes]
    labels = [_own(names) or f"{names.lines} {names.cover}".strip() for names in quotes]
    if _shared(labels, [names.lines for names in quotes]):
        labels = [
            f"{n.lines} {label}".strip() if n.own else label for n, label in zip(quotes, labels, strict=True)
        ]
    has_own = all(names.own for names in quotes)
    for part in ("structure", "reinsurer", "cover", "terms", "place"):
        additions = [getattr(names, part) for names in quotes]
        if part in ("structure", "reinsurer"):  # all labels get these, or none, so that they read alike
            is_needed = _shared(labels, additions) or (part == "reinsurer" and not has_own)
            needy = set(labels) if is_needed else set()
        else:
            needy = _shared(labels, additions)
        labels = [
            f"{label}, {addition}" if label in needy and addition else label
            for label, addition in zip(labels, additions, strict=True)
        ]
    seen = Counter[str]()
    for place, label in enumerate(labels):
        seen[label] += 1
        labels[place] = label if seen[label] == 1 else f"{label} ({seen[label]})"
    return labels


def _own(names: Names) -> str:
    return f"layer {names.own}" if names.own.isdecimal() and len(names.own) < 3 else names.own


def _shared(labels: Sequence[str], additions: Sequence[str]) -> set[str]:
    """Return the labels that several quotes have, which these additions would tell apart."""
    counts = Counter(label for label, _ in set(zip(labels, additions, strict=True)))
    return {label for label, count in counts.items() if count > 1}
