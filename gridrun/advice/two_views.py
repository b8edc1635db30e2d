"""What the advice says of a line that has both past claims and a risk profile."""

import math
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple

from gridrun.advice.rating import FAR_APART
from gridrun.advice.sources import Source
from gridrun.model.exposure import loss_to_layer
from gridrun.text.labels import quoted
from gridrun.text.numbers import short

BY_BOTH = "The gross loss to each layer in an average year, before any yearly terms."
_MATTERS = 0.02  # of a line's expected loss


class OnEachClaim(NamedTuple):
    """A layer that the advice shows."""

    retention: float
    limit: float
    lines: Sequence[str] = ()  # none stands for all


def layers_of(options: Sequence[Mapping[str, Any]]) -> list[OnEachClaim]:
    """Return those of all the options that the advice on one layer compares."""
    layers = (layer for option in options for layer in option["layers"] if layer["basis"] != "year")
    return [OnEachClaim(layer["retention"], layer["limit"], layer["lines"]) for layer in layers]


class LayerByBoth(NamedTuple):
    """The gross loss of one line to a layer in an average year, before any yearly terms."""

    line: str
    retention: float
    limit: float
    by_claims: float
    by_profile: float
    in_the_model: float  # on which the advice rests

    @property
    def cover(self) -> str:
        return f"{short(self.limit)} xs {short(self.retention)}"


def by_both_views(sources: Sequence[Source], layers: Sequence[OnEachClaim]) -> tuple[LayerByBoth, ...]:
    """Return each layer once for each of its lines that has both views."""
    rows = []
    for source in sources:
        if source.rating and source.history:
            views = (source.history.line, source.rating.alone, source.with_claims(source.history.line))
            covers = {layer[:2] for layer in layers if not layer.lines or source.name in layer.lines}
            for cover in sorted(covers):
                rows.append(LayerByBoth(source.name, *cover, *(loss_to_layer([x], *cover) for x in views)))
    return tuple(rows)


def on_both_views(sources: Sequence[Source], layers: Sequence[OnEachClaim]) -> Iterator[str]:
    """Yield a paragraph for each such line, with each layer's expected loss by both."""
    for source in sources:
        if source.rating and (rows := by_both_views([source], layers)):
            figures = "; ".join(f"{x.cover}: {short(x.by_claims)} and {short(x.by_profile)}" for x in rows)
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
    """Yield a warning where the advice rests on one view, and the other puts far more into a layer."""
    for source in sources:
        rows = by_both_views([source], layers)
        for row in [x for x in rows if x.by_profile > FAR_APART * x.in_the_model][:1]:
            yield (
                f"The risk profile puts {short(row.by_profile)} a year into {row.cover}, and the claims only "
                f"{short(row.by_claims)}. To let the profile serve where claims are few, give "
                "--profile-above."
            )
        # Above the past claims, a fitted tail is no evidence against the profile.
        reached = (x for x in rows if source.history and x.retention + x.limit <= source.history.largest)
        for row in [x for x in reached if x.by_claims > FAR_APART * x.in_the_model][:1]:
            yield (
                f"The claims put {short(row.by_claims)} a year into {row.cover}, and the risk profile only "
                f"{short(row.by_profile)}. Check its loss ratio and its curves, or raise --profile-above."
            )


def on_small_claims(source: Source) -> Iterator[str]:
    """Yield a warning on the claims under a file's threshold, whose total the profile tells."""
    if not (source.rating and source.history and source.rating.above != 0):
        return
    threshold, whole = source.history.threshold, source.rating.alone
    large_claims_a_year = whole.claims_a_year * float(whole.severity.sf(threshold))
    large = large_claims_a_year * threshold + loss_to_layer([whole], threshold, math.inf)
    if (small := whole.mean - large) > _MATTERS * whole.mean:
        yield (
            f"The claims of {quoted(source.file.name)} start at {short(threshold)}. By the risk profile, "
            f"smaller ones come to {short(small, 2)} a year, and every year looks that much better without "
            f"them. Give --rest {short(small, 2).replace(',', '')}, or your own figure."
        )
