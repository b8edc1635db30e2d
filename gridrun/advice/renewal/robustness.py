"""Whether a programme still meets the appetite under other assumptions and on resampled data.

The premium income and every treaty's price stay as they are, since those are agreed before the claims come.
"""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence

import numpy as np

from gridrun.advice.basis import Basis
from gridrun.advice.dependence import Assumption, on_the_lines, on_the_rest
from gridrun.advice.renewal.judging import broken, measuring
from gridrun.advice.renewal.result import Limit, Resampling, Spread, Standing, Stress
from gridrun.advice.resamples import RANGE, judged_resamples
from gridrun.advice.sources import Source
from gridrun.contracts.programme import Programme
from gridrun.model.account import Insurer
from gridrun.model.years import Years
from gridrun.optimise.terms.accounts import last_rough_account
from gridrun.spreading import spread
from gridrun.text.numbers import percent

_MODEL_ERROR = 0.2  # by which the losses of a year loss table are scaled, down and up


class Trial:
    """Some programmes at fixed prices, to be judged on other claims."""

    def __init__(
        self, programmes: Mapping[str, Programme], insurer: Insurer, limits: Sequence[Limit]
    ) -> None:
        self.programmes = programmes
        self.limits = [limit for limit in limits if limit.of != "premium"]
        self._insurer = insurer

    def standings(self, basis: Basis) -> dict[str, Standing]:
        """Return how each programme fares on the claims of this basis."""
        portfolio = basis.insurer.portfolio
        insurer = self._insurer._replace(
            portfolio=portfolio, premium_income=self._insurer.incomes, market=None
        )
        return {name: self._standing(programme, insurer) for name, programme in self.programmes.items()}

    def _standing(self, programme: Programme, insurer: Insurer) -> Standing:
        values, result = dict.fromkeys((limit.name for limit in self.limits), math.nan), math.nan
        for limit in self.limits:
            if account := last_rough_account(programme, measuring(limit, insurer)):
                values[limit.name], result = float(account.measured_risk), float(account.profit)
        return Standing(values, result, meets_appetite=not broken(self.limits, values, insurer))


def quick_to_judge(programme: Programme, basis: Basis) -> Programme:
    """Return the programme, with next to nothing of a layer if it has none. `Basis.programme` says why."""
    if programme.layers:
        return programme
    (token,) = basis.programme(None).layers
    return Programme({**programme.by_name, "next to nothing": token.with_terms(lines=(0,), premium=0.0)})


def stresses(trial: Trial, basis: Basis, sources: Sequence[Source]) -> tuple[Stress, ...]:
    """Return a row for each other value of each assumption on the claims."""
    assumptions = (*on_the_lines(basis, sources), *_on_year_tables(basis, sources))
    if basis.rest:
        assumptions += tuple(on_the_rest(basis))
    varied = [(assumption, *each) for assumption in assumptions for each in assumption.others]
    found = spread(trial.standings, [other_basis for *_, other_basis in varied])
    return tuple(
        Stress(assumption.name, assumption.option, assumption.value, instead, standings)
        for (assumption, instead, _), standings in zip(varied, found, strict=True)
    )


def _on_year_tables(basis: Basis, sources: Sequence[Source]) -> Iterator[Assumption]:
    for index, source in enumerate(sources):
        if not isinstance(table := source.line, Years):
            continue
        others = []
        for factor, direction in ((1 - _MODEL_ERROR, "lower"), (1 + _MODEL_ERROR, "higher")):
            scaled = Years(table.year, factor * table.losses, table.chances, table.source, table.names)
            others.append((f"{percent(_MODEL_ERROR)} {direction}", basis.with_line(index, scaled)))
        yield Assumption(f"{source.name}: losses", "", "as in the table", others)


def resampling(
    trial: Trial,
    basis: Basis,
    sources: Sequence[Source],
    count: int,
    seed: int,
    report: Callable[[int], None],
) -> Resampling:
    """Return how the programmes fare on `count` resamples. `report` is told how many are done."""

    def standings(other: Basis) -> dict[str, Standing]:
        found = trial.standings(other)
        if any(math.isnan(value) for standing in found.values() for value in standing.values.values()):
            raise ArithmeticError("a programme could not be judged")
        return found

    judged, _ = judged_resamples(basis, sources, lambda each: standings(each.basis), count, seed, report)
    spreads = {name: _spread([each[name] for each in judged]) for name in trial.programmes if judged}
    return Resampling(count, len(judged), seed, spreads)


def _spread(standings: Sequence[Standing]) -> Spread:
    return Spread(
        meets_appetite=sum(standing.meets_appetite for standing in standings),
        values={name: _range([each.values[name] for each in standings]) for name in standings[0].values},
        expected_result=_range([standing.expected_result for standing in standings]),
    )


def _range(values: Sequence[float]) -> tuple[float, float, float]:
    low, middle, high = np.quantile(values, (RANGE[0], 0.5, RANGE[1])).tolist()
    return low, middle, high
