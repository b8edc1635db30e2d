"""What must be said of the results, for one cell or for many.

Each output is an array, which may be lazy. One that was not asked for is absent.
"""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from gridrun.studies.programme.structure import Structure
from gridrun.text.numbers import counted, money, percent, share_in_words, significant

Results = Mapping[str, Any]

_NOISY = 1e-3  # a smaller lead is no reason to choose other terms


def notes(structure: Structure, results: Results) -> list[str]:
    return [
        *_on_bounds(structure, results),
        *_on_no_cover(structure, results),
        *_on_noise(structure, results),
        *structure.quotes.notes(results, [layer.name for layer in structure.layers]),
        *_on_simulated_cells(results),
        *_on_cells_out_of_reach(results),
    ]


def _where(condition: Any) -> str | None:
    """Return the words for the cells in which this holds: "" for a single cell, and None for none."""
    count = int(condition.sum())
    if not count:
        return None
    return f" in {count:,} of {counted(condition.size, 'cell')}" if condition.ndim else ""


def _on_bounds(structure: Structure, results: Results) -> Iterator[str]:
    for name, bounds in structure.searched.items():
        binding, best = results.get(f"binding_{name}"), results.get(f"best_{name}")
        if binding is None and best is None:
            continue
        parameter = structure.parameters[name]
        for side, word, bound in zip((-1, 1), ("lower", "upper"), bounds, strict=True):
            cells = _where(best == bound if binding is None else binding == side)
            if cells is not None:
                can_widen = bound not in (parameter.low, parameter.high)
                advice = " A wider search may do better." if can_widen else ""
                yield f"The {word} bound of {name}, {_shown(structure, name, bound)}, binds{cells}.{advice}"


def _on_no_cover(structure: Structure, results: Results) -> Iterator[str]:
    cells = _where(results["no_cover_is_best"] == 1) if "no_cover_is_best" in results else None
    if cells is None:
        return
    if all(map(structure.is_searched, structure.quota_shares)):
        yield f"Buying nothing is best{cells}: no terms within the bounds do better than no cover."
    else:
        yield f"Buying nothing more is best{cells}: no terms within the bounds improve on the rest."


def _on_simulated_cells(results: Results) -> Iterator[str]:
    """The remarks on the sweep say why, and the explanation of one cell says that it is simulated."""
    cells = _where(results["simulated"] == 1) if "simulated" in results else None
    if cells:
        yield f"The figures are simulated{cells}. The output simulated says in which."
    if cells is not None and "ratio" in results and "ratio_se" not in results:
        yield (
            "The claims are too many for the exact method, unless a note gives another cause. For standard "
            "errors, name ratio_se, risk_se and surplus_se in outputs, or give method = 'monte_carlo'."
        )


def _on_noise(structure: Structure, results: Results) -> Iterator[str]:
    cells = _where(results["noise_lead"] > _NOISY) if "noise_lead" in results else None
    if cells is None:
        return
    outputs = {name: f"steady_{name}" for name in structure.searched}
    if cells or not all(output in results for output in outputs.values()):
        yield (
            f"The best terms owe a lead of over {percent(_NOISY)} to the noise of the year table{cells}. "
            f"Those that are best with the VaR averaged over neighbouring years are in "
            f"{', '.join(outputs.values())}."
        )
        return
    steady = " and ".join(
        f"{name} = {_shown(structure, name, significant(float(results[output]), 4))}"
        for name, output in outputs.items()
    )
    yield (
        f"The best terms owe a lead of {percent(float(results['noise_lead']))} to the noise of the year "
        f"table. With the VaR averaged over neighbouring years, {steady} is best, and likelier to hold on "
        "another table."
    )


def _on_cells_out_of_reach(results: Results) -> Iterator[str]:
    cells = _where(np.isnan(results["risk"])) if "risk" in results else None
    if cells is not None:
        yield f"The layers are hit too often for the exact method{cells}. Use method = 'auto' to simulate."


def _shown(structure: Structure, name: str, value: float) -> str:
    return share_in_words(value) if name in structure.of_premium else money(value)
