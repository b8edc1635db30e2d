"""What the advice says of a line that has both past claims and a risk profile."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple

from gridrun.advice.rating import FAR_APART
from gridrun.advice.sources import Source
from gridrun.text.numbers import short


class OnEachClaim(NamedTuple):
    """A layer that the advice shows."""

    retention: float
    limit: float
    lines: Sequence[str] = ()  # none stands for all


def layers_of(options: Sequence[Mapping[str, Any]]) -> list[OnEachClaim]:
    """Return those of all the options that the advice on one layer compares."""
    layers = (layer for option in options for layer in option["layers"] if layer["basis"] != "year")
    return [OnEachClaim(layer["retention"], layer["limit"], layer["lines"]) for layer in layers]


def _by_both(source: Source, layers: Sequence[OnEachClaim]) -> list[tuple[str, float, float]]:
    if not (source.rating and source.history):
        return []
    covers = sorted(layer[:2] for layer in layers if not layer.lines or source.name in layer.lines)
    return [
        (f"{short(limit)} xs {short(retention)}", by_claims, by_profile)
        for retention, limit, by_claims, by_profile in source.rating.by_both(source.history.line, covers)
    ]


def on_both_views(sources: Sequence[Source], layers: Sequence[OnEachClaim]) -> Iterator[str]:
    """Yield a paragraph for each such line, with each layer's expected loss by both."""
    for source in sources:
        if source.rating and (rows := _by_both(source, layers)):
            figures = "; ".join(f"{cover}: {short(one)} and {short(other)}" for cover, one, other in rows)
            whose = f" from {source.name}" if len(sources) > 1 else ""
            above = source.rating.above
            serves = (
                "the claims" if above is None else f"the claims up to {short(above)}, and the profile above"
            )
            yield (
                f"The gross loss to each layer{whose} in an average year, before any yearly terms, by the "
                f"claims and by the risk profile: {figures}. The advice rests on {serves}."
            )


def on_views_that_differ(sources: Sequence[Source], layers: Sequence[OnEachClaim]) -> Iterator[str]:
    """Yield a warning where the advice rests on claims that put far less into a layer than the profile."""
    for source in (source for source in sources if source.rating and source.rating.above is None):
        rows = [row for row in _by_both(source, layers) if row[2] > FAR_APART * row[1]]
        for cover, by_claims, by_profile in rows[:1]:
            yield (
                f"The risk profile puts {short(by_profile)} a year into {cover}, and the claims only "
                f"{short(by_claims)}. To let the profile serve where claims are few, give --profile-above."
            )
