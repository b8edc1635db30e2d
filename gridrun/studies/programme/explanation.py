"""One programme in plain words, with tables of its treaties, its bad years and its account."""

import math
import textwrap
from collections.abc import Iterator, Sequence

from gridrun.model.pricing.quote import QUOTED
from gridrun.studies.common.explanation import WIDTH, explanation
from gridrun.studies.interface import Solution
from gridrun.studies.lines import NamedLine, recorded_lines, word_for_a_loss
from gridrun.studies.programme.money_outputs import OF_ALL_QUOTA_SHARES
from gridrun.studies.programme.outputs import noise_outputs, search_outputs
from gridrun.studies.programme.statement import layout, wording
from gridrun.studies.programme.structure import Structure
from gridrun.studies.programme.text_tables import folded, layer_table, quota_share_table, return_period_table
from gridrun.studies.programme.treaties import NamedLayer
from gridrun.studies.programme.wording import Row, treaty_in_words
from gridrun.text.labels import listed
from gridrun.text.numbers import in_prose, money, percent, share_in_words

SAME_RATIO = 1e-4  # ratios this close are as good as each other
CHOSEN_ON_A_SAMPLE = (
    "These terms are the best on a sample of simulated years, and terms near them may be as good. The "
    "figures come from other years, so they owe nothing to the luck of that choice."
)


def explain(solution: Solution) -> str:
    row, structure = solution.record(), Structure.recorded(solution.study.definitions)
    row |= {name: row[f"best_{name}"] for name in structure.searched}
    blocks = [_programme(structure, row, recorded_lines(solution.study.definitions))]
    tables = []
    if not math.isnan(row["risk"]):
        blocks += [" ".join(_standing(structure, row)), " ".join(bad_years(row)), _search(structure, row)]
        tables += [quota_share_table(structure, row), layer_table(structure, row), return_period_table(row)]
        tables.append(account_table(solution))
    on_quotes, of_quotes = structure.quotes.in_words(row)
    blocks += [on_quotes, *solution.notes()]
    tables.append(of_quotes)
    return explanation(solution, "\n\n".join(filter(None, blocks)), *tables, omit=told(structure, row))


def told(structure: Structure, row: Row) -> set[str]:
    """Return the outputs that the list of figures leaves out, since sentences give them or they are 0."""
    names = {
        "no_cover_is_best",
        "simulated",
        "underwriting_simulated",
        "search_simulated",
        "chance_of_loss",
        "gross_chance_of_loss",
    }
    names |= {output.name for each in search_outputs(structure) for output in each[1:]}
    names |= {output.name for output in (*noise_outputs(structure), *structure.quotes.outputs)}
    if not (structure.quota_shares or row["quota_share"] > 0):
        names |= {output.name for output in OF_ALL_QUOTA_SHARES}
    return names if row["simulated"] else names | {"ratio_se", "risk_se", "surplus_se"}


def account_table(solution: Solution) -> str:
    if layout.NET not in solution.results:
        return ""
    inner, results = solution.study.inner, solution.results
    account = wording.shown_account(inner[layout.ITEM], results[layout.GROSS], results[layout.NET])  # type: ignore[arg-type]
    labels, *columns = zip(*wording.as_rows(inner[layout.YEAR], account), strict=True)  # type: ignore[arg-type]
    return f"{folded(labels, columns)}\n\n{textwrap.fill(wording.HOW_TO_READ, WIDTH)}"


def _programme(structure: Structure, row: Row, portfolio: Sequence[NamedLine]) -> str:
    lines = (
        [f"A quota share takes {share_in_words(row['quota_share'])} of every claim first."]
        if row["quota_share"] > 0
        else []
    )
    kinds = {line.name: line.kind for line in portfolio}
    for treaty in sorted(structure.treaties, key=lambda treaty: treaty.stage_in(row)):
        words = treaty_in_words(treaty, row, word_for_a_loss(kinds, treaty.lines or ()))
        lines.append(f"{treaty.name}: {words}.")
    if not lines:
        return "The programme is to buy no cover."
    heading = "The best programme within the bounds" if structure.searched else "The programme"
    if any(treaty.key("stage") in row for treaty in structure.treaties):
        heading += ", in the order in which it acts"
    return "\n".join([f"{heading}:", *(f"  {line}" for line in lines)])


def is_lower(ratio: float, than: float, standard_error: float) -> bool:
    """Return whether one ratio is under another by more than rounding and sampling can explain."""
    noise = 2 * standard_error if standard_error > 0 else 0
    return ratio < than * (1 - SAME_RATIO) - noise


def _standing(structure: Structure, row: Row) -> Iterator[str]:
    ratio, bare, optimum = row["ratio"], row["ratio_no_cover"], row["optimal_ratio"]
    error = row.get("ratio_se", 0)
    if row["premium"] == math.inf:
        yield "Its price is infinite, as the tail is too heavy for unlimited cover."
    elif ratio == math.inf:
        yield "It leaves no expected surplus."
    elif ratio == 0:
        yield "It leaves a surplus, and needs no capital."
    else:
        give_or_take = f" (give or take {in_prose(error, 2)})" if error > 0 else ""
        yield (
            f"It ties up {money(ratio)}{give_or_take} of capital for each unit of expected surplus, a return "
            f"of {percent(1 / ratio)}."
        )
    if structure.treaties:
        yield "Without cover " + (
            "there is no surplus." if bare == math.inf else f"the ratio is {money(bare)}."
        )
    if len(structure.treaties) > 1:
        without = {
            each.name: row[
                f"ratio_without_{'layer' if isinstance(each, NamedLayer) else 'treaty'}_{each.name}"
            ]
            for each in structure.treaties
        }
        if idle := [name for name, each in without.items() if is_lower(each, ratio, error)]:
            which = f"any one of {listed(idle)}" if len(idle) > 1 else listed(idle)
            yield f"Dropping {which} would {'leave a surplus' if ratio == math.inf else 'lower the ratio'}."
    if optimum > 0 and ratio < math.inf:
        gap = ratio / optimum - 1
        needs = f"needs {percent(abs(gap))} {'more' if gap > 0 else 'less'} capital for the same surplus"
        yield (
            f"The best stop-loss on the year's total has a ratio of {money(optimum)} at the model's price: "
            f"this programme {'is as good' if abs(gap) < SAME_RATIO else needs}."
        )
    elif row["pricing"] == QUOTED:
        yield "It is not compared with the best stop-loss, since the quotes give that no price."
    elif row["capital"] != "loss":
        yield "It is not compared with the best stop-loss, which is known only for capital on the net loss."


def bad_years(row: Row) -> Iterator[str]:
    """Yield the sentence on the chance of a year of loss, if it is known."""
    net, gross = (row.get(name, math.nan) for name in ("chance_of_loss", "gross_chance_of_loss"))
    if not math.isnan(net):
        differs = not math.isnan(gross) and percent(gross) != percent(net)
        against = f", against {percent(gross)} without cover" if differs else ""
        yield f"The chance that a year ends in an underwriting loss is {percent(net)}{against}."


def _search(structure: Structure, row: Row) -> str:
    def shown(name: str, value: float) -> str:
        return in_prose(value) if structure.parameters[name].units == "money" else share_in_words(value, 4)

    ranges = [
        f"  {name} from {shown(name, row[f'lowest_{name}'])} to {shown(name, row[f'highest_{name}'])} "
        f"(searched from {shown(name, low)} to {shown(name, high)})"
        for name, (low, high) in structure.searched.items()
        if not math.isnan(row[f"lowest_{name}"])
    ]
    others = " these, one term at a time" if len(ranges) > 1 else ""
    heading = f"The {row['objective'].replace('_', ' ')} stays within 1% of its best for{others}:"
    sample = [CHOSEN_ON_A_SAMPLE] if row.get("search_simulated") else []
    return "\n".join([*sample, heading, *ranges] if ranges else sample)
