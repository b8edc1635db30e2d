"""What a study's module gives as `STUDY`. The rest of the package knows a study through this alone."""

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial
from importlib import import_module
from itertools import product
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from gridrun.declarations import Inputs, Output, Parameter, Study, Term
from gridrun.text.numbers import show

if TYPE_CHECKING:
    import xarray as xr

    from gridrun.analysis.convergence.theory import Theory
    from gridrun.presentation.declaration import Presentation

Tables = Mapping[str, Mapping[str, Any]]  # by name, as written. One that is not given may be absent


class Solution(NamedTuple):
    """One cell and its results."""

    study: Study
    inputs: Inputs
    results: dict[str, np.ndarray]

    def record(self) -> dict[str, Any]:
        """Parameters and results, with regimes as words and a column for each label of an inner dimension."""
        row: dict[str, Any] = {name: value.tolist() for name, value in self.inputs.items()}
        for output in self.study.outputs:
            if output.name not in self.results:
                continue
            places = product(*(map(show, self.study.inner[dim]) for dim in output.inner_dimensions))
            for labels, value in zip(places, self.results[output.name].ravel().tolist(), strict=True):
                row["_".join((output.name, *labels))] = output.flags[value] if output.flags else value
        return row

    def notes(self) -> list[str]:
        return self.study.notes(self.results) if self.study.notes else []


@dataclass(frozen=True)
class TableFlag:
    """A flag of `gridrun solve` that fills one of the study's tables. It may be repeated."""

    name: str
    metavar: str
    help: str
    table: str
    read: Callable[[Sequence[str]], Mapping[str, Any]]  # all its values -> the table. May raise InputError


@dataclass(frozen=True)
class StudyDeclaration:
    """Workers and `solve` import it, so what needs xarray or matplotlib is imported only on use."""

    name: str  # that of its module
    title: str
    question: str  # the one that it answers
    # (tables, the folder that their paths start from) -> what the engine runs. It must work without tables.
    make: Callable[[Tables, Path], Study]
    place: float = math.inf  # among the studies, in messages and in the manual. The first is the default
    tables: tuple[str, ...] = ()  # the further keys of a sweep that it takes, each a table of named tables
    # Those of them that hold plain values instead, each with an example for a refusal.
    plain_tables: Mapping[str, str] = field(default_factory=dict)
    flags: tuple[TableFlag, ...] = ()  # each parameter is a flag already
    terms: tuple[Term, ...] = ()
    # The `definitions` that results record -> the parameters and outputs that the tables had added.
    added_by_tables: Callable[[Mapping[str, Any]], Iterable[Parameter | Output]] = lambda _: ()
    explain: Callable[[Solution], str] | None = None  # without one, `gridrun solve` does not offer the study
    main_outputs: tuple[str, ...] = ()  # the one that says most, and its stand-ins where it was not stored
    decaying_output: str = "degradation"  # what `rates` regresses unless told otherwise
    presentation: Callable[[], "Presentation"] | None = None  # its findings and figures, or else plain ones
    # For `rates`: (results that ascend in the size, output, size) -> the theory of those curves, if any.
    theory: Callable[["xr.Dataset", str, str], "Theory | None"] = lambda *_: None


def deferred(module: str, function: str) -> Callable[..., Any]:
    """A function whose module is imported when it is first called. It pickles."""
    return partial(_call, module, function)


def _call(module: str, function: str, *arguments: Any) -> Any:
    return getattr(import_module(module), function)(*arguments)
