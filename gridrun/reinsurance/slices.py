"""The slices of the loss that are worth ceding when a unit of risk costs t: those where K < t g."""

from typing import NamedTuple

import numpy as np

from gridrun.reinsurance.book import ORIGIN, Point
from gridrun.reinsurance.contract import Contract, Setting
from gridrun.reinsurance.cover import Cover, gain_error, reaches_var, return_on_risk
from gridrun.reinsurance.distribution.table import Place
from gridrun.reinsurance.distribution.tail import NEGLIGIBLE

_TIE = 1e-15  # a few roundings of K


class Limits(NamedTuple):
    ground: Place
    attachment: Place
    exhaustion: Place


def dearest_place(setting: Setting) -> Place:
    """Where below the gross quantile cover is dearest. K rises up to there, and falls after it."""
    level = setting.book.dearest_level(setting.row, 1 + setting.gamma_re)
    return setting.book.table.quantile(setting.row, level).unless(level <= setting.epsilon, setting.var_place)


def limits_at(setting: Setting, t: np.ndarray, peak: Place) -> Limits:
    book, var, markup = setting.book, setting.var_place, 1 + setting.gamma_re
    table = book.table
    ground = zero = Place(table.first[setting.row], 0.0)
    attachment = book.crossing(-markup, 1.0, -t, peak, var)
    price_at_zero = markup * book.priced[0].take(zero.panel) - table.survival[0].take(zero.panel)
    # In a large portfolio K is flat to rounding from zero up to the bulk, so a tie with t is settled here.
    tie = np.abs(price_at_zero - t) <= _TIE * markup
    attachment = attachment.unless(tie & (t > 0) & (table.x(peak) == 0), zero)
    cheap_at_zero = (price_at_zero < t) & ~tie
    x = table.x(attachment)
    if cheap_at_zero.any():
        ground = book.crossing(markup, -1.0, t, zero, peak, where=cheap_at_zero)
        met = table.x(ground) >= x  # layers that meet are one layer from zero
        ground, attachment, x = ground.unless(met, zero), attachment.unless(met, zero), np.where(met, 0, x)
    attachment = attachment.unless(reaches_var(setting, attachment, x), var)
    if not setting.cvar:
        return Limits(ground, attachment, var)
    # Above the gross quantile g = S / epsilon, and K / S rises with the loss.
    weight = 1 + t / setting.epsilon
    end = table.end[setting.row]
    limited = markup * book.slope_at_zero[setting.row] >= weight
    top = book.crossing(markup, -weight, 0.0, var, Place(end - 1, 1.0), where=limited)
    return Limits(ground, attachment, top.unless(~limited, Place(end + 1, 0.0)))


def contract_of(setting: Setting, limits: Limits) -> Contract:
    book = setting.book
    has_ground = np.any(limits.ground.panel > book.table.first[setting.row]) or np.any(limits.ground.u > 0)
    top = book.point(limits.exhaustion) if setting.cvar else setting.var
    return Contract(book.point(limits.attachment), top, book.point(limits.ground) if has_ground else ORIGIN)


def _slack_at_zero(setting: Setting, t: np.ndarray, t_error: np.ndarray, contract: Contract) -> np.ndarray:
    """The error of a limit that is at zero, where the price says that it should not be.

    P(X > 0) and K are exact, so they alone tell whether the lowest slice is ceded and whether all are. A
    table can hide that: S may fall so steeply from zero that one window puts the fall at zero itself.
    """
    book, table, markup = setting.book, setting.book.table, 1 + setting.gamma_re
    chance = np.minimum(table.survival[0].take(table.first[setting.row]), 1)  # a sum of atoms may round up
    level = np.clip(book.dearest_level(setting.row, markup), setting.epsilon, chance)
    at_zero, at_most = (markup * book.distort(setting.row, s) - s for s in (chance, level))
    from_zero, tie = contract.attachment.x == 0, _TIE * markup
    at_risk = (chance > setting.epsilon) & (t < np.inf)
    lost_gap = at_risk & from_zero & (at_most > t - t_error + tie)
    lost_ground = at_risk & ~from_zero & (contract.ground.x == 0) & (at_zero < t - tie)
    slack = np.where(lost_gap | lost_ground, np.inf, 0)
    if lost_gap.any():
        # An atom of the loss can skip the dearest levels, and then all slices are cheap after all.
        skipped = lost_gap & table.has_atoms[setting.row] & (at_zero < t)
        slack = np.where(skipped, table.slack_at(table.quantile(setting.row, level), level), slack)
    return slack


def assess(setting: Setting, t: np.ndarray, limits: Limits, *, at_root: bool) -> Cover:
    """The cover with these limits. At the root of L, t is itself a result with an error."""
    book, table = setting.book, setting.book.table
    contract = contract_of(setting, limits)
    score = setting.score(contract)
    used, t = t, return_on_risk(setting, score) if at_root else t
    error = gain_error(setting, contract, score, t)
    with np.errstate(divide="ignore", invalid="ignore"):
        t_error = np.where(t < np.inf, error / score.risk + np.abs(t - used), 0) if at_root else np.zeros(())

    def slack(place: Place, point: Point) -> np.ndarray:
        """A limit where K = t is as uncertain as the table and t make it."""
        steepness = np.abs(book.blend(place, 1 + setting.gamma_re, -1.0)[1])
        with np.errstate(divide="ignore", invalid="ignore"):
            moved = np.where((place.u < 1) & (t_error > 0), t_error / steepness, 0)
        free = (point.x > 0) & (point.x != setting.var.x)
        return np.where(free, table.slack_at(place, book.survival(place)) + moved, 0)

    lower_slack = slack(limits.attachment, contract.attachment)
    if contract.ground is not ORIGIN:
        lower_slack = np.maximum(lower_slack, slack(limits.ground, contract.ground))
    lower_slack = np.maximum(lower_slack, _slack_at_zero(setting, used, t_error, contract))
    if not setting.cvar:
        return Cover(contract, score, t, error, lower_slack)
    top, end = limits.exhaustion, table.end[setting.row]
    level = book.survival(top)
    top_slack = np.where(contract.exhaustion.x > setting.var.x, table.slack_at(top, level), 0)
    top_slack = np.where((top.panel == end - 1) & (top.u == 1), np.inf, top_slack)
    # A top that the loss all but never reaches, and that cannot be placed, is no top.
    lost = (
        (level < NEGLIGIBLE)
        & (table.slack[end] == 0)
        & (top_slack > 1e-6 * (contract.exhaustion.x - setting.mean))
    )
    unlimited = lost | (top.panel > end)
    # Expected shortfall is the mean less an area, so a tail this thin leaves only rounding error.
    riskless = unlimited & (contract.attachment.x == 0) & (score.risk <= score.risk_error)
    score = score._replace(risk=np.where(riskless, 0, score.risk))
    return Cover(contract, score, t, error, lower_slack, top_slack, unlimited, ~unlimited & (level > 0))
