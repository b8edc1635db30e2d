"""The slice of the grid that both the figure and the finding of a comparison are made from."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np
import xarray as xr

from gridrun.declarations import REPLICATE
from gridrun.presentation.survey import MOST_POINTS, Survey


@dataclass(frozen=True)
class Arrangement:
    """Which axes suit a comparison of labels."""

    along: tuple[str, ...] = ()  # the horizontal one, in order of preference
    panels: Mapping[str, str] = field(default_factory=dict)  # for an axis of labels, the one that gets panels


@dataclass(frozen=True)
class LabelGaps:
    gaps: xr.DataArray  # the main output relative to its value under the first label, less 1
    labels: str
    x: str
    panel: str | None


def comparison(survey: Survey, layout: Arrangement, most_labels: int, most_panels: int) -> LabelGaps | None:
    labels, x = survey.axis(labelled=True), survey.axis(*layout.along, labelled=False)
    if survey.of is None or labels is None or x is None or REPLICATE in survey.axes:
        return None
    panel = survey.axis(layout.panels[labels], but=[x]) if labels in layout.panels else None
    values = survey.slice([survey.of], {labels: most_labels, x: MOST_POINTS, panel: most_panels})[survey.of]
    if not {labels, x} <= set(values.dims) or (values < 0).any():  # shares mean nothing across zero
        return None
    values = values.where(np.isfinite(values))
    first = values.isel({labels: 0}, drop=True)
    gaps = values / first.where(first > 0) - 1
    return LabelGaps(gaps, labels, x, panel) if (abs(gaps) > 1e-12).any() else None
