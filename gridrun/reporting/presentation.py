"""What a study asks of its report."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from gridrun.reporting.findings import Finding
    from gridrun.reporting.plots.canvas import Chart
    from gridrun.reporting.survey import Survey


@dataclass(frozen=True)
class Presentation:
    """Findings and figures, in the page's order. Each gives nothing where it does not suit the results."""

    findings: Sequence[Callable[["Survey"], Iterable["Finding"]]]
    figures: Mapping[str, Callable[["Survey"], "Chart | None"]]
    listed: tuple[str, ...] = ()  # outputs on an inner dimension that get columns in the table of every case
    of_curves: bool = False  # whether stored curves are the results, so that no single output is explained
    ranks_axes: bool = True  # whether Sobol indices of the main output mean anything
    source: tuple[str, str] | None = None  # the authors and the title of the paper that the model is from
