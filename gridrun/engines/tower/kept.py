"""What the insurer keeps of its lines after the stages so far, in a form whose distribution can be found.

A quota share of all lines only changes the unit of money: claims that are k times as large under given layers
are the same claims under layers 1 / k times as large. One of some lines scales the claims of those lines, and
all that earlier treaties left of them. A layer on each claim adds a band. A treaty on the year's total takes
slices of that total. See "Stages and quota shares" in the manual's page "Method".
"""

import math
from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import NamedTuple

from gridrun.contracts.piecewise import NOTHING, PiecewiseLinear
from gridrun.engines.tower.net_portfolio import CoveredBand, NetPortfolio
from gridrun.engines.tower.placing import Places
from gridrun.engines.tower.pool import Band
from gridrun.engines.tower.slices import Slices, left_by, plus, slices_of
from gridrun.model.lines import Line, Lines
from gridrun.model.severity.scaled import scaled
from gridrun.model.years import Years


class MeanRelief(NamedTuple):
    """By how much a treaty lowers the mean net loss, and the error of that."""

    mean: float
    error: float

    def times(self, factor: float) -> "MeanRelief":
        return MeanRelief(factor * self.mean, factor * self.error)


class OnClaims(NamedTuple):
    """What a layer on each claim does. Its `adjustment` is in money, as a function of the band's total."""

    lines: Places
    band: Band
    adjustment: PiecewiseLinear
    relief: MeanRelief

    def times(self, factor: float) -> "OnClaims":
        start, width, net, _ = self.band
        band = Band(factor * start, factor * width, net.stretched(factor))
        return OnClaims(
            self.lines, band, _of_scaled_total(self.adjustment, factor), self.relief.times(factor)
        )


class OnTotal(NamedTuple):
    """What all treaties on the yearly total of some lines do. The `adjustment` is the commission lost."""

    lines: Places
    slices: Slices = ()
    adjustment: PiecewiseLinear = NOTHING
    reliefs: tuple[MeanRelief, ...] = ()

    def less(self, slices: Slices, reliefs: Iterable[MeanRelief]) -> "OnTotal":
        """Return what is done once a further stage has taken these slices of what is left."""
        if self.slices:
            slices = slices_of(left_by(slices).after(left_by(self.slices)))
        return self._replace(slices=slices, reliefs=(*self.reliefs, *reliefs))

    def times(self, factor: float) -> "OnTotal":
        return OnTotal(
            self.lines,
            tuple(each.stretched(factor) for each in self.slices),
            _of_scaled_total(self.adjustment, factor),
            tuple(each.times(factor) for each in self.reliefs),
        )


@dataclass(frozen=True)
class Kept:
    """The gross lines, and what the treaties do to them. All amounts but adjustments are in the `unit`."""

    gross: Lines
    shares: tuple[float, ...]  # that quota shares of only some lines have left of each
    unit: float = 1.0  # the share that quota shares of all lines have left
    on_claims: tuple[OnClaims, ...] = ()
    on_totals: tuple[OnTotal, ...] = ()

    @property
    def everywhere(self) -> Places:
        return frozenset(range(len(self.shares)))

    def less_share(self, lines: Places, ceded_share: float) -> "Kept":
        """Return what is left when a share of these lines is ceded. It is a share of earlier reliefs too."""
        factor = 1 - ceded_share
        if lines == self.everywhere and factor:
            return replace(self, unit=self.unit * factor)
        # Of lines that are wholly ceded nothing is left, so their treaties drop out.
        on_claims = [each for each in self.on_claims if factor or not each.lines <= lines]
        on_totals = [each for each in self.on_totals if factor or not each.lines <= lines]
        return replace(
            self,
            shares=tuple(own * factor if place in lines else own for place, own in enumerate(self.shares)),
            on_claims=tuple(each.times(factor) if each.lines <= lines else each for each in on_claims),
            on_totals=tuple(each.times(factor) if each.lines <= lines else each for each in on_totals),
        )

    def on_total_of(self, lines: Places) -> OnTotal:
        return next((each for each in self.on_totals if each.lines == lines), OnTotal(lines))

    def with_on_total(self, new: OnTotal) -> "Kept":
        return replace(self, on_totals=(*(each for each in self.on_totals if each.lines != new.lines), new))

    def lines_at(self, lines: Places) -> Lines:
        """Return these lines with their claims as quota shares have left them, if they left any."""
        places = self._with_claims(lines)
        if len(places) == len(self.shares) and all(share == 1 for share in self.shares):
            return self.gross
        members = (_share_of(self.gross.members[place], self.shares[place]) for place in places)
        return replace(self.gross, members=tuple(members))

    def _with_claims(self, lines: Places) -> list[int]:
        return sorted(place for place in lines if self.shares[place])

    def mean(self, lines: Places) -> tuple[float, float]:
        """Return the mean net loss of these lines, and its error."""
        own = self.lines_at(lines)
        of_claims = [each.relief for each in self.on_claims if each.lines <= lines]
        of_totals = [relief for each in self.on_totals if each.lines <= lines for relief in each.reliefs]
        mean = own.frequency.mean * own.severity.mean if own.members else 0.0
        mean -= sum(relief.mean for relief in of_claims)
        for relief in of_totals:
            mean -= relief.mean
        return mean, sum(relief.error for relief in (*of_claims, *of_totals))

    def bands_on(self, lines: Places) -> list[tuple[Band, Places]]:
        """Return the bands within these lines. A treaty on the total of fewer lines is one from zero up."""
        return [(each.band, each.lines) for each in self.on_claims if each.lines <= lines] + [
            (Band(0.0, math.inf, left_by(each.slices), is_on_total=True), each.lines)
            for each in self.on_totals
            if each.slices and each.lines < lines
        ]

    def under_bands(self, lines: Places) -> NetPortfolio:
        """Return these lines under their bands, and before the treaties on their total."""
        places = self._with_claims(lines)
        covers = [
            CoveredBand(band, tuple(new for new, place in enumerate(places) if place in covered))
            for band, covered in self.bands_on(lines)
        ]
        return NetPortfolio.of(self.lines_at(lines), covers)

    def with_adjustments_as_losses(self) -> "Kept":
        """Return what is kept if swing premiums and lost commissions count too. Its means are not valid."""
        on_claims = [
            each._replace(band=each.band._replace(net=plus(each.band.net, 1 / self.unit, each.adjustment)))
            for each in self.on_claims
        ]
        on_totals = [
            each._replace(slices=slices_of(plus(left_by(each.slices), 1 / self.unit, each.adjustment)))
            if each.adjustment != NOTHING
            else each
            for each in self.on_totals
        ]
        return replace(self, on_claims=tuple(on_claims), on_totals=tuple(on_totals))


def _of_scaled_total(function: PiecewiseLinear, factor: float) -> PiecewiseLinear:
    """Return t -> f(t / factor), which gives the same amounts for a total `factor` times as large."""
    return plus(NOTHING, 1 / factor, function.stretched(factor))


@lru_cache(maxsize=16)
def _share_of(line: Line | Years, share: float) -> Line | Years:
    if share == 1:
        return line
    if isinstance(line, Years):
        return Years(line.year, share * line.losses, line.chances, line.source, line.names)
    return line._replace(severity=scaled(line.severity, share))
