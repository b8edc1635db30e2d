"""One design in plain words, with tables of its constraints, its layers, its bad years and its account."""

import math
from collections.abc import Sequence
from dataclasses import replace

from gridrun.studies.common.explanation import explanation
from gridrun.studies.design.answer import WordedDesign, rounded
from gridrun.studies.design.outputs import BOUGHT, OF_BOUGHT, OF_EACH_LAYER
from gridrun.studies.interface import Solution
from gridrun.studies.lines import recorded_lines, word_for_a_loss
from gridrun.studies.programme import notes as of_programme
from gridrun.studies.programme.explanation import account_table, bad_years, told
from gridrun.studies.programme.structure import Structure
from gridrun.studies.programme.text_tables import folded, layer_table, quota_share_table, return_period_table
from gridrun.studies.programme.treaties import NamedLayer
from gridrun.studies.programme.wording import Row, treaty_in_words
from gridrun.text.numbers import share_in_words

_TOLD = {"optimality_gap", "design_years", "net_cost_without_towers", "optimal_ratio", "excess_ratio"}


def explain(solution: Solution) -> str:
    definitions, row = solution.study.definitions, solution.record()
    structure = Structure.recorded(definitions)
    answer = WordedDesign.of_solution(solution)
    row |= _by_name_of_layer(answer, structure)
    kinds = {line.name: line.kind for line in recorded_lines(definitions)}

    opening = [answer.headline[0].upper() + answer.headline[1:]]
    if answer.is_infeasible:
        opening += [*answer.on_failing(), "\nThe nearest programme, to which all figures here belong:"]
    towers = (
        f"  {tower.name}: {answer.tower_in_words(tower, word_for_a_loss(kinds, tower.lines or ()))}."
        for tower in answer.brief.towers
        if answer.layers or answer.is_infeasible
    )
    on_quotes, of_quotes = structure.quotes.in_words(row)
    blocks = [
        "\n".join([" ".join(opening).replace(" \n", "\n\n"), *towers]),
        _bought(structure, row, kinds),
        "\n".join(_constraints(answer)),
        " ".join([*answer.on_proof(), *answer.on_ends()]),
        " ".join(bad_years(row)),
        on_quotes,
        *of_programme.notes(replace(structure, layers=()), solution.results),
    ]
    chosen = (NamedLayer(layer.name) for layer in answer.layers)
    tables = [
        quota_share_table(structure, row),
        layer_table(replace(structure, layers=(*structure.layers, *chosen)), row),
        _as_text(answer.structure_table()),
        return_period_table(row),
        account_table(solution),
        of_quotes,
    ]
    return explanation(
        solution, "\n\n".join(filter(None, blocks)), *tables, omit=told(structure, row) | _TOLD
    )


def _by_name_of_layer(answer: WordedDesign, structure: Structure) -> dict[str, float]:
    """Return the layers' outputs under the names that the study "programme" would give them."""
    chosen = {
        f"{e.name}_{layer.name}": answer.of(layer, e.name) for e in OF_EACH_LAYER for layer in answer.layers
    }
    return chosen | {
        f"{name}_{layer.name}": answer.number(own_name, **{BOUGHT: layer.name})
        for name, own_name in OF_BOUGHT.items()
        for layer in structure.layers
    }


def _bought(structure: Structure, row: Row, kinds: dict[str, str]) -> str:
    share = row["quota_share"]
    lines = [f"a quota share of {share_in_words(share)} of every claim."] if share > 0 else []
    for treaty in sorted(structure.treaties, key=lambda treaty: treaty.stage_in(row)):
        lines.append(
            f"{treaty.name}: {treaty_in_words(treaty, row, word_for_a_loss(kinds, treaty.lines or ()))}."
        )
    if structure.layers:
        lines.append(
            f"Without the towers, these layers have a net cost of {rounded(row['net_cost_without_towers'])}."
        )
    return "\n  ".join(["Already bought, and part of all figures:", *lines]) if lines else ""


def _constraints(answer: WordedDesign) -> list[str]:
    lines = []
    for each in answer.standings:
        limit = "with no limit" if each.at_most == math.inf else f"against a limit of {rounded(each.at_most)}"
        moves = each.without_towers and not math.isclose(each.without_towers, each.value)
        before = f" Without the towers it is {rounded(each.without_towers)}." if moves else ""
        lines.append(f"  {each.name}: {each.subject} is {rounded(each.value)}, {limit}.{before}")
    return ["The constraints:", *lines] if lines else []


def _as_text(table: Sequence[Sequence[str]]) -> str:
    if not table:
        return ""
    header, *rows = table
    return folded([label.lower() if place < 2 else label for place, label in enumerate(header)], rows)
