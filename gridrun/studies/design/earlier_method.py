"""Which stores of the first version of the design still hold.

Since then, the search has changed wherever it chooses on simulated years, under a later treaty, or among many
stacks under VaR. A sweep's record does not say how each search went, so any that may be such is refused.
"""

import math
from collections.abc import Mapping
from typing import Any

from gridrun.engines.choice import MONTE_CARLO
from gridrun.optimise.design.search import MANY_STACKS
from gridrun.optimise.towers.trials import FEWEST_TRIALS
from gridrun.studies.common.earlier_method import may_have
from gridrun.studies.design.points import MOST_ROUND
from gridrun.studies.programme.quotes.outputs import QUOTE

_OF_ONE_LINE = {"line", "line_column", "rows", "count", "years_with_loss"}  # in the record of a table


def change_since_1(record: Mapping[str, Any]) -> str:
    """Return why the designs of such a sweep may differ now, or else ""."""
    definitions = record["definitions"]
    if not _is_on_one_table(definitions) or may_have(record, "method", MONTE_CARLO):
        return "its towers were chosen or judged on simulated years, and better ones may be found now"
    stacks = [_most_stacks(tower, definitions) for tower in definitions["tower"].values()]
    if _may_have_stages(record) and math.prod(stacks) > FEWEST_TRIALS:
        return "its towers stand beside a treaty of another stage, and better ones may be found now"
    measures = ("risk_measure", *(f"{name}_measure" for name in definitions["constraint"]))
    if max(stacks, default=0) > MANY_STACKS and any(may_have(record, name, "var") for name in measures):
        return "its towers have many points and layers under VaR, and better ones may be found now"
    return ""


def _is_on_one_table(definitions: Mapping[str, Any]) -> bool:
    lines = definitions["line"].values()
    if not lines or any(line["kind"] != "years" for line in lines):
        return False
    first, *others = ({k: v for k, v in line["table"].items() if k not in _OF_ONE_LINE} for line in lines)
    return all(each == first for each in others)


def _most_stacks(tower: Mapping[str, Any], definitions: Mapping[str, Any]) -> int:
    ends = 2 * (len(definitions.get(QUOTE, ())) + len(definitions["layer"]))  # they join the default points
    points = len(tower["points"]) or MOST_ROUND + ends
    return 1 + sum(math.comb(points, layers + 1) for layers in range(1, tower["places"] + 1))


def _may_have_stages(record: Mapping[str, Any]) -> bool:
    definitions = record["definitions"]
    covers = definitions["layer"] | definitions["tower"]
    tables = (record["parameters"], *record["scenarios"].values())
    tables += tuple(axis["parameters"] for axis in record.get("paired", {}).values())
    has_own_stage = any(f"{name}_stage" in table for name in covers for table in tables)
    return has_own_stage or "treaty" in definitions or len({each["basis"] for each in covers.values()}) > 1
