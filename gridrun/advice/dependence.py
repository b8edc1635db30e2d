"""Each assumption that no file settles, and the advice under other values of it."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

from gridrun.advice.basis import Basis, Cover, Rest, gain
from gridrun.advice.choosing import WORTH_BUYING, preferred_near, rounded, search_on
from gridrun.advice.history import History
from gridrun.advice.question import REST_SPREAD, Question
from gridrun.advice.round_numbers import nearest
from gridrun.advice.severity import Candidate
from gridrun.advice.sources import Source
from gridrun.contracts.reinstatements import UNLIMITED_AND_FREE
from gridrun.model.lines import Line
from gridrun.model.severity.modified import Capped
from gridrun.model.years import Years
from gridrun.text.numbers import cover as wording
from gridrun.text.numbers import share_in_words, short, significant

_COST_OF_CAPITAL = 0.06  # Solvency II's, to try where none is given
_LEAST_FREQUENCY_CV, _MOST_FREQUENCY_CV = 0.1, 5  # to try
_LEAST_MARGIN = 0.05  # by which a step in the other claims is sized
_INFLATION = 0.03  # a year: by how much the rate of claims inflation is moved
_ONE_PAID = "1@100%"  # the usual reinstatement of a catastrophe layer
_NEVER = 1e-6  # times epsilon: claims that come more rarely add nothing to the case for a higher top
_AGREE = 0.005  # relative: two lattices that differ by more leave a gain of two digits in doubt

_RISK_MEASURES = {"var": "VaR", "cvar": "CVaR"}
_CAPITAL = {"loss": "whole loss", "unexpected": "loss above mean", "underwriting_loss": "underwriting loss"}


class Assumption(NamedTuple):
    name: str
    option: str  # the option of `advise` that sets it, or "" if none does
    value: str  # in words
    others: list[tuple[str, Basis]]  # each other value in words, and the basis that it gives


def near_values(basis: Basis) -> dict[str, list[float]]:
    """Return other values to try for the two loadings and the tail probability, mostly a lower and a higher.

    If the reinsurer's loading lies above the insurer's own, it still does with any one of them.
    """
    own, reinsurers, epsilon = basis.margin, basis.values["gamma_re"], basis.values["epsilon"]
    if reinsurers > own:
        halfway = (own + reinsurers) / 2
        lower_loading, higher_margin = halfway, min(1.5 * own, halfway)
    else:
        lower_loading, higher_margin = reinsurers / 2, 1.5 * own
    pairs = {
        "gamma_re": (lower_loading, 2.5 * max(reinsurers, own)),
        "gamma": (own / 2, higher_margin),
        "epsilon": (min(2 * epsilon, 0.5), max(epsilon / 2, 1e-12)),
    }
    near = {name: [significant(value, 3) for value in pair] for name, pair in pairs.items()}
    if "premium_income" in basis.values:  # the premiums that leave those margins
        for_each_unit = basis.values["premium_income"] / (1 + own)
        near["premium_income"] = [significant((1 + gamma) * for_each_unit, 4) for gamma in near.pop("gamma")]
    return {name: [value for value in values if value != basis.values[name]] for name, values in near.items()}


def assumptions(
    question: Question, basis: Basis, sources: Sequence[Source], quoted_loadings: Sequence[float]
) -> Iterator[Assumption]:
    """Yield each assumption with its other values. `quoted_loadings` are implied by the user's quotes."""
    near = near_values(basis)
    implied = [significant(loading, 3) for loading in quoted_loadings if 0 <= loading < math.inf]
    loadings = sorted({*near["gamma_re"], *implied})
    loading = _parameter(basis, "reinsurer's loading", "gamma_re", loadings, share_in_words)
    yield loading._replace(option="loading")
    if "premium_income" in near:
        premiums = near["premium_income"]
        premium = _parameter(basis, "your premium", "premium_income", premiums, partial(short, digits=4))
        yield premium._replace(option="premium")
    else:
        in_words = partial(share_in_words, digits=3)
        margin = _parameter(basis, "your own margin", "gamma", near["gamma"], in_words)
        yield margin if "gamma" in question.given else margin._replace(option="premium")
    yield from on_the_rest(basis)

    yield _parameter(
        basis,
        "year for the capital",
        "epsilon",
        near["epsilon"],
        lambda epsilon: f"1 in {short(1 / epsilon)}",
    )
    yield _parameter(basis, "risk measure", "risk_measure", list(_RISK_MEASURES), _RISK_MEASURES.__getitem__)
    yield _parameter(basis, "basis of capital", "capital", ["loss", "unexpected"], _CAPITAL.__getitem__)
    beta = basis.values["beta"]
    higher_beta = min(2 * beta, 1) if beta else _COST_OF_CAPITAL
    yield _parameter(basis, "cost of capital", "beta", [0.0, higher_beta], share_in_words)

    yield _on_reinstatements(basis)
    yield from on_the_lines(basis, sources)


def on_the_lines(basis: Basis, sources: Sequence[Source]) -> Iterator[Assumption]:
    """Yield the assumptions on the claim rates and the claim sizes."""
    if any(isinstance(line, Line) for line in basis.covered):  # a year loss table has no claim rate
        yield _on_the_swing_in_rates(basis, sources)
    for index, source in enumerate(sources):
        for assumption in _on_a_line(basis, index, source):
            if len(sources) > 1:
                assumption = assumption._replace(name=f"{source.name}: {assumption.name}")
            yield assumption


def _parameter(
    basis: Basis, name: str, parameter: str, values: Sequence[Any], in_words: Callable[[Any], str]
) -> Assumption:
    """Return the assumption on one of `basis.values`, with those of `values` that differ from it."""
    present = basis.values[parameter]
    others = [
        (in_words(value), basis.with_values(**{parameter: value})) for value in values if value != present
    ]
    return Assumption(name, parameter, in_words(present), others)


def _share_or_none(share: float) -> str:
    return share_in_words(share) if share else "none"


def on_the_rest(basis: Basis) -> Iterator[Assumption]:
    """Yield the assumptions on the claims that are not in the files."""

    def with_rest(mean: float, sd_over_mean: float) -> Basis:
        return replace(basis, rest=Rest(mean, sd_over_mean * mean))

    rest = basis.rest
    spread = rest.sd / rest.mean if rest else REST_SPREAD
    if "premium_income" in basis.values:
        # The premium stays, so claims of the size of the portfolio itself would only wipe out its margin.
        step = max(basis.margin, _LEAST_MARGIN) * basis.mean / 2
        means = [nearest(step)]
        if rest:
            means = [significant(rest.mean + sign * min(step, rest.mean / 2), 3) for sign in (-1, 1)]
    elif rest:
        means = [factor * rest.mean for factor in (0.5, 2)]
    else:
        means = [nearest(factor * basis.mean) for factor in (1, 4)]
    others = [(short(mean), with_rest(mean, spread)) for mean in means]
    yield Assumption("other claims a year", "rest", short(rest.mean) if rest else "none", others)
    if rest:
        others = [(short(factor * rest.sd), with_rest(rest.mean, factor * spread)) for factor in (0.5, 2)]
        yield Assumption("sd of other claims", "rest_sd", short(rest.sd), others)


def _on_reinstatements(basis: Basis) -> Assumption:
    # Yearly terms on a year loss table together with another line would need a slow search on simulations.
    has_table = any(isinstance(line, Years) for line in basis.covered)
    wordings = (
        [UNLIMITED_AND_FREE] if has_table and len(basis.covered) > 1 else [UNLIMITED_AND_FREE, _ONE_PAID]
    )
    return _parameter(basis, "reinstatements", "reinstatements", wordings, str)


def _on_the_swing_in_rates(basis: Basis, sources: Sequence[Source]) -> Assumption:
    """Return the assumption on `frequency_cv`. Where none is given, it tries what the yearly counts show."""
    if basis.values["frequency_cv"]:
        higher = 2 * basis.values["frequency_cv"]
    else:
        seen = max((source.history.frequency_cv for source in sources if source.history), default=0)
        higher = max(significant(seen, 2), _LEAST_FREQUENCY_CV)
    values = [0.0, min(higher, _MOST_FREQUENCY_CV)]
    return _parameter(basis, "swing in claim rates", "frequency_cv", values, _share_or_none)


def _on_a_line(basis: Basis, index: int, source: Source) -> Iterator[Assumption]:
    """Yield the assumptions on the line `basis.covered[index]`. A year loss table has none."""
    line, history = source.line, source.history
    if not isinstance(line, Line):
        return

    def assumption(name: str, option: str, value: str, others: list[tuple[str, Line]]) -> Assumption:
        bases = [(label, basis.with_line(index, other)) for label, other in others]
        return Assumption(name, option, value, bases)

    if source.rating:
        for row in source.rating.assumptions(history.line if history else None):
            yield assumption(*row)
        if history is None:
            return
        line = history.line

    def on_claims(name: str, option: str, value: str, others: list[tuple[str, Line]]) -> Assumption:
        return assumption(name, option, value, [(label, source.with_claims(each)) for label, each in others])

    rates = [factor * line.claims_a_year for factor in (0.75, 1.25)]
    at_other_rates = [(short(rate), line._replace(claims_a_year=rate)) for rate in rates]
    if history is None:
        yield assumption("events a year", "", short(line.claims_a_year), at_other_rates)
        return
    yield on_claims("claims next year", "claims_a_year", short(line.claims_a_year), at_other_rates)
    yield on_claims("claim sizes", "family", history.fit.name, _lightest_and_heaviest(history))

    sizes = line.severity
    if isinstance(sizes, Capped):
        caps = [nearest(factor * sizes.cap) for factor in (1 / 3, 3)]
        caps = [cap for cap in caps if cap > history.threshold]
        capped = [(short(cap), line._replace(severity=Capped(sizes.base, cap))) for cap in caps]
        yield on_claims("largest possible claim", "cap", short(sizes.cap), capped)
    if history.read.dates and not history.entry.keys() & {"index", "index_column"}:
        inflation = history.entry.get("inflation", 0)
        inflated = _at_other_inflation(history, inflation)
        yield on_claims("claims inflation", "inflation", _share_or_none(inflation), inflated)


def _lightest_and_heaviest(history: History) -> list[tuple[str, Line]]:
    """Return the two other fits with the most different tails, each with its name.

    A tail is measured by the claim that comes once in ten histories as long as this one.
    """
    tail_probability = 0.1 / len(history.claims)
    rivals = dict(zip(_telling_names(history.fits)[1:], history.lines[1:], strict=True))
    names = sorted(rivals, key=lambda name: float(rivals[name].severity.isf(tail_probability)))
    return [(name, rivals[name]) for name in dict.fromkeys(names[:1] + names[-1:])]


def _telling_names(fits: Sequence[Candidate]) -> list[str]:
    """Return each fit's family, with the start and the shape of its tail where several are spliced."""
    if sum(fit.name == "spliced" for fit in fits) < 2:
        return [fit.name for fit in fits]
    return [
        fit.name
        + (f" at {short(fit.model.tail_from)}" if fit.model.tail_from else "")
        + (f", shape {fit.model.least_shape:g}" if fit.model.least_shape else "")
        for fit in fits
    ]


def _at_other_inflation(history: History, present: float) -> list[tuple[str, Line]]:
    rates = (present - _INFLATION, present + _INFLATION) if present else (_INFLATION,)
    lines = {rate: history.inflated(rate) for rate in rates}
    return [(share_in_words(rate), line) for rate, line in lines.items() if line]


def advice_under(basis: Basis, cover: Cover) -> dict[str, Any]:
    """Return how the layer `cover` fares on a basis other than the one that it was chosen on.

    Returns
    -------
    dict
        `best` is the best round layer on this basis, in words, or None if buying nothing is best.
        `gain_of_best` is its gain, `gain_of_layer` is that of `cover`, and `regret` is their difference.
        `surplus` is the expected surplus with `cover`, and `surplus_no_cover` that without it.
        `at_bound` says that a bound of the search binds, and `inaccurate` that two lattices disagree.
    """
    search = search_on(basis)
    found = rounded(search, preferred_near(search, basis, cover, look_further=True))
    best = max(found, cover, key=search.log_return)
    is_worth_buying = basis.margin > 0 and search.log_gain(best) > WORTH_BUYING

    coarse = [basis.ratio(each, level=0) for each in (None, cover, best)]
    fine = [basis.ratio(each, level=1) for each in (None, cover, best)]
    ratio_no_cover, ratio_of_layer, ratio_of_best = fine
    if not is_worth_buying:
        ratio_of_best = ratio_no_cover
    gain_of_best, gain_of_layer = gain(ratio_of_best, ratio_no_cover), gain(ratio_of_layer, ratio_no_cover)
    # Without a surplus to start from, the two layers can only be set against each other.
    regret = (
        gain(ratio_of_best, ratio_of_layer) if ratio_no_cover == math.inf else gain_of_best - gain_of_layer
    )
    return {
        "best": wording(*best) if is_worth_buying else None,
        "gain_of_best": gain_of_best,
        "gain_of_layer": gain_of_layer,
        "regret": regret,
        "surplus": basis.surplus(cover),
        "surplus_no_cover": basis.surplus(None),
        "at_bound": is_worth_buying and best == found and bool(bounds_reached(basis, best)),
        "inaccurate": not all(math.isclose(a, b, rel_tol=_AGREE) for a, b in zip(coarse, fine, strict=True)),
    }


def bounds_reached(basis: Basis, cover: Cover) -> list[str]:
    """Return which of "retention" and "top" a bound of the search holds back."""
    low, high = basis.bounds
    reached = []
    if cover.retention <= low:
        reached.append("retention")
    # A top at the bound is no matter if next to no claim passes it.
    if cover.top >= high * (1 - 1e-9) and basis.claims_above(cover.top) > _NEVER * basis.values["epsilon"]:
        reached.append("top")
    return reached
