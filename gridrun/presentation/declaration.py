"""What a study asks of its report."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field

from gridrun.presentation.cases import ShownCase
from gridrun.presentation.figures.plot import Figure
from gridrun.presentation.findings import Finding
from gridrun.presentation.stacks import Stack
from gridrun.presentation.survey import Survey
from gridrun.presentation.vocabulary import Vocabulary


@dataclass(frozen=True)
class Curves:
    """A figure that follows the reader's case. Lines and marks whose outputs are not stored are left out."""

    title: str
    along: str  # an inner dimension of numbers, or an axis
    x: str  # that dimension itself, or an output on it
    x_title: str
    lines: Mapping[str, str]  # outputs, with their labels. One that is constant along the dimension is dashed
    caption: str = ""
    log_x: bool = False
    x_is_share: bool = False  # whether it is read in per cent
    span: tuple[str, ...] = ()  # two outputs between which to shade
    mark: str = ""  # an output at which to draw an upright line
    ceiling: float | None = None  # times the least value: whatever is higher runs off the top
    replaces: str = ""  # the static figure that this one makes needless


@dataclass(frozen=True)
class Presentation:
    """Findings and figures, in the page's order. Each gives nothing where it does not suit the results."""

    findings: Sequence[Callable[[Survey], Iterable[Finding]]]
    figures: Mapping[str, Callable[[Survey], Figure | None]]
    # The words and the picture of one case. They are made for thousands of cases, so they read no results.
    of_case: Sequence[Callable[[ShownCase], Iterable[Finding | Stack]]] = ()
    stacks_replace: str = ""  # the static figure that those pictures make needless
    curves: Callable[[Survey], Iterable[Curves]] | None = None  # None: those on inner dimensions, plainly
    vocabulary: Callable[[Survey], Vocabulary] | None = None
    key_outputs: tuple[str, ...] = ()  # shown large after the main one; by default the first few
    beside: Mapping[str, tuple[str, ...]] = field(default_factory=dict)  # outputs to draw with another
    listed: tuple[str, ...] = ()  # outputs on an inner dimension that get columns in the table of every case
    of_curves: bool = False  # whether stored curves are the results, so that no single output is explained
    ranks_axes: bool = True  # whether Sobol indices of the main output mean anything
    source: tuple[str, str] | None = None  # the authors and the title of the paper that the model is from
