"""From an event loss table to the severity of one event, and the events a year."""

import math
import operator
import re
from functools import reduce

import numpy as np

from gridrun.claims.catastrophe.lines import choose_line
from gridrun.claims.catastrophe.open_results import USE_PERIODS
from gridrun.claims.catastrophe.repeats import add_up, repeated
from gridrun.claims.catastrophe.rounding import rounding_doubt
from gridrun.claims.catastrophe.selection import pick_rows, select
from gridrun.claims.catastrophe.spellings import LIKE_AN_SD, RETURN_PERIOD, WHOLE_SD, is_off
from gridrun.claims.catastrophe.splits import about_shared_events, settle_splits
from gridrun.claims.catastrophe.table import LossRows
from gridrun.claims.columns.numbers import NO_LABEL, leave_out_total
from gridrun.claims.columns.totals import summed_totals
from gridrun.claims.keys import option
from gridrun.errors import InputError
from gridrun.model.severity.base import Severity
from gridrun.model.severity.events import MERGED_WITHIN, MOST_DISTINCT, event_severity, greatest_sd
from gridrun.text.labels import quoted
from gridrun.text.numbers import counted, money

_SDS = ("sd", "correlated_sd")
_WITHOUT = f"take the mean losses alone with {option('sd_column', 'none')}"
_ROUNDED = 1e-3  # relative: how far rounding in a file can put a mean above its exposure
_LONG_PERIOD = 10  # years: as a rate, more than any one event has
_SCALED = re.compile(r"(?i)[%‰]|per.?(cent|mil|\d[\d,. ]*0)|pct|\bbps?\b")
_EXCEEDED = re.compile(r"(?i)exce?ed|cumul|\b[ao]?ep\b")


def events_of(table: LossRows) -> tuple[Severity, float]:
    if np.isnan(table.columns["rate"]).all():
        raise InputError(
            f"Every value in column {table.names['rate']} is missing, so it does not say how often the "
            f"events happen. {USE_PERIODS}"
        )
    pick_rows(table)
    select(table, lambda: _yearly_rates(table))
    choose_line(table)
    _leave_out_total(table)
    table.require("loss")
    table.require("rate")
    _check_rates(table)
    _check_is_no_curve(table)
    settle_splits(table, lambda: _yearly_rates(table))
    _check_rounding(table)
    table.columns["rate"] = _yearly_rates(table)
    table.columns["rate"] /= table.views
    _fill_sds(table)
    _settle_repeats(table)
    table.leave_out(table.columns["rate"] == 0, "with a rate of zero")
    table.leave_out(table.columns["loss"] == 0, "with a loss of zero")
    rates, losses = table.columns["rate"], table.columns["loss"]
    sd, exposure = _uncertainty(table)
    severity, merged = event_severity(rates, losses, sd, exposure)
    if merged:
        table.remarks.append(
            f"There are over {MOST_DISTINCT:,} different losses, so neighbours are merged to their mean. "
            f"None moves by more than {MERGED_WITHIN:g} of itself plus the mean loss."
        )
    a_year, mean = float(rates.sum()), float((rates * losses).sum())
    variance = sum(float(np.einsum("i,i,i", rates, each, each)) for each in (losses, sd) if each is not None)
    table.record |= {"count": len(rates), "uncertain": 0 if sd is None else int(np.count_nonzero(sd))}
    table.remarks.insert(
        0,
        f"It has {counted(len(rates), 'event')}, {a_year:.7g} a year, which are taken to happen "
        f"independently (Poisson). The year's loss has mean {money(mean)} and sd "
        f"{money(math.sqrt(variance))}.",
    )
    return severity, a_year


def _leave_out_total(table: LossRows) -> None:
    """An unlabelled total: its loss is the sum of the others, and it lacks an ID or sums the rates too."""
    if table.keys.get("totals") == "keep":
        return
    rates, nothing = table.columns["rate"], np.zeros(len(table.rows), bool)
    losses = table.columns["loss"]
    losses = np.nan_to_num(losses) if np.isnan(losses).any() else losses
    for position, reason in summed_totals(losses, nothing).items():
        ids = table.columns.get("event")
        bare = np.isnan(rates[position]) or (ids is not None and ids[position] == NO_LABEL)
        if bare or math.isclose(2 * rates[position], rates.sum(), rel_tol=_ROUNDED):
            leave_out_total(table.rows[position], reason, table.keys)
            table.leave_out(np.arange(len(rates)) == position, "with a total")


def _yearly_rates(table: LossRows) -> np.ndarray:
    """The column of rates as times a year, whatever it holds."""
    written, unit = table.columns["rate"], table.keys.get("rates")
    if unit == "return_periods":
        return np.divide(1, written, out=np.zeros(len(written)), where=written > 0)
    return written / 100 if unit == "percent" else written


def _check_rounding(table: LossRows) -> None:
    rates, losses = table.columns["rate"], table.columns["loss"]
    remedy = "Save the rates with more digits, or use the period loss table of the same run."
    if not rates.any():
        raise InputError(f"Every value in column {table.names['rate']} is 0, perhaps by rounding. {remedy}")
    if table.keys.get("rates") in ("yearly", "return_periods"):
        return
    if doubt := rounding_doubt(table, "rate", rates, losses):
        exact = "" if "rates" in table.keys else f" If they are exact, give {option('rates', 'yearly')}."
        table.warn(f"{doubt} {remedy}{exact}")


def _check_rates(table: LossRows) -> None:
    rates, losses, name = table.columns["rate"], table.columns["loss"], table.names["rate"]
    if table.keys.get("rates") == "return_periods":
        table.refuse(rates == 0, f"a return period of zero in column {name}")
        table.remarks.append(f"Each event's rate is taken as 1 over its return period in column {name}.")
    elif table.keys.get("rates") == "percent":
        table.remarks.append(f"The rates in column {name} are taken as per cent.")
    elif "rates" not in table.keys and _SCALED.search(heading := table.headings["rate"]):
        # A spreadsheet may show 2% and hold 0.02, so the heading does not settle it.
        raise InputError(
            f"The rates are headed {quoted(heading)}, and run up to {rates.max():g}. If that is per cent, "
            f"give {option('rates', 'percent')}. If it is times a year, give {option('rates', 'yearly')}. "
            "In any other unit, convert them in the file."
        )
    elif "rates" not in table.keys and rates.min() >= 1:
        words = (
            f"Column {name} runs from {rates.min():g} to {rates.max():g}, which looks more like return "
            f"periods than yearly rates. Say which with {option('rates', 'return_periods')} or "
            f"{option('rates', 'yearly')}."
        )
        if rates.max() >= _LONG_PERIOD and rates[losses.argmax()] > rates[losses.argmin()]:
            raise InputError(words)
        table.warn(f"{words} They are read as rates.")


def _check_is_no_curve(table: LossRows) -> None:
    """An exceedance curve has no IDs, and its rates fall as its losses rise."""
    named = [table.headings["rate"], *table.unused]
    if "event" in table.columns or "rates" in table.keys:
        return
    if not any(RETURN_PERIOD(name) or _EXCEEDED.search(name) for name in named):
        return
    if (np.diff(table.columns["rate"][np.argsort(table.columns["loss"])]) < 0).all():
        raise InputError(
            "It looks like an exceedance curve, where a row's rate is that of all losses from its own up. "
            "Give each row its rate less that of the next larger loss. If each rate is one event's own, "
            f"give {option('rates', 'yearly')}."
        )


def _warn_of_unread_sds(table: LossRows, roles: list[str]) -> None:
    """Name any column that may hold the sd, or the part of it that is not among the `roles` that are read."""
    is_complete = len(roles) == len(_SDS) or ("sd" in roles and WHOLE_SD(table.headings["sd"]))
    key = "correlated_sd_column" if "sd" in roles else "sd_column"
    if is_complete or is_off(table.keys, key):
        return
    what = "the other part of each loss's standard deviation" if roles else "each loss's standard deviation"
    for name in filter(LIKE_AN_SD, table.unused):
        table.warn(f"Column {quoted(name)} is not read. If it holds {what}, give {option(key, name)}.")


def _fill_sds(table: LossRows) -> None:
    """Make a missing sd zero, and refuse one that no exposure goes with."""
    roles = [role for role in _SDS if role in table.columns]
    _warn_of_unread_sds(table, roles)
    for role in roles:
        if (missing := np.isnan(table.columns[role])).any():
            table.remarks.append(f"Column {table.names[role]} is taken as 0 in {table.listed(missing)}.")
            table.columns[role][missing] = 0
        uncertain = (table.require(role) > 0) & (table.columns["loss"] > 0)
        if "max_loss" in table.columns:
            lacking = uncertain & ~(table.columns["max_loss"] > 0)
            what = f"a standard deviation, but no exposure in column {table.names['max_loss']}"
            table.refuse(lacking, what, f"Correct the file, {_WITHOUT}")
        elif uncertain.any():
            raise InputError(
                f"Column {table.names[role]} gives standard deviations, but no column gives the exposure "
                "that bounds each loss. Name it with --max-loss-column NAME (in a sweep file: "
                "max_loss_column = "
                f'"NAME"), or {_WITHOUT}.'
            )
    if "max_loss" in table.columns:
        bound = table.columns["max_loss"]
        np.copyto(bound, table.columns["loss"], where=~(bound > 0))


def _settle_repeats(table: LossRows) -> None:
    asked = table.keys.get("repeats")
    has_parts = "part" in table.columns
    view = [table.columns["view"]] if "view" in table.columns else []  # each has events of its own
    if has_parts and asked != "sum":
        again = repeated(table, *view, table.columns["part"])
    else:
        again = None if asked else repeated(table, *view)
    if again is not None:
        row = int((again != np.arange(len(again))).argmax())
        raise InputError(
            f"Rows {table.rows[again[row]]} and {table.rows[row]} have the same {table.names['event']}."
            f"{about_shared_events(table)} If such rows are parts of one event's loss, give "
            f"{option('repeats', 'sum')}. If each is an event with a rate of its own, give "
            f"{option('repeats', 'keep')}."
        )
    if (asked == "sum" or has_parts) and (first := repeated(table, *view)) is not None:
        rates = table.columns["rate"]
        differs = np.abs(rates - rates[first]) > _ROUNDED * rates
        table.refuse(
            differs,
            f"another rate than the first row with the same {table.names['event']}",
            f"If each is an event of its own, give {option('repeats', 'keep')}. Otherwise correct the file",
        )
        in_squares = table.columns.keys() >= set(_SDS)
        if in_squares:
            table.columns["sd"] **= 2
        add_up(table, first, table.columns.keys() & {"loss", "max_loss", *_SDS})
        if in_squares:
            table.columns["sd"] **= 0.5
            table.remarks.append("The independent standard deviations of an event's parts add in squares.")
        elif "max_loss" in table.columns:
            table.remarks.append(
                "The standard deviations of an event's parts add up, as if fully correlated."
            )
    for role in ("event", "part", "view"):
        table.columns.pop(role, None)


def _uncertainty(table: LossRows) -> tuple[np.ndarray | None, np.ndarray | None]:
    """Each event's sd and exposure, made fit for a beta distribution."""
    roles = [role for role in _SDS if role in table.columns]
    sd = reduce(operator.iadd, map(table.columns.pop, roles)) if roles else np.zeros(0)
    if not sd.any():
        table.remarks.append("Each event's loss is taken as certain, without secondary uncertainty.")
        return None, None
    mean, exposure, name = table.columns["loss"], table.columns["max_loss"], table.names["max_loss"]
    above = (sd > 0) & (mean > exposure * (1 + _ROUNDED))
    table.refuse(above, f"a mean loss above the exposure in {name}", f"Correct the file, {_WITHOUT}")
    table.remarks.append(
        f"The loss of {counted(np.count_nonzero(sd), 'event')} is beta distributed between 0 and {name}, "
        f"with mean {table.names['loss']} and sd {' + '.join(table.names[role] for role in roles)}."
    )
    if (total := (sd > 0) & (mean >= exposure)).any():
        table.warn(
            f"The mean loss is the whole exposure in {table.listed(total)}, so it is taken as certain."
        )
    greatest = greatest_sd(mean, exposure)
    if (wide := (sd > greatest) & ~total).any():
        table.warn(
            f"No loss between 0 and the exposure has so large an sd as in {table.listed(wide)}. Such an "
            "event is taken to cost either nothing or the whole exposure, which keeps its mean and has the "
            "largest sd."
        )
    return np.minimum(sd, greatest, out=sd), exposure
