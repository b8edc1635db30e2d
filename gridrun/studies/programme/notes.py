"""What must be said of the results of a search, for one cell or for many."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from gridrun.studies.programme.structure import Structure
from gridrun.text.numbers import counted, money

_NOISY = 1e-3  # a smaller lead is no reason to choose other terms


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
                shown = _shown(structure, name, bound)
                parameter = structure.parameters[name]
                advice = " A wider search may do better." * (bound not in (parameter.low, parameter.high))
                found.append(f"The {word} bound of {name}, {shown}, binds{cells}.{advice}")
    if (nothing := results.get("no_cover_is_best")) is not None and (
        cells := where(nothing == 1)
    ) is not None:
        found.append(f"Buying nothing is best{cells}: no terms within the bounds do better than no cover.")
    if (lead := results.get("noise_lead")) is not None and (cells := where(lead > _NOISY)) is not None:
        found.append(_on_noise(structure, results, cells))
    if (risk := results.get("risk")) is not None and (cells := where(np.isnan(risk))) is not None:
        found.append(
            f"The layers are hit too often for the exact method{cells}. Use method = 'monte_carlo' there."
        )
    return found


def _on_noise(structure: Structure, results: Mapping[str, Any], cells: str) -> str:
    names = [name for name in structure.searched if f"steady_{name}" in results]
    if cells or not names:
        others = ", ".join(f"steady_{name}" for name in structure.searched)
        return (
            f"The best terms owe a lead of over {_NOISY:.1%} to the noise of the year table{cells}. Those "
            f"that are best with the VaR averaged over neighbouring years are in {others}."
        )
    rounded = {name: _to_four_digits(float(results[f"steady_{name}"])) for name in names}
    steady = " and ".join(f"{name} = {_shown(structure, name, value)}" for name, value in rounded.items())
    return (
        f"The best terms owe a lead of {100 * float(results['noise_lead']):.2g}% to the noise of the year "
        f"table. With the VaR averaged over neighbouring years, {steady} is best, and likelier to hold on "
        "another table."
    )


def _to_four_digits(value: float) -> float:
    return float(f"{value:.4g}")


def _shown(structure: Structure, name: str, value: float) -> str:
    return f"{100 * value:g}%" if name in structure.of_premium else money(value)
