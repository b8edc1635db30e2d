"""The burning costs as tables of the board: the means, each layer's years, and what they are traced to."""

import math
from collections.abc import Sequence

import numpy as np

from gridrun.advice.board.layout import BoardColumn, BoardTable, Kind
from gridrun.claims.burning.past import AT_EXPOSURE, DEVELOPED, REPORTED, STEPS
from gridrun.claims.burning.tables import BurningCosts, Expected, claim_rows, cover_of
from gridrun.claims.burning.treaty import BurntTreaty
from gridrun.declarations import as_text

_STEPS = ("As reported", "Indexed", "Developed", "At next year's exposure")
_MOST_CLAIMS = 100_000  # rows of a sheet: more take long to write, and nobody reads them
_ROUNDING = 1e-9
_Row = Sequence[str | float]


def remarks_on(costs: BurningCosts | None) -> list[str]:
    return list(map(as_text, costs.remarks)) if costs else []


def burning_cost_tables(costs: BurningCosts | None) -> list[BoardTable]:
    if costs is None or not costs.treaties:
        return []
    were_hit = (each for each in costs.treaties if each.past.is_hit)
    return [_means(costs), *(_years(expected, past) for expected, past in were_hit)]


def tables_for_tracing(costs: BurningCosts | None) -> dict[str, BoardTable]:
    """Return the tables that only a workbook has room for, by the names of their sheets."""
    if costs is None or not costs.treaties:
        return {}
    tables = {"Claims": claims_table(costs, _MOST_CLAIMS), "Past years": _lines(costs)}
    return {name: table for name, table in tables.items() if table.rows}


def _name(expected: Expected, past: BurntTreaty) -> str:
    is_told = cover_of(past.contract) in expected.name
    name = expected.name if is_told else f"{expected.name}: {expected.title}"
    return name[:1].upper() + name[1:]


def _at_each_step(what: str, kind: Kind = Kind.MONEY, *, is_for_workbook: bool = True) -> list[BoardColumn]:
    return [BoardColumn(f"{what}, {step.lower()}", kind, is_for_workbook) for step in _STEPS]


def _means(costs: BurningCosts) -> BoardTable:
    has_paid_reinstatements = any(past.reinstatement_premiums.any() for _, past in costs.treaties)
    headings = [
        BoardColumn("Layer", Kind.TEXT),
        BoardColumn("Price", Kind.TEXT, is_for_workbook=has_paid_reinstatements),
        BoardColumn("Years", Kind.NUMBER),
        *map(BoardColumn, (*_STEPS, "Model", "Premium")),
        BoardColumn("Reinstating", is_for_workbook=not has_paid_reinstatements),
    ]
    rows = [
        (
            _name(expected, past) + ("" if past.is_complete.all() else " *"),
            "quoted" if expected.is_quoted else "estimated",
            float(past.covered.sum()),
            *(past.mean(past.recoveries[step], step) for step in STEPS),
            *(expected.recovery, expected.premium, past.mean(past.reinstatement_premiums, AT_EXPOSURE)),
        )
        for expected, past in costs.treaties
    ]
    note = (
        "The mean recovery of the past years under each layer's own terms, beside the one that the model "
        "expects. Each step adds to the one before, and changes nothing if it was not asked for."
    )
    if has_paid_reinstatements:
        note += " Reinstating is the mean reinstatement premium at next year's exposure, paid on top."
    if not all(past.is_complete.all() for _, past in costs.treaties):
        note += " * Too low, since claims under the file's threshold are missing."
    return BoardTable("Burning cost", headings, rows, note)


def _years(expected: Expected, past: BurntTreaty) -> BoardTable:
    headings = [
        BoardColumn("Year", Kind.TEXT),
        BoardColumn("Covered", Kind.SHARE, is_for_workbook=bool((past.covered >= 1).all())),
        *map(BoardColumn, _STEPS),
        *_at_each_step("Loss to the layer"),
        *(
            column._replace(is_for_workbook=step not in (REPORTED, DEVELOPED) or not past.reaching)
            for step, column in zip(STEPS, _at_each_step("Claims", Kind.NUMBER), strict=True)
        ),
        *(BoardColumn(f"From the spread, {step.lower()}", is_for_workbook=True) for step in _STEPS[2:]),
    ]
    figures = [
        *past.recoveries.items(),
        *past.losses.items(),
        *((step, past.counts(step)) for step in STEPS),
        *past.from_spread.items(),
    ]
    labels = [label if ok else f"{label} *" for label, ok in zip(past.labels, past.is_complete, strict=True)]
    columns = [labels, past.covered.tolist(), *(amounts.tolist() for _, amounts in figures)]
    rows: list[_Row] = list(zip(*columns, strict=True))
    rows.append(("Mean", math.nan, *(past.mean(amounts, step) for step, amounts in figures)))
    note = "Recoveries are after the yearly terms and for the share that is placed."
    if any(map(np.any, past.from_spread.values())):
        note += " A developed year may end at many totals, and its recovery is the mean over them."
    if not past.is_complete.all():
        note += " * Claims under the file's threshold are missing."
        if past.is_complete.any():
            means = (past.mean(amounts, step, only_complete=True) for step, amounts in figures)
            rows.append(("Mean without *", math.nan, *means))
    losses = past.losses[AT_EXPOSURE]
    if abs(past.mean_by_exposure(losses) - past.mean(losses, AT_EXPOSURE)) > _ROUNDING * losses.max():
        means = (past.mean_by_exposure(own) if step == AT_EXPOSURE else math.nan for step, own in figures)
        rows.append(("Mean by exposure", math.nan, *means))
    return BoardTable(_name(expected, past), headings, rows, note)


def claims_table(costs: BurningCosts, most: int) -> BoardTable:
    """Return the claims in each layer. If there are more than `most`, those with the largest parts."""
    lines = {line for _, past in costs.treaties for line in past.lines}
    headings = [
        *(BoardColumn(text, Kind.TEXT) for text in ("Layer", "Year")),
        BoardColumn("Line", Kind.TEXT, is_for_workbook=len(lines) == 1),
        *(BoardColumn(text, Kind.TEXT) for text in ("Claim", "Date")),
        BoardColumn("Row", Kind.LABEL),
        *map(BoardColumn, _STEPS[:-1]),
        *_at_each_step("In the layer")[:-1],
        _at_each_step("In the layer", is_for_workbook=False)[-1],
    ]
    rows: list[_Row] = [
        (name, str(year), line, str(claim or ""), date, math.nan if row is None else row, *amounts)
        for expected, past in costs.treaties
        for name, year, line, claim, row, date, *amounts in claim_rows(_name(expected, past), past)
    ]
    note = (
        "A claim's part is for the whole layer, before its yearly terms. Once developed, it is the mean of "
        "the parts of all amounts at which the claim may end."
    )
    if len(rows) > most:
        note += f" These are the {most:,} largest parts of {len(rows):,}. In Python, `burning_cost` has all."
        largest = sorted(range(len(rows)), key=lambda place: rows[place][-1], reverse=True)[:most]
        rows = [rows[place] for place in sorted(largest)]
    return BoardTable("The claims in each layer", headings, rows, note)


def _lines(costs: BurningCosts) -> BoardTable:
    headings = [
        *(BoardColumn(text, Kind.TEXT) for text in ("Line", "Year")),
        BoardColumn("Covered", Kind.SHARE),
        *(BoardColumn(text, Kind.SHARE) for text in ("Index", "Factor for exposure")),
        BoardColumn("Threshold, indexed"),
        *_at_each_step("Gross loss"),
    ]
    rows = [(line, str(year), *figures) for (line, year), *figures in costs.lines.itertuples()]
    return BoardTable("Each line's past years", headings, rows, "A stop-loss starts from these gross losses.")
