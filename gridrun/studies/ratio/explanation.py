"""The best contract of one cell, in plain words."""

import math
import textwrap
from typing import Any

from gridrun.optimise.large_portfolio.rules import RULES
from gridrun.studies.common.explanation import cover_in_words, explanation
from gridrun.studies.interface import Solution
from gridrun.text.labels import aligned
from gridrun.text.numbers import money, percent


def explain(solution: Solution) -> str:
    row = solution.record()
    return explanation(solution, _optimum(row), _rules(row))


def _optimum(row: dict[str, Any]) -> str:
    if math.isnan(row["ratio"]):
        if "gamma" not in row:
            return "No contract earns anything: claims, expenses, capital and cover use up the premium."
        return "No contract earns anything: capital and cover cost more than the loading brings in."
    if row["ratio"] == 0:
        reason = "All the risk can be ceded at a profit"
        if row["var_gross"] == 0 == row["premium"]:
            reason = "Losses are so rare that there is no risk at this level"
        return f"{reason}, so no capital is needed. Best: {cover_in_words(row)}."
    return (
        f"Best: {cover_in_words(row)}. That ties up {money(row['ratio'])} of capital for each unit of "
        f"expected surplus, a return of {percent(1 / row['ratio'])}."
    )


def _rules(row: dict[str, Any]) -> str:
    lost = {name: row.get(f"degradation_{name}", math.nan) for name in RULES}
    if all(map(math.isnan, lost.values())):
        return ""
    words = {
        name: "not defined"
        if math.isnan(value)
        else "leaves no surplus"
        if value == math.inf
        else f"{value:.4g}"
        for name, value in lost.items()
    }
    return "What each simple rule adds to the ratio (degradation):\n" + textwrap.indent(aligned(words), "  ")
