"""From a year loss table to its simulated years."""

import math

import numpy as np

from gridrun.claims.catastrophe.selection import (
    ANALYTICAL,
    add_up,
    adds_summaries,
    repeated,
    sample_type,
    select,
)
from gridrun.claims.catastrophe.spellings import LIKE_AN_SD
from gridrun.claims.catastrophe.table import LossRows
from gridrun.claims.catastrophe.weights import period_weights
from gridrun.claims.keys import option
from gridrun.claims.phrases import quoted
from gridrun.errors import InputError
from gridrun.model.years import Years
from gridrun.wording import counted, money

_MEAN = -1  # the SampleId of the analytical mean
_LARGEST_NUMBER = 2.0**53  # up to here a float holds every whole number


def years_of(table: LossRows) -> Years:
    # The periods and the samples are counted first, since one summary may have no loss in some of them.
    periods, table.columns["year"] = _numbered(_whole(table, "year"))
    weights, about_periods = period_weights(table, periods)
    table.columns.pop("weight", None)
    samples = _samples(table)
    select(table)
    table.require("loss")
    table.leave_out(table.columns["loss"] == 0, "with a loss of zero")
    if not weights.all():
        table.leave_out(weights[table.columns["year"]] == 0, "with a weight of zero")
    if "sample" in table.columns:
        ids, sample = _numbered(table.columns.pop("sample"))
        pairs, table.columns["year"] = _numbered(table.columns["year"].astype(np.int64) * len(ids) + sample)
        chances = weights[pairs // len(ids)] / samples
        del sample, pairs
    else:
        present, table.columns["year"] = _numbered(table.columns["year"])
        chances = weights[present]
    _settle_repeats(table)
    years = Years(table.columns.pop("year"), table.columns.pop("loss"), chances)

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


def _numbered(values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The distinct values in order, and each value's place among them."""
    low, high = int(values.min()), int(values.max())
    if high - low > 8 * len(values):  # too sparse for a list of all the numbers between
        distinct, place = np.unique(values, return_inverse=True)
        return distinct, place.astype(np.int32)
    present = np.zeros(high - low + 1, bool)
    present[values - low] = True
    return np.flatnonzero(present) + low, np.cumsum(present, dtype=np.int32)[values - low] - 1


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
    present = _numbered(table.columns["sample"])[0]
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
    if adds_summaries(table) and asked != "sum":
        if (again := repeated(table, year, table.columns["summary"])) is not None:
            # The n-th occurrence in one summary goes with the n-th in the others.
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
            f"{table.listed(again != np.arange(len(again)))}. Each row is taken as an event of its own, "
            f"which {option('repeats', 'keep')} confirms. If they are parts of one loss, give "
            f"{option('repeats', 'sum')}."
        )
    for role in ("event", "summary"):
        table.columns.pop(role, None)
    if first is not None:
        add_up(table, first, ["loss"])
