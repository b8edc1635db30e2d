"""What a study knows of a curve beyond its grid."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import xarray as xr


class Theory(NamedTuple):
    """Each field is a number, or has one for each curve."""

    slope: Any = np.nan  # NaN where the theory's assumptions fail
    coefficient: Any = np.nan
    modelled: Any = False  # whether the next two are known. If not, the curve speaks for itself
    limit: Any = np.nan  # the slope that the curve tends to; NaN if it has none, or none that is known
    plateau: Any = False  # whether a common factor has taken over, so that it tends to a constant
    rounding: Any = 0.0  # the absolute error that rounding leaves in a value


@dataclass(frozen=True)
class Decay:
    """The output that should fall with some size, and what is known of it."""

    output: str  # regressed unless another is named
    sizes: tuple[str, ...]  # the axes to regress on, in order of preference
    usual_size: str  # the one to ask for where there is none
    source: str  # where the output comes from, as the object of "Sweep"
    or_only_output: bool  # whether the only output that there is may stand in
    optimum: Callable[[xr.Dataset], str | None]  # the output that it is a share of, if that is stored
    # These two take (results, output, size), and give a sentence, or "" where they do not apply.
    noise: Callable[[xr.Dataset, str, str], str]  # why some slopes cannot settle
    plateau: Callable[[xr.Dataset, str, str], str]  # why some curves level off
    theory: Callable[[xr.Dataset, str, str], Theory]  # (results that ascend in the size, output, size)
