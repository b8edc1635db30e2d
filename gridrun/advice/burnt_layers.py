"""The burning costs of some treaties on the advice's lines, beside what the study expects of them."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

from gridrun.advice.basis import Cover
from gridrun.advice.given_layers import structure_of
from gridrun.advice.sweep import AdviceSweep, Entries
from gridrun.claims.burning.settling import PastYears
from gridrun.claims.burning.tables import BurningCosts, Expected, burning_costs, cover_of
from gridrun.contracts.contract import Contract
from gridrun.contracts.layer import Layer
from gridrun.contracts.programme import Programme
from gridrun.contracts.quota_share import QuotaShare
from gridrun.declarations import Caution
from gridrun.defining import resolve
from gridrun.engines.choice import AUTO, outcome_of
from gridrun.model.account import Insurer
from gridrun.studies.common.compute import cases_of
from gridrun.studies.programme import read_tables
from gridrun.studies.programme.cell import Cell
from gridrun.studies.programme.statement.amounts import at_fixed_premiums
from gridrun.text.labels import listed
from gridrun.text.numbers import money

ToBurn = tuple[Programme, Mapping[str, Expected]]  # at fixed premiums, with the treaties that are wanted


def past_years(sweep: AdviceSweep, insurer: Insurer) -> PastYears:
    known = {source.name: source.history.past for source in sweep.sources if source.history}
    lines = {name: known.get(name) for name in sweep.line_names}
    return PastYears(lines, insurer.incomes, insurer.expense_ratio)


def title_of(contract: Contract, sweep: AdviceSweep) -> str:
    lines = f" on {listed(list(sweep.lines_of(contract)))}" if len(sweep.line_names) > 1 else ""
    return cover_of(contract) + lines


def _modelled(sweep: AdviceSweep, treaties: Entries) -> tuple[ToBurn, Insurer]:
    """Return the treaties in a sweep's tables `layers` and `quota_shares`, as the study finds them."""
    entries = {**sweep.portfolio(), **treaties}
    grid = resolve({"study": "programme", **entries}, Path.cwd()).grid
    severities, structure = read_tables(entries, Path.cwd())
    (case,), _ = cases_of(severities, grid.inputs())
    cell = Cell(structure, case, dict(grid.fixed))
    programme, insurer = cell.programme(), cell.insurer
    outcome = outcome_of(programme, insurer, cell.sampling, AUTO)
    contracts = programme.by_name
    names = [name for kind in (Layer, QuotaShare) for name in contracts if isinstance(contracts[name], kind)]
    cessions = dict(zip(names, [*outcome.cessions, *outcome.quota_shares], strict=True))
    expected = {
        name: Expected(
            name,
            title_of(each, sweep),
            float(cessions[name].recovery),
            float(cessions[name].premium),
            is_quoted=isinstance(each, Layer) and each.quote is not None,
        )
        for name, each in contracts.items()
    }
    return (at_fixed_premiums(insurer.priced(programme), cessions), expected), insurer


def of_the_options(sweep: AdviceSweep, best: Cover | None) -> BurningCosts | None:
    """Return the burning costs of any best layer, and of the user's own programmes."""
    advised = [{"layers": sweep.with_layer(best, with_given=False)["layers"]}] if best else []
    return _of_programmes(sweep, [*advised, *map(sweep.own_treaties, sweep.question.programmes)])


def _of_programmes(sweep: AdviceSweep, programmes: list[Entries]) -> BurningCosts | None:
    """Return the burning costs of rival programmes, or None if there are none, or no past claims."""
    if not (programmes and any(source.history and source.history.past for source in sweep.sources)):
        return None
    to_burn, insurers = zip(*(_modelled(sweep, treaties) for treaties in programmes), strict=True)
    # A quota share that is part of each rival is shown once.
    seen: set[str] = set()
    once = []
    for programme, expected in to_burn:
        once.append((programme, {name: each for name, each in expected.items() if name not in seen}))
        seen |= expected.keys()
    costs = burning_costs(past_years(sweep, insurers[0]), once)
    if "premium" in sweep.question.given or not any(_rests_on_the_premium(sweep, each) for each, _ in once):
        return costs
    assumed = Caution(
        f"Some terms are shares of the premium, which is assumed to be {money(insurers[0].income)}. Give it "
        "with --premium."
    )
    return replace(costs, remarks=(assumed, *costs.remarks))


def _rests_on_the_premium(sweep: AdviceSweep, programme: Programme) -> bool:
    return (
        bool(structure_of(sweep.question.layers).of_premium)
        or any(each.needs_subject_premium for each in programme.layers)
        or any(each.gives_back for each in programme.of_kind(QuotaShare))
    )
