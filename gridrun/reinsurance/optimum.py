"""The best contract, from L(t) = gamma m - integral of min(K, t g)."""

from functools import partial

import numpy as np

from gridrun.reinsurance.book import ORIGIN
from gridrun.reinsurance.contract import Contract, Setting
from gridrun.reinsurance.cover import Cover, gain_error, reaches_var, return_on_risk
from gridrun.reinsurance.distribution.table import Place
from gridrun.reinsurance.slices import Limits, assess, contract_of, dearest_place, limits_at

_MOST_STEPS = 200
_SETTLED = 1e-9  # a relative step in t; the ratio's error is about its square


def best_ratio(setting: Setting) -> Cover:
    """The contract with the least risk over surplus, at the root t of L. It is the same for every beta."""
    return _best_at_any_price(setting) if setting.book.distortions else _best_at_fixed_loading(setting)


def best_adjusted_surplus(setting: Setting, t: np.ndarray) -> Cover:
    """The contract with the greatest surplus less t times risk."""
    return assess(setting, t, limits_at(setting, t, dearest_place(setting)), at_root=False)


def _best_at_fixed_loading(setting: Setting) -> Cover:
    """One inverse look-up: E[X; X <= a] = E min(X, top) - (gamma / gamma_re) m."""
    book, var = setting.book, setting.var
    top = book.infinity(setting.row) if setting.cvar else var
    with np.errstate(divide="ignore", invalid="ignore"):
        share = np.where(setting.gamma > 0, setting.gamma / setting.gamma_re, 0.0)
    target = top.area - share * setting.mean
    all_ceded = target <= 0
    no_cover = (target >= var.area - var.x * setting.epsilon) & ~all_ceded
    place = book.table.partial_mean_reaches(setting.row, target)
    low = book.point(place)
    low = low.unless(no_cover | reaches_var(setting, place, low.x), var).unless(all_ceded, ORIGIN)
    contract = Contract(low, top.unless(no_cover, var) if setting.cvar else var)
    score = setting.score(contract)
    t = return_on_risk(setting, score)
    error = gain_error(setting, contract, score, t)
    if all_ceded.any():  # that must be certain too
        error = np.where(all_ceded & (share < 1) & (target > -top.error), np.inf, error)
    with np.errstate(divide="ignore", invalid="ignore"):
        # E[X; X <= a] rises at the rate a f(a), which turns its error into that of a.
        level = t / setting.gamma_re
        rise = low.x * book.table.drop.take(place.panel) / book.table.width.take(place.panel)
        moved = np.where(place.u < 1, (low.error + top.error) / rise, 0)
    slack = np.where(no_cover | all_ceded, 0, book.table.slack_at(place, level) + moved)
    return Cover(contract, score, t, error, slack)


def _best_at_any_price(setting: Setting) -> Cover:
    table, var = setting.book.table, setting.var
    everything = setting.score(Contract(ORIGIN, setting.book.infinity(setting.row) if setting.cvar else var))
    all_ceded = everything.margin <= setting.gross_margin
    start = np.where(all_ceded, np.inf, return_on_risk(setting, setting.score(Contract(var, var))))
    zero = Place(table.first[setting.row], 0.0)
    top = Place(table.end[setting.row] + 1, 0.0) if setting.cvar else setting.var_place
    t, limits, unsettled = _rise_to_root(setting, start, Limits(zero, zero, top))
    cover = assess(setting, t, limits, at_root=True)
    # Whether all risk can be ceded at a profit must be certain too.
    unsure = np.abs(everything.margin - setting.gross_margin) < everything.margin_error
    unsure = unsure & (setting.score(Contract(ORIGIN, var)).margin < setting.gross_margin + cover.gain_error)
    return cover._replace(gain_error=np.where(unsure | unsettled, np.inf, cover.gain_error))


def _rise_to_root(
    setting: Setting, start: np.ndarray, otherwise: Limits
) -> tuple[np.ndarray, Limits, np.ndarray]:
    """Dinkelbach's iteration, which is Newton's method on the convex L, so t only rises.

    Cells with an infinite `start` keep the limits `otherwise`. Also says which cells did not settle.
    """
    shape = start.shape

    def flat(values: np.ndarray) -> np.ndarray:
        return np.broadcast_to(values, shape).flatten()

    t, limits = flat(start), Limits(*(place.map(flat) for place in otherwise))
    cells, peak = setting.map(flat), dearest_place(setting).map(flat)
    active, going = np.arange(t.size), t < np.inf
    for _ in range(_MOST_STEPS):
        if not going.all():
            kept = partial(np.take, indices=np.flatnonzero(going))
            active, cells, peak = kept(active), cells.map(kept), peak.map(kept)
        if not len(active):
            break
        current = t[active]
        trial = limits_at(cells, current, peak)
        better = return_on_risk(cells, cells.score(contract_of(cells, trial)))
        going = (better > current * (1 + _SETTLED)) & (better < np.inf)
        t[active] = np.where(going, better, current)
        if not going.all():
            for place, found in zip(limits, trial, strict=True):
                place.panel[active], place.u[active] = found
    unsettled = np.zeros(shape, bool)
    unsettled.flat[active] = True
    return (
        t.reshape(shape),
        Limits(*(place.map(lambda part: part.reshape(shape)) for place in limits)),
        unsettled,
    )
