"""The claims of a file that an entry models: those of one line, at the money and the volume of one year."""

import math
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from gridrun.claims.development.developing import check_keys, experience_of, peaks, without_future
from gridrun.claims.development.immaturity import immaturity_of
from gridrun.claims.development.timeline import timeline_of
from gridrun.claims.fitting.reporting import evident_threshold
from gridrun.claims.keys import is_developed, observes_development, option, splits
from gridrun.claims.reading import Claims
from gridrun.claims.rows.outliers import dominance_remark, outlier_warning
from gridrun.claims.runs.as_reported import LossRun
from gridrun.claims.runs.developed import DevelopedRun
from gridrun.claims.yearly.on_level import level_of
from gridrun.declarations import Caution
from gridrun.errors import InputError
from gridrun.text.labels import quoted
from gridrun.text.numbers import amount


def loss_run(read: Claims, keys: Mapping[str, Any], folder: Path) -> LossRun:
    """Paths of tables by year start from `folder`."""
    chosen, remarks = np.ones(len(read.amounts), dtype=bool), list[str]()
    if read.lines and splits(keys):
        raise InputError(
            f"Column {read.lines.column} splits the file into lines, and here one is needed. Choose it, as "
            f"in {option('line', read.lines.labels[0])}."
        )
    if read.lines:
        chosen, remarks = read.lines.choose(keys["line"], read.rows)
    elif "line" in keys:
        raise InputError(f"line = {quoted(keys['line'])} needs {option('line_column', 'NAME')}.")
    if not is_developed(keys):
        remarks.append(read.unsettled.remark(read.amounts, chosen))
    if outliers := outlier_remark(read, keys):
        remarks.append(outliers)
    if is_developed(keys):
        return _developed_run(read, chosen, keys, folder, remarks)
    if "valuation_date" in keys:
        raise InputError("valuation_date has no effect without development or reported. Give one.")
    level = level_of(read, chosen, keys, folder)
    if level and level.factors:
        keys = _with_threshold(read.amounts, chosen, keys, remarks)
    if immaturity := immaturity_of(read, chosen, keys, folder, level):
        remarks.append(immaturity.warning)
    return LossRun(read, keys, chosen, level, tuple(remarks), folder, immaturity)


def _developed_run(
    read: Claims, chosen: np.ndarray, keys: Mapping[str, Any], folder: Path, remarks: list[str]
) -> DevelopedRun:
    check_keys(read, keys)
    timeline = timeline_of(read, keys, folder, by_triangle=observes_development(keys))
    read, on_zeros = without_future(read, timeline)
    remarks += on_zeros
    level = level_of(read, chosen, keys, folder, timeline.calendar)
    if level:
        timeline = replace(timeline, calendar=level.calendar)
    if observes_development(keys) or (level and level.factors):
        keys = _with_threshold(peaks(read), chosen, keys, remarks)
    elif (
        "threshold" not in keys
        and "development" in keys
        and (start := evident_threshold(read.amounts[chosen]))
    ):
        remarks.append(
            Caution(
                f"The claims start abruptly at {amount(start)}. If smaller ones are not in the file, some "
                f"have yet to grow past that: give {option('threshold', start)}. If there are none, give 0."
            )
        )
    experience = experience_of(read, chosen, keys, folder, timeline, level)
    return DevelopedRun(read, keys, chosen, level, (*remarks, *experience.remarks), folder, None, experience)


def _with_threshold(
    amounts: np.ndarray, chosen: np.ndarray, keys: Mapping[str, Any], remarks: list[str]
) -> Mapping[str, Any]:
    """Return the keys with any threshold that the amounts show, and add what to say of it to the remarks."""
    if "threshold" in keys:
        return keys
    if start := evident_threshold(amounts[chosen]) or _shared_threshold(amounts, chosen):
        remarks.append(
            f"The claims start abruptly at {amount(start)}, which is taken as every year's reporting "
            f"threshold. If it is another, give it with --threshold; if there is none, give 0."
        )
        return {**keys, "threshold": start}
    cause = "claims grow past it" if is_developed(keys) else "inflation moves it"
    remarks.append(
        "The file is taken to have no reporting threshold. If it has one, give it with --threshold: "
        f"{cause}, which biases the rate and the sizes."
    )
    return keys


def outlier_remark(read: Claims, keys: Mapping[str, Any]) -> str:
    """A warning on any outlier among an entry's claims, or else a remark on one that dominates, or ""."""
    used = read.amounts >= keys.get("threshold", 0)
    if read.lines and "line" in keys:
        used &= read.lines.rows_of(keys["line"])
    amounts = np.minimum(read.amounts[used], keys.get("limit", math.inf))
    warning = outlier_warning(amounts, read.rows[used], keys.get("skip_rows", []), stacked=read.stacked)
    return warning or dominance_remark(amounts, read.rows[used])


@contextmanager
def naming_outliers(read: Claims, keys: Mapping[str, Any]) -> Iterator[None]:
    """A refusal from within also names any outlier, which is often its cause."""
    try:
        yield
    except InputError as error:
        if (outliers := outlier_remark(read, keys)) not in str(error):
            error.args = (f"{error} {outliers}",)
        raise


def _shared_threshold(amounts: np.ndarray, chosen: np.ndarray) -> float:
    """The whole file's, for a line with too few claims to show it, unless they reach below it."""
    start = 0.0 if chosen.all() else evident_threshold(amounts)
    return start if start <= amounts[chosen].min() else 0.0
