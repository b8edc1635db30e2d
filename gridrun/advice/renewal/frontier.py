"""The frontier: the least net cost at which the bad year can be held to each amount."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from gridrun.advice.renewal.designing import designs
from gridrun.advice.renewal.judging import Judge
from gridrun.advice.renewal.plan import RenewalPlan
from gridrun.advice.renewal.result import Purchase
from gridrun.text.numbers import short, significant

# Where the steps lie between the least bad year that the towers can give, at 0, and that without them, at 1.
# The cost climbs fastest near the least.
_STEPS = (0.05, 0.12, 0.25, 0.45, 0.7)
_DIGITS = 3
# On claim rates the steps are chosen on fewer simulated years than the advice, but are judged as exactly.
_YEARS, _YEARS_BEYOND = 10_000, 50  # the latter lie beyond the return period


def frontier_of(plan: RenewalPlan, judge: Judge, bare: Purchase, advised: Purchase) -> tuple[Purchase, ...]:
    """Return the cheapest programme for some sizes of the bad year. `bare` has only the kept treaties."""
    limit = plan.limits[0]

    def cheapest(amounts: Sequence[float]) -> list[Purchase]:
        entries = plan.design([replace(limit, at_most=amounts[0])], "surplus")
        entries["parameters"][f"{limit.name}_at_most"] = list(amounts)
        entries["parameters"]["simulations"] = max(_YEARS, round(_YEARS_BEYOND * (limit.return_period or 0)))
        return [judge.of_towers("", "frontier", each.layers).purchase for each in designs(entries).cells]

    # No year can earn more than the premium. So this limit fails, and the design comes as near as it can.
    (safest,) = cheapest([-judge.insurer.income])
    least, most = safest.values[limit.name], bare.values[limit.name]
    steps = sorted({significant(amount, _DIGITS) for amount in least + np.array(_STEPS) * (most - least)})
    found = [bare, advised, safest, *(cheapest(steps) if least < most else ())]
    unbeaten = [each for each in _unbeaten(found, limit.name) if not _seems_to_beat(each, advised)]
    return tuple(replace(each, name=f"step {n}", role="frontier") for n, each in enumerate(unbeaten, 1))


def _seems_to_beat(step: Purchase, advised: Purchase) -> bool:
    """Whether a step costs more than the advice, but by so little that a table would not show it."""
    is_dearer = step.net_cost > advised.net_cost and not advised.broken
    return is_dearer and short(step.net_cost) == short(advised.net_cost)


def _unbeaten(purchases: Sequence[Purchase], limit: str) -> list[Purchase]:
    """Return those that have a smaller bad year than all cheaper ones, from the cheapest up."""
    kept: list[Purchase] = []
    for purchase in sorted(purchases, key=lambda each: (each.net_cost, each.values[limit])):
        if not kept or purchase.values[limit] < kept[-1].values[limit]:
            kept.append(purchase)
    return kept
