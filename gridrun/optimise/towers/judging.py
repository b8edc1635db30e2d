"""Choosing by a quick model what must hold under a dearer judge.

The model is a `Chooser` on simulated years, and the judge is the exact method. The model errs by about the
same amount for programmes that are alike. So each limit is moved by the error at the last programme judged,
and the model chooses again. Only what the judge has passed is ever returned.
"""

import math
from collections.abc import Callable

import numpy as np

from gridrun.optimise.design.menu import Chosen
from gridrun.optimise.design.objectives import Ceilings, Chooser, Verdict
from gridrun.optimise.design.search import Found
from gridrun.optimise.towers.constraints import is_within
from gridrun.progress import report_progress

_MOST_TRIES = 12  # to find a programme that passes
_TRIES_WITHOUT_MARGIN = 3
_FIRST_MARGIN = 5e-4  # of what the layers take off a limited amount. It doubles with each further failure
_MOST_RIVALS = 12
# By how many times its likely error the model may fail a rival. Each rival that loses uses up one of these.
_DOUBTS = (2.0, 2.0, 1.0, 1.0, 0.5, 0.5, 0.2, 0.0, 0.0)


class Judging:
    """The search under one set of limits."""

    def __init__(
        self, model: Chooser, judge: Callable[[Chosen], Verdict], ceilings: Ceilings, mean_gross: float
    ) -> None:
        self._model, self._judge, self._mean_gross = model, judge, mean_gross
        self._ceilings = np.array(ceilings, float)
        self.judged: dict[Chosen, Verdict] = {}
        self._tried: set[Chosen] = set()

    def best(self) -> Found:
        """Return the best programme that passes. The gap is the model's, with its limits corrected there."""
        first = self._first_to_pass()
        if first.chosen is None:
            return first
        best, model, doubts = first.chosen, self._model, list(_DOUBTS)
        for count in range(_MOST_RIVALS + 1):
            # A rival that the model fails, by no more than it may err, can still pass.
            errors, own = model.standard_errors(best), model.verdict(best)
            found = model.best(self._corrected(best, doubts[0] * self._variation(best, errors)), self._tried)
            rival = found.chosen
            lead = -math.inf if rival is None else model.verdict(rival).lead_over(own, model.capital_price)
            # So may one that trails in the model only by the error of its risk.
            riskier = own._replace(risk=own.risk + doubts[0] * errors.risk / 2)
            hope = lead - (riskier.lead_over(own, model.capital_price) if own.risk else 0)
            if rival is None or count == _MOST_RIVALS or hope <= 0:
                break
            if (
                self._passes(rival)
                and self.judged[rival].lead_over(self.judged[best], model.capital_price) > 0
            ):
                best = rival
            elif len(doubts) > 1:
                del doubts[0]
            else:
                break
        return Found(best, math.nan if math.isnan(found.gap) else max(lead + found.gap, 0.0))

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

    def _verdict(self, chosen: Chosen) -> Verdict:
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

    def _variation(self, near: Chosen, standard_errors: Verdict) -> np.ndarray:
        """Return by about how much less the model may err for a rival than it does here."""
        least = np.min([self._error(each) for each in self._tried | {near}], axis=0)
        return np.maximum(self._error(near) - least, standard_errors.values)
