"""What must be said of the results of a search, for one cell or for many."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from gridrun.studies.programme.structure import Structure
from gridrun.wording import counted, money


def notes(structure: Structure, results: Mapping[str, Any]) -> list[str]:
    """An output is an array, which may be lazy. One that was not asked for is absent."""

    def where(condition: Any) -> str | None:
        count = int(condition.sum())
        return (
            None
            if not count
            else f" in {count:,} of {counted(condition.size, 'cell')}" * (condition.ndim > 0)
        )

    found = []
    for name, bounds in structure.searched.items():
        binding, best = results.get(f"binding_{name}"), results.get(f"best_{name}")
        if binding is None and best is None:
            continue
        for side, word, bound in zip((-1, 1), ("lower", "upper"), bounds, strict=True):
            if (cells := where(best == bound if binding is None else binding == side)) is not None:
                shown = f"{100 * bound:g}%" if name in structure.of_premium else money(bound)
                parameter = structure.parameters[name]
                advice = " A wider search may do better." * (bound not in (parameter.low, parameter.high))
                found.append(f"The {word} bound of {name}, {shown}, binds{cells}.{advice}")
    if (nothing := results.get("no_cover_is_best")) is not None and (
        cells := where(nothing == 1)
    ) is not None:
        found.append(f"Buying nothing is best{cells}: no terms within the bounds do better than no cover.")
    if (risk := results.get("risk")) is not None and (cells := where(np.isnan(risk))) is not None:
        found.append(
            f"The layers are hit too often for the exact method{cells}. Use method = 'monte_carlo' there."
        )
    return found
