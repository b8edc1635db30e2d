"""The advice on a renewal: each step in turn."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from pathlib import Path

from gridrun.advice.given_layers import LAYER
from gridrun.advice.renewal import words
from gridrun.advice.renewal.account import account_of
from gridrun.advice.renewal.assumed import assumed, notes_on, on_dear_tails, warnings_on
from gridrun.advice.renewal.burnt import burnt
from gridrun.advice.renewal.by_line import line_shares
from gridrun.advice.renewal.designing import designs, with_higher_points
from gridrun.advice.renewal.frontier import frontier_of
from gridrun.advice.renewal.judging import Judge, JudgedPurchase
from gridrun.advice.renewal.plan import RenewalPlan
from gridrun.advice.renewal.quoted import on_the_quotes, quoted_structures, verdicts
from gridrun.advice.renewal.result import Purchase, Renewal, Resampling
from gridrun.advice.renewal.robustness import Trial, quick_to_judge, resampling, stresses
from gridrun.advice.resamples import affordable, reporting
from gridrun.advice.sweep import NO_COVER
from gridrun.advice.two_views import OnEachClaim, by_both_views, on_views_that_differ
from gridrun.declarations import Caution, cautions_among
from gridrun.defining import resolve
from gridrun.model.lines import Lines
from gridrun.model.pricing.quote import QUOTED
from gridrun.text.numbers import counted

_CLEARLY_BETTER = 1e-3  # relative: a programme that is not so much better does not displace the design


def renewal_of(plan: RenewalPlan, say: Callable[[str], None]) -> tuple[RenewalPlan, Renewal]:
    """Design the towers, compare them with all else that could be bought, and test how far they hold.

    The plan is returned too, since its towers may have been given higher points.
    """
    judge, sweep = Judge(plan), plan.sweep
    # The user's own treaties come first, so that a fault in them is named before the long search.
    present, on_the_present = _present(plan, judge)

    say(f"Designing {counted(len(plan.towers.tables), 'tower')}.")
    (design,), remarks = designs(plan.design(plan.limits, plan.objective))
    advised = judge.of_towers(LAYER, "advised", design.layers)
    if advised.purchase.broken and (higher := with_higher_points(plan, design, advised.purchase)):
        say("Designing them again, with higher points.")
        plan = higher
        (design,), remarks = designs(plan.design(plan.limits, plan.objective))
        advised = judge.of_towers(LAYER, "advised", design.layers)
    gross = judge.of_treaties(NO_COVER, "gross", {})
    bare = judge.of_towers(NO_COVER, "gross", {}) if plan.request.kept else gross
    taken = [each.purchase.name for each in (gross, advised, *present)]
    quoted = list(quoted_structures(judge, bare.programme, taken))
    chosen = _chosen(plan, advised, [*present, *quoted])

    say("Tracing the frontier.")
    frontier = frontier_of(plan, judge, bare.purchase, advised.purchase)

    say("Varying the assumptions.")
    tried = {each.purchase.name: each for each in (advised, *present, chosen)}
    at_fixed_prices = {
        name: quick_to_judge(each.at_fixed_prices, sweep.basis) for name, each in tried.items()
    }
    trial = Trial(at_fixed_prices, judge.insurer, plan.limits)
    rows, resamples = stresses(trial, sweep.basis, sweep.sources), _on_resamples(plan, trial, say)

    say("Drawing up the account.")
    shown = {NO_COVER: gross, **tried}
    purchases = [each.purchase for each in (gross, advised, *present, *quoted)]
    remarks = [*on_the_quotes(judge, advised), *remarks, *on_the_present]
    on_each_quote = verdicts(judge, advised)
    warnings = [*warnings_on(plan, purchases, resamples), *on_dear_tails(plan, on_each_quote)]
    layers = [layer for each in purchases for layer in each.layers if layer.basis != "year"]
    on_each_claim = [OnEachClaim(x.retention, x.limit, x.lines) for x in layers]
    on_each_claim += (OnEachClaim(x.retention, x.limit, x.lines) for x in on_each_quote)
    warnings += on_views_that_differ(sweep.sources, on_each_claim)
    renewal = Renewal(
        headline="",
        summary=(),
        files=_file_names(plan),
        lines=tuple(sweep.line_names),
        limits=plan.limits,
        gross=gross.purchase,
        advised=advised.purchase,
        present=tuple(each.purchase for each in present),
        quoted=tuple(each.purchase for each in quoted),
        choice=_name_of_the_choice(chosen),
        optimality_gap=design.optimality_gap,
        frontier=frontier,
        prices_are_assumed=sweep.basis.values["pricing"] != QUOTED,
        verdicts=on_each_quote,
        by_line={
            name: line_shares(each, judge.insurer, sweep.line_names, plan.limits[0], judge.sampling.seed)
            for name, each in shown.items()
        },
        accounts={name: account_of(each, judge, plan.limits) for name, each in shown.items()},
        assumed=assumed(plan),
        stresses=rows,
        resampling=resamples,
        notes=_once([*notes_on(plan, purchases), *(r for r in remarks if not isinstance(r, Caution))]),
        warnings=_once([*warnings, *cautions_among(remarks)]),
        both_views=by_both_views(sweep.sources, on_each_claim),
        burning_costs=burnt(sweep, judge, {chosen.purchase.name: chosen, **tried}.values(), on_each_quote),
    )
    is_on_a_table = Lines.of(judge.insurer.portfolio).is_one_table
    on_the_search = [*words.on_the_proof(renewal, is_on_a_table=is_on_a_table), *design.on_its_points]
    headline, summary = words.headline(renewal), words.summary(renewal, on_the_search)
    return plan, replace(renewal, headline=headline, summary=summary)


def _present(plan: RenewalPlan, judge: Judge) -> tuple[list[JudgedPurchase], list[str]]:
    """Return the user's own programmes, and the study's remarks on them."""
    judged, remarks = list[JudgedPurchase](), list[str]()
    for name, names in plan.sweep.own_programmes.items():
        treaties = plan.sweep.own_treaties(names)
        spec = resolve({"study": "programme", **plan.portfolio(), **treaties}, Path.cwd())
        remarks += cautions_among(spec.remarks)
        judged.append(judge.of_treaties(name, "present", treaties))
    return judged, remarks


def _chosen(plan: RenewalPlan, advised: JudgedPurchase, others: Sequence[JudgedPurchase]) -> JudgedPurchase:
    """Return the best that meets the limits, or else the design.

    Another programme can beat the design, since it may have terms that the towers do not allow.
    """

    def score(purchase: Purchase) -> float:
        return purchase.surplus if plan.objective == "surplus" else -purchase.ratio

    design = advised.purchase
    best = max(
        (each for each in others if not each.purchase.broken), key=lambda x: score(x.purchase), default=None
    )
    if best is None:
        return advised
    lead = _CLEARLY_BETTER * abs(design.net_cost if plan.objective == "surplus" else best.purchase.ratio)
    return best if design.broken or score(best.purchase) > score(design) + lead else advised


def _name_of_the_choice(chosen: JudgedPurchase) -> str | None:
    if chosen.purchase.broken:
        return None
    return chosen.purchase.name if chosen.programme.contracts else NO_COVER


def _on_resamples(plan: RenewalPlan, trial: Trial, say: Callable[[str], None]) -> Resampling:
    question, sources = plan.sweep.question, plan.sweep.sources
    count = affordable(question, sources, work=len(trial.programmes) * len(trial.limits))
    seed = int(question.value("seed"))
    return resampling(trial, plan.sweep.basis, sources, count, seed, reporting(say, count))


def _file_names(plan: RenewalPlan) -> tuple[str, ...]:
    paths = [*(source.file for source in plan.sweep.sources), *([plan.quotes["file"]] if plan.quotes else [])]
    paths += (source.rating.file for source in plan.sweep.sources if source.rating)
    return _once(path.name for path in paths)


def _once(texts: Iterable[str]) -> tuple[str, ...]:
    return tuple(dict.fromkeys(map(str, texts)))
