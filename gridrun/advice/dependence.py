"""Each assumption that no file settles, and the advice under other values of it."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

from gridrun.advice.basis import Basis, Cover, Rest, gain
from gridrun.advice.choosing import WORTH_BUYING, preferred_near, rounded, search_on
from gridrun.advice.question import REST_SPREAD, Question
from gridrun.advice.round_numbers import nearest
from gridrun.advice.sources import LineFile
from gridrun.contracts.reinstatements import UNLIMITED_AND_FREE
from gridrun.model.lines import Line
from gridrun.model.severity.modified import Capped
from gridrun.model.years import Years
from gridrun.text.numbers import cover as wording
from gridrun.text.numbers import short, significant

_COST_OF_CAPITAL = 0.06  # Solvency II's
_COMMON_FACTOR = 0.1  # a frequency_cv to try where the file shows none
_INFLATION = 0.03  # a year: by how much the rate of claims inflation is moved
_PAID = "1@100%"  # the usual reinstatement of a catastrophe layer
_NEVER = 1e-6  # times epsilon: claims that come more rarely add nothing to the case for a higher top
_AGREE = 0.005  # relative: two lattices that differ by more leave a gain of two digits in doubt


class Assumption(NamedTuple):
    name: str
    option: str  # that sets it
    value: str
    others: list[tuple[str, Basis]]


def share(value: float) -> str:
    return f"{significant(100 * value, 3):,g}%"


def years(epsilon: float) -> str:
    return f"1 in {short(1 / epsilon)}"


def near_values(basis: Basis) -> dict[str, list[float]]:
    """A lower and a higher value of each. They keep the reinsurer's loading above the insurer's own."""
    own, theirs, epsilon = (basis.values[name] for name in ("gamma", "gamma_re", "epsilon"))
    between = (own + theirs) / 2 if theirs > own else math.nan
    values = {
        "gamma_re": (between if theirs > own else theirs / 2, 2.5 * max(theirs, own)),
        "gamma": (own / 2, min(1.5 * own, between)),
        "epsilon": (min(2 * epsilon, 0.5), max(epsilon / 2, 1e-12)),
    }
    return {
        name: [x for each in pair if (x := significant(each, 3)) != basis.values[name]]
        for name, pair in values.items()
    }


def assumptions(
    question: Question, basis: Basis, sources: Sequence[LineFile], quoted: Sequence[float]
) -> Iterator[Assumption]:
    """`quoted` has the loadings that the user's quotes imply."""
    values, near = basis.values, near_values(basis)

    def of(title: str, name: str, shown: Any, others: Sequence[Any]) -> Assumption:
        varied = [(shown(each), basis.with_values(**{name: each})) for each in others if each != values[name]]
        return Assumption(title, name, shown(values[name]), varied)

    loadings = sorted({*near["gamma_re"], *(significant(each, 3) for each in quoted if 0 <= each < math.inf)})
    yield of("reinsurer's loading", "gamma_re", share, loadings)._replace(option="loading")
    margin = of("your own margin", "gamma", share, near["gamma"])
    yield margin if "gamma" in question.given else margin._replace(option="premium")
    yield from _of_the_rest(basis)
    yield of("year for the capital", "epsilon", years, near["epsilon"])
    yield of("risk measure", "risk_measure", {"var": "VaR", "cvar": "CVaR"}.get, ["var", "cvar"])
    whole = {"loss": "whole loss", "unexpected": "loss above mean"}
    yield of("basis of capital", "capital", whole.get, list(whole))
    yield of("cost of capital", "beta", share, [0.0, min(2 * values["beta"], 1) or _COST_OF_CAPITAL])
    tables = sum(isinstance(each, Years) for each in basis.covered)
    # Yearly terms on a year loss table together with another line have no exact method.
    other = [UNLIMITED_AND_FREE, *[_PAID] * (not tables or len(basis.covered) == 1)]
    yield of("reinstatements", "reinstatements", str, other)
    if tables < len(basis.covered):
        seen = max((each.history.frequency_cv for each in sources if each.history), default=0)
        cv = 2 * values["frequency_cv"] or max(significant(seen, 2), _COMMON_FACTOR)
        yield of(
            "swing in claim rates", "frequency_cv", lambda x: share(x) if x else "none", [0.0, min(cv, 5)]
        )
    for place, source in enumerate(sources):
        for each in _of_a_source(basis, place, source):
            yield each._replace(name=f"{source.name}: {each.name}") if len(sources) > 1 else each


def _of_the_rest(basis: Basis) -> Iterator[Assumption]:
    def with_rest(mean: float, spread: float) -> Basis:
        return replace(basis, rest=Rest(mean, spread * mean))

    if basis.rest is None:
        means, spread = [nearest(factor * basis.mean) for factor in (1, 4)], REST_SPREAD
    else:
        means, spread = [factor * basis.rest.mean for factor in (0.5, 2)], basis.rest.sd / basis.rest.mean
    others = [(short(mean), with_rest(mean, spread)) for mean in means]
    yield Assumption("other claims a year", "rest", short(basis.rest.mean) if basis.rest else "none", others)
    if rest := basis.rest:
        others = [(short(factor * rest.sd), with_rest(rest.mean, factor * spread)) for factor in (0.5, 2)]
        yield Assumption("sd of other claims", "rest_sd", short(rest.sd), others)


def _of_a_source(basis: Basis, place: int, source: LineFile) -> Iterator[Assumption]:
    if not isinstance(line := source.line, Line):
        return

    def varied(*others: tuple[str, Line]) -> list[tuple[str, Basis]]:
        return [(label, basis.with_line(place, each)) for label, each in others]

    rates = [line._replace(claims_a_year=factor * line.claims_a_year) for factor in (0.75, 1.25)]
    others = varied(*((short(each.claims_a_year), each) for each in rates))
    if (history := source.history) is None:
        yield Assumption("events a year", "", short(line.claims_a_year), others)
        return
    yield Assumption("claims next year", "claims_a_year", short(line.claims_a_year), others)

    rivals = [(fit.name, own) for fit, own in zip(history.fits[1:], history.lines[1:], strict=True)]
    rivals.sort(key=lambda each: float(each[1].severity.isf(0.1 / len(history.claims))))
    lightest_and_heaviest = dict(rivals[:1] + rivals[-1:]).items()
    yield Assumption("claim sizes", "family", history.fits[0].name, varied(*lightest_and_heaviest))
    if isinstance(sizes := line.severity, Capped):
        caps = [cap for factor in (1 / 3, 3) if (cap := nearest(factor * sizes.cap)) > history.threshold]
        capped = ((short(cap), line._replace(severity=Capped(sizes.base, cap))) for cap in caps)
        yield Assumption("largest possible claim", "cap", short(sizes.cap), varied(*capped))
    if history.read.dates and not history.entry.keys() & {"index", "index_column"}:
        rate = history.entry.get("inflation", 0)
        tried = (rate - _INFLATION, rate + _INFLATION) if rate else (_INFLATION,)
        inflated = ((share(each), own) for each in tried if (own := history.inflated(each)))
        yield Assumption("claims inflation", "inflation", share(rate) if rate else "none", varied(*inflated))


def advice_under(basis: Basis, cover: Cover) -> dict[str, Any]:
    """The best round layer and its gain, beside the gain of `cover`."""
    search = search_on(basis)
    own = rounded(search, preferred_near(search, basis, cover, look_further=True))
    best = max(own, cover, key=search.log_return)
    rough, fine = ([basis.ratio(each, level) for each in (None, cover, best)] for level in (0, 1))
    is_worth_it = search.log_gain(best) > WORTH_BUYING
    bare, of_layer, of_best = fine[0], fine[1], fine[2 * is_worth_it]
    gains = gain(of_best, bare), gain(of_layer, bare)
    return {
        "best": wording(*best) if is_worth_it else None,
        "gain_of_best": gains[0],
        "gain_of_layer": gains[1],
        # Without a surplus to start from, the two layers can only be set against each other.
        "regret": gain(of_best, of_layer) if bare == math.inf else gains[0] - gains[1],
        "at_bound": is_worth_it and best == own and bool(bounds_reached(basis, best)),
        "inaccurate": not all(math.isclose(a, b, rel_tol=_AGREE) for a, b in zip(rough, fine, strict=True)),
    }


def bounds_reached(basis: Basis, cover: Cover) -> list[str]:
    """A top at the bound is no matter if next to no claim passes it."""
    low, high = basis.bounds
    binds = {
        "retention": cover.retention <= low,
        "top": cover.top >= high * (1 - 1e-9)
        and basis.claims_above(cover.top) > _NEVER * basis.values["epsilon"],
    }
    return [term for term, is_bound in binds.items() if is_bound]
