"""What the results of any study say, in plain words. Each function yields what it finds in a Survey."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from gridrun.declarations import Regime
from gridrun.presentation import slices
from gridrun.presentation.cases import ShownCase
from gridrun.presentation.survey import MOST_POINTS, Survey
from gridrun.text.labels import listed
from gridrun.text.numbers import counted, in_prose, percent

_NEGLIGIBLE = 0.01  # a share of the variance that is not worth a figure of its own


@dataclass(frozen=True)
class Finding:
    headline: str
    detail: str
    points: tuple[str, ...] = ()
    table: Sequence[Sequence[str]] = ()  # the header first, and a label at the start of each row


def main_value(case: ShownCase) -> Iterator[Finding]:
    """For results whose study has no words of its own. `extremes` says as much of a single case."""
    survey = case.survey
    if survey.of and survey.axes:
        standing = (
            f"is {in_prose(case[survey.of])}" if np.isfinite(case[survey.of]) else "has no finite value"
        )
        yield Finding(
            f"In {'the base' if case.is_base else 'this'} case, {survey.the(survey.of)} {standing}.", ""
        )


def extremes(survey: Survey) -> Iterator[Finding]:
    if survey.of is None:
        return
    found, name = survey.ranges[survey.of], survey.the(survey.of, opening=True)
    missing = survey.cases - found.finite
    gaps = f" It has no finite value in {missing:,} of the {survey.cases:,} cases." if missing else ""
    if not found.finite:
        yield Finding(f"{name} has no finite value.", "")
    elif found.low < found.high:
        yield Finding(
            f"Over all cases, {survey.the(survey.of)} runs "
            f"from {in_prose(found.low)} to {in_prose(found.high)}.",
            f"It is lowest at {survey.case(found.low_at)}. "
            f"It is highest at {survey.case(found.high_at)}.{gaps}",
        )
    else:
        yield Finding(f"{name} is {in_prose(found.low)}{' throughout' if survey.axes else ''}.", gaps)


def drivers(survey: Survey) -> Iterator[Finding]:
    if survey.drivers is None or survey.of is None:
        return
    total = survey.drivers.indices["total"].to_series()
    if len(total) < 2:
        return
    first, others = total.index[0], total.iloc[1:]
    major = [
        f"{survey.the(name)} ({percent(share)})" for name, share in others.items() if share >= _NEGLIGIBLE
    ]
    minor = [survey.the(name) for name, share in others.items() if share < _NEGLIGIBLE]
    detail = (
        f"Alone or with others, it explains {percent(total.iloc[0])} of the variation of "
        f"{survey.the(survey.of)} over all cases."
    )
    if major:
        detail += f" Next {'come' if len(major) > 1 else 'comes'} {listed(major)}."
    if minor:
        detail += (
            f" Less than {percent(_NEGLIGIBLE)} is due to {'each of ' * (len(minor) > 1)}{listed(minor)}."
        )
    tied = f", level with {survey.the(others.index[0])}" if others.iloc[0] > total.iloc[0] - 0.005 else ""
    yield Finding(f"{survey.the(first, opening=True)} matters most{tied}.", detail + survey.drivers.left_out)


def comparison(survey: Survey, layout: slices.Arrangement) -> Iterator[Finding]:
    if (found := slices.comparison(survey, layout, MOST_POINTS, MOST_POINTS)) is None or survey.of is None:
        return
    labels, x = found.labels, found.x
    sizes = abs(found.gaps.isel({labels: slice(1, None)})).dropna(x, how="all")
    widest = sizes[np.unravel_index(np.nanargmax(sizes.values), sizes.shape)]
    at = listed([survey.assignment(widest[dim]) for dim in (x, found.panel) if dim])
    pair = f"{survey.label(widest[labels])} and {survey.label(found.gaps[labels][0])}"
    detail = f"That is the gap between {pair} at {at}."
    along = sizes.max([dim for dim in sizes.dims if dim != x])
    if (least := along[np.argmin(along.values)]) < widest:
        detail += f" At {survey.assignment(least[x])} the widest gap is {percent(float(least))}."
    change = f"changes {survey.the(survey.of)} by up to {percent(float(widest))}"
    yield Finding(f"{survey.the(labels, opening=True)} {change}.", detail)


def regimes(survey: Survey, expected: Regime | None = None) -> Iterator[Finding]:
    """How the cases divide among the regimes, unless all have the one that goes without saying."""
    found = survey.regimes.most_common()
    if not (survey.glossary and survey.axes and found) or (
        expected and set(survey.regimes) == {expected.name}
    ):
        return
    (word, count), others = found[0], found[1:]
    detail = " ".join(
        f"In {counted(count, 'case')} {survey.regime(word).meaning} "
        f"(such as {survey.case(survey.regime_examples[word])})."
        for word, count in others
    )
    share = f"{count:,} of the" if others else "all"
    yield Finding(f"In {share} {survey.cases:,} cases {survey.regime(word).meaning}.", detail)
