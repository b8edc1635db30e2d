"""Exposure rating: the claims of a line, from its risk profile. See the manual's page "Exposure rating"."""

import math
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple

from gridrun.model.lines import Line
from gridrun.model.severity.base import Severity
from gridrun.model.severity.in_layer import in_layer
from gridrun.model.severity.mbbefd import ExposureCurve, claim_on_a_risk
from gridrun.model.severity.mixture import mixed
from gridrun.model.severity.up_to import UpTo


class RatedBand(NamedTuple):
    """Risks that all have one sum insured and one exposure curve."""

    sum_insured: float
    curve: ExposureCurve
    expected_loss: float  # in a year

    @property
    def claims_a_year(self) -> float:
        return self.expected_loss / (self.sum_insured * self.curve.mean)


@dataclass(frozen=True)
class Exposure:
    """A risk profile with its curves and its loss ratio."""

    bands: tuple[RatedBand, ...]

    def line(self, claims: Line | None = None, above: float = 0.0) -> Line:
        """Return the line with the profile's claims over `above`, and those of `claims` up to that amount.

        Each view keeps its own rate of the claims on its side. So a layer over that amount has the
        profile's expected loss exactly.
        """
        rates: dict[Severity, float] = defaultdict(float)
        if claims is not None and (smaller := _up_to(claims, above)).claims_a_year:
            rates[smaller.severity] = smaller.claims_a_year
        for band in (band for band in self.bands if band.sum_insured > above):
            share = float(claim_on_a_risk(band.curve, band.sum_insured).sf(above))
            rates[claim_on_a_risk(band.curve, band.sum_insured, above)] += band.claims_a_year * share
        total = math.fsum(rates.values())
        # Rounded shares let all loss ratios share one severity, and with it what has been worked out.
        shares = tuple(float(f"{rate / total:.13g}") for rate in rates.values())
        return Line(mixed(tuple(rates), shares), total)


def _up_to(claims: Line, top: float) -> Line:
    if claims.severity.largest <= top:
        return claims
    smaller = UpTo(claims.severity, top)
    return Line(smaller, claims.claims_a_year * smaller.share)


def loss_to_layer(lines: Iterable[Line], retention: float, limit: float) -> float:
    """Return the expected yearly total of these lines' claims in a layer, before any yearly terms."""
    return math.fsum(line.claims_a_year * in_layer(line.severity, retention, limit).total for line in lines)
