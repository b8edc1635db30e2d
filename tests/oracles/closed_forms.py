"""Losses in closed form, with `mean`, `sd`, `skewness`, `sf(x)` and `limited(x)` = E min(X, x)."""

import math
from collections import Counter

import numpy as np
from scipy import special


def count_law(claims, frequency_cv=0.0):
    """Claim counts and their probabilities, by ratios of neighbours, which stay exact when large."""
    mixing = frequency_cv**2
    sd = math.sqrt(claims + mixing * claims**2)
    n = np.arange(max(0, int(claims - 14 * sd)), int(claims + 14 * sd + 80 * mixing * claims) + 120)
    log_ratio = np.log(claims * (1 + mixing * n[:-1]) / (1 + mixing * claims) / (n[:-1] + 1))
    mode = int(np.sum(log_ratio > 0))
    log_p = np.concatenate([-np.cumsum(log_ratio[:mode][::-1])[::-1], [0], np.cumsum(log_ratio[mode:])])
    return n, np.exp(log_p) / np.exp(log_p).sum()


class Moments:
    def set_moments(self, claims, frequency_cv, first, second, third):
        v = frequency_cv**2
        self.mean = claims * first
        self.sd = math.sqrt(claims * second + v * self.mean**2)
        central = claims * third + 3 * v * claims**2 * first * second + 2 * v * v * self.mean**3
        self.skewness = central / self.sd**3 if math.isfinite(third) else math.nan


class CompoundGamma(Moments):
    """Claims are `shift` plus a Gamma variable, so n of them are n shifts plus another."""

    def __init__(self, claims, mean, sd, frequency_cv=0.0, shift=0.0):
        n, p = count_law(claims, frequency_cv)
        self.p, self.shifts = p[n > 0], shift * n[n > 0]
        self.shapes, self.scale = n[n > 0] * (mean / sd) ** 2, sd * sd / mean
        first = mean + shift
        self.set_moments(
            claims, frequency_cv, first, first**2 + sd**2, first**3 + 3 * first * sd**2 + 2 * sd**4 / mean
        )

    def sf(self, x):
        return float(
            (self.p * special.gammaincc(self.shapes, np.maximum(x - self.shifts, 0) / self.scale)).sum()
        )

    def stop_loss(self, x):
        z = np.maximum(x - self.shifts, 0) / self.scale
        above = self.shapes * self.scale * special.gammaincc(self.shapes + 1, z)
        return float((self.p * (above - (x - self.shifts) * special.gammaincc(self.shapes, z))).sum())

    def limited(self, x):
        if x > self.mean:
            return self.mean - self.stop_loss(x)
        z = np.maximum(x - self.shifts, 0) / self.scale
        below = self.shapes * self.scale * special.gammainc(
            self.shapes + 1, z
        ) + self.shifts * special.gammainc(self.shapes, z)
        return float((self.p * below).sum()) + x * self.sf(x)


class Convolution(Moments):
    """Observed claims, exactly: each distinct size has its own Poisson count, and all sums are listed."""

    def __init__(self, claims, sizes):
        atoms, p = np.zeros(1), np.ones(1)
        for size, ties in Counter(sizes).items():
            n, law = count_law(claims * ties / len(sizes))
            n, law = n[law > 1e-17], law[law > 1e-17]
            sums, weights = np.add.outer(atoms, size * n).ravel(), np.outer(p, law).ravel()
            atoms, index = np.unique(sums[weights > 1e-17].round(9), return_inverse=True)
            p = np.bincount(index, weights[weights > 1e-17])
        self.atoms, self.p = atoms, p / p.sum()
        self.above = np.append(np.cumsum(self.p[::-1])[::-1], 0)
        self.set_moments(claims, 0, *(np.mean(np.power(sizes, k, dtype=float)) for k in (1, 2, 3)))

    def sf(self, x):
        return self.above[np.searchsorted(self.atoms, x, "right")]

    def limited(self, x):
        return float((self.p * np.minimum(self.atoms, x)).sum())


class Panjer(Moments):
    """Observed claims that are whole numbers, by Panjer's recursion, out to a probability of 1e-24."""

    def __init__(self, claims, sizes, frequency_cv=0.0):
        self.set_moments(claims, frequency_cv, *(np.mean(np.power(sizes, k, dtype=float)) for k in (1, 2, 3)))
        odds = claims * frequency_cv**2
        a, b = odds / (1 + odds), (claims - odds) / (1 + odds)
        stride, lead = min(sizes), max(sizes)  # no loss within one stride depends on another
        p, done = np.zeros(4 * lead), 1
        p[lead] = math.exp(-math.log1p(odds) / frequency_cv**2 if odds else -claims)
        while done < self.mean or p[done : lead + done].sum() > 1e-24:
            if lead + done + stride > len(p):
                p = np.append(p, np.zeros(len(p)))
            x = np.arange(done, done + stride)
            earlier = p[lead + x - np.reshape(sizes, (-1, 1))]
            p[lead + x] = (a * earlier.sum(axis=0) + b * (np.asarray(sizes) @ earlier) / x) / len(sizes)
            done += stride
        self.atoms = np.flatnonzero(p[lead:]).astype(float)
        self.above = np.append(np.cumsum(p[p > 0][::-1])[::-1], 0)


class CappedExponential(Moments):
    """Claims min(Y, cap) with Y exponential of mean 1.

    One claim has the transform r + q exp(-s cap) (1 - r), with r = 1 / (1 + s) and q = exp(-cap). So the loss
    is a signed mixture of Erlang variables, shifted by multiples of the cap.
    """

    def __init__(self, claims, cap):
        q, (n, p) = math.exp(-cap), count_law(claims)
        # The weights of the Erlang variables that are shifted by j caps.
        self.parts = []
        for j in range(40):
            signs = [math.comb(j, i) * (-1.0) ** i for i in range(j + 1)]
            weights = np.convolve(p, signs) * (claims * q) ** j / math.factorial(j)
            if np.abs(weights).max() > 1e-20:
                self.parts.append((weights, n[0] + np.arange(len(weights)), j * cap))
        self.set_moments(claims, 0, *(math.factorial(k) * special.gammainc(k, cap) for k in (1, 2, 3)))

    def _sum(self, x, term):
        return sum(float((p * term(n, x - shift)).sum()) for p, n, shift in self.parts if shift <= x)

    def sf(self, x):
        return 1 - self._sum(x, _erlang_cdf)

    def limited(self, x):
        return x - self._sum(x, lambda n, z: z * _erlang_cdf(n, z) - n * _erlang_cdf(n + 1, z))


def _erlang_cdf(n, z):
    return np.where(n > 0, special.gammainc(np.maximum(n, 1), z), 1)
