"""A given contract beside the best one, in plain words."""

import math
from typing import Any

from gridrun.studies.common.explanation import cover_in_words, explanation
from gridrun.studies.interface import Solution
from gridrun.text.numbers import money, percent


def explain(solution: Solution) -> str:
    return explanation(solution, _comparison(solution.record()))


def _comparison(row: dict[str, Any]) -> str:
    given = f"The contract is to {cover_in_words(row)}."
    if math.isnan(row["optimal_ratio"]):
        best = "At the model's price no contract earns anything."
    else:
        cover = cover_in_words(row, "optimal_")
        best = f"The best is to {cover}, with a ratio of {money(row['optimal_ratio'])}."
    if row["premium"] == math.inf:
        return f"{given} Its price is infinite, as the tail is too heavy for unlimited cover. {best}"
    if row["ratio"] == math.inf:
        return f"{given} It leaves no expected surplus. {best}"
    gap = ""
    if row["optimal_ratio"] > 0:
        share = row["excess_ratio"] / row["optimal_ratio"]
        amount = f"{percent(abs(share))} {'more' if share >= 0 else 'less'}"
        gap = f" This one needs {amount} capital for the same surplus."
    return f"{given} Its ratio of risk to surplus is {money(row['ratio'])}. {best}{gap}"
