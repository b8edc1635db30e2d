"""Paired cases: a table with a row for each case, checked against a study's parameters."""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from difflib import get_close_matches
from typing import Any

import numpy as np

from gridrun.decimals import is_narrow
from gridrun.declarations import Caution, Parameter
from gridrun.errors import InputError, about
from gridrun.sweep.definition.axes import MAX_POINTS, as_array, is_axis
from gridrun.sweep.definition.columns import CodedColumn, Column, coded, row_codes
from gridrun.sweep.definition.paired import CASE, MAX_VALUES, PairedAxis
from gridrun.text.labels import brief, listed

_NEARLY = 0.8  # of difflib's likeness: "gama" is 0.89 like gamma, and "name" 0.44
_SHORTEST = 3  # letters of an abbreviation
_SUMS = frozenset(("total", "grand total", "sum", "average", "mean"))
_FORM = 'a DataFrame, the path of a file as in cases = "companies.csv", or a list for each column'


@dataclass(frozen=True, eq=False)
class CaseTable:
    """The cases as they were given. An empty cell holds NaN or None."""

    columns: Mapping[str, Column]
    file_rows: np.ndarray | None = None  # the number of each row in its file
    remarks: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        if not self.columns or not len(self):
            raise InputError("cases has no rows. Give a row for each case, and a column for each parameter.")
        if len(self) > MAX_POINTS or len(self) * len(self.columns) > MAX_VALUES:
            raise InputError(
                f"cases has {len(self):,} rows of {len(self.columns):,} columns, and the limits are "
                f"{MAX_POINTS:,} rows and {MAX_VALUES:,} values. Use fewer."
            )

    def __len__(self) -> int:
        return len(next(iter(self.columns.values())))

    def place(self, row: int) -> str:
        """Name a row as its author sees it."""
        if self.file_rows is not None:
            return f"In row {self.file_rows[row]} of the cases"
        name = brief(np.asarray(self.columns[CASE][[row]]).item()) if CASE in self.columns else row
        return f"In the case {name}"


def case_table(written: Any, is_parameter: Callable[[str], bool]) -> CaseTable:
    """Take a DataFrame, or what makes one. Its index names the cases, unless it holds parameters."""
    import pandas as pd

    try:
        frame = written if isinstance(written, pd.DataFrame) else pd.DataFrame(written)
    except (TypeError, ValueError) as error:
        raise InputError(f"cases = {brief(written)} is no table: {error}. Give {_FORM}.") from None
    index = frame.index
    levels = [(name, index.get_level_values(k)) for k, name in enumerate(index.names) if name is not None]
    has_parameters = any(is_parameter(str(name)) for name, _ in levels)
    is_plain = isinstance(index, pd.RangeIndex) and (index.start, index.step) == (0, 1)
    if index.nlevels == 1 and not (has_parameters or is_plain or CASE in frame.columns) and index.is_unique:
        levels = [(CASE, index)]
    found = [(name, values) for name, values in levels if name not in frame.columns]
    found += [(name, frame.iloc[:, place]) for place, name in enumerate(frame.columns)]

    def array(column: Any) -> Column:
        if isinstance(column.dtype, np.dtype) and column.dtype.kind in "fiub":
            values = column.to_numpy()
            return values.astype(str).astype(float) if is_narrow(values.dtype) else values.copy()
        if isinstance(column.dtype, pd.StringDtype | pd.CategoricalDtype):
            return CodedColumn.of(column)
        return np.where(column.isna(), np.array(None), column.to_numpy(object))

    return CaseTable(named_columns([(name, array(column)) for name, column in found]))


def named_columns(columns: Sequence[tuple[Any, Column]]) -> dict[str, Column]:
    named: dict[str, Column] = {}
    for heading, values in columns:
        name = str(heading).strip()
        name = CASE if name.lower() == CASE else name
        if name in named:
            raise InputError(f"cases has two columns called {name!r}. Rename or remove one.")
        named[name] = values
    return named


def case_axis(table: CaseTable, known: Mapping[str, Parameter], shared: Mapping[str, Any]) -> PairedAxis:
    """Tell parameters from labels. An empty cell takes the parameter's value in `shared`."""
    others = [name for name in table.columns if name not in known and name != CASE]
    for name in others:
        refuse_near_miss(name, list(known))
    moving = [name for name in table.columns if name in known]
    if not moving:
        raise InputError(
            f"No column of the cases is a parameter. They are {listed([repr(n) for n in table.columns])}. "
            f"Name each after its parameter: {', '.join(known)}."
        )
    columns = {name: case_values(table, known[name], shared.get(name)) for name in moving}
    labels = named_columns([(_label_name(name), _labels(table.columns[name])) for name in others])
    remarks = [
        f"{name} = {brief(shared[name])} under [parameters] has no effect: every case has its own."
        for name in moving
        if name in shared and not _is_empty(table.columns[name]).any()
    ]
    if labels:
        remarks.append(f"The cases are labelled by {listed(list(labels))}, which the study does not use.")
    remarks += [
        Caution(
            f"The column {label} of the cases only labels them. If it is to set {name}, give it that name."
        )
        for label in labels
        for name in [name for name in known if name not in moving and _is_short_for(label, name)][:1]
    ]
    last = [str(cells[-1]).strip().lower() for cells in table.columns.values()]
    if sums := _SUMS.intersection(last):
        remarks.append(
            Caution(f"The last of the cases is labelled {min(sums)!r}. If that row is no case, remove it.")
        )
    return PairedAxis(_names(table), columns, labels, remarks=(*table.remarks, *remarks))


def refuse_near_miss(column: str, parameters: list[str]) -> None:
    """As a label, a misspelt parameter would leave every case at the default."""

    def folded(name: str) -> str:
        return re.sub(r"[\W_]+", "", re.sub(r"[(\[].*", "", name.lower()))  # without a unit in brackets

    own, spellings = folded(column), {folded(name): name for name in parameters}
    swapped = [name for name in spellings if len(name) > 3 and sorted(name) == sorted(own)]
    close = get_close_matches(own, spellings, n=1, cutoff=_NEARLY) or swapped
    if close and not own.startswith("label"):
        raise InputError(
            f"The column {column!r} of the cases is nearly the parameter {spellings[close[0]]}. Give it that "
            f"name, or if it only labels the cases, one such as label_{_label_name(column)}."
        )


def _is_short_for(label: str, parameter: str) -> bool:
    """Whether the label is the start of the parameter's first word, as eps is of epsilon."""
    word = parameter.lower().partition("_")[0]
    return _SHORTEST <= len(label) < len(word) - 1 and word.startswith(label.lower())


def case_values(table: CaseTable, parameter: Parameter, shared: Any = None) -> Column:
    """Return one parameter's column, checked, as the grid holds it."""
    name, cells = parameter.name, table.columns[parameter.name]
    if is_axis(shared):
        raise InputError(f"{name} is in the cases, and also an axis under [parameters]. Keep one of the two.")
    are_numbers = cells.dtype.kind in "fiu" and not parameter.choices
    try:
        cells = cells if are_numbers and not _is_empty(cells).any() else coded(cells)
    except TypeError:
        raise InputError(f"The column {name} of the cases holds lists. Give one value a case.") from None
    if shared is None and (empty := _is_empty(cells)).any():
        raise InputError(
            f"{table.place(int(empty.argmax()))}, {name} is empty. Fill it in, or give {name} under "
            "[parameters] for such cases."
        )

    def parsed(row: int) -> float | str:
        with about(table.place(row)):
            return parameter.parse(shared if cells[row] is None else cells[row])

    if isinstance(cells, np.ndarray):
        numbers = cells.astype(float, copy=False)
        parsed(int(parameter.admits(numbers).argmin()))  # refuses the first bad one, in the parameter's words
        return numbers
    values = as_array(name, [parsed(row) for row in cells.first_rows().tolist()])
    return cells.with_values(values) if values.dtype.kind == "U" else values[cells.codes]


def _is_empty(cells: Column) -> np.ndarray:
    if isinstance(cells, CodedColumn):
        return _is_empty(cells.distinct).take(cells.codes)
    return np.equal(cells, None) | (cells != cells) if cells.dtype == object else cells != cells  # type: ignore[call-overload]


def _label_name(column: str) -> str:
    """Names become folders of the store, and words in queries."""
    name = re.sub(r"\W+", "_", column).strip("_")[:100]
    return name if name.isidentifier() else f"column_{name}".rstrip("_")


def _labels(cells: Column) -> Column:
    import pandas as pd

    if isinstance(cells, CodedColumn):
        return cells.with_values(_texts(cells.distinct))
    if cells.dtype == object:
        # Coding takes 1 and True for the same, so only a column of words is coded before it is read.
        are_words = pd.api.types.infer_dtype(cells) == "string"
        return _labels(CodedColumn.of(cells)) if are_words else CodedColumn.of(_texts(cells))
    is_whole = cells.dtype.kind == "f" and (np.abs(cells) < 2**53).all() and (cells % 1 == 0).all()
    return cells.astype(np.int64) if is_whole else cells


def _texts(cells: np.ndarray) -> np.ndarray:
    try:  # most are words, and a million of them may all differ
        return np.fromiter(map(str.strip, cells), object, len(cells))
    except TypeError:
        return np.fromiter(map(_text, cells.tolist()), object, len(cells))


def _text(cell: object) -> str:
    if cell is None or cell != cell:
        return ""
    return str(int(cell)) if isinstance(cell, float) and cell.is_integer() else str(cell).strip()


def _names(table: CaseTable) -> np.ndarray:
    if CASE not in table.columns:
        return np.arange(len(table))
    names = _labels(table.columns[CASE])
    names = names if names.dtype.kind in "iO" else _texts(np.asarray(names))
    faulty = _is_empty(table.columns[CASE]) | (row_codes([names]) != np.arange(len(names)))
    if faulty.any():
        raise InputError(
            f"{table.place(int(faulty.argmax()))}, the column `case` is empty or repeats a name. Give each "
            "case its own, or rename the column to keep it as a label."
        )
    return np.asarray(names)
