"""From the rows of a risk profile to bands, each with its bounds, its mean sum insured and its premium."""

import math
from collections.abc import Mapping, Sequence
from itertools import pairwise
from typing import Any

from gridrun.claims.cells.headings import LINE, Heading
from gridrun.claims.keys import option
from gridrun.claims.profiles.columns import ProfileTable
from gridrun.claims.profiles.rows import ProfileRow
from gridrun.claims.quotes.columns import folded
from gridrun.claims.quotes.grids import text_of
from gridrun.claims.quotes.remarks import Remarks
from gridrun.errors import InputError
from gridrun.text.labels import listed, quoted
from gridrun.text.numbers import money

_ROUNDING = 0.005  # relative: how far the mean of rounded figures may lie outside its band
_DISAGREEMENT = 0.05  # relative, between a stated mean and the total over the risks
_OF_PARTS = Heading(
    ".*(?:occupan|segment|construction|region|country|territory|industry|sector|risktype|typeofrisk"
    "|riskclass|betriebsart|nutzung).*"
)
_SAYS_TOTAL = Heading("(?:total|agg|sumof|gesamt).*|.*totale?|tsi|tiv")
_NOUNS = {"risks": "number of risks", "average": "sum insured", "average_premium": "premium"}


def without_empty_bands(rows: Sequence[ProfileRow], remarks: Remarks) -> list[ProfileRow]:
    """Return the rows that have a premium, which each gets as its figure "premium"."""
    kept = []
    for row in rows:
        figures = row.figures
        for role, value in figures.items():
            if not 0 <= value < math.inf:
                noun = _NOUNS.get(role, role.replace("_", " "))
                raise InputError(
                    f"{row.place} has a {'negative' if value < 0 else 'limitless'} {noun}, {money(value)}. "
                    f"Correct it, or leave the row out: {option('skip_rows', [row.number])}."
                )
        if "premium" not in figures and {"average_premium", "risks"} <= figures.keys():
            figures["premium"] = figures["average_premium"] * figures["risks"]
            remarks.add("A band's premium is its average premium times its risks.")
        if figures.get("premium"):
            kept.append(row)
        elif not any(figures.values()):
            remarks.add("There are no risks in {}.", row.place)
        elif "premium" in figures:
            remarks.warn("There are risks but no premium in {}, so they have no claims.", row.place)
        else:
            raise InputError(f"{row.place} has risks but no premium. Give the band's total premium.")
    return kept


def settle_bounds(
    table: ProfileTable, rows: Sequence[ProfileRow], keys: Mapping[str, Any], remarks: Remarks
) -> None:
    """Give each row both its bounds, from its neighbours if need be, and refuse bands that overlap."""
    if not table.having("band", "from", "to"):
        for row in rows:
            row.low, row.high = 0.0, math.inf
        return
    for row in rows:
        if row.low is None and row.high in (None, math.inf) and table.having("band", "from"):
            raise InputError(
                f"{row.place} names no band, and is not the total of those above it. Give its band, or "
                f"leave it out: {option('skip_rows', [row.number])}."
            )
        if row.low is not None and row.high is not None and not 0 <= row.low <= row.high:
            raise InputError(f"the band in {row.place} runs backwards, {_span(row)}. Correct it.")
    for part in _parts(table, rows, keys, remarks):
        bottoms = [row.low for row in part if row.low is not None]
        tops = [row.high for row in part if row.high is not None]
        for row in part:
            if row.high is None:
                row.high = min((low for low in bottoms if low > (row.low or 0)), default=math.inf)
            if row.low is None:
                row.low = max((top for top in tops if top < row.high), default=0.0)
        if pair := _overlap(part):
            raise InputError(_about_an_overlap(table, rows, *pair))


def _span(row: ProfileRow) -> str:
    low, high = row.bounds
    return f"from {money(low)} " + ("up" if high == math.inf else f"to {money(high)}")


def _overlap(rows: Sequence[ProfileRow]) -> tuple[ProfileRow, ProfileRow] | None:
    for lower, upper in pairwise(sorted(rows, key=lambda row: row.bounds)):
        if upper.bounds[0] < lower.bounds[1] or upper.bounds == lower.bounds:
            return lower, upper
    return None


def _parts(
    table: ProfileTable, rows: Sequence[ProfileRow], keys: Mapping[str, Any], remarks: Remarks
) -> list[list[ProfileRow]]:
    """Return the rows of each part of the portfolio that has bands of its own, such as an occupancy."""
    columns = [each for each in table.having("") if _OF_PARTS(each.heading) or LINE(each.heading)]
    by_section = keys.get("add_up") == "sections"
    if "add_up" in keys and not by_section:
        columns.append(table.named(keys["add_up"]))
    parts: dict[tuple[str, ...], list[ProfileRow]] = {}
    labels = [""] * len(columns)
    for row in rows:  # a label may stand only in the first row of its part
        labels = [text_of(row.cells[each.index]) or last for each, last in zip(columns, labels, strict=True)]
        parts.setdefault((*map(folded, labels), row.section if by_section else ""), []).append(row)
    if len(parts) > 1:
        what = listed([quoted(column.heading) for column in columns] or ["its sections"])
        remarks.add(f"The {len(parts)} parts that are told apart by {what} are all taken into the line.")
    return list(parts.values())


def _about_an_overlap(
    table: ProfileTable, rows: Sequence[ProfileRow], lower: ProfileRow, upper: ProfileRow
) -> str:
    cause = f"the bands in {lower.place}, {_span(lower)}, and in {upper.place}, {_span(upper)}, overlap."
    for column in table.having(""):
        values = [text_of(row.cells[column.index]) for row in rows]
        if lower.cells[column.index] != upper.cells[column.index] and 2 * len(set(values)) <= len(rows):
            return (
                f"{cause} The column {quoted(column.heading)} tells them apart. Take some rows with "
                f"{option('pick', [f'{column.heading}={values[-1]}'])}, or all with "
                f"{option('add_up', column.heading)}."
            )
    if lower.section != upper.section:
        return f"{cause} If its sections are parts of one portfolio, give {option('add_up', 'sections')}."
    return f"{cause} A risk must be in one band only."


def mean_sums_insured(
    table: ProfileTable, rows: Sequence[ProfileRow], keys: Mapping[str, Any], remarks: Remarks
) -> list[float]:
    """Return each band's mean sum insured, and refuse one that lies outside its band."""
    total, average = table.the("sum_insured"), table.the("average")
    if total and table.having("risks") and _holds_totals(table, rows, keys, total.heading):
        means = [_figure(row, "sum_insured") / _figure(row, "risks") for row in rows]
        remarks.add(f"A band's risks all have its mean sum insured: {quoted(total.heading)} over its risks.")
        for row, mean in zip(rows, means, strict=True):
            if not math.isclose(row.figures.get("average", mean), mean, rel_tol=_DISAGREEMENT):
                remarks.warn("The stated mean sum insured is not the total over the risks in {}.", row.place)
    elif column := average or total:
        if not average and keys.get("sums_insured") == "total":
            raise InputError(f"it has no numbers of risks. Name their column: {option('risks_column', 'N')}.")
        means = [_figure(row, column.role) for row in rows]
        remarks.add(f"{quoted(column.heading)} is taken as the sum insured of each risk in its row.")
    else:
        for row in (row for row in rows if row.high == math.inf):
            raise InputError(f"the band in {row.place} has no top, and there are no sums insured. Add them.")
        means = [sum(row.bounds) / 2 for row in rows]
        remarks.warn("It has no sums insured, so each band's risks are put at its middle. Most lie lower.")
    for row, mean in zip(rows, means, strict=True):
        if not _is_inside(row, mean):
            lacking = "" if table.having("risks") or average else " It has no column of numbers of risks."
            raise InputError(
                f"{row.place} has a mean sum insured of {money(mean)}, which lies outside its band, "
                f"{_span(row)}.{lacking} Check its figures, and that each heading states its unit."
            )
    return means


def _holds_totals(
    table: ProfileTable, rows: Sequence[ProfileRow], keys: Mapping[str, Any], heading: str
) -> bool:
    """Return whether the column of sums insured has each band's total, and not its mean."""
    if "sums_insured" in keys or table.having("average"):
        return keys.get("sums_insured") != "average"
    if table.having("band", "from", "to"):
        sums = [(row, _figure(row, "sum_insured")) for row in rows]
        as_totals = sum(_is_inside(row, each / _figure(row, "risks")) for row, each in sums)
        as_means = sum(_is_inside(row, each) for row, each in sums)
        if not as_totals == as_means == len(rows):
            return as_totals >= as_means
    if _SAYS_TOTAL(heading) or all(row.figures.get("risks") == 1 for row in rows):
        return True
    raise InputError(
        f"{quoted(heading)} may be each band's total or its mean. Say which: "
        f"{option('sums_insured', 'total')}, or average."
    )


def _figure(row: ProfileRow, role: str) -> float:
    if not row.figures.get(role):
        raise InputError(f"{row.place} has a premium but no {_NOUNS.get(role, 'sum insured')}. Give it.")
    return row.figures[role]


def _is_inside(row: ProfileRow, mean: float) -> bool:
    low, high = row.bounds
    return low * (1 - _ROUNDING) <= mean <= high * (1 + _ROUNDING)
