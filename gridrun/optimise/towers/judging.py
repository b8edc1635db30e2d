"""Choosing by a quick model what must hold under a dearer judge.

The model is a `Chooser` on simulated years, and the judge is the exact method. The search has three steps.

1. Each limit is moved by the model's error at the last programme judged, until the model's choice passes.
2. The model lists every rival that would pass and be better, if its error were as favourable as it can be.
3. The most promising rival is judged, again and again. Each verdict sharpens the forecasts for the others. A
   rival is ruled out once it fails or trails by far more than the error of its forecast.

Only what the judge has passed is ever returned. The gap is the most that a rival which is left could save.
"""

import math
from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple

import numpy as np
from scipy.special import ndtr

from gridrun.engines.tower.account import TOLERANCE
from gridrun.optimise.design.menu import Chosen
from gridrun.optimise.design.objectives import Achievement, Bar, Ceilings, Chooser
from gridrun.optimise.design.search import CLOSE_ENOUGH, Found, Rivals
from gridrun.optimise.towers.constraints import is_within
from gridrun.optimise.towers.forecasts import Forecaster
from gridrun.progress import report_progress

_MOST_TRIES = 12  # to find a programme that passes
_TRIES_WITHOUT_MARGIN = 3
_FIRST_MARGIN = 5e-4  # of what the layers take off a limited amount. It doubles with each further failure
_SURE = 3.5  # standard errors, by which a rival must fail or trail to be ruled out without a verdict
_ROOM_TO_SPARE = 1.0  # further standard errors in a list, so that it seldom has to be made again
_LEAST_ROOM = 1e-4  # of what the layers change. It is for the amounts that have no sampling error
_SHORT_LIST, _LONG_LIST = 40, 400  # rivals
_MOST_LONG_LISTS = 3
_SURVEYED = 4  # rivals, before each long list
_VERDICTS = 15  # after so many the search stops, if it is close enough
_MOST_VERDICTS = 40
_MOST_SIMULATED_VERDICTS = 12  # more would only pick the programme that has the most luck with the judge
_TIE = TOLERANCE  # of the cost. The exact method cannot tell a smaller saving
_AS_PROMISING = 0.999  # of the greatest promise


class Judging:
    """The search under one set of limits."""

    def __init__(
        self,
        model: Chooser,
        judge: Callable[[Chosen], Achievement],
        ceilings: Ceilings,
        mean_gross: float,
        is_simulated: Callable[[Chosen], bool] = lambda _: False,
    ) -> None:
        """`is_simulated` tells whether the judge's verdict on a programme was itself a simulation."""
        self._is_simulated = is_simulated
        self._model, self._judge, self._mean_gross = model, judge, mean_gross
        self._ceilings = np.array(ceilings, float)
        self.judged: dict[Chosen, Achievement] = {}
        self._tried: set[Chosen] = set()
        self._forecaster = Forecaster(model, self.judged, mean_gross)
        self._best: Chosen | None = None  # of those that have passed
        self._rivals: dict[Chosen, None] = {}  # all that have been listed, in order
        # The direction in which an error helps a programme, or 0 for an amount that does not matter.
        of_limited = tuple(-1.0 if ceiling < math.inf else 0.0 for ceiling in ceilings)
        self._favour = Achievement(of_limited, 1.0, 0.0 if model.capital_price == 0 else -1.0).row

    def best(self) -> Found:
        """Return the best programme that passes. Without one, a gap of 0 says that all are ruled out."""
        self._best = self._first_to_pass()
        # A rival may be quite unlike the best, and have an error of its own. Often there are few even so.
        rivals = self._challenge(self._error_near_best(_SURE), _SHORT_LIST)
        unlisted = self._among_many_rivals() if rivals.is_full or math.isnan(rivals.gap) else rivals.gap
        left = self._not_ruled_out(self._rivals)
        if self._best is None:
            return Found(None, math.nan if left else unlisted)
        gap = float(np.max([unlisted, *(each.most_saved for each in left)]))
        return Found(self._best, 0.0 if gap <= _TIE * self._cost(self._best) else gap)

    def _among_many_rivals(self) -> float:
        """Search a crowded field, and return the most that a programme which is not listed could save.

        The likely rivals come first, since a better programme leaves fewer to list. The rivals listed so far
        then show how far the errors of such programmes differ, which is mostly far less than they are large.
        """
        self._challenge(self._error_near_best(0), _SHORT_LIST)
        for _ in range(_MOST_LONG_LISTS):
            self._survey()
            error = self._error_among_rivals(_SURE + _ROOM_TO_SPARE)
            error += self._favour * _LEAST_ROOM * self._change_by(self._centre)
            rivals = self._challenge(error, _LONG_LIST)
            is_wide_enough = np.all(self._favour * (error - self._error_among_rivals(_SURE)) >= 0)
            is_long_enough = not rivals.is_full or self._is_close(rivals.gap)
            if self._is_spent or (is_wide_enough and is_long_enough):
                break
        return rivals.gap if is_wide_enough else math.nan

    def _survey(self) -> None:
        """Judge the few rivals whose forecasts are least sure, which sharpens those of all the others."""
        for _ in range(_SURVEYED):
            untried = [each for each in self._rivals if each not in self._tried]
            if untried and not self._is_spent:
                doubts = self._forecaster.forecast(untried).standard_errors
                doubts *= np.abs(self._favour) / self._forecaster.spread_around(self._centre)
                self._try(untried[doubts.sum(axis=1).argmax()])

    def _error_near_best(self, standard_errors: float) -> np.ndarray:
        """Return the model's error at the best programme, moved so far in a rival's favour."""
        spread = self._forecaster.spread_around(self._centre)
        return self._forecaster.error(self._centre) + self._favour * standard_errors * spread

    def _error_among_rivals(self, standard_errors: float) -> np.ndarray:
        """Return the most favourable error that any listed rival may have."""
        forecast = self._forecaster.forecast([self._centre, *self._rivals])
        helps = self._favour * forecast.errors + standard_errors * forecast.standard_errors
        return self._favour * helps.max(axis=0)

    @property
    def _centre(self) -> Chosen:
        return next(reversed(self.judged)) if self._best is None else self._best

    def _challenge(self, error: np.ndarray, most: int) -> Rivals:
        """List the rivals that would win if the model erred by so much, and judge the promising ones."""
        of_values, of_profit, of_risk = Achievement.of_row(error)
        bar = None
        if self._best is not None:
            best = self.judged[self._best]
            price = best.price_of_risk(self._model.capital_price)
            bar = Bar(best.profit - of_profit, best.risk - of_risk, -of_risk, price)
        rivals = self._model.rivals((self._ceilings - of_values).tolist(), bar, most, self._centre)
        self._rivals |= dict.fromkeys(rivals.listed)
        # A verdict moves the forecasts, so those that were ruled out are looked at again in the end.
        left = self._not_ruled_out(self._rivals)
        while left and not self._has_judged_enough(left):
            self._try(_most_promising(left))
            left = self._not_ruled_out(each.chosen for each in left) or self._not_ruled_out(self._rivals)
        return rivals

    def _has_judged_enough(self, left: Sequence["_Prospect"]) -> bool:
        is_close = self._is_close(max(each.most_saved for each in left))
        return self._is_spent or (is_close and len(self.judged) >= _VERDICTS)

    @property
    def _is_spent(self) -> bool:
        most = _MOST_SIMULATED_VERDICTS if self._is_simulated(self._centre) else _MOST_VERDICTS
        return len(self.judged) >= most

    def _is_close(self, gap: float) -> bool:
        return self._best is not None and gap <= CLOSE_ENOUGH * self._cost(self._best)

    def _try(self, rival: Chosen) -> None:
        if self._passes(rival) and (self._best is None or self._saving(self.judged[rival], self._best)):
            self._best = rival

    def _cost(self, chosen: Chosen) -> float:
        return abs(self.judged[()].profit - self.judged[chosen].profit)

    def _saving(self, verdict: Achievement, best: Chosen) -> float:
        """Return by how much money this verdict beats the best programme, or 0 if it does not."""
        lead = verdict.lead_over(self.judged[best], self._model.capital_price)
        return lead if lead > _TIE * self._cost(best) else 0.0

    def _not_ruled_out(self, rivals: Iterable[Chosen]) -> list["_Prospect"]:
        if not (untried := [each for each in rivals if each not in self._tried]):
            return []
        simulated, errors, standard_errors = self._forecaster.forecast(untried)
        expected, limited = simulated + errors, slice(len(self._ceilings))
        room = (self._ceilings - expected[:, limited]) / standard_errors[:, limited]
        at_best = expected + self._favour * _SURE * standard_errors
        prospects = []
        for place in np.flatnonzero((room > -_SURE).all(axis=1)):
            verdict = Achievement.of_row(at_best[place])
            # Until one has passed, only the chance of passing counts.
            if most_saved := 1.0 if self._best is None else self._saving(verdict, self._best):
                prospects.append(_Prospect(untried[place], most_saved, float(ndtr(room[place]).prod())))
        return prospects

    def _first_to_pass(self) -> Chosen | None:
        last: Chosen = ()
        margin, has_tried_nearest = 0.0, False
        for count in range(_MOST_TRIES):
            ceilings = self._corrected(last, -margin * self._change_by(last)[: len(self._ceilings)])
            found = self._model.best(ceilings, self._tried)
            if found.chosen is not None:
                last = found.chosen
            elif has_tried_nearest:
                return None
            else:
                last, has_tried_nearest = self._model.nearest(ceilings), True
            if self._passes(last):
                return last
            if count >= _TRIES_WITHOUT_MARGIN:
                margin = 2 * margin or _FIRST_MARGIN
        return None

    def nearest(self) -> Chosen:
        return self._model.nearest(self._corrected(next(reversed(self.judged), ())))

    def least_of(self, place: int) -> Found:
        """Return a programme that passes all other limits, and has about the least of this amount."""
        last = next(reversed(self.judged), ())
        for count in range(_TRIES_WITHOUT_MARGIN):
            self._verdict(last)
            margin = count * self._forecaster.spread_around(last)[: len(self._ceilings)]
            found = self._model.least_of(place, self._corrected(last, -margin))
            if found.chosen is None or set(self._broken_by(found.chosen)) <= {place}:
                return found
            last = found.chosen
        return Found(None, math.nan)

    def _verdict(self, chosen: Chosen) -> Achievement:
        if chosen not in self.judged:
            report_progress(f"The design has judged {len(self.judged)} of the best programmes in full.")
            self.judged[chosen] = self._judge(chosen)
        return self.judged[chosen]

    def _broken_by(self, chosen: Chosen) -> list[int]:
        pairs = enumerate(zip(self._verdict(chosen).values, self._ceilings, strict=True))
        return [place for place, pair in pairs if not is_within(*pair, self._mean_gross)]

    def _passes(self, chosen: Chosen) -> bool:
        self._tried.add(chosen)
        return not self._broken_by(chosen)

    def _corrected(self, at: Chosen, allowance: np.ndarray | float = 0.0) -> list[float]:
        self._verdict(at)
        return (self._ceilings - self._forecaster.error(at)[: len(self._ceilings)] + allowance).tolist()

    def _change_by(self, chosen: Chosen) -> np.ndarray:
        return np.abs(self._model.verdict(()).row - self._model.verdict(chosen).row)


class _Prospect(NamedTuple):
    """A rival that is not ruled out."""

    chosen: Chosen
    most_saved: float
    chance: float  # that it passes

    @property
    def promise(self) -> float:
        return self.chance * self.most_saved


def _most_promising(prospects: Sequence[_Prospect]) -> Chosen:
    """A tie goes to fewer layers."""
    least = _AS_PROMISING * max(each.promise for each in prospects)
    return min((each.chosen for each in prospects if each.promise >= least), key=len)
