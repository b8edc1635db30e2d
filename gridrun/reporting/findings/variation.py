"""Findings on how the main output varies. They suit any study."""

from collections.abc import Iterator

import numpy as np

from gridrun.analysis.convergence.rates import REPLICATE
from gridrun.analysis.results.text import in_prose, listed, percent
from gridrun.reporting import slices
from gridrun.reporting.findings import Finding
from gridrun.reporting.survey import MOST_POINTS, Survey

_NEGLIGIBLE = 0.01


def extremes(survey: Survey) -> Iterator[Finding]:
    if survey.of is None or (survey.of == "attachment" and REPLICATE in survey.axes and survey.is_insurance):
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
    elif survey.axes or not survey.is_insurance or survey.of != "ratio":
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


def comparison(survey: Survey) -> Iterator[Finding]:
    if (found := slices.comparison(survey, MOST_POINTS, MOST_POINTS)) is None or survey.of is None:
        return
    labels, x = found.labels, found.x
    sizes = abs(found.gaps.isel({labels: slice(1, None)})).dropna(x, how="all")
    widest = sizes[np.unravel_index(np.nanargmax(sizes.values), sizes.shape)]
    at = listed([survey.setting(widest[dim]) for dim in (x, found.panel) if dim])
    pair = f"{survey.label(widest[labels])} and {survey.label(found.gaps[labels][0])}"
    detail = f"That is the gap between {pair} at {at}."
    along = sizes.max([dim for dim in sizes.dims if dim != x])
    if (least := along[np.argmin(along.values)]) < widest:
        detail += f" At {survey.setting(least[x])} the widest gap is {percent(float(least))}."
    change = f"changes {survey.the(survey.of)} by up to {percent(float(widest))}"
    yield Finding(f"{survey.the(labels, opening=True)} {change}.", detail)
