"""The amounts of the year's account, for the average year and for bad years.

The result of a 1-in-T year is a quantile, and the quantiles of its items would not add up to it. So each item
is its mean over the years whose result is near that quantile, weighted so that their mean result is the
quantile itself. Means add up, and so does the account.
"""

import math
from collections.abc import Mapping
from functools import lru_cache, partial

import numpy as np

from gridrun.contracts.claim_years import ClaimYears
from gridrun.contracts.excess_of_loss import ExcessOfLoss
from gridrun.contracts.layer import Layer
from gridrun.contracts.programme import Programme
from gridrun.contracts.quota_share import QuotaShare
from gridrun.contracts.settlement import SettledYears, mean_of_years
from gridrun.engines.choice import AUTO, outcome_of
from gridrun.engines.interface import Outcome
from gridrun.engines.simulation.listed import claims_listed_a_year, draw_years
from gridrun.engines.simulation.sampling import Sampling
from gridrun.engines.years.outcome import settled_on, years_of_table
from gridrun.model.account import LOSS, Cession, Insurer
from gridrun.model.lines import Lines
from gridrun.studies.programme.statement import layout as words
from gridrun.studies.programme.statement.layout import AccountLayout

_NEAR = 0.25  # the years on each side of a quantile have this share of its tail probability
_SAME = 1e-9  # relative to the premium income: results this close are one
_YEARS = 40_000  # weighted toward the tail, that puts hundreds near each quantile
_FEWEST_YEARS, _MOST_CLAIMS = 2_000, 2_000_000  # the claims take about a second
_USUALLY_ENOUGH = 2_000  # years on one side of a quantile

_drawn = lru_cache(maxsize=2)(draw_years)  # neighbouring cells often have the same lowest retentions


def accounts(
    layout: AccountLayout, programme: Programme, insurer: Insurer, outcome: Outcome, sampling: Sampling
) -> dict[str, np.ndarray]:
    """Return the gross and the net account, each with a row for each year and a column for each item.

    `outcome` is that of the programme. Only the seed of `sampling` counts, unless the gross loss itself
    must be simulated.
    """
    cessions = dict(zip(_names_of(programme, Layer), outcome.cessions, strict=True))
    cessions.update(zip(_names_of(programme, QuotaShare), outcome.quota_shares, strict=True))
    average = _items(insurer, insurer.mean_gross, cessions)
    tails = [1 / years for years in layout.return_periods]

    bare = outcome_of(Programme(), insurer._replace(capital=LOSS, market=None), sampling, AUTO)
    gross = [_items(insurer, claims, {}) for claims in (insurer.mean_gross, *map(bare.net_quantile, tails))]
    if not programme.contracts:
        net = gross
    elif math.isfinite(sum(average.values())) and (years := years_for(programme, insurer, sampling.seed)):
        settled = settled_on(years, at_fixed_premiums(insurer.priced(programme), cessions), insurer)
        net = [average, *(_bad_year(settled, insurer, tail, outcome) for tail in tails)]
    else:
        net = [average, *(dict.fromkeys(average, math.nan) for _ in tails)]
    return {words.GROSS: _as_array(layout, gross), words.NET: _as_array(layout, net)}


def _names_of(programme: Programme, kind: type) -> list[str]:
    return [name for name, contract in programme.by_name.items() if isinstance(contract, kind)]


def _items(insurer: Insurer, claims: float, cessions: Mapping[str, Cession]) -> dict[str, float]:
    """Return the items of one year, with income positive."""
    items = {
        words.INCOME: insurer.income,
        words.EXPENSES: -insurer.income * insurer.expense_ratio,
        words.CLAIMS: -claims,
    }
    for name, cession in cessions.items():
        items[words.item(name, words.PREMIUM)] = -cession.premium
        items[words.item(name, words.REINSTATED)] = -cession.reinstatement_premium
        items[words.item(name, words.COMMISSION)] = cession.commission
        items[words.item(name, words.RECOVERY)] = cession.recovery
    return items


def _as_array(layout: AccountLayout, years: list[dict[str, float]]) -> np.ndarray:
    """A treaty that this cell lacks has zeros. Adding 0.0 turns -0.0 into 0.0."""
    with_results = [items | {words.RESULT: sum(items.values())} for items in years]
    return np.array([[items.get(name, 0.0) for name in layout.items] for items in with_results]) + 0.0


def at_fixed_premiums(programme: Programme, cessions: Mapping[str, Cession]) -> Programme:
    """Return the programme with the prices that the engine found, so that no sample prices it again."""
    contracts = programme.by_name
    for name, layer in contracts.items():
        if isinstance(layer, Layer) and layer.quote is None and layer.share:
            contracts[name] = layer.with_terms(premium=cessions[name].premium / layer.share)
    return Programme(contracts)


def years_for(programme: Programme, insurer: Insurer, seed: int) -> ClaimYears | None:
    """Return the years of the portfolio's one year table, or simulated ones if their claims can be listed."""
    lines = Lines.of(insurer.portfolio)
    if lines.is_one_table:
        return years_of_table(lines)
    layers = [layer for layer in programme.of_kind(ExcessOfLoss) if not layer.is_empty]
    above = [
        min(
            (each.retention for each in layers if each.lines is None or place in each.lines), default=math.inf
        )
        for place in range(len(lines.members))
    ]
    affordable = _MOST_CLAIMS / max(claims_listed_a_year(lines, above), 1)
    if affordable < _FEWEST_YEARS:
        return None
    return _drawn(lines, Sampling(int(min(_YEARS, affordable)), seed), tuple(above))


def _bad_year(settled: SettledYears, insurer: Insurer, tail: float, outcome: Outcome) -> dict[str, float]:
    """Return the items of the year whose underwriting loss is exceeded with this probability."""
    quantile = outcome.underwriting_quantile(tail)
    weights = weights_near(
        settled.underwriting_loss, settled.chances, quantile, _NEAR * tail, _SAME * insurer.income
    )
    mean = partial(mean_of_years, weights=weights)
    cessions = {
        name: Cession(
            mean(each.premium),
            mean(each.recovery),
            mean(each.reinstatement_premium),
            commission=mean(each.commission),
        )
        for name, each in settled.settlements.items()
    }
    return _items(insurer, mean(settled.gross), cessions)


def weights_near(
    losses: np.ndarray, chances: np.ndarray, aim: float, chance: float, same: float
) -> np.ndarray:
    """Return weights on the years nearest to `aim`, under which the mean loss is `aim`.

    The nearest years under it, with about this `chance` in all, have the mean loss a. Those over it have the
    mean loss b. The two groups are mixed as (b - aim) to (aim - a). Years whose loss is the `same` as `aim`
    keep their own chances beside them. The weights are NaN if `aim` lies beyond all years.
    """
    gaps = losses - aim
    on_it = np.where(np.abs(gaps) <= same, chances, 0)
    under, over = (_nearest(side * gaps, chances, chance - on_it.sum() / 2, same) for side in (-1, 1))
    weights = on_it
    if under.any() and over.any():
        short, beyond = -(under @ gaps), over @ gaps  # each is the group's chance times its mean gap
        mixed = beyond * under + short * over
        weights = on_it + mixed * ((under.sum() + over.sum()) / mixed.sum())
    return weights / weights.sum() if weights.any() else np.full(len(losses), math.nan)


def _nearest(gaps: np.ndarray, chances: np.ndarray, chance: float, same: float) -> np.ndarray:
    """Return the chances of the years with the least positive gaps, up to this `chance` in all."""
    candidates = np.flatnonzero(gaps > same)
    if len(candidates) > _USUALLY_ENOUGH:  # then most need no sorting
        of_candidates = gaps[candidates]
        nearest = candidates[of_candidates <= np.partition(of_candidates, _USUALLY_ENOUGH)[_USUALLY_ENOUGH]]
        if chances[nearest].sum() > chance:
            candidates = nearest
    order = candidates[np.argsort(gaps[candidates], kind="stable")]
    before = np.cumsum(chances[order]) - chances[order]
    taken = np.zeros(len(gaps))
    taken[order] = np.clip(chance - before, 0, chances[order])
    return taken
