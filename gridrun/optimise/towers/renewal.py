"""The best towers for one insurer. Its candidates and their effects are shared by any number of limits."""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

from gridrun.contracts.claim_years import ClaimYears
from gridrun.engines.choice import MONTE_CARLO, outcome_of
from gridrun.engines.simulation.listed import draw_years
from gridrun.engines.simulation.sampling import Sampling
from gridrun.engines.years.outcome import outcome_of_settled, settled_on, years_of_table
from gridrun.model.account import UNDERWRITING_LOSS, Account, Insurer
from gridrun.model.lines import Lines
from gridrun.optimise.design.menu import Chosen
from gridrun.optimise.design.objectives import Achievement, Chooser, Designer
from gridrun.optimise.towers.candidates import Candidates
from gridrun.optimise.towers.constraints import PREMIUM, Constraint, is_within
from gridrun.optimise.towers.effects import Effects
from gridrun.optimise.towers.judging import Judging
from gridrun.optimise.towers.trials import Trials


class ChosenTowers(NamedTuple):
    """The best programme, or the nearest one if none was found that meets the constraints."""

    chosen: Chosen
    is_feasible: bool
    # The most money that a better programme could save; NaN if that is unknown. If none is feasible, it is 0
    # where all are ruled out. On one year table that is a proof. On drawn years it allows for their error.
    gap: float
    values: tuple[float, ...]  # of the constraints, judged afresh
    is_accurate: bool  # whether those values are
    # If none is feasible: for each constraint, its least value while the others hold, or NaN if they cannot.
    attainable: tuple[float, ...]


class _Judgement(NamedTuple):
    achievement: Achievement
    is_accurate: bool = True
    is_simulated: bool = False


class TowerChoice:
    """An insurer with its candidates, the years on which to choose, and the amounts that are limited."""

    def __init__(
        self,
        candidates: Candidates,
        insurer: Insurer,
        constraints: Sequence[Constraint],
        capital_price: float | None,
        sampling: Sampling,
        method: str,
    ) -> None:
        """No constraint's `at_most` is used. Without a `capital_price`, the least ratio is sought."""
        self.candidates, self._insurer, self._constraints = candidates, insurer, constraints
        self._capital_price, self._sampling, self._method = capital_price, sampling, method
        self._lines = Lines.of(insurer.portfolio)
        self._judgements: dict[Chosen, _Judgement] = {}

    @property
    def drawn_years(self) -> int:
        """How many years are simulated for the choice. It is 0 on one year table."""
        return 0 if self._lines.is_one_table else self._sampling.years

    @cached_property
    def _years(self) -> ClaimYears:
        if not self.drawn_years:
            return years_of_table(self._lines)
        return draw_years(self._lines, self._sampling, self.candidates.least_claims(len(self._lines.members)))

    @cached_property
    def _model(self) -> Chooser:
        insurer, measure = self._insurer, self._insurer.risk_measure
        effects = Effects(self.candidates, insurer, self._years, are_drawn=bool(self.drawn_years))
        profit, capital = effects.profit, effects.tail(insurer.capital, measure.name, float(measure.epsilon))
        if self.drawn_years and self._capital_price is None:
            # A ratio depends on the levels of profit and risk, which a sample of heavy tails gets wrong.
            exact = self.verdict(())
            profit = profit._replace(constant=exact.profit)
            if exact.risk > 0:
                base = capital.loss.base + (exact.risk - capital.of(()))
                capital = type(capital)(replace(capital.loss, base=base), capital.tail)
        limited = [effects.limited(each) for each in self._constraints]
        designer = Designer(self.candidates.menu, limited, profit, capital, self._capital_price)
        if self.drawn_years and not (effects.has_exact_means and self.candidates.adds_up):
            designer.sampled_relief = effects.net_relief
        if self.candidates.adds_up:
            return designer
        return Trials(designer, self._on_the_years, len(self._years.chances), insurer.mean_gross)

    def _on_the_years(self, chosen: Chosen) -> Achievement:
        programme = self._insurer.priced(self.candidates.programme(chosen))
        settled = settled_on(self._years, programme, self._insurer)
        outcome = outcome_of_settled(settled, programme, self._insurer)
        values = tuple(each.value_on(settled, outcome) for each in self._constraints)
        return self._achievement(values, outcome.account)

    def _achievement(self, values: tuple[float, ...], account: Account) -> Achievement:
        # An underwriting loss under 0 needs no capital, but still shows how far the simulated years err.
        risk = account.measured_risk if self._insurer.capital == UNDERWRITING_LOSS else account.risk
        return Achievement(values, float(account.profit), float(risk))

    @property
    def _years_are_the_judge(self) -> bool:
        return not self.drawn_years and self._method != MONTE_CARLO

    def verdict(self, chosen: Chosen) -> Achievement:
        """Return what the engines make of a programme. They never see the years that it was chosen on."""
        if chosen not in self._judgements:
            is_settled = self._years_are_the_judge
            self._judgements[chosen] = (
                _Judgement(self._on_the_years(chosen)) if is_settled else self._afresh(chosen)
            )
        return self._judgements[chosen].achievement

    def _is_simulated(self, chosen: Chosen) -> bool:
        return self._judgements[chosen].is_simulated

    def _afresh(self, chosen: Chosen) -> _Judgement:
        given = self.candidates.programme(chosen), self._insurer, self._sampling, self._method
        of_limits = {each: each.outcome(*given) for each in self._constraints if each.of != PREMIUM}
        # Where risk has no price, any outcome gives the profit and the premium.
        own = next(iter(of_limits.values())) if of_limits and self._capital_price == 0 else outcome_of(*given)
        values = tuple(each.value_in(of_limits.get(each, own)) for each in self._constraints)
        is_accurate = all(each.scaled_error <= 1 for each in of_limits.values())
        is_simulated = any(each.why_simulated for each in (own, *of_limits.values()))
        return _Judgement(self._achievement(values, own.account), is_accurate, is_simulated)

    def design(self, ceilings: Sequence[float]) -> ChosenTowers:
        """Return the best programme under these numbers for the constraints."""
        model, mean_gross = self._model, self._insurer.mean_gross
        judging = None
        if not self._years_are_the_judge:
            judging = Judging(model, self.verdict, ceilings, mean_gross, self._is_simulated)
        chosen, gap, _ = judging.best() if judging else model.best(ceilings)
        if chosen is not None:
            return self._design(chosen, ceilings, gap, [math.nan] * len(ceilings))

        nearest = judging.nearest() if judging else model.nearest(ceilings)
        if sum(ceiling < math.inf for ceiling in ceilings) == 1:
            least = [nearest if ceiling < math.inf else None for ceiling in ceilings]
        else:
            places = range(len(ceilings))
            least = [
                (judging.least_of(at) if judging else model.least_of(at, ceilings)).chosen for at in places
            ]
        attainable = [
            math.nan if each is None else self.verdict(each).values[at] for at, each in enumerate(least)
        ]
        designs = (
            self._design(each, ceilings, gap, attainable) for each in (nearest, *least) if each is not None
        )
        # A search without a proof may have missed what these further ones find.
        if found := next((each for each in designs if each.is_feasible), None):
            return found._replace(gap=math.nan, attainable=(math.nan,) * len(ceilings))
        return self._design(nearest, ceilings, gap, attainable)

    def _design(
        self, chosen: Chosen, ceilings: Sequence[float], gap: float, attainable: Sequence[float]
    ) -> ChosenTowers:
        values = self.verdict(chosen).values
        is_feasible = all(
            is_within(*pair, self._insurer.mean_gross) for pair in zip(values, ceilings, strict=True)
        )
        is_accurate = self._judgements[chosen].is_accurate
        return ChosenTowers(chosen, is_feasible, gap, values, is_accurate, tuple(attainable))
