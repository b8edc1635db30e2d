"""Reinsurance prices. Every one has the form K(u) = (1 + gamma_re) h(1 - u) - (1 - u).

The distortion h is concave, with h(0) = 0 and h(1) = 1. A fixed loading has none: h(s) = s.
"""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass
from functools import lru_cache
from typing import ClassVar

import numpy as np
from scipy import special


class Distortion(ABC):
    """Instances are immutable and hashable."""

    @abstractmethod
    def __call__(self, s: np.ndarray) -> np.ndarray:
        """h(s), for s in [0, 1]."""

    relative_error: ClassVar[float] = 0.0  # of h, if it is not a formula

    @property
    def slope_at_zero(self) -> float:
        return math.inf

    @property
    def power_at_zero(self) -> float:
        """The limit of log h(s) / log s. With the tail index it decides if unlimited cover has a price."""
        return 1.0


@dataclass(frozen=True)
class Wang(Distortion):
    shift: float

    def __call__(self, s: np.ndarray) -> np.ndarray:
        return special.ndtr(special.ndtri(s) + self.shift)


@dataclass(frozen=True)
class ProportionalHazard(Distortion):
    power: float

    def __call__(self, s: np.ndarray) -> np.ndarray:
        return s**self.power

    @property
    def power_at_zero(self) -> float:
        return self.power


def dearest_level(distortion: Distortion, markup: np.ndarray) -> np.ndarray:
    """The survival probability at which markup h(s) - s is greatest."""
    log_slope, logit = _slopes(distortion)
    return special.expit(np.interp(np.log(markup), -log_slope, logit, right=np.inf))


@lru_cache(maxsize=256)
def _slopes(distortion: Distortion) -> tuple[np.ndarray, np.ndarray]:
    logit = np.linspace(-40, 20, 6001)
    s = special.expit(logit)
    slope = np.maximum(np.diff(distortion(s)) / np.diff(s), 1e-300)
    return np.minimum.accumulate(np.log(slope)), special.logit((s[1:] + s[:-1]) / 2)
