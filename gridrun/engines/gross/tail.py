"""The far tail, to relative accuracy. Distortion prices and tiny tail probabilities depend on it."""

import math
from functools import cache

import numpy as np

from gridrun.engines.gross.panels import Panels
from gridrun.engines.gross.segment import invert_window
from gridrun.engines.gross.window import Window
from gridrun.model import polynomials
from gridrun.model.polynomials import ROUNDING, TINY
from gridrun.model.portfolio import Portfolios

NEGLIGIBLE = 1e-15  # a table that gets this far is complete
_DEEPEST = 1e-30  # inversion tries to go this far
_DEEPEST_ASYMPTOTE = 1e-200  # even its tenth root, the steepest price allowed, is negligible
_TILTS = np.geomspace(1, 130, 144)  # per largest claim kept. Coarser ones would force shorter windows
_TAYLOR_TERMS = 10  # within a bin the exponent is under 1, so these give 7 digits: plenty for a bound
_SHORT_PERIODS = 1.6, 2.5  # in tops of the window: they save most of the work of a lattice
_AS_GOOD = math.log(1000)  # the error that they may add still leaves observed claims ten digits
_MOST_WINDOWS = 400  # a guard: a few dozen reach any tail
# The asymptote takes over when it is this close; or less close, where the inversion can go no deeper.
_MATCHES, _NEARLY_MATCHES = 3e-9, 1e-3
_SOUND, _SHARP = 1e-4, 1e-8  # relative errors of S at which a panel is usable, and at which it is wanted
_NEAR_THE_LEAST = 5  # times a window's least relative error: its start need be no better
_MOST_SHORTENINGS = 3  # of a step, each to a third
_WORTH_SHORTENING = 5  # a step that misses its aim must err this many times less than a longer one
_ROOM_TO_SPARE = 0.01  # a step three times as long has about a hundred times the error at its start
_TERMS, _TERMS_IF_ROUGH = 512, 1024  # fewer would seldom be enough, and be wasted
_LARGEST_EXPONENT = 680  # exp overflows a little above it
_ASYMPTOTE_ERROR = 1e-10  # relative, of a quintic on one of its panels
_LARGEST_LOSS = 1e250  # leaves room to sum and to weight without overflow


def far_tail(portfolio: Portfolios, start: np.ndarray, known: Panels, lattice_cells: int) -> list[Panels]:
    """Panels that continue `known` until the survival function is negligible."""
    pieces, shortenings = [known], 0
    mean, origin = float(portfolio.mean[0, 0]), float(start[0, 0])
    for _ in range(_MOST_WINDOWS):
        end, survival = pieces[-1].end, float(pieces[-1].survival[:, -1].sum())
        mismatch = abs(float(_one_large_claim(portfolio, np.array(end))) / max(survival, TINY) - 1)
        if mismatch < (_NEARLY_MATCHES if survival < _DEEPEST else _MATCHES) and end > _other_claims(
            portfolio
        ):
            pieces.append(_asymptote(portfolio, end, survival, mismatch))
            break
        if survival < _DEEPEST:
            break
        # Try to double the distance from the mean, and shorten the step until its start is sharp.
        reach = max(end - mean, 0.2 * (end - origin))
        if portfolio.severity.largest < math.inf:
            reach = max(reach, min(portfolio.severity.largest, 2 * end))
        # No top of a layer need be placed where the tail is negligible.
        cells = lattice_cells // 8 if survival < NEGLIGIBLE and portfolio.severity.observed else lattice_cells
        tried = []
        while True:
            piece, excess = _next_piece(portfolio, start, end, reach / 3**shortenings, survival, cells)
            tried.append((piece, excess))
            if excess < 1 or shortenings == _MOST_SHORTENINGS:
                break
            shortenings += 1
        if 1 <= excess < math.inf and portfolio.severity.rough:
            # No step is sharp. If the short ones are hardly better, they would only crawl through the tail.
            piece = next((each for each, own in tried if own <= _WORTH_SHORTENING * excess), piece)
        if not len(piece.left):
            break
        pieces.append(piece)
        # A smooth tail changes slowly, so a longer step would fail again unless this one had room to spare.
        if portfolio.severity.rough:
            shortenings = 0
        elif excess < _ROOM_TO_SPARE:
            shortenings = max(shortenings - 1, 0)
    return pieces[1:]


def _next_piece(
    portfolio: Portfolios, start: np.ndarray, end: float, reach: float, survival: float, cells: int
) -> tuple[Panels, float]:
    """The usable panels from `end` on; and the error there, over what a shorter step could be asked for."""
    origin, rough = float(start[0, 0]), portfolio.severity.rough
    window, wrapped = _tilted_window(portfolio, start, end - origin, end - origin + reach)
    piece = invert_window(portfolio, window, cells, terms=_TERMS_IF_ROUGH if rough else _TERMS)
    added = wrapped(piece.left - origin)
    error = piece.error + added
    sound = np.minimum.accumulate(error < _SOUND * piece.survival.sum(axis=0))
    if not sound[0]:
        return piece.part(slice(0)), math.inf
    # In a large portfolio, rounding leaves an error all along the window, which no shorter one removes.
    aim = _SHARP if rough else max(_SHARP, _NEAR_THE_LEAST * (error[sound] / piece.survival[0][sound]).min())
    sharp = np.flatnonzero(sound & (error < aim * piece.survival[0]))
    count = sharp[-1] + 1 if len(sharp) and sharp[-1] > sound.sum() // 8 else sound.sum()
    moved = np.where(piece.drop > 0, added * piece.width / (piece.drop + TINY), 0)
    piece = piece._replace(error=error, quantile_error=piece.quantile_error + moved)
    return piece.part(slice(count)), error[0] / (aim * survival)


def _tilted_window(
    portfolio: Portfolios, start: np.ndarray, low: float, high: float
) -> tuple[Window, "_Wrap"]:
    """The window whose tilt makes rounding and wrap-around least, both by Chernoff's bound."""
    largest, origin = 1.2 * high, float(start[0, 0])
    steepness = 4 if origin else 1
    rate = _TILTS * steepness / largest
    y, weight = portfolio.severity.nodes(largest, largest / 64, 6)
    with np.errstate(over="ignore", invalid="ignore"):
        log_moment = portfolio.frequency.log_transform(_growth(y / largest, weight, steepness))[0]
    log_moment = np.where(np.isnan(log_moment), np.inf, log_moment - rate * origin)
    middle = (2 * low + high) / 3

    def with_period(period: float) -> tuple[float, Window, _Wrap]:
        wrapped = log_moment - rate * (middle + period)
        least_wrapped = np.minimum.accumulate(wrapped[::-1])[::-1]  # at this tilt or a steeper one
        log_error = np.maximum(math.log(ROUNDING) + log_moment - rate * middle, rate * period + least_wrapped)
        best = int(np.where(rate * period < _LARGEST_EXPONENT, log_error, np.inf).argmin())
        other = best + int(wrapped[best:].argmin())
        window = Window(start, period, low, high, largest, -float(rate[best] * period))
        wrap = _Wrap(log_moment[other] + (rate[best] - rate[other]) * period, rate[other])
        return log_error[best], window, wrap

    # What wraps around then needs four more of the largest claims. A light tail does with less.
    long = with_period(5 * high)
    shorter = (with_period(tops * high) for tops in _SHORT_PERIODS if portfolio.severity.observed)
    return next((each for each in shorter if each[0] < long[0] + _AS_GOOD), long)[1:]


def _growth(y: np.ndarray, weight: np.ndarray, steepness: int) -> np.ndarray:
    """E exp(rY) - 1 at each tilt r, for claims up to 1. Each bin of them sums its own Taylor series."""
    at_edges, powers = _exponentials(steepness)
    bins = at_edges.shape[1] - 1
    index = (y * bins).astype(np.intp)
    offset, moments = y - index / bins, np.empty((_TAYLOR_TERMS, bins + 1))
    for row in moments:
        row[:] = np.bincount(index, weight, bins + 1)
        weight = weight * offset
    sums = np.einsum("rb,pb->rp", at_edges, moments)  # too small for BLAS, whose threads would slow it
    return sums[:, 0] + (powers * (sums + moments.sum(axis=1))[:, 1:]).sum(axis=1)


@cache
def _exponentials(steepness: int) -> tuple[np.ndarray, np.ndarray]:
    """For each tilt r: exp(ry) - 1 at the bins' edges, and r^n / n! from n = 1."""
    rate = steepness * _TILTS[:, None]
    edges = np.linspace(0, 1, math.ceil(rate.max()) + 1)
    return np.expm1(rate * edges), np.cumprod(rate / np.arange(1, _TAYLOR_TERMS), axis=1)


class _Wrap:
    """The bound on what wraps around into a tilted window."""

    def __init__(self, log_size: float, rate: float) -> None:
        self.log_size, self.rate = log_size, rate

    def __call__(self, distance: np.ndarray) -> np.ndarray:
        return np.exp(np.minimum(self.log_size - self.rate * distance, 0))


def _other_claims(portfolio: Portfolios) -> float:
    """The mean sum of the other claims in a year with a given one."""
    return float((portfolio.mean * (1 + portfolio.frequency.mixing))[0, 0])


def _one_large_claim(portfolio: Portfolios, x: np.ndarray) -> np.ndarray:
    """A heavy tail's asymptote: one claim makes up all that the others, at their mean, leave."""
    return float(portfolio.frequency.mean[0, 0]) * portfolio.severity.sf(
        np.maximum(x - _other_claims(portfolio), 0)
    )


def _asymptote(portfolio: Portfolios, start: float, survival: float, mismatch: float) -> Panels:
    others = _other_claims(portfolio)
    first = float(portfolio.severity.sf(start - others))
    # Steps even in log survival, and short in log loss too.
    per_decade = 16 * (1 + 3 / min(portfolio.severity.tail_index, 3))
    levels = np.geomspace(first, _DEEPEST_ASYMPTOTE, int(per_decade * math.log10(first / _DEEPEST_ASYMPTOTE)))
    with np.errstate(over="ignore"):
        edges = others + portfolio.severity.isf(levels[1:])
    edges = np.unique(np.append(start, edges[(edges > start) & (edges < _LARGEST_LOSS)]))  # a cap repeats
    left, width = edges[:-1], np.diff(edges)
    # At a cap the last panel ends with the value before the jump.
    before_cap = (others + portfolio.severity.largest) * (1 - 4 * ROUNDING)
    samples = _one_large_claim(portfolio, np.minimum(left + width * polynomials.NODES[:, None], before_cap))
    samples *= survival / samples[0, 0]
    error = samples[0] * (mismatch + _ASYMPTOTE_ERROR)
    quantile_error = error * width / (samples[0] - samples[-1])
    return Panels(left, width, polynomials.fit(samples), error, quantile_error, np.zeros(len(left)))
