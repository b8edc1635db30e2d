"""What a study declares: its parameters, outputs and regimes with their words, and its block function."""

import math
import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from numbers import Real
from typing import Any, Self

import numpy as np

from gridrun.decimals import as_typed
from gridrun.errors import InputError, about, suggest
from gridrun.text.amounts import read_number
from gridrun.text.labels import brief

# Every parameter by name, as an open mesh: each array has one dimension for each axis of the grid, of
# length 1 where the parameter does not vary. Numbers are float64, and choices are arrays of str,
# which for a study's checks may have the dtype object.
Inputs = Mapping[str, np.ndarray]

INACCURATE = "inaccurate"  # the flag of a cell whose values may be wrong; it is never passed over in silence
DETAIL = "detail"  # the attribute of a variable whose output `is_detail`
REPLICATE = "replicate"  # an axis of this name repeats a random experiment, and analyses average over it
_BARE_NUMBER = re.compile(r"[-+\d.eE\s]+")


class Caution(str):
    """A remark that the results may not be what was meant. It is a warning where no remarks are printed.

    The class is its only mark. Joining or formatting strings gives a plain `str`, so wrap the result again.
    """


def cautions_among(remarks: Iterable[str]) -> list[Caution]:
    return [remark for remark in remarks if isinstance(remark, Caution)]


def as_text(remark: str) -> str:
    """Return a remark as it is printed or stored, where its class cannot be seen."""
    return f"Warning: {remark}" if isinstance(remark, Caution) else remark


@dataclass(frozen=True)
class LookUp:
    """A word that stands for a number, which depends on the choice made for another parameter."""

    word: str
    by: str
    # choice -> the number, and a remark on where it comes from. Raises InputError if there is none.
    find: Callable[..., tuple[float, str]]
    also: str = ""  # a parameter that the number follows too. If it is given, `find` gets its value second

    def is_asked(self, written: object) -> bool:
        return isinstance(written, str) and written.strip().lower() == self.word


@dataclass(frozen=True)
class Parameter:
    """One parameter, declared once. Validation, flags, the report and the manual come from this."""

    name: str
    default: float | str | None  # None: left out of the inputs unless given
    help: str
    choices: tuple[str, ...] = ()  # empty for a number
    low: float = -math.inf
    high: float = math.inf
    bounds: str = "()"  # a square bracket admits that end
    whole: bool = False
    units: str = "1"
    hint: Callable[[float], str] | None = None  # a remedy for a refused number, or ""
    replaces: tuple[str, ...] = ()  # if this one is given, those are left out of the inputs
    look_up: LookUp | None = None
    noun: str = ""  # what a sentence calls it; by default `help`
    meaning: str = ""  # one plain sentence, for a reader who has not seen the paper
    only_with: tuple[str, str] | None = None  # it counts only where that parameter has that choice
    unless_defined: str | None = None  # it does not count where that parameter names an entry of a table
    kind: type = float  # of a number, in its coordinate and for a user's function: float, int or bool

    def __post_init__(self) -> None:
        object.__setattr__(self, "noun", self.noun or self.help)

    @property
    def domain(self) -> str:
        if self.choices:
            return ", ".join(self.choices)
        kind = "a whole number" if self.whole else "a number"
        word = f'"{self.look_up.word}", or ' if self.look_up else ""
        return f"{word}{kind} in {self.bounds[0]}{self.low:g}, {self.high:g}{self.bounds[1]}"

    def admits(self, values: Any) -> Any:
        """Whether each number lies in the domain."""
        above = values >= self.low if self.bounds[0] == "[" else values > self.low
        below = values <= self.high if self.bounds[1] == "]" else values < self.high
        return above & below & (np.floor(values) == values if self.whole else True)

    @cached_property
    def _spellings(self) -> dict[str, str]:
        return {c.lower(): c for c in reversed(self.choices)} | {c: c for c in self.choices}

    def parse(self, value: object) -> float | str:
        """One value in its stored form, or a refusal."""
        value = as_typed(value)
        if self.choices:
            word = (brief(value) if isinstance(value, int | list | tuple | dict) else str(value)).strip()
            for spelling in (word, word.lower().replace("-", "_")):
                if spelling in self._spellings:
                    return self._spellings[spelling]
            remedy = suggest(word[:1000], self.choices)  # the search is slow in a longer text
            raise InputError(f"{self.name} = {brief(word)} is not known. {remedy}")
        if isinstance(value, str):
            value = self.read_words(value)
        if isinstance(value, bool) or not isinstance(value, Real):
            is_in_quotes = isinstance(value, str) and _BARE_NUMBER.fullmatch(value)
            remedy = f"{self.domain}, without quotes" if is_in_quotes else self.domain
            raise InputError(f"{self.name} = {brief(value)} is not a number. Give {remedy}.")
        try:
            number = float(value)
        except OverflowError:
            number = math.nan
        if not self.admits(number):
            hint = self.hint(number) if self.hint else ""
            raise InputError(
                f"{self.name} = {brief(value)} is out of range. Give {self.domain}. {hint}".strip()
            )
        return number

    def read_words(self, text: str) -> float | str:
        """Return the number in words such as "500k" or "20%". Text that is no such number comes back."""
        is_quoted_by_mistake = self.units != "money" and _BARE_NUMBER.fullmatch(text)
        if is_quoted_by_mistake or not any(map(str.isdigit, text)):
            return text
        with about(self.name):
            written = read_number(text)
            if written.is_percentage and self.units == "money":
                raise InputError(f"{brief(text)} is a percentage. Give an amount, in the unit of the claims.")
            if written.currency and self.units != "money":
                raise InputError(f"{brief(text)} is money. Give {self.domain}.")
        return written.value


def share_hint(value: float) -> str:
    """Return the remedy for a share that was given in per cent."""
    return f"For {value:g}%, give {value / 100:g}." if value > 1 else ""


@dataclass(frozen=True)
class Regime:
    """One kind of answer that a cell can have."""

    name: str  # as stored
    label: str  # in a legend
    meaning: str  # a clause that follows "In 12 cases"
    colour: str
    warning: str = ""  # follows "12 cells are", if their values cannot be relied on


# The regimes that any study may have.
UNRELIABLE = {
    regime.name: regime
    for regime in (
        Regime("pending", "not computed", "nothing is computed yet", "#e4e4e4", "not computed yet"),
        Regime("failed", "failed", "the calculation failed", "#555555", "failed, and so without values"),
        Regime(
            INACCURATE,
            "inaccurate",
            "the calculation did not reach its accuracy",
            "#8d8d8d",
            "flagged inaccurate: not to be relied on",
        ),
    )
}


# A study with constraints may have this one. No analysis mixes its cells in without a warning.
INFEASIBLE = Regime(
    "infeasible",
    "infeasible",
    "no programme meets the constraints",
    "#b5655a",
    "infeasible, with the figures of the nearest programme",
)


@dataclass(frozen=True)
class Output:
    """One variable of the results."""

    name: str
    long_name: str
    units: str = "1"
    inner: str | tuple[str, ...] | None = None  # a further, last dimension or several: keys of Study.inner
    flags: tuple[str, ...] = ()  # if any, int8 codes for these words, from "pending" (0) to "failed"
    by_default: Callable[[Inputs], bool] | None = None  # None: always among the default outputs
    is_needed: Callable[[Inputs], bool] | None = None  # where it holds, the output joins any that are named
    noun: str = ""  # what a sentence calls it; by default `long_name`
    meaning: str = ""  # one plain sentence, for a reader who has not seen the paper
    if_nan: str = ""  # why a cell may hold NaN
    if_infinite: str = ""
    regimes: tuple[Regime, ...] = ()  # the words of `flags`
    is_detail: bool = False  # a curve for figures: a table of cells has it only if it is asked for

    def __post_init__(self) -> None:
        object.__setattr__(self, "noun", self.noun or self.long_name)

    @property
    def inner_dimensions(self) -> tuple[str, ...]:
        return (self.inner,) if isinstance(self.inner, str) else self.inner or ()

    def with_regimes(self, *regimes: Regime) -> Self:
        """As the output that says what became of each cell. A regime's place is its code in a store."""
        return replace(self, flags=tuple(regime.name for regime in regimes), regimes=regimes)


@dataclass(frozen=True)
class Term:
    """A word of the field that is neither a parameter nor an output."""

    name: str
    meaning: str
    output: str | None = None  # if any, a report explains the term only where this output is stored


@dataclass(frozen=True)
class Glossary:
    """All the words of one study."""

    title: str
    question: str  # the one that the study answers
    terms: tuple[Term, ...]
    parameters: tuple[Parameter, ...]
    outputs: tuple[Output, ...]

    @property
    def regimes(self) -> tuple[Regime, ...]:
        return tuple(regime for output in self.outputs for regime in output.regimes)


@dataclass(frozen=True)
class EarlierMethod:
    """An earlier version of a study's method, many of whose results are still the same."""

    version: str
    # From the record of a sweep of that version, the reason why its results may differ now. Or else "".
    change: Callable[[Mapping[str, Any]], str]
    # For a parameter and its value now, the value that meant the same then.
    same_values: Mapping[tuple[str, float | str], str] = field(default_factory=dict)


@dataclass(frozen=True)
class Study:
    """A vectorised function and its description. It pickles, so workers need no files."""

    name: str
    version: str  # of the numerical method: results of two versions are never mixed
    parameters: tuple[Parameter, ...]
    outputs: tuple[Output, ...]
    # (inputs, names wanted) -> arrays that broadcast to the block, plus the inner dimensions if any.
    # A cell's values do not depend on which other cells share its block.
    compute: Callable[[Inputs, Sequence[str]], Mapping[str, np.ndarray]]
    # (whole grid, names the user gave, outputs the user named) -> remarks in plain words. Raises
    # InputError for a grid without meaning. Quick for any grid: it never builds the full product.
    check: Callable[[Inputs, frozenset[str], Sequence[str]], list[str]] = lambda *_: []
    # The results by name, as arrays that may be lazy -> what must be said of them, in plain words.
    notes: Callable[[Mapping[Any, Any]], list[str]] | None = None
    inner: Mapping[str, tuple[str, ...] | tuple[float, ...]] = field(default_factory=dict)
    costly: tuple[str, ...] = ()  # each combination of these needs a set-up that the other axes share
    nearly_free: tuple[str, ...] = ()  # almost all work is shared along these: keep them whole in a block
    # Rough seconds of one core for one such set-up, on average over the grid.
    setup_seconds: Callable[[Inputs], float] = lambda _: 0.0
    cell_seconds: float = 0.0  # for each cell besides, if that is more than arithmetic on arrays takes
    min_blocks: int = 1  # for a study of unknown cost: cut even a small grid into about this many
    # Whatever else the results depend on, as JSON data: {parameter: {label: record}}.
    definitions: Mapping[str, Mapping[str, Any]] = field(default_factory=dict)
    earlier: tuple[EarlierMethod, ...] = ()

    def parameter(self, name: str) -> Parameter:
        for parameter in self.parameters:
            if parameter.name == name:
                return parameter
        remedy = suggest(name, (parameter.name for parameter in self.parameters))
        raise InputError(f"The study {self.name!r} has no parameter {name!r}. {remedy}")

    @property
    def flag(self) -> Output | None:
        """The output that says what became of each cell."""
        return next((output for output in self.outputs if output.flags), None)
