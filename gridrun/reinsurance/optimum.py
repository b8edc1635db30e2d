"""The best contract. It cedes exactly the slices where K < t g, for the right price of risk t."""

from typing import NamedTuple

import numpy as np

from gridrun.reinsurance.book import ORIGIN, Point
from gridrun.reinsurance.contract import Contract, Score, Setting
from gridrun.reinsurance.distribution.table import Place

_MOST_STEPS = 200


class Cover(NamedTuple):
    contract: Contract
    score: Score
    price_of_risk: np.ndarray  # t; infinite where all risk is ceded at a profit
    gain_error: np.ndarray  # of the surplus less t times the risk
    slack: np.ndarray  # of the lower limits
    top_slack: np.ndarray
    unlimited: np.ndarray  # the top is past all that counts of the tail


class _Limits(NamedTuple):
    ground: Place
    attachment: Place
    exhaustion: Place


def best_ratio(setting: Setting) -> Cover:
    """The contract with the least risk over surplus, at the root t of L. It is the same for every beta."""
    return _best_at_any_price(setting) if setting.book.distortions else _best_at_fixed_loading(setting)


def best_adjusted_surplus(setting: Setting, t: np.ndarray) -> Cover:
    """The contract with the greatest surplus less t times risk."""
    return _assess(setting, t, _limits(setting, t, _peak(setting)), at_root=False)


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
    low = low.unless(no_cover | _reaches_var(setting, place, low.x), var).unless(all_ceded, ORIGIN)
    contract = Contract(low, top.unless(no_cover, var) if setting.cvar else var)
    score = setting.score(contract)
    t, gain_error = _price_of_risk(setting, contract, score)
    if all_ceded.any():  # that must be certain too
        gain_error = np.where(all_ceded & (share < 1) & (target > -top.error), np.inf, gain_error)
    with np.errstate(divide="ignore", invalid="ignore"):
        # E[X; X <= a] rises at the rate a f(a), which turns its error into that of a.
        level = t / setting.gamma_re
        rise = low.x * book.table.drop.take(place.panel) / book.table.width.take(place.panel)
        moved = np.where(place.u < 1, (low.error + top.error) / rise, 0)
    slack = np.where(no_cover | all_ceded, 0, book.table.slack_at(place, level) + moved)
    return Cover(contract, score, t, gain_error, slack, ORIGIN.error, np.zeros((), bool))


def _reaches_var(setting: Setting, place: Place, x: np.ndarray) -> np.ndarray:
    """Whether an attachment leaves no layer. A lattice may spread one atom over a few points."""
    table = setting.book.table
    if not table.observed.any():
        return x > setting.var.x
    blur = np.minimum(table.slack.take(place.panel) + setting.var_slack, 1e-5 * setting.var.x)
    return x > setting.var.x - np.where(table.observed[setting.row], blur, 0)


def _best_at_any_price(setting: Setting) -> Cover:
    """Dinkelbach's iteration, which is Newton's method on the convex L, so t rises to the root."""
    book, var = setting.book, setting.var
    everything = setting.score(Contract(ORIGIN, book.infinity(setting.row) if setting.cvar else var))
    all_ceded = everything.margin <= setting.gross_margin
    with np.errstate(divide="ignore", invalid="ignore"):
        start = setting.gross_margin / setting.score(Contract(var, var)).risk
    t = np.where(all_ceded, np.inf, start)
    shape, all_ceded, t = t.shape, np.broadcast_to(all_ceded, t.shape), t.ravel()
    peak = _peak(setting)
    found = [[np.array(np.broadcast_to(part, shape)).ravel() for part in setting.var_place] for _ in range(3)]

    active = np.flatnonzero(~all_ceded)
    for _ in range(_MOST_STEPS):
        if not len(active):
            break
        index = np.unravel_index(active, shape)
        cells = setting.subset(shape, index)
        current = t[active]
        limits = _limits(cells, current, Place(*(np.broadcast_to(part, shape)[index] for part in peak)))
        score = cells.score(_contract(cells, limits))
        with np.errstate(divide="ignore", invalid="ignore"):
            better = (cells.gross_margin - score.margin) / score.risk
        rising = (better > current * (1 + 1e-11)) & (better < np.inf)
        for store, place in zip(found, limits, strict=True):
            store[0][active], store[1][active] = place
        active = active[rising]
        t[active] = better[rising]
    limits = _Limits(*(Place(panel.reshape(shape), u.reshape(shape)) for panel, u in found))
    if all_ceded.any():
        first = book.table.first[setting.row]
        top = Place(book.table.end[setting.row] + 1, 0.0) if setting.cvar else setting.var_place
        limits = _Limits(
            *(
                _unless(place, all_ceded, other)
                for place, other in zip(limits, [Place(first, 0.0)] * 2 + [top], strict=True)
            )
        )
    cover = _assess(setting, t.reshape(shape), limits, at_root=True)
    # Whether all risk can be ceded at a profit must be certain too.
    unsure = np.abs(everything.margin - setting.gross_margin) < everything.margin_error
    unsure = unsure & (setting.score(Contract(ORIGIN, var)).margin < setting.gross_margin + cover.gain_error)
    unsure[np.unravel_index(active, shape)] = True
    return cover._replace(gain_error=np.where(unsure, np.inf, cover.gain_error))


def _peak(setting: Setting) -> Place:
    """Where below the gross quantile cover is dearest. K rises up to there, and falls after it."""
    level = setting.book.dearest_level(setting.row, 1 + setting.gamma_re)
    return _unless(
        setting.book.table.quantile(setting.row, level), level <= setting.epsilon, setting.var_place
    )


def _limits(setting: Setting, t: np.ndarray, peak: Place) -> _Limits:
    book, var, markup = setting.book, setting.var_place, 1 + setting.gamma_re
    table = book.table
    zero = Place(table.first[setting.row], 0.0)
    attachment = book.crossing(-markup, 1.0, -t, peak, var)
    cheap_at_zero = markup * book.priced[0].take(zero.panel) - table.survival[0].take(zero.panel) < t * (
        1 - 1e-15
    )
    ground = book.crossing(markup, -1.0, t, zero, peak, where=cheap_at_zero & (t > 0))
    # Layers that meet are one layer from zero.
    met = table.x(ground) >= table.x(attachment)
    ground, attachment = _unless(ground, met, zero), _unless(attachment, met, zero)
    attachment = _unless(attachment, _reaches_var(setting, attachment, table.x(attachment)), var)
    if not setting.cvar:
        return _Limits(ground, attachment, var)
    # Above the gross quantile g = S / epsilon, and K / S rises with the loss.
    weight = 1 + t / setting.epsilon
    end = table.end[setting.row]
    limited = markup * book.slope_at_zero[setting.row] >= weight
    top = book.crossing(markup, -weight, 0.0, var, Place(end, 0.0), where=limited)
    return _Limits(ground, attachment, _unless(top, ~limited, Place(end + 1, 0.0)))


def _unless(place: Place, condition: np.ndarray, other: Place) -> Place:
    return Place(np.where(condition, other.panel, place.panel), np.where(condition, other.u, place.u))


def _contract(setting: Setting, limits: _Limits) -> Contract:
    book = setting.book
    has_ground = (limits.ground.panel > book.table.first[setting.row]) | (limits.ground.u > 0)
    top: Point = book.point(limits.exhaustion) if setting.cvar else setting.var
    return Contract(
        book.point(limits.attachment), top, book.point(limits.ground) if has_ground.any() else ORIGIN
    )


def _price_of_risk(setting: Setting, contract: Contract, score: Score) -> tuple[np.ndarray, np.ndarray]:
    """Surplus over risk before the cost of capital, and the error of that surplus."""
    with np.errstate(divide="ignore", invalid="ignore"):
        t = np.where(score.risk > 0, (setting.gross_margin - score.margin) / score.risk, np.inf)
    return t, _gain_error(setting, contract, score, t)


def _gain_error(setting: Setting, contract: Contract, score: Score, t: np.ndarray) -> np.ndarray:
    if setting.cvar:  # expected shortfall is stationary in the quantile
        return score.margin_error + np.where(score.risk_error > 0, t, 0) * score.risk_error
    # An error in the gross quantile is paid for as cover if a layer ends there, and otherwise as risk.
    retained = (contract.attachment.x == setting.var.x) & (t < np.inf)
    with np.errstate(invalid="ignore"):
        return score.margin_error + np.where(retained, t, setting.price_at_var) * setting.var_slack


def _assess(setting: Setting, t: np.ndarray, limits: _Limits, *, at_root: bool) -> Cover:
    book, table, markup = setting.book, setting.book.table, 1 + setting.gamma_re
    contract = _contract(setting, limits)
    score = setting.score(contract)
    t_error = np.zeros(())
    if at_root:
        used = t
        t, gain_error = _price_of_risk(setting, contract, score)
        with np.errstate(divide="ignore", invalid="ignore"):
            t_error = np.where(t < np.inf, gain_error / score.risk + np.abs(t - used), 0)
    else:
        gain_error = _gain_error(setting, contract, score, t)

    def slack(place: Place, point: Point) -> np.ndarray:
        """A limit where K = t is as uncertain as the table and t make it."""
        free = (point.x > 0) & (point.x != setting.var.x)
        with np.errstate(divide="ignore", invalid="ignore"):
            moved = np.where(place.u < 1, t_error / np.abs(book.blend(place, markup, -1.0)[1]), 0)
        return np.where(
            free, table.slack_at(place, book.survival(place)) + np.nan_to_num(moved, posinf=np.inf), 0
        )

    lower_slack = slack(limits.attachment, contract.attachment)
    if contract.ground is not ORIGIN:
        lower_slack = np.maximum(lower_slack, slack(limits.ground, contract.ground))
    if not setting.cvar:
        return Cover(contract, score, t, gain_error, lower_slack, ORIGIN.error, np.zeros((), bool))
    top = limits.exhaustion
    top_slack = np.where(contract.exhaustion.x > setting.var.x, table.slack_at(top, book.survival(top)), 0)
    return Cover(contract, score, t, gain_error, lower_slack, top_slack, top.panel >= table.end[setting.row])
