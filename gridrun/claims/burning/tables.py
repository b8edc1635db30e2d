"""Burning costs as DataFrames: by treaty, by year, and claim by claim."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from gridrun.claims.burning.past import AT_EXPOSURE, DEVELOPED, INDEXED, REPORTED, STEPS, PastClaims
from gridrun.claims.burning.remarks import on_a_line, on_a_treaty, why_not_burnt
from gridrun.claims.burning.settling import PastYears
from gridrun.claims.burning.treaty import BurntTreaty
from gridrun.claims.development.outcomes import Outcomes
from gridrun.contracts.contract import THE_YEAR, Contract
from gridrun.contracts.layer import Layer
from gridrun.contracts.programme import Programme
from gridrun.text.labels import listed
from gridrun.text.numbers import cover, share_in_words

if TYPE_CHECKING:
    import pandas as pd

NOT_YET_REPORTED = "not yet reported"  # in place of a claim's id
CLAIM_COLUMNS = (
    *("layer", "year", "line", "id", "row", "date"),
    *(REPORTED, INDEXED, DEVELOPED),
    *(f"{step}_part" for step in STEPS),
)


class Expected(NamedTuple):
    """What stands beside a treaty's burning cost. The amounts are for the share that is placed."""

    name: str  # tells it from the treaties of all programmes
    title: str  # what a sentence calls it
    recovery: float  # under the model
    premium: float
    is_quoted: bool  # if not, that premium is an estimate


class Experienced(NamedTuple):
    expected: Expected
    past: BurntTreaty


def cover_of(contract: Contract) -> str:
    """Return the cover as on a slip, such as "50% of 25m xs 225m a year"."""
    if not isinstance(contract, Layer):
        return f"{share_in_words(contract.ceded_share_of_premium, 4)} quota share"
    words = cover(contract.retention, contract.limit) + (" a year" if contract.basis == THE_YEAR else "")
    return f"{share_in_words(contract.share, 4)} of {words}" if contract.share < 1 else words


@dataclass(frozen=True, eq=False, repr=False)
class BurningCosts:
    """What `burning_cost` returns. It prints as its summary and its remarks.

    The steps are `reported`, `indexed`, `developed` and `at_exposure`. A recovery is that of the placed
    share. A loss and a claim's part are those of the whole layer, before its yearly terms.

    Attributes
    ----------
    summary : pandas.DataFrame
        A row for each layer: its mean recovery at each step, the `modelled` one, and the `quote`.
    years : pandas.DataFrame
        A row for each layer and year: its recovery, loss and number of claims at each step.
    claims : pandas.DataFrame
        A row for each layer and claim that reached it: its amount and its part in the layer at each step.
    lines : pandas.DataFrame
        A row for each line and year: its factors, its threshold and its gross loss at each step.
    remarks : tuple of str
        What was assumed, and what is left out.
    """

    treaties: Sequence[Experienced]
    remarks: tuple[str, ...]

    def __repr__(self) -> str:
        table = self.summary[["cover", "years", *STEPS, "modelled", "quote"]].to_string(
            float_format=lambda value: f"{value:,.0f}" if abs(value) >= 1000 else f"{value:.4g}", na_rep="-"
        )
        return "\n".join([table, "", *self.remarks])

    @cached_property
    def summary(self) -> "pd.DataFrame":
        import pandas as pd

        rows = {expected.name: _summary(expected, past) for expected, past in self.treaties}
        return pd.DataFrame.from_dict(rows, orient="index").rename_axis("layer")

    @cached_property
    def years(self) -> "pd.DataFrame":
        tables = {expected.name: _by_year(expected, past) for expected, past in self.treaties}
        return _stacked(tables, "layer")

    @cached_property
    def lines(self) -> "pd.DataFrame":
        lines = {line: own for _, past in self.treaties for line, own in past.lines.items()}
        return _stacked({line: _of_a_line(past) for line, past in lines.items()}, "line")

    @cached_property
    def claims(self) -> "pd.DataFrame":
        import pandas as pd

        rows = [row for expected, past in self.treaties for row in claim_rows(expected.name, past)]
        return pd.DataFrame(rows, columns=list(CLAIM_COLUMNS)).astype({"row": "Int64"})


def burning_costs(
    history: PastYears, programmes: Sequence[tuple[Programme, Mapping[str, Expected]]]
) -> BurningCosts:
    """Return the figures of those treaties of each programme of which something is `Expected`."""
    treaties, remarks = [], list[str]()
    for programme, wanted in programmes:
        burnt = history.burn(programme)
        for name, expected in wanted.items():
            if name in burnt:
                treaties.append(Experienced(expected, burnt[name]))
                remarks += on_a_treaty(expected.title, burnt[name])
            elif not (contract := programme.by_name[name]).is_empty:
                remarks.append(why_not_burnt(expected.title, history.lines_of(contract)))
    lines = {line: own for _, past in treaties for line, own in past.lines.items()}
    remarks += (remark for past in lines.values() for remark in on_a_line(past))
    return BurningCosts(treaties, tuple(dict.fromkeys(remarks)))


def _summary(expected: Expected, past: BurntTreaty) -> dict[str, Any]:
    last = past.recoveries[AT_EXPOSURE]
    reinstating = past.mean(past.reinstatement_premiums, AT_EXPOSURE)
    return {
        "cover": cover_of(past.contract),
        "lines": listed(list(past.lines)),
        "years": float(past.covered.sum()),
        **{step: past.mean(past.recoveries[step], step) for step in STEPS},
        "by_exposure": past.mean_by_exposure(last),
        "complete_years": past.mean(last, AT_EXPOSURE, only_complete=True),
        "modelled": expected.recovery,
        "quote": expected.premium if expected.is_quoted else math.nan,
        "reinstatement_premium": reinstating if expected.is_quoted else math.nan,
    }


def _by_year(expected: Expected, past: BurntTreaty) -> dict[str, Any]:
    return {
        "year": _years(next(iter(past.lines.values())), past.years),
        **past.recoveries,
        **{f"{step}_loss": past.losses[step] for step in STEPS},
        **{f"{step}_from_spread": amounts for step, amounts in past.from_spread.items()},
        **{f"{step}_claims": past.counts(step) for step in STEPS},
        "reinstatement_premium": past.reinstatement_premiums if expected.is_quoted else math.nan,
        "covered": past.covered,
        "complete": past.is_complete,
    }


def _of_a_line(past: PastClaims) -> dict[str, Any]:
    gross = {
        step: np.bincount(own.year, own.weights * own.amounts, len(past.years))
        for step, own in past.steps.items()
    }
    return {
        "year": _years(past, past.years),
        "covered": past.covered,
        "index": past.index,
        "exposure_factor": 1 / np.where(past.exposures > 0, past.exposures, np.nan),
        "threshold": past.thresholds,
        **gross,
    }


def _years(past: PastClaims, years: np.ndarray) -> list[int | str]:
    """Return calendar years as numbers, and others by their labels, such as "2019/20"."""
    return [int(label) if label.isdigit() else label for label in map(past.label, years.tolist())]


def _stacked(tables: Mapping[str, Mapping[str, Any]], key: str) -> "pd.DataFrame":
    import pandas as pd

    return pd.concat({name: pd.DataFrame(own).set_index("year") for name, own in tables.items()}, names=[key])


def claim_rows(name: str, treaty: BurntTreaty) -> Iterator[tuple[Any, ...]]:
    """Yield the CLAIM_COLUMNS of each claim that reaches the layer at some step, line by line and by year.

    The claims of a year that are not yet reported share one row, with their parts in the layer.
    """
    for line, past in treaty.lines.items() if treaty.reaching else ():
        known = len(past.places)
        year = np.append(past.year, np.arange(len(past.years)))
        parts = np.array([_by_claim(past, *treaty.reaching[step][line]) for step in STEPS])
        amounts = np.array([_by_claim(past, past.steps[step], past.steps[step].amounts) for step in STEPS])
        amounts[:, known:] = np.nan

        shown = np.flatnonzero(parts.any(axis=0) & np.isin(past.years[year], treaty.years))
        claims = shown[shown < known]
        rows = past.read.rows[past.places[claims]].tolist()
        traces = dict(zip(claims, zip(past.ids(claims), rows, past.dates(claims), strict=True), strict=True))
        years = _years(past, past.years)
        for place in shown[np.argsort(year[shown], kind="stable")]:
            trace = traces.get(place, (NOT_YET_REPORTED, None, ""))
            figures = (*amounts[:-1, place].tolist(), *parts[:, place].tolist())
            yield (name, years[year[place]], line, *trace, *figures)


def _by_claim(past: PastClaims, outcomes: Outcomes, values: np.ndarray) -> np.ndarray:
    """Return the mean value of each known claim, followed by each year's total over its unreported ones."""
    known = len(past.places)
    places = np.where(outcomes.is_known, outcomes.claim, known + outcomes.year)
    return np.bincount(places, outcomes.weights * values, known + len(past.years))
