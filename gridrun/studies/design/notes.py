"""What must be said of the results of many designs. An output may be lazy, or absent."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from gridrun.declarations import INFEASIBLE, Caution
from gridrun.studies.design.outputs import DESIGN_KINDS
from gridrun.studies.programme import notes as of_programme
from gridrun.studies.programme.structure import Structure
from gridrun.text.numbers import counted, percent

_WIDE_GAP = 0.005


def notes(structure: Structure, results: Mapping[str, Any]) -> list[str]:
    of_others = {name: each for name, each in results.items() if not name.startswith("layer_")}
    return [*_on_the_search(results), *of_programme.notes(structure, of_others)]


def _on_the_search(results: Mapping[str, Any]) -> Iterator[str]:
    def cells(condition: Any) -> str | None:
        """Return the words for the cells in which this holds: "" for a single cell, and None for none."""
        if not (count := int(condition.sum())):
            return None
        return f" in {count:,} of {counted(condition.size, 'cell')}" if condition.ndim else ""

    if "regime" in results:
        regime = results["regime"]
        code = INFEASIBLE.name if regime.dtype.kind in "OUT" else DESIGN_KINDS.flags.index(INFEASIBLE.name)
        if (where := cells(regime == code)) is not None:
            yield Caution(
                f"No programme was found that meets the constraints{where}. The figures there are those of "
                "the nearest one, and constraint_attainable says which limits could be met."
            )
    if "optimality_gap" in results:
        gap = results["optimality_gap"]
        if (where := cells(np.isnan(gap) | (gap > _WIDE_GAP))) is not None:
            yield (
                f"The search has not settled its answer to within {percent(_WIDE_GAP)}{where}. Fewer points, "
                "layers or towers help, and so do more simulations where the years are simulated."
            )
