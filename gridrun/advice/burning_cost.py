"""The model's loss to a layer beside that of the past claims, and whether chance can explain the gap.

A high layer is reached by few claims, and most of its expected loss may come from claims larger than any so
far. So the burning cost is usually under the model's figure, even where the model is right. The gap counts
against the model only if the model itself would seldom give such a history.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from gridrun.advice.basis import Basis, Cover
from gridrun.advice.history import History
from gridrun.claims.fitting.censoring import amounts_of, weights_of

_WIDE = 1.25  # a gap of a smaller factor is not worth a word, however many claims show it
_UNLIKELY = 0.05
_STEPS = 2**16  # of the lattice, from zero to the burning cost
_SLACK = 64  # steps: rounding must not carry a total that equals the burning cost to its other side
_TILT = 20  # what wraps around the lattice is damped by exp(-20)


class BurningCost(NamedTuple):
    """Two figures for the layer's loss in a year. Neither allows for a limit on reinstatements."""

    modelled: float
    observed: float
    # The probability, under the model, of a burning cost at least as far out on the same side. It is None if
    # the gap is narrow, or if policy limits account for it.
    probability: float | None

    @property
    def is_unlikely(self) -> bool:
        return self.probability is not None and self.probability < _UNLIKELY


def burning_cost_of(basis: Basis, histories: Sequence[History], cover: Cover) -> BurningCost:
    """Return the two figures, for a basis whose lines all come from these histories."""
    modelled = basis.loss_to(cover)
    observed = sum(history.burning_cost(*cover) for history in histories)
    probability = None
    if observed > _WIDE * modelled:
        probability = 1 - probability_up_to(observed, histories, cover, inclusive=False)
    elif modelled > _WIDE * observed and not any(_is_cut_short(history, cover) for history in histories):
        probability = probability_up_to(observed, histories, cover, inclusive=True)
    return BurningCost(modelled, observed, probability)


def probability_up_to(amount: float, histories: Sequence[History], cover: Cover, *, inclusive: bool) -> float:
    """Return the probability that histories as long as these, drawn from their fits, burn at most `amount`.

    A line's burning cost is the sum of (r / n) C over its n claims, with r its claims a year and C what a
    claim cedes. The claims that reach the layer are taken as Poisson in number. With m_k the expected number
    that add k steps of a lattice, over all lines, the sum has the generating function
    exp(sum_k m_k z^k - m), where m is the expected number that reach the layer. An FFT inverts that. Claims
    that alone exceed `amount` need no place on the lattice, and count only in m.
    """
    counts = [_claims_observed(history, cover) for history in histories]
    reaching = sum(
        count * float(history.line.severity.sf(cover.retention))
        for count, history in zip(counts, histories, strict=True)
    )
    if amount == 0:
        return math.exp(-reaching) if inclusive else 0.0

    size = 2 * _STEPS
    edges = np.append(0, np.arange(size) + 0.5) * amount / _STEPS  # each claim goes to the nearest step
    expected = np.zeros(size)
    for count, history in zip(counts, histories, strict=True):
        ceded = edges * count / history.line.claims_a_year
        tail_probabilities = np.where(
            ceded < cover.limit, history.line.severity.sf(cover.retention + ceded), 0
        )
        expected -= count * np.diff(tail_probabilities)
    tilt = np.exp(-_TILT * np.arange(size) / size)
    probabilities = np.fft.irfft(np.exp(np.fft.rfft(expected * tilt) - reaching)) / tilt
    last_step = _STEPS + _SLACK if inclusive else _STEPS - _SLACK
    return float(np.clip(probabilities[: last_step + 1].sum(), 0, 1))


def _claims_observed(history: History, cover: Cover) -> float:
    """Return the number of claims that the history is worth, as evidence on this layer.

    Where older years had higher thresholds, a small claim has a greater weight, and stands also for those
    that went unreported. The number is then the sum of the weights, over that of a claim in the layer.
    """
    count: float = len(history.fitted_claims)
    if (weights := weights_of(history.fitted_claims)) is not None:
        in_the_layer = weights[amounts_of(history.fitted_claims) > cover.retention]
        count = float(weights.sum() / in_the_layer.max(initial=weights.min()))
    if past := history.past_above(cover.retention):  # claims outside the period then do not count
        return min(count, history.line.claims_a_year * float(past.exposures.sum()))
    return count


def _is_cut_short(history: History, cover: Cover) -> bool:
    """Return whether a policy limit stopped a past claim that the model would carry further up the layer."""
    model, claims = history.fit.model, history.fitted_claims
    stopped = amounts_of(claims)[model.censors(claims)]
    return bool((stopped < min(cover.top, model.cap)).any())
