"""What the advice on a renewal rests on, and the warnings that go with it."""

import math
from collections.abc import Iterator, Sequence

from gridrun.advice.cautions import on_the_files
from gridrun.advice.renewal.plan import RenewalPlan
from gridrun.advice.renewal.result import Assumed, Purchase, Resampling, Verdict
from gridrun.advice.renewal.words import title_of
from gridrun.advice.severity import assumed_cap
from gridrun.declarations import INACCURATE
from gridrun.model.account import UNDERWRITING_LOSS
from gridrun.model.pricing.prices import ProportionalHazard
from gridrun.model.pricing.quote import QUOTED
from gridrun.text.labels import listed
from gridrun.text.numbers import counted, percent, share_in_words, short, show

_LOW_LOSS_RATIO = 0.5  # of the premium after expenses: under it, most claims are probably not in the files
_FAR_OVER_COST = 5  # times the expected recovery: a loading alone seldom explains such a premium
_RISK_MEASURES = {"var": "VaR", "cvar": "TVaR"}
_CAPITAL = {
    "loss": "net loss",
    "unexpected": "net loss above its mean",
    UNDERWRITING_LOSS: "underwriting loss",
}


def assumed(plan: RenewalPlan) -> tuple[Assumed, ...]:
    given = {*plan.asked.given, *plan.asked.keys, *plan.asked.profile_keys, *plan.request.given}
    rows = (*_on_money(plan), *_on_prices(plan), *_on_towers(plan), *_on_claims(plan))
    settled = given | {"loading" for name in given if name == "gamma_re"} | {"quotes"}
    return tuple(Assumed(name, value, option, option in settled) for name, value, option in rows)


def _on_money(plan: RenewalPlan) -> Iterator[tuple[str, str, str]]:
    basis, values = plan.sweep.basis, plan.sweep.basis.values
    if "premium_income" in values:
        yield "premium income", short(values["premium_income"], 6), "premium"
        yield (
            "expenses",
            share_in_words(values["expense_ratio"]) if values["expense_ratio"] else "none",
            "expenses",
        )
    else:
        amount, margin = short((1 + basis.margin) * basis.mean), share_in_words(basis.margin)
        income = f"{amount}, which is {margin} over the expected claims"
        yield "premium after expenses", income, "gamma" if "gamma" in plan.asked.given else "premium"
    yield "other claims a year", short(basis.rest.mean) if basis.rest else "none", "rest"
    if basis.rest:
        yield "sd of other claims", short(basis.rest.sd), "rest_sd"
    year = f"1-in-{short(1 / values['epsilon'])} {_CAPITAL[values['capital']]}"
    yield "capital", f"the {year} ({_RISK_MEASURES[values['risk_measure']]})", "capital"
    yield "cost of capital", share_in_words(values["beta"]) if values["beta"] else "none", "beta"


def _on_prices(plan: RenewalPlan) -> Iterator[tuple[str, str, str]]:
    values = plan.sweep.basis.values
    if values["pricing"] == QUOTED:
        yield "prices", "as quoted, and otherwise from a curve through the quotes", "quotes"
    else:
        yield "reinsurer's loading", share_in_words(values["gamma_re"]), "loading"
        if values["pricing"] == ProportionalHazard.name:
            power = f"each chance of loss is priced at its power {show(values['hazard_power'])}"
            yield "remote layers", power, "hazard_power"
        else:
            yield "pricing", values["pricing"], "pricing"
    minimum = share_in_words(plan.request.value("minimum_rate_on_line"))
    yield "least rate on line", minimum, "minimum_rate_on_line"


def _on_towers(plan: RenewalPlan) -> Iterator[tuple[str, str, str]]:
    def by_tower(key: str) -> str:
        values = {name: show(table[key]) for name, table in plan.towers.tables.items()}
        if len(set(values.values())) == 1:
            return next(iter(values.values()))
        return listed([f"{value} on {name}" for name, value in values.items()])

    yield "reinstatements", by_tower("reinstatements"), "quotes" if plan.quotes else "reinstatements"
    yield "most layers in a tower", by_tower("most_layers"), "most_layers"
    yield "highest top over retention", by_tower("most_span"), "most_span"


def _on_claims(plan: RenewalPlan) -> Iterator[tuple[str, str, str]]:
    for source in plan.sweep.sources:
        if history := source.history:
            sizes = f"{history.fit.name}, {short(history.line.claims_a_year)} a year"
            yield f"claims of {source.name}", sizes, "family"
        if source.rating:
            for name, option, value, _ in source.rating.assumptions(history.line if history else None):
                yield f"{source.name}: {name}", value, option
    if len(plan.sweep.line_names) > 1 and any(source.history for source in plan.sweep.sources):
        swing = plan.sweep.basis.values["frequency_cv"]
        yield "common swing in claim rates", share_in_words(swing) if swing else "none", "frequency_cv"


def warnings_on(plan: RenewalPlan, purchases: Sequence[Purchase], resampling: Resampling) -> Iterator[str]:
    """Yield the advice's own warnings, the weightiest first."""
    yield from _on_the_premium(plan)
    yield from _on_towers_beyond_the_claims(plan, purchases)
    yield from _on_towers_under_the_largest_risks(plan, purchases)
    if inaccurate := [title_of(each) for each in purchases if each.regime == INACCURATE]:
        yield f"The calculation is marked {INACCURATE} for {listed(inaccurate)}: it missed its tolerance."
    if failed := resampling.count - resampling.judged:
        yield (
            f"Of {counted(resampling.count, 'resample')} of the data, {failed} had no fit or could not be "
            "computed. They are left out of the counts."
        )
    yield from on_the_files(plan.sweep.sources, plan.asked)


def _on_towers_beyond_the_claims(plan: RenewalPlan, purchases: Sequence[Purchase]) -> Iterator[str]:
    """Yield a warning for each line whose tower may cover claims that its policies cannot have."""
    layers = [layer for each in purchases if each.role == "advised" for layer in each.layers]
    for source in plan.sweep.sources:
        ends_with_its_profile = source.rating and source.rating.above is not None
        if not source.history or ends_with_its_profile or source.history.fit.model.cap < math.inf:
            continue
        top = max((x.retention + x.limit for x in layers if x.lines == (source.name,)), default=0.0)
        if top > assumed_cap(largest := source.history.largest):
            yield (
                f"The tower on {source.name} reaches {short(top)}, and the largest claim so far is "
                f"{short(largest)}. Only the fitted tail calls for that. If no policy can lose so much, give "
                "your largest possible loss with --cap."
            )


def _on_towers_under_the_largest_risks(plan: RenewalPlan, purchases: Sequence[Purchase]) -> Iterator[str]:
    """Yield a warning for each line whose risk profile has total losses that go through the top."""
    (advised,) = (each for each in purchases if each.role == "advised")
    for source in plan.sweep.sources:
        tops = [x.retention + x.limit for x in advised.layers if source.name in x.lines and x.basis != "year"]
        kept = math.prod(1 - each.share for each in advised.quota_shares if source.name in each.lines)
        if source.rating and tops and max(tops) < kept * (largest := source.rating.profile.largest):
            yield (
                f"The cover on {source.name} ends at {short(max(tops))}, and the largest risks of its "
                f"profile insure {short(largest)} on average. You keep the top of a total loss there. To "
                "cover it, set an appetite for a rarer year, or for the TVaR."
            )


def on_dear_tails(plan: RenewalPlan, verdicts: Sequence[Verdict]) -> Iterator[str]:
    """Yield a warning for each fitted line whose quotes suggest that the market sees a far heavier tail."""
    minimum = plan.request.value("minimum_rate_on_line")
    for source in (source for source in plan.sweep.sources if source.history):
        quotes = [x for x in verdicts if x.lines == (source.name,) and x.rate_on_line > 2 * minimum]
        dearest = max(quotes, key=lambda x: x.premium - _FAR_OVER_COST * x.recovery, default=None)
        if dearest and dearest.premium > _FAR_OVER_COST * dearest.recovery > 0:
            yield (
                f"The quote {dearest.label} is {show(dearest.premium / dearest.recovery, 2)} times its "
                f"expected recovery. If the reinsurer is right about the tail of {source.name}, the fit is "
                "too light, and the advice buys too little there. Try another --family."
            )


def _on_the_premium(plan: RenewalPlan) -> Iterator[str]:
    basis = plan.sweep.basis
    if "premium" not in plan.asked.given:
        is_underwriting = any(limit.of == UNDERWRITING_LOSS for limit in plan.limits)
        if "gamma" not in plan.asked.given and (is_underwriting or not plan.request.appetites):
            what = "The underwriting loss" if is_underwriting else "Without an appetite, the choice"
            yield (
                f"{what} depends on your premium, which is only assumed to leave a margin of "
                f"{share_in_words(basis.margin)}. Give it with --premium and --expenses."
            )
    elif basis.margin <= 0:
        yield (
            f"After expenses, the premium does not pay for the expected claims of {short(basis.mean)}. "
            "Reinsurance cannot mend that."
        )
    elif not basis.rest and (loss_ratio := 1 / (1 + basis.margin)) < _LOW_LOSS_RATIO:
        yield (
            f"The files' expected claims, {short(basis.mean)}, take only {percent(loss_ratio)} of the "
            "premium after expenses. If it also pays for smaller claims, give their yearly total with "
            "--rest. Otherwise every year looks better than it is, by that amount."
        )


def notes_on(plan: RenewalPlan, purchases: Sequence[Purchase]) -> Iterator[str]:
    """Yield what was assumed of the files and the towers, and which figures are simulated."""
    for source in plan.sweep.sources:
        if not source.label and len(plan.sweep.sources) > 1:
            yield f"The file {source.file.name!r} is the line {source.name}."
        if source.history and source.history.summary:
            yield f"{source.name}: {source.history.summary}"
    if "premium" in plan.asked.given and not plan.asked.premiums and len(plan.sweep.line_names) > 1:
        yield "In the figures by line, the premium is shared out in proportion to the expected claims."
    yield from plan.towers.notes
    for purchase in (each for each in purchases if each.why_simulated):
        yield f"The figures for {title_of(purchase)} are simulated, since {purchase.why_simulated}."
