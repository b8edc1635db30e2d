"""The account of a programme, straight from its definition, given the laws of the year's totals."""

import math
from typing import NamedTuple

import numpy as np

SAME = 1e-10  # relative: amounts that differ only by the order of a sum


class Cover(NamedTuple):
    retention: float
    limit: float = math.inf
    rates: tuple = ()
    further: float | None = 0.0  # the rate of the reinstatements after those; None if there are none
    deductible: float = 0.0
    share: float = 1.0
    loading: float = 0.0
    quote: float | None = None

    @property
    def most(self):
        return self.limit * (1 + len(self.rates)) if self.further is None else math.inf

    @property
    def has_yearly_terms(self):
        return bool(self.rates or self.further != 0 or self.deductible)

    def part(self, claim):
        return np.clip(claim - self.retention, 0, self.limit)

    def recovery(self, total):
        return np.clip(total - self.deductible, 0, self.most)

    def repaid(self, total):
        used = (total - self.deductible) / self.limit
        listed = sum(rate * np.clip(used - j, 0, 1) for j, rate in enumerate(self.rates))
        return listed + (self.further or 0) * np.maximum(used - len(self.rates), 0)

    def cost(self, total, premium):
        return total - self.share * (self.recovery(total) - premium * self.repaid(total))

    def premium(self, recovery, repaid):
        return (1 + self.loading) * recovery / (1 + repaid) if self.quote is None else self.quote * self.limit


class Law(NamedTuple):
    """A survival function that is 1 before x[0] and linear between the points. A repeated x is an atom."""

    x: np.ndarray
    s: np.ndarray
    blur: float = 0.0  # how far its amounts may have been moved

    @classmethod
    def of_atoms(cls, amounts, chances):
        order = np.argsort(amounts)
        amounts, chances = amounts[order], chances[order]
        first = np.flatnonzero(np.diff(amounts, prepend=-1) > SAME * (amounts + amounts.mean()))
        tail = np.append(np.cumsum(np.add.reduceat(chances, first)[::-1])[::-1], 0)
        return cls(np.repeat(amounts[first], 2), np.repeat(tail / tail[0], 2)[1:-1])

    def quantile(self, epsilon):
        if self.s[-1] > epsilon:
            return math.inf
        i = np.argmax(self.s <= epsilon)
        return max(float(np.interp(epsilon, self.s[[i, i - 1]], self.x[[i, i - 1]])), 0) if i else 0.0

    def survival(self, x, side=1):
        """Just above x, or just below it."""
        return float(np.interp(x * (1 + side * SAME) + side * 1e-300, self.x, self.s, left=1))

    def integral(self, low, high, h=None):
        x = np.clip(self.x, low, high)
        s = np.interp((x[1:] + x[:-1]) / 2, self.x, self.s)
        return float(x[0] - low + np.diff(x) @ (h(np.clip(s, 0, 1)) if h else s))


class Year(NamedTuple):
    """Of the whole of a layer."""

    premium: float
    recovery: float
    reinstatement_premium: float
    hit: float
    used_up: float


def priced(cover, totals, chances, h, hit, used_up):
    """From the rising amounts that the year's total to a layer can take."""
    tail = np.clip(np.cumsum(chances[::-1])[::-1], 0, 1)
    steps = [np.diff(f(totals), prepend=0) for f in (cover.recovery, cover.repaid)]
    premium = cover.premium(*(each @ h(tail) for each in steps))
    return Year(premium, steps[0] @ tail, premium * (steps[1] @ tail), hit, used_up)


def account(gross_mean, covers, years, net, stop_losses, h, epsilon, cvar, unexpected, gamma, beta):
    """`net` is the law before the stop-losses. Where it is cut short, its mean serves for the tail."""
    mean = gross_mean - sum(
        cover.share * (year.recovery - year.reinstatement_premium)
        for cover, year in zip(covers, years, strict=True)
    )

    def between(low, high, h=None):
        if high < math.inf or net.s[-1] == 0:
            return net.integral(low, high, h)
        start = min(net.x[0], 0)
        return mean - start - net.integral(start, low)

    var, years = net.quantile(epsilon), list(years)
    risk, excess, mean_net = var, between(var, math.inf), mean
    for cover in stop_losses:
        low, high = cover.retention, cover.retention + cover.limit
        recovery, premium = between(low, high), cover.premium(between(low, high, h), 0)
        used_up = net.survival(high, -1) if high < math.inf else 0
        years.append(Year(premium, recovery, 0, net.survival(low), used_up))
        risk -= cover.share * cover.part(var)
        excess -= cover.share * between(max(low, var), max(high, var))
        mean_net -= cover.share * recovery
    risk += excess / epsilon * cvar
    risk = max(risk - max(mean_net, 0), 0) if unexpected else risk
    shares = np.array([cover.share for cover in (*covers, *stop_losses)])
    premium, recovery, repaid = shares @ np.reshape(years, (-1, 5))[:, :3]
    surplus = gamma * gross_mean - (premium + repaid - recovery) - beta * risk
    return {
        "ratio": risk / surplus if surplus > 0 else math.inf,
        "risk": risk,
        "surplus": surplus,
        "premium": premium,
        "recovery": recovery,
        "reinstatement_premium": repaid,
        "mean_net": mean_net,
    } | {f"{name} {i}": getattr(year, name) for i, year in enumerate(years) for name in ("hit", "used_up")}
