"""Large portfolios: the limiting layer, and the leading terms of Propositions 4.2 and 4.3."""

import math
from functools import cached_property, lru_cache

import numpy as np
from scipy import special

from gridrun.reinsurance import polynomials
from gridrun.reinsurance.book import Book
from gridrun.reinsurance.contract import Setting
from gridrun.reinsurance.distribution.panels import Panels
from gridrun.reinsurance.distribution.table import Place, Table
from gridrun.reinsurance.families import Gamma
from gridrun.reinsurance.loss import Loss, Losses
from gridrun.reinsurance.prices import Distortion

_SHIFT = 16.0  # a table starts at zero, so the normal law is tabulated around this mean


class Limit:
    """The layer between the 1 - delta and 1 - epsilon quantiles of a normal loss, in standard scores."""

    def __init__(self, setting: Setting) -> None:
        self.setting = setting
        gamma, gamma_re = setting.gamma, setting.gamma_re
        self.exists = (gamma_re > gamma) & (gamma > 0)  # the paper's Condition 1
        self.score_of_epsilon = -special.ndtri(setting.epsilon)
        if not setting.book.distortions:
            self.delta = np.where(self.exists, gamma / np.where(self.exists, gamma_re, 1), 0.5)
            self.score_of_delta = -special.ndtri(self.delta)
            return
        distortions = tuple(dict.fromkeys(setting.book.distortions))
        self._normal = _normal_book(distortions)
        self._row = np.array([distortions.index(h) for h in setting.book.distortions])[setting.row]
        if len(distortions) == 1:
            self._row = np.zeros((1,) * self._row.ndim, np.intp)
        table = self._normal.table
        # K(0) > gamma, so K passes gamma only once, on its way down.
        ends = Place(table.first[self._row], 0.0), Place(table.end[self._row] - 1, 1.0)
        self._place = self._normal.crossing(-(1 + gamma_re), 1.0, -gamma, *ends)
        self.score_of_delta = np.where(self.exists, table.x(self._place) - _SHIFT, 0)
        self.delta = special.ndtr(-self.score_of_delta)

    def leading_terms(self, beta: np.ndarray) -> list[np.ndarray]:
        """The theory's degradation for each rule; NaN where the propositions give none."""
        setting, table = self.setting, self.setting.book.table
        spread = np.where(table.mixing == 0, table.sd / table.mean, np.nan)
        spread = np.where(spread < np.inf, spread, np.nan)[setting.row]
        applies = np.where(self.exists & (self.delta > setting.epsilon), 1.0, np.nan)
        price, steepness = self._price_and_steepness
        height = price + self.score_of_delta * setting.gamma
        with np.errstate(divide="ignore", invalid="ignore"):
            percentile = applies * height**2 / (2 * steepness) * spread**3
            shortfall = table.skewness[setting.row] * (self.score_of_epsilon**2 - 1) / 6
            # Proposition 4.3 is about a normal quantile that falls short of the true one.
            shortfall = np.where(shortfall > 0, shortfall, np.nan)
            gaussian = applies * (setting.gamma - setting.price_at_var) * (spread * shortfall)
            factor = np.where(setting.gamma > beta, (setting.gamma - beta) ** -2.0, np.nan)
        return [percentile * factor, gaussian * factor, np.array(np.nan)]

    @cached_property
    def _price_and_steepness(self) -> tuple[np.ndarray, np.ndarray]:
        """The integral of K(Phi(y)) over the layer, and how fast K(Phi(y)) falls at its attachment."""
        setting, low, high = self.setting, self.score_of_delta, self.score_of_epsilon
        if not setting.book.distortions:
            stop_loss = (_density(low) - low * self.delta) - (_density(high) - high * setting.epsilon)
            return setting.gamma_re * stop_loss, setting.gamma_re * _density(low)
        markup = 1 + setting.gamma_re
        start, stop = self._normal.point(self._place), self._normal.point_at(self._row, high + _SHIFT)
        price = markup * (stop.priced_area - start.priced_area) - (stop.area - start.area)
        return price, -self._normal.blend(self._place, markup, -1.0)[1]


def _density(score: np.ndarray) -> np.ndarray:
    return np.exp(-score * score / 2) / math.sqrt(2 * math.pi)


@lru_cache(maxsize=16)
def _normal_book(distortions: tuple[Distortion, ...]) -> Book:
    width = np.full(2048, 2 * _SHIFT / 2048)
    left = np.cumsum(width) - width
    survival = polynomials.fit(special.ndtr(_SHIFT - left - width * polynomials.NODES[:, None]))
    exact = np.zeros_like(width)
    same_mean = Losses.of([Loss(Gamma(1.0, 1.0), _SHIFT)])
    table = Table.summed(same_mean, Panels(left, width, survival, exact, exact, exact), np.ones((1, 1)), True)
    return Book(Table.stack([table] * len(distortions)), distortions)
