"""What a buyer asks of a programme: what it is, what it costs, what it does, and which terms are best."""

import math
import re
from collections.abc import Callable, Iterator
from dataclasses import replace

from gridrun.presentation.cases import ShownCase
from gridrun.presentation.findings import Finding
from gridrun.presentation.stacks import Stack
from gridrun.presentation.survey import Survey
from gridrun.studies.common.report.contract import account_of
from gridrun.studies.common.report.words import single_loss
from gridrun.studies.programme.explanation import SAME_RATIO, is_lower
from gridrun.studies.programme.notes import notes
from gridrun.studies.programme.quotes import Quotes
from gridrun.studies.programme.report import money
from gridrun.studies.programme.report.case import ProgrammeCase, structure_of
from gridrun.studies.programme.statement.finding import account_findings
from gridrun.studies.programme.treaties import NamedLayer, NamedTreaty
from gridrun.text.labels import listed
from gridrun.text.numbers import in_prose, percent, share_in_words

_BAD_YEAR = 200.0  # the return period of solvency rules


def _rate(rate: float) -> str:
    return share_in_words(rate, 3)


def _odds(chance: float) -> str:
    if chance >= 0.1:
        return f"{percent(chance)} of years"
    if chance < 1e-5:
        return "hardly ever" if chance > 0 else "never"
    return f"1 year in {float(f'{1 / chance:.2g}'):,.0f}"


def _four_digits(loss: float) -> str:
    """The net loss by return period has no error estimate, so further digits would promise too much."""
    return "–" if math.isnan(loss) else in_prose(float(f"{loss:.4g}"))


def _ratio(ratio: float) -> str:
    return "no surplus" if ratio == math.inf else in_prose(ratio)


_COLUMNS: dict[str, tuple[str, Callable[[float], str]]] = {
    "layer_premium": ("Premium", in_prose),
    "rate_on_line": ("Rate on line", _rate),
    "layer_recovery": ("Expected recovery", in_prose),
    "layer_recovery_by_claims": ("By the claims alone", in_prose),
    "layer_recovery_by_profile": ("By the risk profile alone", in_prose),
    "layer_reinstatement_premium": ("Expected reinstatement premium", in_prose),
    "implied_loading": ("Implied loading", _rate),
    "hit_probability": ("Hit", _odds),
    "exhaustion_probability": ("Year's cover used up", _odds),
    "ratio_without_layer": ("Ratio if dropped", _ratio),
}


def of_case(plain: ShownCase) -> Iterator[Finding | Stack]:
    case = ProgrammeCase(plain)
    for find in (
        programme,
        money.standard_errors,
        against_no_cover,
        against_the_best_stop_loss,
        money.chance_of_loss,
        money.quota_shares,
        layers,
        nearly_best,
        return_periods,
        account_findings,
    ):
        yield from find(case)
    yield from case.stacks()


def programme(case: ProgrammeCase) -> Iterator[Finding]:
    if not case.is_recorded:
        return
    structure = case.structure
    bought = [*case.quota_shares, *filter(case.is_bought, structure.layers)]
    bought.sort(key=lambda treaty: treaty.stage_in(case.values))
    covers = [case.cover(each) if isinstance(each, NamedLayer) else _ceded(case, each) for each in bought]
    what = listed(covers, 5) if all(covers) else "on terms that the results do not hold"
    if case["no_cover_is_best"] == 1:
        more = "" if all(map(structure.is_searched, structure.quota_shares)) else " more"
        headline = f"buying nothing{more} is best." + (
            f" Within the bounds, the nearest is {what}." if covers else ""
        )
    else:
        subject = "the best programme within the bounds" if structure.searched else "the programme"
        headline = f"{subject} is {what or 'to buy no layer'}."
    wordings = (case.wording(t) if isinstance(t, NamedLayer) else case.quota_share_wording(t) for t in bought)
    points = [f"{treaty.name}: {words}." for treaty, words in zip(bought, wordings, strict=True)]
    if (ceded := case["quota_share"]) > 0:
        share, loss = case.shown("quota_share", ceded), single_loss(case.survey)
        points.insert(0, f"A quota share takes {share} of every {loss} first.")
    detail = account_of(case) + (" It leaves no expected surplus." if case["ratio"] == math.inf else "")
    if case.is_about_money:  # there are other premiums too
        detail = detail.replace("The premium is", "The layers' premium is")
    if case.objective == "adjusted_surplus" and math.isfinite(adjusted := case["adjusted_surplus"]):
        detail += f" The surplus less the price of the risk is {in_prose(adjusted)}."
    yield Finding(case.opening(headline), detail.strip(), tuple(points))


def _ceded(case: ProgrammeCase, treaty: NamedTreaty) -> str:
    share = case[treaty.key("share")]
    return "" if math.isnan(share) else f"a quota share of {case.shown(treaty.key('share'), share)}"


def against_no_cover(case: ProgrammeCase) -> Iterator[Finding]:
    ratio, bare, detail = case["ratio"], case["ratio_no_cover"], " ".join(_cost_and_effect(case))
    if not (case.quota_shares or any(map(case.is_bought, case.structure.layers))):
        return
    if math.isnan(ratio) or math.isnan(bare):
        headline = "What the cover costs and does." if detail else ""
    elif bare == math.inf:
        headline = f"Without cover there is no surplus{', and with it none either' * (ratio == math.inf)}."
    elif ratio == math.inf:
        headline = f"The cover costs the whole surplus. Without it the ratio is {in_prose(bare)}."
    elif math.isclose(ratio, bare, rel_tol=SAME_RATIO):
        headline = f"The cover leaves the ratio at {in_prose(bare)}, as it is without any."
    else:
        verb = "lowers" if ratio < bare else "raises"
        headline = f"Against no cover, it {verb} the ratio from {in_prose(bare)} to {in_prose(ratio)}."
    if headline:
        yield Finding(headline, detail)


def _cost_and_effect(case: ProgrammeCase) -> Iterator[str]:
    paid, recovery = case["premium"] + case["reinstatement_premium"], case["recovery"]
    if math.isfinite(paid + recovery) and any(map(case.is_bought, case.structure.layers)):
        balance = "cost" if paid >= recovery else "gain"
        yield (
            f"An average year pays {in_prose(paid)}{' for the layers' if case.quota_shares else ''}"
            f"{', reinstatement premiums included,' * (case['reinstatement_premium'] > 0)} and recovers "
            f"{in_prose(recovery)}: a {balance} of {in_prose(abs(paid - recovery))}."
        )
    if case.quota_shares:
        yield from money.cost_of_quota_shares(case)
    curves = [case[name] for name in ("return_period", "gross_loss", "net_loss")]
    if all(isinstance(curve, list) for curve in curves) and _BAD_YEAR in curves[0]:
        _, gross, net = (curve[curves[0].index(_BAD_YEAR)] for curve in curves)
        if math.isfinite(gross + net):
            yield (
                f"The loss of one year in {_BAD_YEAR:g} is {in_prose(gross)} gross, and {in_prose(net)} net"
                f"{' of the layers and the quota share' * (case['quota_share'] > 0)}."
            )


def against_the_best_stop_loss(case: ProgrammeCase) -> Iterator[Finding]:
    ratio, best, excess = case["ratio"], case["optimal_ratio"], case["excess_ratio"]
    ratio, best = best + excess if math.isnan(ratio) else ratio, ratio - excess if math.isnan(best) else best
    if not (math.isfinite(best) and ratio >= 0):
        return
    detail = (
        "That is the best cover on the year's total gross loss, at the model's price. "
        f"Its ratio is {in_prose(best)}."
    )
    if math.isclose(ratio, best, rel_tol=SAME_RATIO):
        headline = "It is as good as the best stop-loss."
    elif ratio == math.inf or best < SAME_RATIO * ratio:
        headline = f"The best stop-loss would leave a surplus{' and need no capital' * (best == 0)}."
    else:
        gap = f"{percent(abs(ratio / best - 1))} {'more' if ratio > best else 'less'}"
        headline = f"It needs {gap} capital for the same surplus than the best stop-loss."
    yield Finding(headline, detail)


def layers(case: ProgrammeCase) -> Iterator[Finding]:
    bought = list(filter(case.is_bought, case.structure.layers))
    columns = {
        output: column
        for output, column in _COLUMNS.items()
        if any(not math.isnan(case.of(layer, output)) for layer in bought)
    }
    if not columns:
        return
    table = [["Layer", *(title for title, _ in columns.values())]]
    for layer in bought:
        values = ((case.of(layer, output), shown) for output, (_, shown) in columns.items())
        table.append([layer.name, *("–" if math.isnan(value) else shown(value) for value, shown in values)])
    without = {layer.name: case.of(layer, "ratio_without_layer") for layer in bought}
    if len(bought) > 1 and (
        idle := [n for n, each in without.items() if is_lower(each, case["ratio"], case["ratio_se"])]
    ):
        headline = f"Dropping {'any one of ' * (len(idle) > 1)}{listed(idle)} would lower the ratio."
    elif len(bought) > 1 and all(
        is_lower(case["ratio"], each, case["ratio_se"]) for each in without.values()
    ):
        headline = "Each layer earns its place: dropping any one would raise the ratio."
    else:
        headline = f"What {'each' if len(bought) > 1 else 'the'} layer costs and pays."
    yield Finding(headline, "", table=table)


def nearly_best(case: ProgrammeCase) -> Iterator[Finding]:
    points, bound_terms = [], []
    for name, bounds in case.structure.searched.items():
        best, low, high, binding = (
            case[name],
            *(case[f"{k}_{name}"] for k in ("lowest", "highest", "binding")),
        )
        facts = [] if math.isnan(best) else [f"best at {case.shown(name, best)}"]
        if not math.isnan(low + high):
            facts.append(f"nearly best from {case.shown(name, low)} to {case.shown(name, high)}")
        if binding in (-1, 1) or (math.isnan(binding) and best in bounds):
            bound_terms.append(case.survey.the(name))
            facts.append(f"held by its {'lower' if binding == -1 or best == bounds[0] else 'upper'} bound")
        if facts:
            searched = " to ".join(case.shown(name, end) for end in bounds)
            points.append(
                f"{case.survey.the(name, opening=True)} is {listed(facts)} (searched from {searched})."
            )
    if not points:
        return
    has_ranges = any(not math.isnan(case[f"lowest_{name}"]) for name in case.structure.searched)
    others = ", with the other terms at their best" if len(case.structure.searched) > 1 else ""
    detail = f"Nearly best means within 1% of the best {case.objective.replace('_', ' ')}{others}."
    if bound_terms:
        headline = f"A bound of the search binds {listed(bound_terms)}."
    else:
        headline = "How far the best terms can be rounded." if has_ranges else "The terms that were chosen."
    yield Finding(headline, detail * has_ranges, tuple(points))


def return_periods(case: ProgrammeCase) -> Iterator[Finding]:
    """The values of the chart that follows, for paper and for a screen without a mouse."""
    titles = {"gross_loss": "Gross loss", "net_loss": "Net loss"}
    if case.is_about_money:
        titles |= {"gross_underwriting_loss": "Underwriting loss, gross"}
        titles |= {"underwriting_loss": "Underwriting loss, net"}
    curves = {
        title: case[name]
        for name, title in titles.items()
        if isinstance(case[name], list) and not all(map(math.isnan, case[name]))
    }
    has_cover = (
        case["quota_share"] != 0 or case.quota_shares or any(map(case.is_bought, case.structure.layers))
    )
    if list(curves) == ["Gross loss", "Net loss"] and not has_cover:
        curves = {"Gross and net loss": curves["Gross loss"]}
    if curves:
        rows = [
            [f"1 in {years:,g}", *map(_four_digits, losses)]
            for years, *losses in zip(case["return_period"], *curves.values(), strict=True)
        ]
        yield Finding("The year's loss by return period.", "", table=[["Year", *curves], *rows])


def all_searches(survey: Survey) -> Iterator[Finding]:
    """Where bounds bind and nothing is worth buying, over the whole grid."""
    # A cell without a risk has a warning of its own, and what is simulated has a finding, as the quotes do.
    outputs = {str(n): each for n, each in survey.results.data_vars.items() if n not in ("risk", "simulated")}
    structure = replace(structure_of(survey), quotes=Quotes())
    if survey.axes and (found := notes(structure, outputs)):
        # The notes are worded for a terminal, which speaks of cells and names a term as a sweep file does.
        spoken = {f"of {name},": f"of {survey.the(name)}," for name in structure.searched}
        points = [re.sub(r" cell(s?)(?=[.:])", r" case\1", note) for note in found]
        for name, noun in spoken.items():
            points = [point.replace(name, noun) for point in points]
        yield Finding("Over all cases, some searches need a second look.", "", tuple(points))
