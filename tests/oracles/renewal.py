"""Money, stages, quota shares and the terms of layers, by plain arithmetic on each claim of listed years.

The treaties are tables, as a sweep file has them. Each year has a chance, so the years may be those of a
table, a simulation, or all that a few claim sizes can make.
"""

import itertools
import math
import re
from typing import NamedTuple

import numpy as np
from scipy import special, stats


class ListedYears(NamedTuple):
    """Claim k is of the line `line[k]`, has the size `loss[k]`, and comes `times[k]` times in `year[k]`."""

    chances: np.ndarray
    year: np.ndarray
    line: np.ndarray
    loss: np.ndarray
    times: np.ndarray | int = 1

    def totals(self, amounts):
        return np.bincount(self.year, amounts * self.times, len(self.chances))

    def beside(self, other):
        """Every year of these together with every year of independent ones."""
        count, other_count = len(self.chances), len(other.chances)
        year = [
            np.add.outer(self.year * other_count, np.arange(other_count)).ravel(),
            np.add.outer(other.year, np.arange(count) * other_count).ravel(),
        ]

        def repeated(field):
            own, others = (np.broadcast_to(getattr(each, field), each.loss.shape) for each in (self, other))
            return np.concatenate([np.repeat(own, other_count), np.repeat(others, count)])

        chances = np.outer(self.chances, other.chances).ravel()
        return ListedYears(chances, np.concatenate(year), *map(repeated, ("line", "loss", "times")))


def all_years(lines, sizes, rates, cv=0.0, negligible=1e-15):
    """Every likely year of claims that come in a few kinds, each with a line, a size and a Poisson rate."""
    counts, logs, shape, rate_so_far = np.zeros((1, 0), int), np.zeros(1), cv**-2 if cv else 0, 0.0
    for rate in rates:
        alone = stats.nbinom(shape, shape / (shape + rate)) if cv else stats.poisson(rate)
        n = np.arange(int(alone.isf(1e-13)) + 8)
        if cv:  # the counts so far tell of the common factor
            odds = (shape + rate_so_far) / (shape + rate_so_far + rate)
            more = stats.nbinom.logpmf(n, shape + counts.sum(axis=1, keepdims=True), odds)
        else:
            more = alone.logpmf(n)
        rows, columns = np.nonzero(logs[:, None] + more > math.log(negligible))
        logs = (logs[:, None] + more)[rows, columns]
        counts, rate_so_far = np.column_stack([counts[rows], n[columns]]), rate_so_far + rate
    year, kind = np.nonzero(counts)
    chances = special.softmax(logs)
    return ListedYears(chances, year, np.array(lines)[kind], np.array(sizes, float)[kind], counts[year, kind])


def simulated_years(rng, count, lines, cv=0.0):
    """Equally likely years. `lines` gives each line's claim rate and its law of scipy's, by name."""
    factor = rng.gamma(cv**-2, cv**2, count) if cv else np.ones(count)
    year, line, loss = [], [], []
    for name, (rate, law) in lines.items():
        year.append(np.repeat(np.arange(count), rng.poisson(rate * factor)))
        line.append(np.full(len(year[-1]), name))
        loss.append(law.rvs(len(year[-1]), random_state=rng))
    return ListedYears(np.full(count, 1 / count), *map(np.concatenate, (year, line, loss)))


class Losses(NamedTuple):
    """A loss in each year, with the years' chances."""

    amounts: np.ndarray
    chances: np.ndarray

    @property
    def mean(self):
        return float(self.chances @ self.amounts)

    def var(self, epsilon):
        order = np.argsort(-self.amounts, kind="stable")
        is_past = np.cumsum(self.chances[order]) > epsilon * (1 + 1e-11)
        return float(self.amounts[order][is_past.argmax()])

    def cvar(self, epsilon):
        var = self.var(epsilon)
        return var + float(self.chances @ np.maximum(self.amounts - var, 0)) / epsilon

    def chance_above(self, amount):
        return float(self.chances[self.amounts > amount].sum())


class Flows(NamedTuple):
    """What passes in each year under the bought share of a treaty."""

    initial_premium: float
    recovery: np.ndarray
    reinstatement_premium: np.ndarray | float = 0.0
    swing: np.ndarray | float = 0.0  # the year's premium less the initial one
    commission: np.ndarray | float = 0.0


def _less_corridor(amounts, corridor):
    low, high = corridor or (0, 0)
    return np.minimum(amounts, low) + np.maximum(amounts - high, 0)


def _reinstatement_rates(wording):
    """The rate of each reinstatement in turn, and whether they go on for ever at the last."""
    if wording == "none":
        return [], False
    if wording.startswith("unlimited"):
        return [0.0 if "free" in wording else float(re.search(r"([\d.]+)%", wording)[1]) / 100], True
    counted = re.findall(r"(\d+)@([\d.]+)%", wording)
    return [float(rate) / 100 for count, rate in counted for _ in range(int(count))], False


def recovery_and_further_premiums(terms, totals):
    """For the whole of a layer, from the year's total to it."""
    limit, most = terms.get("limit", math.inf), terms.get("aggregate_limit", math.inf)
    rest = _less_corridor(np.maximum(totals - terms.get("aggregate_deductible", 0), 0), terms.get("corridor"))
    rates, is_unlimited = _reinstatement_rates(terms.get("reinstatements", "unlimited free"))
    recovery = np.minimum(rest, most if is_unlimited else min(most, (len(rates) + 1) * limit))
    if limit == math.inf:
        return recovery, np.zeros_like(recovery)
    limits_restored = np.minimum(recovery, max(most - limit, 0)) / limit
    if is_unlimited:
        return recovery, rates[0] * limits_restored
    further = sum(rate * np.clip(limits_restored - before, 0, 1) for before, rate in enumerate(rates))
    return recovery, further + np.zeros_like(recovery)


def layer_flows(terms, totals, subject_premium, priced_mean, loading):
    """`priced_mean` gives the mean of a yearly amount as the reinsurer weighs the years."""
    recovery, further = recovery_and_further_premiums(terms, totals)
    swing = 0.0
    if "swing_factor" in terms:
        premium = terms.get("swing_minimum", 0)
        swing = np.clip(terms["swing_factor"] * recovery, premium, terms.get("swing_maximum")) - premium
    elif "premium" in terms:
        premium = terms["premium"]
    elif "premium_rate" in terms:
        premium = terms["premium_rate"] * subject_premium
    elif "rate_on_line" in terms:
        premium = terms["rate_on_line"] * terms["limit"]
    else:
        premium = (1 + terms.get("loading", loading)) * priced_mean(recovery) / (1 + priced_mean(further))
    share = terms.get("share", 1)
    return Flows(share * premium, share * recovery, share * premium * further, share * swing)


def quota_share_flows(terms, subject_losses, subject_premium, expense_ratio):
    ceded_premium = terms["share"] * subject_premium
    ratio = np.minimum(subject_losses / subject_premium, terms.get("loss_ratio_cap", math.inf))
    ratio = _less_corridor(ratio, terms.get("corridor"))
    rate = np.full(len(ratio), terms.get("commission", expense_ratio))
    if "sliding_commission" in terms:
        rate = np.interp(ratio, *np.transpose(terms["sliding_commission"]))
    profit = np.maximum(1 - rate - terms.get("reinsurer_expenses", 0) - ratio, 0)
    rate = rate + terms.get("profit_commission", 0) * profit
    return Flows(ceded_premium, ceded_premium * ratio, commission=ceded_premium * rate)


class _OfTheYear(NamedTuple):
    """An amount that belongs to some lines together, and to no single claim."""

    lines: frozenset
    amount: np.ndarray | float


def _within(lines, amounts):
    if any(each.lines & lines and not each.lines <= lines and np.any(each.amount) for each in amounts):
        raise ValueError("The order of the treaties has no one meaning.")
    return sum(each.amount for each in amounts if each.lines <= lines)


class Renewal:
    """A programme on listed years. `incomes` gives each line's premium income, by name."""

    def __init__(self, years, incomes, layers, quota_shares, expense_ratio=0.0, loading=0.0, distortion=None):
        self.years, self.expense_ratio, self.loading = years, expense_ratio, loading
        self.distortion = distortion
        self.layers, self.quota_shares = {}, {}
        self._incomes = dict(incomes)  # less what quota shares have taken of it
        self._claims = years.loss.astype(float)  # net of all that can be told claim by claim
        self._added_to_loss = []  # by the terms on the year
        self._layer_premiums = []  # on average, less the parts that quota shares have borne
        self._borne_by_quota_shares = []  # those parts

        treaties = [(terms.get("stage", 1), name, terms, True) for name, terms in quota_shares.items()]
        for name, terms in layers.items():
            treaties.append(
                (terms.get("stage", 3 if terms.get("basis") == "year" else 2), name, terms, False)
            )
        for _, stage in itertools.groupby(sorted(treaties, key=lambda each: each[0]), lambda each: each[0]):
            seen = self._claims.copy(), list(self._added_to_loss)
            for _, name, terms, is_quota_share in stage:
                lines = frozenset(terms.get("lines", incomes))
                (self._cede_share if is_quota_share else self._cede_layer)(name, terms, lines, *seen)

        every = [*self.layers.values(), *self.quota_shares.values()]
        net = years.totals(years.loss) + sum(each.reinstatement_premium - each.recovery for each in every)
        paid = sum(each.initial_premium + each.swing - each.commission for each in every)
        self.net = Losses(net, years.chances)
        self.underwriting = Losses(net + paid - sum(incomes.values()) * (1 - expense_ratio), years.chances)

    def _cede_share(self, name, terms, lines, claims, added):
        share, covered = terms["share"], np.isin(self.years.line, list(lines))
        losses = self.years.totals(covered * claims) + _within(lines, added)
        premiums = _within(lines, self._layer_premiums)
        subject_premium = sum(self._incomes[line] for line in lines) - premiums
        flows = quota_share_flows(terms, losses, subject_premium, self.expense_ratio)
        self.quota_shares[name] = flows

        self._claims -= share * covered * claims
        given_back = share * losses - flows.recovery
        given_back[given_back < 1e-12 * losses] = 0
        self._added_to_loss += [
            _OfTheYear(each.lines, -share * each.amount) for each in added if each.lines <= lines
        ]
        self._added_to_loss.append(_OfTheYear(lines, given_back))
        borne = [_OfTheYear(own, share * amount) for own, amount in self._layer_premiums if own <= lines]
        self._borne_by_quota_shares += borne
        self._layer_premiums += [_OfTheYear(own, -amount) for own, amount in borne]
        self._incomes |= {line: (1 - share) * self._incomes[line] for line in lines}

    def _cede_layer(self, name, terms, lines, claims, added):
        covered = np.isin(self.years.line, list(lines))
        subject_premium = sum(self._incomes[line] for line in lines)
        if "premium_rate" in terms or any(isinstance(terms.get(key), str) for key in ("retention", "limit")):
            subject_premium += _within(lines, self._borne_by_quota_shares)
        terms = terms | {
            key: float(terms[key].rstrip("%")) / 100 * subject_premium
            for key in ("retention", "limit")
            if isinstance(terms.get(key), str)
        }

        def part(losses):
            return np.clip(losses - terms["retention"], 0, terms.get("limit", math.inf))

        if terms.get("basis") == "year":
            totals = part(self.years.totals(covered * claims) + _within(lines, added))
            by_claim = np.zeros_like(claims)
        else:
            totals = self.years.totals(covered * part(claims))
            by_claim = terms.get("share", 1) * covered * part(claims)
        flows = layer_flows(terms, totals, subject_premium, self._priced_mean, self.loading)
        self.layers[name] = flows

        on_the_year = any(terms.get(key) for key in ("aggregate_deductible", "aggregate_limit", "corridor"))
        if str(terms.get("reinstatements")).startswith("unlimited@") and not on_the_year and totals.any():
            # Every recovery then costs the same share of itself, so each claim bears its own premium.
            by_claim *= 1 - flows.reinstatement_premium.sum() / flows.recovery.sum()
        self._claims -= by_claim
        added_by_terms = self.years.totals(by_claim) - flows.recovery + flows.reinstatement_premium
        added_by_terms[np.abs(added_by_terms) < 1e-12 * totals] = 0
        self._added_to_loss.append(_OfTheYear(lines, added_by_terms))
        self._layer_premiums.append(_OfTheYear(lines, self.mean({name: flows}, "initial_premium", "swing")))

    def _priced_mean(self, amounts):
        if not self.distortion:
            return self.years.chances @ amounts
        order = np.argsort(-amounts)
        at_least = np.minimum(np.cumsum(self.years.chances[order]), 1)
        return -np.diff(amounts[order], append=0) @ self.distortion(at_least)

    def mean(self, treaties, *flows):
        """The mean of the sum of some fields of `Flows`, over these treaties."""
        total = sum(getattr(each, flow) for each in treaties.values() for flow in flows)
        return float(self.years.chances @ (total + np.zeros(len(self.years.chances))))

    def outputs(self, risk_measure="var", epsilon=0.01, capital="loss", beta=0.0):
        loss = self.underwriting if capital == "underwriting_loss" else self.net
        risk = getattr(loss, risk_measure)(epsilon) - (self.net.mean if capital == "unexpected" else 0)
        risk = max(risk, 0)
        outputs = {
            "risk": risk,
            "surplus": -self.underwriting.mean - beta * risk,
            "mean_net": self.net.mean,
            "premium": self.mean(self.layers, "initial_premium", "swing"),
            "recovery": self.mean(self.layers, "recovery"),
            "reinstatement_premium": self.mean(self.layers, "reinstatement_premium"),
        }
        if self.quota_shares:
            outputs["ceded_premium"] = self.mean(self.quota_shares, "initial_premium")
            outputs["commission"] = self.mean(self.quota_shares, "commission")
        return outputs
