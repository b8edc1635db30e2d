"""From the file of a risk profile to its bands."""

import hashlib
from collections.abc import Mapping, Sequence
from copy import deepcopy
from pathlib import Path
from typing import Any

from gridrun.claims.cells import headings
from gridrun.claims.keys import option, parse_keys
from gridrun.claims.profiles import cells
from gridrun.claims.profiles.bands import mean_sums_insured, settle_bounds, without_empty_bands
from gridrun.claims.profiles.columns import ProfileTable, named_columns, table_in
from gridrun.claims.profiles.keys import KEYS
from gridrun.claims.profiles.profile import ProfileBand, RiskProfile
from gridrun.claims.profiles.rows import ProfileRow, RowReader
from gridrun.claims.profiles.terms import LOSS_RATIO, TERMS, B, G
from gridrun.claims.quotes.grids import grids_of_file
from gridrun.claims.quotes.notation import Notation, is_a_number
from gridrun.claims.quotes.remarks import Remarks
from gridrun.errors import InputError, about
from gridrun.model.severity.mbbefd import ExposureCurve
from gridrun.text.currencies import one_currency
from gridrun.text.labels import listed, quoted
from gridrun.text.numbers import counted, money

MOST_BANDS = 100  # every quadrature goes through them one by one
_OF_A_CLAIM = (headings.WHOLE_LOSS, headings.MONEY, headings.LOSS_DATE, headings.CLAIM_ID)
_USUAL_RATES = (2e-5, 0.1)  # of the premium on the sum insured. A slip of a thousand leaves this range


def terms_apart(given: Mapping[str, Any]) -> tuple[dict[str, Any], dict[str, Any]]:
    """Return the terms that are numbers, and the other keys. A term in words names a column of the file."""
    numbers, others = {}, dict(given)
    for term in (term for term in TERMS if term in given):
        value = given[term]
        if term == "curve" and isinstance(value, str) and (named := cells.curve_named(value)) is not None:
            value = named
        if not isinstance(value, str) or is_a_number(value) or term == "profile_above":
            is_text = isinstance(value, str) and term != "profile_above"
            numbers[term] = (
                cells.number_in(value, Notation("point"), is_rate=True).value if is_text else value
            )
            del others[term]
    return numbers, others


def read_profile(path: Path, given: Mapping[str, Any]) -> RiskProfile:
    """Return the profile in a file. `given` has the keys of its line, with any terms that name a column."""
    numbers, others = terms_apart(given)
    columns = {term: others.pop(term) for term in TERMS if term in others}
    keys = parse_keys(others, KEYS) | columns
    name = f"The risk profile {quoted(path.name)}"
    with about(name):
        on_the_file = Remarks()
        table = _table(path, keys, on_the_file)
        for heading in named_columns(keys).values():
            table.named(heading)
        reader, rows, means, remarks = _rows_and_means(table, keys, on_the_file)
        bands = tuple(
            _band(table, row, mean, reader.notation, numbers) for row, mean in zip(rows, means, strict=True)
        )
        currency = one_currency(reader.currencies)
    _remark_on_columns(table, bands[0], remarks)
    _check_rates(rows, bands, remarks)
    # Of the bands, and not of the file: a store should resume if only a title has changed.
    digest = hashlib.sha256(repr([band[3:] for band in bands]).encode()).hexdigest()
    premium = sum(band.premium for band in bands)
    record = {"file": path.name, "sha256": digest, "bands": len(bands), "premium": premium}
    summary = f"has {counted(len(bands), 'band')}, with a premium of {money(premium)}"
    return RiskProfile(bands, record, remarks.in_paragraphs(name, summary), currency)


def _rows_and_means(
    table: ProfileTable, keys: Mapping[str, Any], on_the_file: Remarks
) -> tuple[RowReader, list[ProfileRow], list[float], Remarks]:
    """Return the bands with their mean sums insured, in the first unit of the bands at which those fit.

    Bands are often written in full under a title "in thousands". Or they are in thousands as the sums insured
    are, without saying so. If no unit fits, the refusal is that of the plainest reading.
    """
    of_sums = (column.unit.scale for column in table.having("sum_insured", "average"))
    refusals = []
    for unit_of_bands in dict.fromkeys([None, 1.0, *of_sums]):
        remarks = deepcopy(on_the_file)
        try:
            reader = RowReader(table, keys, remarks, unit_of_bands)
            rows = reader.rows()
            settle_bounds(table, rows, keys, remarks)
            rows = without_empty_bands(rows, remarks)
            _check_count(rows, keys)
            return reader, rows, mean_sums_insured(table, rows, keys, remarks), remarks
        except InputError as refusal:
            refusals.append(refusal)
    raise refusals[0]


def is_a_profile(path: Path) -> bool:
    """Return whether a file has premiums by band or by number of risks, which no file of claims has."""
    try:
        table = _table(path, {}, Remarks()) if path.is_file() and path.stat().st_size < 10**6 else None
    except InputError:
        return False
    if table is None or len(table.rows) > 3 * MOST_BANDS:
        return False
    if table.having("risks"):
        return True
    others = [column.heading for column in table.having("")]
    is_of_claims = any(matches(heading) for heading in others for matches in _OF_A_CLAIM)
    return bool(table.having("band", "to")) and not is_of_claims


def _table(path: Path, keys: Mapping[str, Any], remarks: Remarks) -> ProfileTable:
    named = named_columns(keys)
    grids = grids_of_file(path, keys, lambda grid: table_in(grid, named) is not None)
    tables = [table for grid in grids if (table := table_in(grid, named))]
    if not tables:
        raise InputError(
            "it has no row of headings with a premium, and with bands or sums insured. Use headings such as "
            f"From, To, Risks, Sum insured and Premium, or name yours: {option('premium_column', 'NAME')}, "
            "and likewise band_column, risks_column and sum_insured_column."
        )
    if len(tables) > 1:
        names = [table.grid.name for table in tables]
        raise InputError(
            f"the sheets {listed(list(map(quoted, names)))} each hold a profile. Choose one: "
            f"{option('sheet', names[0])}."
        )
    if len(grids) > 1:
        remarks.add(f"It is read from the sheet {quoted(tables[0].grid.name)}.")
    for remark in tables[0].grid.remarks:
        remarks.add(remark)
    return tables[0]


def _check_count(rows: Sequence[ProfileRow], keys: Mapping[str, Any]) -> None:
    if not rows:
        raise InputError(
            "none of its rows has a premium" + (", among those picked." if "pick" in keys else ".")
        )
    if len(rows) > MOST_BANDS:
        raise InputError(f"it has {len(rows):,} bands, and the limit is {MOST_BANDS}. Join some of them.")


def _band(
    table: ProfileTable, row: ProfileRow, mean: float, notation: Notation, numbers: Mapping[str, Any]
) -> ProfileBand:
    """Return the band, with the curve and the loss ratio of its row, unless `numbers` take their place."""

    def rate(role: str) -> float | None:
        if role in numbers or (column := table.the(role)) is None:
            return None
        if (cell := row.cells[column.index]) == "":
            raise InputError(f"the column {quoted(column.heading)} is blank. Fill it in.")
        if role == "curve":
            return cells.curve_in(cell, notation)
        written = cells.number_in(cell, notation, is_rate=True)
        is_in_percent = "%" in column.heading and not written.is_percentage and written.value > 2
        if role == "loss_ratio" and not written.value:
            raise InputError(
                f"the column {quoted(column.heading)} is 0, so it seems to hold past results. Give the loss "
                f"ratio that you expect: {option('loss_ratio', 0.6)}."
            )
        parameter = {"b": B, "g": G}.get(role, LOSS_RATIO)
        return float(parameter.parse(written.value / (100 if is_in_percent else 1)))

    curve = None
    with about(row.place):
        if not numbers.keys() & {"curve", "b", "g"}:
            if table.having("b") and table.having("g") and (b := rate("b")) and (g := rate("g")):
                curve = ExposureCurve(b, g)
            elif (c := rate("curve")) is not None:
                curve = ExposureCurve.swiss_re(c)
        loss_ratio = rate("loss_ratio")
    return ProfileBand(row.number, *row.bounds, mean, row.figures["premium"], curve, loss_ratio)


def _remark_on_columns(table: ProfileTable, band: ProfileBand, remarks: Remarks) -> None:
    if band.curve and table.having("b") and table.having("g"):
        remarks.add("Its columns of b and g give each band's exposure curve.")
    elif band.curve:
        remarks.add(
            f"A number under {quoted(table.having('curve')[0].heading)} is the c of a Swiss Re curve."
        )
    if band.loss_ratio:
        remarks.add(f"Each band has its loss ratio under {quoted(table.having('loss_ratio')[0].heading)}.")
    if unused := [quoted(column.heading) for column in table.having("") if column.heading]:
        remarks.add(f"No figures are taken from {listed(unused)}.")


def _check_rates(rows: Sequence[ProfileRow], bands: Sequence[ProfileBand], remarks: Remarks) -> None:
    for row, band in zip(rows, bands, strict=True):
        risks = row.figures.get("risks")
        if risks and not _USUAL_RATES[0] <= band.premium / (risks * band.sum_insured) <= _USUAL_RATES[1]:
            remarks.warn(
                "The premium is under 0.002% or over 10% of the sum insured in {}. Check that both are in "
                "the same unit, and that the premium is the band's total.",
                row.place,
            )
