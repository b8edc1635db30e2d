"""From a year loss table to its simulated years."""

import math

import numpy as np

from gridrun.claims import copies
from gridrun.claims.catastrophe.lines import choose_line
from gridrun.claims.catastrophe.numbering import combined, numbered
from gridrun.claims.catastrophe.repeats import add_up, repeated
from gridrun.claims.catastrophe.rounding import rounding_doubt
from gridrun.claims.catastrophe.selection import ANALYTICAL, pick_rows, sample_type, select
from gridrun.claims.catastrophe.spellings import ANY_YEAR, LIKE_AN_SD
from gridrun.claims.catastrophe.splits import about_shared_events, settle_splits
from gridrun.claims.catastrophe.table import LossRows
from gridrun.claims.catastrophe.weights import period_weights
from gridrun.claims.keys import option
from gridrun.errors import InputError
from gridrun.model.years import Years
from gridrun.text.labels import quoted
from gridrun.text.numbers import counted, money

_MEAN = -1  # the SampleId of the analytical mean
_LARGEST_NUMBER = 2.0**53  # up to here a float holds every whole number


def years_of(table: LossRows) -> Years:
    pick_rows(table)
    # The periods and the samples are counted first, since one summary may have no loss in some of them.
    periods, table.columns["year"] = numbered(_whole(table, "year"))
    weights, about_periods = period_weights(table, periods)
    table.columns.pop("weight", None)
    samples = _samples(table)

    def frequencies() -> np.ndarray:
        return weights[table.columns["year"]] / samples

    select(table, frequencies)
    choose_line(table)
    table.require("loss")
    _check_periods_are_years(table)
    _check_views_have_same_samples(table)
    settle_splits(table, frequencies)
    _check_rounding(table, weights)
    table.leave_out(table.columns["loss"] == 0, "with a loss of zero")
    if not weights.all():
        table.leave_out(weights[table.columns["year"]] == 0, "with a weight of zero")
    period, others = _number_years(table)
    chances = weights[period] / (samples * table.views)
    _settle_repeats(table)
    source, names = _source(table, weights, samples), np.array([periods[period], *others], np.int64)
    years = Years(table.columns.pop("year"), table.columns.pop("loss"), chances, source, names)

    for name in filter(LIKE_AN_SD, table.unused):
        table.remarks.append(
            f"Column {quoted(name)} is not used: each event costs just its {table.names['loss']}."
        )
    if len(chances) == len(years.losses) and "event" not in table.names:
        table.remarks.append(
            "No year has two rows. If a row is a year's total, a layer takes it as one event."
        )
    without = max(1 - float(chances.sum()), 0)
    variance = float(chances @ (years.totals - years.mean) ** 2) + without * years.mean**2
    table.record |= {"count": len(years.losses), "years_with_loss": len(chances), "samples": samples}
    table.remarks.insert(
        0,
        f"{about_periods} There are {counted(len(years.losses), 'event')} in "
        f"{counted(len(chances), 'year')}, and a year has no loss with probability {round(without, 9):.6g}. "
        f"The year's loss has mean {money(years.mean)} and sd {money(math.sqrt(variance))}.",
    )
    return years


def _whole(table: LossRows, role: str) -> np.ndarray:
    values = table.require(role) if role == "year" else table.columns[role]
    broken = (values != np.floor(values)) | (np.abs(values) > _LARGEST_NUMBER)
    table.refuse(broken, f"no whole number in column {table.names[role]}")
    return values.astype(np.int64)


def _number_years(table: LossRows) -> tuple[np.ndarray, list[np.ndarray]]:
    """Make each sample and view of a period a year of its own. Return each year's period, sample and view."""
    parts = [table.columns.pop(role) for role in ("year", "sample", "view") if role in table.columns]
    year = table.columns["year"] = combined([numbered(part)[1] for part in parts])
    row_of_year = np.empty(year.max() + 1, np.int64)
    row_of_year[year] = np.arange(len(year))
    period, *others = (part[row_of_year] for part in parts)
    return period, others


def _source(table: LossRows, weights: np.ndarray, samples: int) -> str:
    """Return a text that two lines share if they have the same years, with the same chances."""
    weight = float(weights[0]) if weights.min() == weights.max() else table.names["weight"]
    views = [(labels.heading, sorted(labels.texts)) for labels in table.averaged]
    columns = [table.names["year"], table.names.get("sample")]
    return repr((table.record["sha256"], table.sheet, columns, weight, samples, table.views, views))


def _check_rounding(table: LossRows, weights: np.ndarray) -> None:
    if weights.min() == weights.max():  # then the number of periods has settled them
        return
    if doubt := rounding_doubt(table, "weight", weights[table.columns["year"]], table.columns["loss"]):
        table.warn(f"{doubt} Save the weights with more digits.")


def _check_periods_are_years(table: LossRows) -> None:
    """Open Results Data allows a period of any length, and its column Year then differs within one."""
    for labels in table.labels if table.is_of_periods else ():
        is_free = labels not in (*table.averaged, *table.added)
        if (
            is_free
            and ANY_YEAR(labels.heading)
            and not copies.follows_from(labels.codes, table.columns["year"])
        ):
            table.warn(
                f"Column {labels.name} has several values within one {table.names['year']}, but each period "
                f"is taken as one year. If that column numbers the years, give "
                f"{option('year_column', labels.key)}."
            )


def _check_views_have_same_samples(table: LossRows) -> None:
    if table.columns.keys() >= {"view", "sample"}:
        last = np.zeros(table.views, np.int64)
        np.maximum.at(last, table.columns["view"], table.columns["sample"])
        if 0 < last.min() < last.max():
            table.warn(
                f"The largest {table.names['sample']} is {last.min():,} in one of the averaged parts and "
                f"{last.max():,} in another. If they were run with different numbers of samples, the mean is "
                "too low: read one of them with --pick."
            )


def _samples(table: LossRows) -> int:
    """The number of samples of each period. Rows with a statistic are left out."""
    given = table.keys.get("samples")
    if "sample" not in table.columns:
        if given is not None:
            raise InputError("It has no column of samples. Name it with sample_column, or remove samples.")
        return 1
    ids, name = _whole(table, "sample"), table.names["sample"]
    table.columns["sample"] = ids
    if sample_type(table) == ANALYTICAL or (sample_type(table) is None and ids.max() < 0):
        table.leave_out(ids != _MEAN, f"with another {name} than {_MEAN}")
        table.remarks.append(f"Each event costs its analytical mean ({name} {_MEAN}), without sampling.")
        return 1
    table.leave_out(ids < 0, f"with a negative {name}, which marks a statistic and not a sample")
    present = numbered(table.columns["sample"])[0]
    first = min(int(present[0]), 1)
    count = given or int(present[-1]) - first + 1
    if len(present) > count:
        raise InputError(
            f"samples = {given}, but column {name} has {len(present):,} different ones. Correct it."
        )
    words = f"Each period counts as {counted(count, 'equally likely year')}, one for each sample"
    if given:
        table.remarks.append(f"{words}.")
        return count
    words += (
        f". A sample without loss has no row, so they are taken to run from {first} to the largest {name}; "
        f"if not, give their number, such as {option('samples', count)}."
    )
    if len(present) < count:
        table.warn(f"Only {len(present):,} of {count:,} samples have a row. {words}")
    else:
        table.remarks.append(words)
    return count


def _settle_repeats(table: LossRows) -> None:
    """An event can happen twice in a year, so its rows are added up only if asked."""
    asked, year = table.keys.get("repeats"), table.columns["year"]
    if "part" in table.columns and asked != "sum":
        if (again := repeated(table, year, table.columns["part"])) is not None:
            # The n-th occurrence in one part goes with the n-th in the others.
            order = np.argsort(again, kind="stable")
            occurrence = np.empty_like(again)
            occurrence[order] = np.arange(len(order)) - np.searchsorted(again[order], again[order])
            first = repeated(table, year, occurrence)
        else:
            first = repeated(table, year)
    else:
        first = None if asked == "keep" else repeated(table, year)
        again = None if asked else first
        first = first if asked else None
    if again is not None and not asked:
        table.warn(
            f"The same year has the same {table.names['event']} again in "
            f"{table.listed(again != np.arange(len(again)))}.{about_shared_events(table)} "
            f"Each row is taken as an event of its own, which {option('repeats', 'keep')} confirms. If they "
            f"are parts of one loss, give {option('repeats', 'sum')}."
        )
    for role in ("event", "part"):
        table.columns.pop(role, None)
    if first is not None:
        add_up(table, first, ["loss"])
