"""Choosing by a quick model what must hold under a dearer judge.

The model is a `Chooser` on simulated years, and the judge is the exact method. The model errs by about the
same amount for programmes that are alike. So each limit is moved by the error at the last programme judged,
and the model chooses again. Only what the judge has passed is ever returned.
"""

import math
from collections.abc import Callable

import numpy as np

from gridrun.optimise.design.menu import Chosen
from gridrun.optimise.design.objectives import Achievement, Ceilings, Chooser
from gridrun.optimise.design.search import Found
from gridrun.optimise.towers.constraints import is_within
from gridrun.progress import report_progress

_MOST_TRIES = 12  # to find a programme that passes
_TRIES_WITHOUT_MARGIN = 3
_FIRST_MARGIN = 5e-4  # of what the layers take off a limited amount. It doubles with each further failure
_MOST_RIVALS = 12
# By how many times its likely error the model may fail a rival. Each rival that loses uses up one of these.
# The first look for what the model fails wrongly, and the last close in on a programme that surely passes.
_DOUBTS = (2.0, 0.7, 0.0, 0.0, 0.0, -0.1, -0.3, -1.0)


class Judging:
    """The search under one set of limits."""

    def __init__(
        self, model: Chooser, judge: Callable[[Chosen], Achievement], ceilings: Ceilings, mean_gross: float
    ) -> None:
        self._model, self._judge, self._mean_gross = model, judge, mean_gross
        self._ceilings = np.array(ceilings, float)
        self.judged: dict[Chosen, Achievement] = {}
        self._tried: set[Chosen] = set()

    def best(self) -> Found:
        """Return the best programme that passes. The gap is the model's, with its limits corrected there."""
        first = self._first_to_pass()
        if first.chosen is None:
            return first
        best = last = first.chosen
        model, doubts, bound = self._model, list(_DOUBTS), first
        for _ in range(_MOST_RIVALS):
            errors, doubt = model.standard_errors(best), doubts[0]
            ceilings = self._corrected(last, doubt * self._variation(last, errors))
            found = model.best(ceilings, self._tried)
            bound = found if doubt >= 0 else bound
            # A rival that trails in the model only by the error of its risk may lead when it is judged.
            if found.chosen is None or self._lead(found.chosen, best, max(doubt, 0) * errors.risk / 2) <= 0:
                break
            last = found.chosen
            if self._passes(last) and self.judged[last].lead_over(self.judged[best], model.capital_price) > 0:
                best = last
            else:
                del doubts[0]
                if not doubts:
                    break
        lead = -math.inf if bound.chosen is None else self._lead(bound.chosen, best)
        return Found(best, math.nan if math.isnan(bound.gap) else max(lead + bound.gap, 0.0))

    def _lead(self, rival: Chosen, best: Chosen, less_risk: float = 0.0) -> float:
        """Return by how much the model prefers the rival, if its risk is taken as so much less."""
        verdict = self._model.verdict(rival)
        verdict = verdict._replace(risk=max(verdict.risk - less_risk, 0))
        return verdict.lead_over(self._model.verdict(best), self._model.capital_price)

    def _first_to_pass(self) -> Found:
        """Without one, the gap is 0 if the model has proved that it has none under the corrected limits."""
        last: Chosen = ()
        margin, has_tried_nearest = 0.0, False
        for count in range(_MOST_TRIES):
            ceilings = self._corrected(last, -margin * self._relief(last))
            found = self._model.best(ceilings, self._tried)
            if found.chosen is not None:
                last = found.chosen
            elif has_tried_nearest:
                return found._replace(gap=math.nan) if margin else found
            else:
                last, has_tried_nearest = self._model.nearest(ceilings), True
            if self._passes(last):
                return Found(last, math.nan)
            if count >= _TRIES_WITHOUT_MARGIN:
                margin = 2 * margin or _FIRST_MARGIN
        return Found(None, math.nan)

    def nearest(self) -> Chosen:
        return self._model.nearest(self._corrected(next(reversed(self.judged), ())))

    def least_of(self, place: int) -> Found:
        """Return a programme that passes all other limits, and has about the least of this amount."""
        last = next(reversed(self.judged), ())
        for count in range(_TRIES_WITHOUT_MARGIN):
            margin = count * self._variation(last, self._model.standard_errors(last))
            found = self._model.least_of(place, self._corrected(last, -margin))
            if found.chosen is None or set(self._broken_by(found.chosen)) <= {place}:
                return found
            last = found.chosen
        return Found(None, math.nan)

    def _verdict(self, chosen: Chosen) -> Achievement:
        if chosen not in self.judged:
            report_progress(f"The design has judged {len(self.judged)} of its best programmes afresh.")
            self.judged[chosen] = self._judge(chosen)
        return self.judged[chosen]

    def _broken_by(self, chosen: Chosen) -> list[int]:
        pairs = enumerate(zip(self._verdict(chosen).values, self._ceilings, strict=True))
        return [place for place, pair in pairs if not is_within(*pair, self._mean_gross)]

    def _passes(self, chosen: Chosen) -> bool:
        self._tried.add(chosen)
        return not self._broken_by(chosen)

    def _error(self, chosen: Chosen) -> np.ndarray:
        error = np.subtract(self._verdict(chosen).values, self._model.verdict(chosen).values)
        return np.where(np.isfinite(error), error, 0)

    def _corrected(self, at: Chosen, allowance: np.ndarray | float = 0.0) -> list[float]:
        return (self._ceilings - self._error(at) + allowance).tolist()

    def _relief(self, chosen: Chosen) -> np.ndarray:
        return np.abs(np.subtract(self._model.verdict(()).values, self._model.verdict(chosen).values))

    def _variation(self, near: Chosen, standard_errors: Achievement) -> np.ndarray:
        """Return by about how much less the model may err for a rival than it does here."""
        least = np.min([self._error(each) for each in self._tried | {near}], axis=0)
        return np.maximum(self._error(near) - least, standard_errors.values)
