"""The columns that still tell rows apart once the user's choices are made: parts, or copies?

Perils, regions and lines are added up. Runs, analyses and quantiles are refused, and so is a column of any
other name whose parts look like copies. One that shows no such sign is added up with a warning.
"""

import numpy as np

from gridrun.claims import copies
from gridrun.claims.catastrophe import meanings
from gridrun.claims.catastrophe.labels import Labels
from gridrun.claims.catastrophe.numbering import combined
from gridrun.claims.catastrophe.repeats import repeated
from gridrun.claims.catastrophe.selection import Frequencies, means_in_words, shown, yearly_means
from gridrun.claims.catastrophe.spellings import ANY_YEAR
from gridrun.claims.catastrophe.table import LossRows
from gridrun.claims.cells.headings import CURRENCY, Heading
from gridrun.claims.columns.numbers import leave_out_total
from gridrun.claims.keys import option
from gridrun.declarations import Caution
from gridrun.errors import InputError
from gridrun.text.labels import listed, quoted
from gridrun.text.numbers import money

_MOST_WARNED = 30  # values: a column with more, in uneven numbers of rows, describes the events
is_a_total = Heading("(?:grand)?total.*|.*total|all|all(?:perils|regions|lines)|combined|overall|sum|gesamt")
_NEAR_THE_SUM = 0.2  # relative: terms on the whole can set a total so far from the sum of its parts
_SAME_EVENTS = "they have the same events"


class _Split:
    """How one column divides the rows."""

    def __init__(self, table: LossRows, labels: Labels) -> None:
        self.labels = labels
        self.texts, self.parts = labels.parts()
        self.is_added = labels in table.added
        self.holds_parts = meanings.names_parts(labels.heading) or meanings.are_parts(self.texts)


def settle_splits(table: LossRows, frequencies: Frequencies) -> None:
    """Refuse copies, and say what is added up. The column "part" then marks the rows to add by event."""
    for labels in table.labels:
        _leave_out_totals(table, labels, frequencies)
    splits = [_Split(table, labels) for labels in table.labels if labels not in table.averaged]
    for split in splits:
        if meanings.QUANTILE(split.labels.heading) and len(split.texts) == 1 and split.texts[0]:
            words = (
                f"Each event costs its quantile {shown(split.texts[0])} ({split.labels.name}), not its mean."
            )
            table.remarks.append(words if split.labels in table.picked else Caution(words))
    splits = [split for split in splits if len(split.texts) > 1]
    table.labels = []
    if not splits:
        return
    means = yearly_means(table, frequencies)
    parts = [split for split in splits if split.is_added or split.holds_parts]
    settled = [table.columns[role] for role in ("view", "part") if role in table.columns]
    settled += [split.parts for split in parts]
    unknown = [split for split in splits if split not in parts and not _is_explained(table, split, settled)]
    if unknown:
        _question(table, unknown, _events(table, settled), means)
    for split in parts:
        _add(table, split, means)


def _events(table: LossRows, settled: list[np.ndarray]) -> np.ndarray | None:
    """A number that two rows share if nothing known tells them apart; None if no two do."""
    if "event" not in table.columns:
        return None
    return repeated(table, *settled, *(table.columns[r] for r in ("year", "sample") if r in table.columns))


def _leave_out_totals(table: LossRows, labels: Labels, frequencies: Frequencies) -> None:
    """A part such as "All perils" repeats the others."""
    totals = list(filter(is_a_total, labels.texts)) if len(labels.texts) <= _MOST_WARNED else []
    if not totals or table.keys.get("totals") == "keep":
        return
    is_total, means = labels.rows_with(totals), yearly_means(table, frequencies)
    total, others = means[is_total].sum(), means[~is_total].sum()
    if abs(total - others) < _NEAR_THE_SUM * others:
        reason = (
            f"it has {quoted(totals[0])} in column {labels.name}, and such rows repeat the others' losses"
        )
        leave_out_total(table.rows[is_total][0], reason, table.keys)
        table.leave_out(is_total, f"with a total in column {labels.name}")


def _is_explained(table: LossRows, split: _Split, settled: list[np.ndarray]) -> bool:
    """Whether a column only names what is known already, or gives each of its parts years of its own."""
    is_long = len(split.parts) >= copies.FEWEST_ROWS * len(split.texts)
    # Any column follows from one that has nearly as many values as rows, such as a list of locations.
    coarse = [known for known in settled if known.max() < len(split.texts) or _has_long_parts(known)]
    if any(copies.follows_from(split.parts, known) for known in coarse):
        return True
    if "year" not in table.columns:
        return False
    if ANY_YEAR(split.labels.heading):
        # In a sparse table a few trials follow from the years by chance.
        years = table.columns["year"]
        may_be_runs = meanings.VIEW(split.labels.heading) and 2 * len(split.texts) < years.max()
        return not may_be_runs and copies.follows_from(split.parts, years)
    return is_long and copies.lie_apart(split.parts, table.columns["year"])


def _has_long_parts(parts: np.ndarray) -> bool:
    return bool(len(parts) >= copies.FEWEST_ROWS * (parts.max() + 1))


def _question(table: LossRows, unknown: list[_Split], events: np.ndarray | None, means: np.ndarray) -> None:
    reasons = {split: _why_copies(table, split, events) for split in unknown}
    # With `repeats` the user has said what the rows of one event are, which only a column's name overrules.
    is_overruled = "repeats" in table.keys
    suspects = [
        split
        for split, reason in reasons.items()
        if reason and not (is_overruled and reason == _SAME_EVENTS and not _is_named_as_view(split))
    ]
    if suspects:
        first = min(suspects, key=lambda split: (not _is_named_as_view(split), len(split.texts)))
        others = [s.labels.name for s in suspects if not copies.follows_from(s.parts, first.parts)]
        also = f" Column {others[0]} splits it too, and is summed over in these means." if others else ""
        raise InputError(
            f"Column {first.labels.name} splits it into {len(first.texts):,} parts that look like views of "
            f"the same losses, since {reasons[first]}. They are not added up unasked. "
            f"{_choices(table, first, means, reasons[first])}{also}"
        )
    for split in unknown:
        if reasons[split] or _is_worth_a_warning(table, split):
            table.warn(
                f"Column {split.labels.name} is not understood, and splits the table into "
                f"{len(split.texts):,} parts, which are added up. That is wrong if they are runs or other "
                f"views of the same losses. {_choices(table, split, means, None)}"
            )


def _is_named_as_view(split: _Split) -> bool:
    return meanings.VIEW(split.labels.heading) or _is_never_a_part(split)


def _is_never_a_part(split: _Split) -> bool:
    return meanings.QUANTILE(split.labels.heading) or CURRENCY(split.labels.heading)


def _why_copies(table: LossRows, split: _Split, events: np.ndarray | None) -> str | None:
    heading, parts = split.labels.heading, split.parts
    shares_events = events is not None and (parts != parts[events]).any()
    if (
        events is not None
        and shares_events
        and (_is_named_as_view(split) or copies.have_same_rows(parts, events))
    ):
        return _SAME_EVENTS
    if "year" in table.columns and ANY_YEAR(heading) and not table.is_of_periods:
        return f"it numbers years or simulations, as {table.names['year']} does (year_column names the years)"
    rows = _one_row_an_event(table, parts)
    parts, columns = parts[rows], table.columns
    if meanings.VIEW(heading) and len(split.texts) < len(parts):
        return "its name is that of runs, analyses or the like"
    for role, plural in (("rate", "rates"), ("loss", "losses")):
        if role in columns and copies.have_same_values(parts, columns[role][rows]):
            return f"they have the same {plural}"
    # Categories and magnitudes are numbered too, so there the labels are no sign.
    labels = [] if meanings.DESCRIPTION(heading) else split.texts
    ids = columns["event"][rows] if "event" in columns else None
    return copies.likeness(parts, labels, columns["loss"][rows], ids)


def _one_row_an_event(table: LossRows, parts: np.ndarray) -> np.ndarray | slice:
    """Ten samples of each event would make even a column of storms' names look like equal parts."""
    year = [table.columns["year"]] if "year" in table.columns else []
    first = repeated(table, parts, *year) if "event" in table.columns else None
    return slice(None) if first is None else first == np.arange(len(first))


def _is_worth_a_warning(table: LossRows, split: _Split) -> bool:
    heading = split.labels.heading
    if meanings.DESCRIPTION(heading) or CURRENCY(heading):  # several currencies have a warning of their own
        return False
    sizes = np.bincount(split.parts[_one_row_an_event(table, split.parts)])
    if (sizes >= copies.FEWEST_ROWS).sum() < 2:
        return False
    if len(sizes) > _MOST_WARNED and not (sizes.mean() >= copies.FEWEST_ROWS and copies.are_even(sizes)):
        return False
    return not copies.lie_apart(split.parts, table.columns["loss"])  # as bands of size do


def _choices(table: LossRows, split: _Split, means: np.ndarray, reason: str | None) -> str:
    """Each part's yearly mean, and the options that settle the matter, with any that are given already."""
    by_part, key = np.bincount(split.parts, means), split.labels.key
    earlier = [(each.key, value) for each, values in table.picked.items() for value in values]
    picks = [*(pair for pair in earlier if pair[0] != key), (key, split.texts[0])]
    pick = option("pick", ",".join(f"{column}={value}" for column, value in picks))
    words = f"{means_in_words(split.texts, by_part)} To read one, give {pick}."
    if meanings.QUANTILE(split.labels.heading):
        return f"{words} A quantile is no mean loss, so prefer the sample or moment table of the same run."
    if not CURRENCY(split.labels.heading):
        average = _with_column("average", table.averaged, split.labels)
        words += f" To take them as equally likely (mean {money(by_part.mean())}), give {average}."
    if _is_never_a_part(split) and reason == _SAME_EVENTS:
        return words
    add_up = _with_column("add_up", table.added, split.labels)
    return f"{words} If they are true parts, as perils are (mean {money(by_part.sum())}), give {add_up}."


def _with_column(name: str, given: list[Labels], labels: Labels) -> str:
    return option(name, [each.key for each in (*given, labels)] if given else labels.key)


def _add(table: LossRows, split: _Split, means: np.ndarray) -> None:
    name = split.labels.name
    events = _events(table, [table.columns["view"]] if "view" in table.columns else [])
    if events is not None and _is_never_a_part(split) and copies.have_same_rows(split.parts, events):
        choices = _choices(table, split, means, _SAME_EVENTS)
        raise InputError(f"The same events stand under each {name}, so their sum is no loss. {choices}")
    if split.is_added and table.keys.get("repeats") != "keep":
        earlier = [table.columns["part"]] if "part" in table.columns else []
        table.columns["part"] = combined([*earlier, split.parts])
    elif events is not None and (split.parts != split.parts[events]).any():
        table.shared_by.append(split.labels)
    asked = ", as asked" if split.is_added else ""
    table.remarks.append(
        f"The {len(split.texts):,} parts in column {name} are added up{asked}. "
        f"{means_in_words(split.texts, np.bincount(split.parts, means))}"
    )


def about_shared_events(table: LossRows) -> str:
    """A sentence on the column of parts in which an event has several rows, if there is one."""
    if not table.shared_by:
        return ""
    names = listed([labels.name for labels in table.shared_by])
    return f" One event has rows under several values of {names}."
