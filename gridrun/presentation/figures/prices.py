"""The marks of the two figures on prices, which a study's report and the board's page both draw."""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from gridrun.presentation.figures.plot import BLUE, COLOURS, INK, Annotation, Dots, Mark, Trace
from gridrun.text.labels import shortened

_GREEN, _PURPLE, _RED = COLOURS[2:5]
_OTHER = "other"
_BY_VERDICT: dict[str, tuple[str, Dots]] = {
    "dear": (_RED, "squares"),
    "cheap": (_GREEN, "discs"),
    _OTHER: (INK, "rings"),
}
_LONGEST_NAME = 24


def quotes_and_their_curve(
    loss_on_line: np.ndarray, rate_on_line: np.ndarray, on_the_curve: np.ndarray, verdicts: Sequence[str]
) -> Iterator[Mark]:
    """Yield the curve, and the quotes by their verdicts. They come in the order of their loss on line."""
    yield Trace(loss_on_line, on_the_curve, BLUE, "the curve", dots="discs", dot_size=2)
    kinds = np.array([verdict if verdict in _BY_VERDICT else _OTHER for verdict in verdicts])
    for kind, (colour, dots) in _BY_VERDICT.items():
        if (own := kinds == kind).any():
            yield Trace(
                loss_on_line[own], rate_on_line[own], colour, f"{kind} quote", "none", 0.9, dots, 6, level=1
            )


def quoted_structures(
    points: Mapping[str, tuple[float, float]], other_risks: Sequence[float]
) -> Iterator[Mark]:
    """Yield each structure's risk and net cost beside a frontier, with its name on the side that has room."""
    if not points:
        return
    risks, costs = zip(*points.values(), strict=True)
    yield Trace(risks, costs, _PURPLE, "quoted structure", "none", dots="rings", dot_size=7, level=1)
    middle = (np.nanmin([*risks, *other_risks]) + np.nanmax([*risks, *other_risks])) / 2
    for name, (risk, cost) in points.items():
        yield Annotation(
            f"  {shortened(name, _LONGEST_NAME)}  ", risk, cost, "right" if risk < middle else "left"
        )
