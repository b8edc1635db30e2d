"""Designs that have no meaning in some cell of a grid, and those that deserve a word of warning."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from gridrun.contracts.claim_years import ClaimYears
from gridrun.contracts.programme import Programme
from gridrun.declarations import Caution, Inputs
from gridrun.engines.choice import EXACT, MONTE_CARLO, why_simulated
from gridrun.engines.simulation.listed import MOST_CLAIMS, claims_listed_a_year
from gridrun.engines.years.outcome import years_of_table
from gridrun.errors import InputError, about
from gridrun.model.account import LOSS, UNDERWRITING_LOSS
from gridrun.model.lines import Lines
from gridrun.optimise.design.amounts import CHANCE_ROUNDING
from gridrun.optimise.towers.constraints import FEWEST_YEARS_BEYOND, PREMIUM
from gridrun.studies.common.ceilings import cautions_on_a_design, ceilings_of
from gridrun.studies.common.checks import ROUGH_STANDARD_ERROR, idle
from gridrun.studies.design.brief import Brief, NamedConstraint, NamedTower
from gridrun.studies.design.question import DesignQuestion
from gridrun.studies.programme.checks import check_treaties
from gridrun.studies.programme.structure import Structure
from gridrun.studies.programme.telling_cells import telling_cells
from gridrun.studies.severities import Severities
from gridrun.text.numbers import counted, in_prose, money, short

MOST_YEARS = 2_000_000  # simulated for the choice
_ABSURD = 10_000  # times the mean gross loss: such a limit is in other units


def check(
    severities: Severities,
    structure: Structure,
    brief: Brief,
    inputs: Inputs,
    given: frozenset[str],
    outputs: Sequence[str],
) -> list[str]:
    """Refuse a grid without meaning, and return remarks on the rest."""
    for tower in brief.towers:
        with about(tower.title):
            _check_tower(tower, inputs)
    for constraint in brief.constraints:
        if constraint.key("at_most") not in inputs:
            raise InputError(
                f"{constraint.title}: it has no limit. Give at_most, or make {constraint.key('at_most')} an "
                "axis under [parameters]."
            )
    simulates = not structure.is_one_year_table
    remarks = check_treaties(severities, structure, inputs, given, outputs, always_simulates=simulates)
    if not may_simulate(severities, structure, brief, inputs):  # then the simulated years only choose
        remarks = [remark for remark in remarks if not remark.endswith(ROUGH_STANDARD_ERROR)]
    questions = _telling_questions(severities, structure, brief, inputs)
    for question in questions:
        question.candidates.check()
        _check_years(question)
        remarks += _on_a_cell(question)
    remarks += _on_default_points(questions)
    remarks += _on_the_question(brief, inputs, given)
    remarks += cautions_on_a_design(ceilings_of(severities, inputs))
    return list(dict.fromkeys(remarks))


def may_simulate(severities: Severities, structure: Structure, brief: Brief, inputs: Inputs) -> bool:
    """Return whether any cell's figures may come from simulated years."""
    questions = _telling_questions(severities, structure, brief, inputs)
    return bool(np.any(inputs["method"] == MONTE_CARLO)) or any(map(why_judged_by_simulation, questions))


def _telling_questions(
    severities: Severities, structure: Structure, brief: Brief, inputs: Inputs
) -> list[DesignQuestion]:
    """Return the questions of the cells that tell about the grid, each with the fewest years in the tail."""
    strictest = {
        "simulations": float(np.min(inputs["simulations"])),
        "epsilon": float(np.min(inputs["epsilon"])),
    }
    cells = (
        replace(cell, values={**cell.values, **strictest})
        for cell in telling_cells(severities, structure, inputs)
    )
    return [DesignQuestion(cell, brief, severities) for cell in cells]


def _on_default_points(questions: Sequence[DesignQuestion]) -> Iterator[str]:
    for place, named in enumerate(questions[0].brief.towers):
        if not named.points:
            points, *others = {question.candidates.towers[place].points for question in questions}
            amounts = "round amounts that suit each cell" if others else _in_short(points)
            yield f"{named.title} gives no points, so its layers may start or end at {amounts}."


def _in_short(points: Sequence[float]) -> str:
    return f"{len(points)} round or quoted amounts from {short(points[0])} to {short(points[-1])}"


def _check_tower(tower: NamedTower, inputs: Inputs) -> None:
    name = tower.key("most_layers")
    most = min(float(np.max(inputs[name])), len(tower.points) - 1 if tower.points else np.inf)
    if most > tower.places:
        raise InputError(
            f"{name} goes up to {np.max(inputs[name]):g}, but its table leaves room for only "
            f"{counted(tower.places, 'layer')}. Give the greatest number as most_layers there."
        )
    if not (tower.quotes_among(inputs) or tower.yearly) and np.any(inputs["pricing"] == "market"):
        raise InputError(
            "pricing = 'market' is tied to the year's total loss, so it cannot price a layer on each claim. "
            "Choose fixed, wang, proportional_hazard or quoted."
        )


def years_beyond(years: ClaimYears, tail: float) -> int:
    """Return how many of a table's worst years have this chance together."""
    chances = years.chances[np.argsort(-years.gross, kind="stable")]
    listed = np.cumsum(chances[: np.count_nonzero(years.gross)])
    count = int(np.searchsorted(listed, tail * CHANCE_ROUNDING, "right"))
    if 0 < count == len(listed):  # the years without a loss stand as one, so count them at the mean chance
        return int(tail * CHANCE_ROUNDING * count / listed[-1])
    return count


def _check_years(question: DesignQuestion) -> None:
    lines, simulations = Lines.of(question.cell.insurer.portfolio), question.cell.sampling.years
    for named, constraint in zip(question.brief.constraints, question.constraints, strict=True):
        if constraint.of == PREMIUM:
            continue
        period = constraint.return_period
        beyond, source = int(simulations / period * CHANCE_ROUNDING), f"{simulations:,} simulated years"
        remedy = f"raise simulations to {FEWEST_YEARS_BEYOND * period:,.0f} or more"
        if lines.is_one_table:
            beyond, source = years_beyond(years_of_table(lines), 1 / period), "the table's simulated years"
            remedy = "use a table with more years"
        if beyond < FEWEST_YEARS_BEYOND:
            raise InputError(
                f"{named.title}: only {beyond} of {source} lie beyond its return period of "
                f"{in_prose(period)}, and it needs {FEWEST_YEARS_BEYOND}. With fewer, the design would fit "
                f"the accidents of those years. Give a shorter return_period, or {remedy}."
            )
    if lines.is_one_table or not question.brief.towers:
        return
    above = question.candidates.least_claims(len(lines.members))
    if simulations > MOST_YEARS or claims_listed_a_year(lines, above) * simulations > MOST_CLAIMS:
        raise InputError(
            f"simulations = {simulations:,} is too many for a design, which keeps each year with every claim "
            f"over {money(min(above))}. It has room for {MOST_YEARS:,} years and {MOST_CLAIMS:,} claims. "
            "Simulate fewer years, or start the towers higher."
        )


def _on_a_cell(question: DesignQuestion) -> Iterator[str]:
    candidates, insurer = question.candidates, question.cell.insurer
    lines = Lines.of(insurer.portfolio)
    for place, (named, tower) in enumerate(zip(question.brief.towers, candidates.towers, strict=True)):
        covered = lines.only(tower.terms.lines) if tower.terms.lines else lines
        if not candidates.menu.of_tower(place):
            yield Caution(
                f"{named.title}: it must stay empty. Each layer between its points breaks its most_span or "
                "its least_span, or overlaps a layer that is already bought."
            )
        elif not (named.yearly or claims_listed_a_year(covered, [tower.points[0]] * len(covered.members))):
            yield Caution(
                f"{named.title}: no claim reaches its first point, {money(tower.points[0])}. Check that its "
                "points are in the unit of the claims."
            )
    for named_limit, constraint in zip(question.brief.constraints, question.constraints, strict=True):
        if insurer.mean_gross * _ABSURD < constraint.at_most < np.inf:
            yield Caution(
                f"{named_limit.title}: its limit is over {_ABSURD:,} times the mean gross loss. Check that "
                "it is in the unit of the claims."
            )
    if not candidates.adds_up:
        yield (
            "A later treaty responds to what the towers leave, so their effects do not add up. Programmes "
            "are then tried one by one, and the best is proved only if they are few enough to try all."
        )
    if why := why_judged_by_simulation(question):
        if question.cell.values["method"] == EXACT:
            raise InputError(
                f'There is no exact method, since {why}. Use method = "auto", which then simulates.'
            )
        yield f"Programmes are judged on further simulated years, as there is no exact method: {why}."


def why_judged_by_simulation(question: DesignQuestion) -> str:
    """Return a clause on why a programme with a layer in every tower has no exact method, or ""."""
    candidates, insurer = question.candidates, question.cell.insurer
    if question.cell.values["method"] == MONTE_CARLO:
        return ""
    chosen: tuple[int, ...] = ()
    for tower in range(len(candidates.towers)):
        with_one = ((*chosen, place) for place in candidates.menu.of_tower(tower))
        chosen = next((each for each in with_one if not candidates.menu.overlaps(each)), chosen)
    programme: Programme = candidates.programme(chosen)
    is_underwriting = any(each.of == UNDERWRITING_LOSS for each in question.constraints)
    bases = dict.fromkeys((insurer.capital, UNDERWRITING_LOSS if is_underwriting else LOSS))
    return next(
        filter(None, (why_simulated(programme, insurer._replace(capital=each)) for each in bases)), ""
    )


def _on_the_question(brief: Brief, inputs: Inputs, given: frozenset[str]) -> Iterator[str]:
    if not brief.towers:
        yield "There are no towers to design. Give them under [towers.NAME]."
    for constraint in brief.constraints:
        yield from _on_defaults(constraint, inputs)
    if "risk_price" in given and not np.any(inputs["objective"] == "adjusted_surplus"):
        yield idle("risk_price", inputs, "it counts only with objective = 'adjusted_surplus'")
    limits_risk = any(each.of != PREMIUM for each in brief.constraints)
    if brief.towers and not (
        limits_risk or np.any(inputs["beta"]) or np.any(inputs["objective"] != "surplus")
    ):
        yield Caution(
            "Nothing limits the risk, and capital costs nothing, so only a layer priced under its expected "
            "recovery is bought. Add [constraints.NAME], or set beta or objective."
        )
    for tower in brief.towers:
        if tower.key("loading") in inputs and np.all(inputs["pricing"] == "quoted"):
            yield idle(tower.key("loading"), inputs, "the quotes set the price")
        if fixed := [name for name in tower.quotes_among(inputs) if not name.endswith("swing_factor")]:
            yield Caution(f"{tower.title}: {fixed[0]} prices all its layers alike, wherever they lie.")


def _on_defaults(constraint: NamedConstraint, inputs: Inputs) -> Iterator[str]:
    stand_ins = {"measure": "risk_measure", "return_period": "1 / epsilon"}
    for term, other in stand_ins.items() if constraint.of != PREMIUM else ():
        if constraint.key(term) not in inputs:
            yield f"{constraint.title} gives no {term}, so {other} stands for it."
