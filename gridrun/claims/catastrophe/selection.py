"""The rows that are meant, where a table holds several views of the same events and the user has chosen."""

import math
from collections.abc import Callable

import numpy as np

from gridrun.claims.catastrophe.keys import ALL
from gridrun.claims.catastrophe.labels import Labels
from gridrun.claims.catastrophe.meanings import QUANTILE, SAMPLE
from gridrun.claims.catastrophe.numbering import combined, numbered
from gridrun.claims.catastrophe.table import LossRows
from gridrun.claims.columns.numbers import NO_LABEL, label_code
from gridrun.claims.keys import option
from gridrun.claims.rows.currencies import currency_warnings
from gridrun.errors import InputError
from gridrun.text.labels import listed, quoted
from gridrun.text.numbers import money

ANALYTICAL, SAMPLED = 1, 2  # the SampleTypes of Open Results Data
_MOST_SHOWN = 10  # labels in a message
_APART = 0.05  # relative: means that differ by more are unlikely to differ by sampling alone

# How often a year each of the table's present rows happens, before any averaging.
Frequencies = Callable[[], np.ndarray]


def sample_type(table: LossRows) -> int | None:
    """Return the sample type that was asked for, if any was."""
    asked = table.keys.get("sample_type")
    if asked is None:
        return None
    return ANALYTICAL if asked in ("analytical", "1") else SAMPLED


def pick_rows(table: LossRows) -> None:
    """Keep the rows that the key `pick` names."""
    for labels, values in table.picked.items():
        present = labels.parts()[0]
        wanted = [text for value in values for text in _matching(value, present, labels)]
        why = f"with another {labels.name} than {' or '.join(map(shown, wanted))}"
        table.leave_out(~labels.rows_with(wanted), why)
    for labels in table.labels:
        if SAMPLE(labels.heading) and labels not in table.picked and "sample" not in table.columns:
            is_statistic = labels.rows_with(text for text in labels.texts if _number(text) < 0)
            if not is_statistic.all():
                table.leave_out(is_statistic, f"with a negative {labels.name}, which marks a statistic")


def _matching(value: str, present: list[str], labels: Labels) -> list[str]:
    """The labels that are written as the value is, or else but for capitals, or else as the same number."""
    found = (
        [text for text in present if text == value]
        or [text for text in present if text.casefold() == value.casefold()]
        or [text for text in present if _number(text) == _number(value)]
    )
    if not found:
        raise InputError(
            f"No row has {quoted(value)} in column {labels.name}. Choose from {_listed_labels(present)}."
        )
    return found


def _number(text: str) -> float:
    try:
        return float(text.replace(",", "."))
    except ValueError:
        return math.nan


def select(table: LossRows, frequencies: Frequencies) -> None:
    """Keep the rows of one sample type, one perspective and one summary, or of all summaries if asked."""
    keys, asked = table.keys, sample_type(table)
    if "sample_type" in table.columns and asked is None:
        present = np.unique(table.columns["sample_type"]).tolist()
        if len(present) > 1 and ANALYTICAL in present:
            asked = ANALYTICAL
            _compare_sample_types(table, frequencies)
    if "sample_type" in table.columns or "sample" not in table.columns:
        _keep_one(table, "sample_type", "sample_type", asked, frequencies)
    _keep_one(table, "perspective", "perspective", keys.get("perspective"), frequencies)
    # The views are counted before a summary is chosen, since one summary may have no loss in some of them.
    _number_views(table)
    if str(keys.get("summary_id")).lower() != ALL:
        _keep_one(table, "summary", "summary_id", keys.get("summary_id"), frequencies)
    elif "summary" not in table.columns or "event" not in table.columns:
        raise InputError(f'summary_id = "{ALL}" needs the columns SummaryId and EventId. Remove it.')
    else:
        summaries, table.columns["part"] = np.unique(table.columns.pop("summary"), return_inverse=True)
        table.remarks.append(f"The losses of {len(summaries):,} summaries are added up by event, as asked.")
    if "currency" in table.columns:
        codes = set(np.unique(table.columns.pop("currency")).tolist()) - {NO_LABEL}
        named = [table.texts.get(code, code) for code in codes]
        table.remarks += currency_warnings(named, table.names["currency"])


def yearly_means(table: LossRows, frequencies: Frequencies) -> np.ndarray:
    """What each row adds to the mean of the year's loss."""
    views = table.views if "view" in table.columns else int(_views(table).max()) + 1
    return np.nan_to_num(frequencies() * table.columns["loss"]) / views


def _views(table: LossRows) -> np.ndarray:
    """For each row, the number of its view among those that are averaged."""
    return combined([np.zeros(len(table.rows), np.int32), *(each.parts()[1] for each in table.averaged)])


def _number_views(table: LossRows) -> None:
    if not table.averaged:
        return
    for labels in table.averaged:
        table.refuse(labels.rows_with([""]), f"no value in column {labels.name}")
        if QUANTILE(labels.heading):
            table.warn(
                f"The quantiles in column {labels.name} are taken as equally likely losses. That is rough, "
                "and in a year table it puts all the events of a year at the same quantile."
            )
    table.columns["view"] = _views(table)
    table.views = int(table.columns["view"].max()) + 1
    names = listed([labels.name for labels in table.averaged])
    table.remarks.append(
        f"It is averaged over {names}, as asked: the rows of each value count with weight 1/{table.views}."
    )


def _compare_sample_types(table: LossRows, frequencies: Frequencies) -> None:
    """Under deductibles and limits, the loss from the mean damage is not the mean of the sampled losses."""
    means = yearly_means(table, frequencies)
    for role, key in (("perspective", "perspective"), ("summary", "summary_id")):
        if role in table.columns and str(table.keys.get(key, ALL)).lower() != ALL:
            means[table.columns[role] != label_code(table.keys[key])] = 0
    analytical, sampled = (
        means[table.columns["sample_type"] == each].sum() for each in (ANALYTICAL, SAMPLED)
    )
    means_said = f"a yearly mean of {money(analytical)}, and the sampled ones of {money(sampled)}"
    table.remarks.append(
        f"Only the analytical rows ({table.names['sample_type']} 1) are read. They have {means_said}. For "
        f"the sampled ones, which alone have a standard deviation, give {option('sample_type', SAMPLED)}."
    )
    if abs(analytical - sampled) > _APART * max(analytical, sampled):
        table.warn(
            f"The analytical rows in column {table.names['sample_type']}, which are read, have {means_said}. "
            "Under deductibles and limits the sampled ones are the better estimate. Choose with "
            f"{option('sample_type', SAMPLED)} or {option('sample_type', ANALYTICAL)}."
        )


def _keep_one(
    table: LossRows, role: str, key: str, wanted: str | int | None, frequencies: Frequencies
) -> None:
    if role not in table.columns:
        if wanted is not None:
            raise InputError(f"It has no column for {key} to choose by. Remove that option.")
        return
    codes, name = table.columns.pop(role), table.names[role]
    table.refuse(codes == NO_LABEL, f"no value in column {name}")
    present, places = numbered(codes)
    labels = [str(table.texts.get(code, code)) for code in present.tolist()]
    if wanted is None and len(present) > 1:
        adding = f", or add them up by event with {option(key, ALL)}" if role == "summary" else ""
        commonest = int(present[np.bincount(places).argmax()])
        raise InputError(
            f"Column {name} has {_listed_labels(labels)}, and such rows are never added up unasked. "
            f"{means_in_words(labels, np.bincount(places, yearly_means(table, frequencies)))} Choose one, "
            f"such as {option(key, table.texts.get(commonest, commonest))}{adding}."
        )
    if wanted is not None:
        if label_code(wanted) not in present:
            raise InputError(
                f"No row has {quoted(wanted)} in column {name}. Choose from {_listed_labels(labels)}."
            )
        table.leave_out(codes != label_code(wanted), f"with another {name} than {shown(str(wanted))}")


def shown(label: str) -> str:
    return label if math.isfinite(_number(label)) and label.isprintable() else quoted(label)


def _in_order(labels: list[str]) -> list[int]:
    """Return the positions of the labels in the order to show them: numbers by size, and then words."""
    sizes = np.nan_to_num([_number(label) for label in labels], nan=math.inf)
    return sorted(range(len(labels)), key=lambda i: (sizes[i], labels[i]))


def _listed_labels(labels: list[str]) -> str:
    return listed([shown(labels[i]) for i in _in_order(labels)], _MOST_SHOWN)


def means_in_words(labels: list[str], means: np.ndarray) -> str:
    each = [f"{money(means[i])} for {shown(labels[i])}" for i in _in_order(labels)]
    return f"The yearly mean is {listed(each, _MOST_SHOWN)}."
