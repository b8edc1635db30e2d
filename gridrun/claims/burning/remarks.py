"""What a reader of a burning cost must know. A `Caution` says why a figure is too low or is missing."""

from collections.abc import Iterator, Mapping

import numpy as np

from gridrun.claims.burning.past import AT_EXPOSURE, DEVELOPED, PastClaims
from gridrun.claims.burning.treaty import BurntTreaty
from gridrun.claims.phrases import listed_rows
from gridrun.contracts.excess_of_loss import ExcessOfLoss
from gridrun.declarations import Caution
from gridrun.text.labels import listed, quoted
from gridrun.text.numbers import counted, money, percent


def why_not_burnt(title: str, lines: Mapping[str, PastClaims | None]) -> Caution:
    if lacking := [name for name, past in lines.items() if past is None]:
        return Caution(
            f"Treaties on {listed(lacking)} have no burning cost, for lack of past claims with dates or a "
            "period."
        )
    return Caution(
        f"There is no burning cost for {title}: its lines have no year in common. Give them one --period."
    )


def on_a_treaty(title: str, treaty: BurntTreaty) -> Iterator[str]:
    yield from _on_thresholds(title, treaty)
    recoveries, contract = treaty.recoveries[AT_EXPOSURE], treaty.contract
    if np.isnan(recoveries).any():
        yield Caution(
            f"The claims have no years, so the yearly terms of {title} cannot be applied, and its recovery "
            "is not given. Name a column of dates or years with --date-column."
        )
    elif not (treaty.losses[AT_EXPOSURE].any() or recoveries.any()):
        yield "A burning cost of 0 shows only that nothing so large has happened in these years."
    elif any(map(np.any, treaty.from_spread.values())):
        yield (
            "A year with open or unreported claims may end at many totals. Its recovery is the mean of what "
            "the yearly terms give for each, and so differs from what they give for its mean loss."
        )
    if treaty.lacks_spread:
        yield Caution(
            f"The terms of {title} act on each year's mean developed loss, since it follows a treaty with "
            "yearly terms. That leaves out the spread of open and unreported claims, which the model has."
        )
    retention = contract.retention if isinstance(contract, ExcessOfLoss) else 0.0
    for line, past in treaty.lines.items():
        own = past.years[past.covered > 0]
        if len(others := np.setdiff1d(own, treaty.years)):
            years = listed(list(map(past.label, others.tolist())))
            yield f"For {title}, {line} has years that another line lacks, which are left out: {years}."
        yield from _on_claims_left_out(title, past, retention)


def _on_thresholds(title: str, treaty: BurntTreaty) -> Iterator[str]:
    if treaty.is_complete.all():
        return
    highest = money(float(treaty.of_lines("thresholds").max()))
    if not treaty.is_complete.any():
        yield Caution(
            f"The burning cost of {title} is too low: in every year, claims under the file's threshold would "
            f"add to it. In next year's money that threshold is up to {highest}."
        )
        return
    years = listed([label for label, ok in zip(treaty.labels, treaty.is_complete, strict=True) if not ok])
    recoveries = treaty.recoveries[AT_EXPOSURE]
    of_all, of_complete = (treaty.mean(recoveries, AT_EXPOSURE, only_complete=only) for only in (False, True))
    yield Caution(
        f"The burning cost of {title} is too low in {years}. In next year's money the file's threshold is "
        f"then up to {highest}, so claims that would reach the layer are missing. The other years give "
        f"{money(of_complete)} a year, and all together {money(of_all)}."
    )


def _on_claims_left_out(title: str, past: PastClaims, retention: float) -> Iterator[str]:
    amounts = past.read.amounts[past.left_out]
    if past.calendar and len(large := past.left_out[amounts * past.index.max() > retention]):
        yield Caution(
            f"The burning cost of {title} is that of {past.calendar.period}. It leaves out "
            f"{counted(len(large), 'claim')} that may reach it, of another time or with no date: "
            f"{listed_rows(np.unique(past.read.rows[large]))}. For other years, give --period."
        )


def on_a_line(past: PastClaims) -> Iterator[str]:
    name = quoted(past.read.name)
    if past.calendar is None:
        yield f"The claims of {name} have no usable dates, so they are spread over {past.covered[0]:g} years."
    for year, share in zip(past.years.tolist(), past.covered.tolist(), strict=True):
        if past.calendar and 0 < round(share, 9) < 1:
            yield (
                f"{name} covers {percent(share)} of {past.label(year)}. The last step scales that up to a "
                "whole year, and in a mean it counts for that share of one."
            )
    if len(empty := past.years[past.covered == 0]):
        yield f"Left out for lack of exposure in {name}: {listed(list(map(past.label, empty.tolist())))}."
    if cut := np.count_nonzero((past.reported > 0) & (past.reported < past.read.amounts[past.places])):
        yield f"Policy limits cut {counted(cut, 'claim')} of {name}, already as reported."
    if (past.steps[DEVELOPED].amounts > past.cap).any():
        yield f"At next year's exposure, no claim of {name} counts for more than the cap, {money(past.cap)}."
