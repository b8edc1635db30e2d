"""The amounts that are limited or minimised, as functions of the share x_j that is bought of candidate j."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import sparse

from gridrun.optimise.design.menu import Chosen, Menu

# Five years in a thousand must not exceed a chance of 0.005, as a sum of floats may.
CHANCE_ROUNDING = 1 + 1e-10
SECTIONS = 1009  # of a sample of years. It is a prime, since the lines take turns in making a year bad
_MOST_CUTS = 5000  # that are remembered
_STEP_OF_THE_TAIL = 0.15  # relative, to each side


class Linear(NamedTuple):
    """The amount constant + sum of slopes_j x_j, such as a programme's premium."""

    slopes: np.ndarray
    constant: float = 0.0

    def of(self, chosen: Chosen) -> float:
        return self.constant + float(self.slopes[list(chosen)].sum())

    def plus(self, other: "Linear", times: float = 1.0) -> "Linear":
        return Linear(self.slopes + times * other.slopes, self.constant + times * other.constant)

    def less(self, amount: float) -> "Linear":
        return Linear(self.slopes, self.constant - amount)

    def times(self, factor: float) -> "Linear":
        return Linear(self.slopes * factor, self.constant * factor)


def errors_by_section(parts: np.ndarray) -> np.ndarray:
    """Return what each of the `SECTIONS` of some sampled years adds to the error of a sum over the years.

    The sum of their squares estimates the variance of that sum. The sum of their products for two such sums
    estimates the covariance. The sections take the years in turn, so all are alike.
    """
    by_section = np.bincount(np.arange(len(parts)) % SECTIONS, parts, SECTIONS)
    return by_section - by_section.mean()


@dataclass(frozen=True, eq=False)
class YearlyRelief:
    """What each candidate takes off the loss of each year. Most years miss most candidates."""

    menu: Menu
    by_candidate: sparse.csr_array  # a row for each candidate, and a column for each year
    chances: np.ndarray  # of the years

    @cached_property
    def by_year(self) -> sparse.csr_array:
        return self.by_candidate.T.tocsr()

    def of_candidate(self, place: int) -> np.ndarray:
        """Return one candidate's relief in every year."""
        matrix, relief = self.by_candidate, np.zeros(len(self.chances))
        row = slice(matrix.indptr[place], matrix.indptr[place + 1])
        relief[matrix.indices[row]] = matrix.data[row]
        return relief

    def total(self, shares: np.ndarray) -> np.ndarray:
        """Return the relief of each year, if these shares of the candidates are bought."""
        bought = np.flatnonzero(shares)
        return self.by_candidate[bought].T @ shares[bought]

    def sampling_errors(self, chosen: Chosen) -> np.ndarray:
        """Return the errors by section of a programme's mean relief, if the years are a sample."""
        return errors_by_section(self.chances * self.total(self.menu.shares(chosen)))

    @cached_property
    def extremes(self) -> tuple[np.ndarray, np.ndarray]:
        """For each year, amounts between which the relief of every programme lies."""
        return -self._most(-1.0), self._most(1.0)

    def _most(self, sign: float) -> np.ndarray:
        """Return for each year the greatest sum of sign × relief over runs of any number of layers."""
        total = np.zeros(len(self.chances))
        if not np.any(sign * self.by_candidate.data > 0):
            return total
        for tower in range(len(self.menu.most_layers)):
            ending_at: dict[float, np.ndarray] = {}
            for place in self.menu.of_tower(tower):
                _, bottom, top = self.menu.candidates[place]
                run = sign * self.of_candidate(place) + ending_at.get(bottom, 0.0)
                ending_at[top] = np.maximum(run, ending_at.get(top, 0.0))
            total += np.max([np.zeros_like(total), *ending_at.values()], axis=0)
        return total


@dataclass(frozen=True, eq=False)
class LinearLoss:
    """The loss L_y(x) = base_y + sum of x_j (fixed_j - relief_jy) in the year y."""

    base: np.ndarray  # if no candidate is bought
    fixed: np.ndarray  # what each candidate adds in every year, such as its premium
    relief: YearlyRelief


def quantile(amounts: np.ndarray, chances: np.ndarray, tail: float) -> float:
    """Return the least amount q with P(amount > q) <= tail. Only the worst years are sorted."""
    count = int(1.25 * tail * len(amounts)) + 8
    while count < len(amounts):
        worst = np.flatnonzero(amounts >= np.partition(amounts, -count)[-count])
        if chances[worst].sum() > tail * CHANCE_ROUNDING**2:
            amounts, chances = amounts[worst], chances[worst]
            break
        count *= 4
    order = np.argsort(-amounts)
    beyond = int(np.searchsorted(np.cumsum(chances[order]), tail * CHANCE_ROUNDING, side="right"))
    return float(amounts[order[min(beyond, len(order) - 1)]])


class TailAmount(ABC):
    """A measure of the worst share `tail` of the years.

    It remembers its values and its cuts, so searches under other limits share them. A search counts its steps
    as if nothing were remembered, and so its result does not depend on which searches came before.
    """

    def __init__(self, loss: LinearLoss, tail: float) -> None:
        self.loss, self.tail = loss, tail
        self.menu, self.chances = loss.relief.menu, loss.relief.chances
        self._values: dict[Chosen, float] = {}
        self._cuts: dict[Chosen, Linear] = {}

    def of(self, chosen: Chosen) -> float:
        if chosen not in self._values:
            shares = self.menu.shares(chosen)
            losses = self.loss.base - self.loss.relief.total(shares)
            self._values[chosen] = self.measure(losses) + float(self.loss.fixed @ shares)
        return self._values[chosen]

    @abstractmethod
    def measure(self, losses: np.ndarray) -> float:
        """Return the measure of these losses of the years."""

    def cut(self, chosen: Chosen) -> Linear:
        if chosen not in self._cuts:
            if len(self._cuts) == _MOST_CUTS:
                self._cuts.clear()
            self._cuts[chosen] = self.cut_at(self.menu.shares(chosen))
        return self._cuts[chosen]

    def cut_at(self, shares: np.ndarray) -> Linear:
        """Return the mean loss over the years that are the worst if these shares are bought.

        CVaR is the greatest mean of the loss over any years whose chances add up to the tail. So this linear
        function equals the CVaR at these shares, and lies under it everywhere else. See Künzi-Bay and Mayer
        (2006), Computational aspects of minimizing conditional value-at-risk.
        """
        losses = self.loss.base - self.loss.relief.total(shares)
        edge = quantile(losses, self.chances, self.tail)
        years = np.flatnonzero(losses >= edge)
        weights, on_edge = self.chances[years] / self.tail, losses[years] == edge
        if weights[on_edge].any():
            weights[on_edge] *= max(1 - weights[~on_edge].sum(), 0) / weights[on_edge].sum()
        relief = self.loss.relief.by_year[years].T @ weights
        return Linear(self.loss.fixed - relief, float(weights @ self.loss.base[years]))

    def sampling_errors(self, chosen: Chosen) -> np.ndarray:
        """Return the errors by section of a programme's value, if the years are a sample."""
        losses = self.loss.base - self.loss.relief.total(self.menu.shares(chosen))
        return errors_by_section(self.chances * self._influence(losses))

    @abstractmethod
    def _influence(self, losses: np.ndarray) -> np.ndarray:
        """Return how far the measure rises for each unit of chance that a year gains, up to a constant."""

    @cached_property
    def least_quantile(self) -> float:
        """The VaR, before the fixed amounts, if each year got the most relief that any programme gives it."""
        return quantile(self.loss.base - self.loss.relief.extremes[1], self.chances, self.tail)

    @cached_property
    def least(self) -> float:
        """An amount that no programme gets under."""
        return self.least_quantile + sum(stacks.sums(self.loss.fixed).min() for stacks in self.menu.stacks)


class YearlyVaR(TailAmount):
    """The Value at Risk of a yearly loss. It is not convex in the shares."""

    def measure(self, losses: np.ndarray) -> float:
        return quantile(losses, self.chances, self.tail)

    def _influence(self, losses: np.ndarray) -> np.ndarray:
        """That is 1 / (the density at the VaR) for a year beyond it. Two quantiles give the density."""
        step = _STEP_OF_THE_TAIL * self.tail
        higher, lower = (quantile(losses, self.chances, self.tail + side * step) for side in (-1, 1))
        return (losses > self.measure(losses)) * ((higher - lower) / (2 * step))


class YearlyCVaR(TailAmount):
    """The mean of a yearly loss over its worst years. It is convex in the shares."""

    def measure(self, losses: np.ndarray) -> float:
        edge = quantile(losses, self.chances, self.tail)
        return edge + float(self.chances @ np.maximum(losses - edge, 0)) / self.tail

    def _influence(self, losses: np.ndarray) -> np.ndarray:
        """That is a year's excess over the VaR, divided by the tail."""
        return np.maximum(losses - quantile(losses, self.chances, self.tail), 0) / self.tail


Limited = Linear | YearlyVaR | YearlyCVaR


def size_of(amount: Limited, menu: Menu) -> float:
    """Return a positive number of about the amount's size, against which rounding is judged."""
    if isinstance(amount, Linear):
        slopes = np.abs(amount.slopes)
        return abs(amount.constant) + sum(stacks.sums(slopes).max() for stacks in menu.stacks) or 1.0
    return abs(amount.of(())) + float(amount.chances @ np.abs(amount.loss.base)) or 1.0
