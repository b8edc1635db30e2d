"""Reading [search]: the terms that are to be chosen, and their bounds."""

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from gridrun.contracts.stop_loss import MAY_BE_OF_PREMIUM
from gridrun.errors import InputError, suggest
from gridrun.studies.programme.structure import Structure
from gridrun.studies.programme.terms import QUOTA_SHARE
from gridrun.studies.programme.treaties import NamedLayer
from gridrun.sweep.definition.axes import is_axis
from gridrun.text.labels import brief

MOST_SEARCHED = 4  # beyond that, the first grid of a global search is too coarse or too dear


def with_search(structure: Structure, search: Mapping[str, Any]) -> Structure:
    """Return the structure with the terms that this table searches."""
    if search and not structure.treaties:
        raise InputError(
            "[search] chooses the terms of layers and quota shares, but there are none. Add [layers.NAME] or "
            "--layer."
        )
    owners = {key: (treaty, term) for treaty in structure.treaties for term, key in treaty.keys.items()}
    known = [
        *(name for name, (treaty, term) in owners.items() if treaty.terms[term].is_searchable),
        QUOTA_SHARE.name,
    ]
    # A bare term is that of the only layer, or else of the only quota share.
    only, *others = structure.layers or structure.quota_shares or [None]
    found: dict[str, tuple[float, float]] = {}
    for written, bounds in search.items():
        name = only.keys.get(written, written) if only and not others else written
        if name in found:
            raise InputError(f"[search] has {name} twice. Keep one.")
        owner, term = owners.get(name, (None, ""))
        if owner and name not in known:
            raise InputError(
                f"{owner.title}: [search] cannot choose its {term}. Make {name} an axis under [parameters]."
            )
        if name not in known:
            raise InputError(
                f"[search] has {brief(name)}, which is no term of a layer or a quota share. "
                f"{suggest(name, known)}"
            )
        if isinstance(owner, NamedLayer):
            structure = _in_unit_of_bounds(structure, owner.name, term, bounds)
        found[name] = _bounds(structure, name, bounds, f"{owner.title}: " if owner else "")
    if len(found) > MOST_SEARCHED:
        raise InputError(
            f"[search] has {len(found)} terms, and the limit is {MOST_SEARCHED}. Make the others axes."
        )
    # In one order however they were written, since the order can move the last digits.
    return replace(structure, searched={name: found[name] for name in known if name in found})


def _in_unit_of_bounds(structure: Structure, name: str, term: str, bounds: Any) -> Structure:
    """A stop-loss's amount that only the search gives is a share of the premium if its bounds are."""
    layer = structure.named(name)
    in_per_cent = isinstance(bounds, list | tuple) and any("%" in str(each) for each in bounds)
    if not (layer.yearly and in_per_cent and term in MAY_BE_OF_PREMIUM and term not in layer.of_premium):
        return structure
    if not all("%" in str(each) or each in (0, "0") for each in bounds):
        return structure
    written = {key: value for key, value in layer.written.items() if key != term}
    changed = replace(layer, of_premium=tuple(sorted((*layer.of_premium, term))[::-1]), written=written)
    return replace(structure, layers=tuple(changed if each is layer else each for each in structure.layers))


def _bounds(structure: Structure, name: str, written: Any, whose: str) -> tuple[float, float]:
    def refusal(problem: str) -> InputError:
        return InputError(f"{whose}[search] has {name} = {brief(written)}: {problem}")

    ends = written
    if isinstance(written, Mapping):
        ends = [written["from"], written["to"]] if written.keys() == {"from", "to"} else ()
    if not (is_axis(ends) and hasattr(ends, "__len__") and len(ends) == 2):
        raise refusal("give its two bounds, as in [20, 200].")
    low, high = (float(structure.parameters[name].parse(end)) for end in ends)
    if low > high:
        raise refusal("the bounds are the wrong way round. Give the lower one first.")
    if low == high:
        raise refusal("the bounds leave nothing to choose. Widen them, or give it as a term of the treaty.")
    if high == math.inf:
        raise refusal("a search needs a finite upper bound.")
    return low, high
