"""A risk profile as it has been read, and how the numbers of one cell rate it."""

import math
from dataclasses import dataclass
from typing import Any, NamedTuple

from gridrun.model.exposure import Exposure, RatedBand
from gridrun.model.severity.mbbefd import ExposureCurve


class ProfileBand(NamedTuple):
    row: int
    low: float
    high: float  # infinite if the band has no top, or the file has no bands
    sum_insured: float  # the mean of its risks
    premium: float
    curve: ExposureCurve | None  # as the file has it
    loss_ratio: float | None  # likewise


@dataclass(frozen=True)
class RiskProfile:
    bands: tuple[ProfileBand, ...]  # those that have a premium
    record: dict[str, Any]  # JSON data: a store resumes only if this is unchanged
    remarks: tuple[str, ...]
    currency: str = ""

    @property
    def premium(self) -> float:
        return math.fsum(band.premium for band in self.bands)

    @property
    def largest(self) -> float:
        """The greatest mean sum insured, which no claim of the model exceeds."""
        return max(band.sum_insured for band in self.bands)

    def rated(
        self,
        loss_ratio: float | None = None,
        curve: float | None = None,
        b: float | None = None,
        g: float | None = None,
    ) -> Exposure:
        """Return the profile with these numbers for all bands. Where one is not given, the file's serve."""
        common = None if curve is None else ExposureCurve.swiss_re(curve)
        if b is not None and g is not None:
            common = ExposureCurve(b, g)
        bands = []
        for band in self.bands:
            its_curve, its_ratio = common or band.curve, loss_ratio or band.loss_ratio
            assert its_curve is not None  # `check_rating` refuses a profile that lacks either
            assert its_ratio is not None
            bands.append(RatedBand(band.sum_insured, its_curve, its_ratio * band.premium))
        return Exposure(tuple(bands))
