"""Reading [layers] and [search]. Every refusal names the layer."""

import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

from gridrun.contracts.contract import EACH_CLAIM
from gridrun.contracts.kinds import LAYER_KINDS, LAYER_TERMS
from gridrun.contracts.layer import line_names
from gridrun.contracts.slip import read_cover
from gridrun.contracts.stop_loss import MAY_BE_OF_PREMIUM
from gridrun.errors import InputError, about, suggest
from gridrun.studies.lines import NamedLine, check_name
from gridrun.studies.programme.contract_objects import as_tables
from gridrun.studies.programme.structure import NamedLayer, Structure
from gridrun.studies.programme.terms import QUOTA_SHARE
from gridrun.sweep.definition.axes import is_axis
from gridrun.text.amounts import WrittenNumber, check_one_convention, read_number
from gridrun.text.currencies import one_currency
from gridrun.text.labels import brief

MOST_LAYERS = 30  # far more than a real tower has. Each pair is checked for overlap
MOST_SEARCHED = 4  # beyond that, the first grid of a global search is too coarse or too dear
_KEYS = ("cover", *LAYER_TERMS, "basis", "lines")


def read_structure(layers: Any, search: Mapping[str, Any], lines: Sequence[NamedLine]) -> Structure:
    """Return the programme that `layers` describe, as tables or as contracts, on these lines."""
    tables, quota_share = as_tables(layers)
    if len(tables) > MOST_LAYERS:
        raise InputError(f"There are {len(tables):,} [layers], and the limit is {MOST_LAYERS}.")
    read, numbers = [], list[WrittenNumber]()
    for name, table in tables.items():
        with about(f"Layer {brief(name)}"):
            terms = _written_terms(name, table, tuple(tables))
            numbers += (each for each in terms.values() if isinstance(each, WrittenNumber))
            one_currency({each.currency for each in numbers})
            check_one_convention(numbers)
            covered = _covered(table.get("lines"), lines)
        read.append(_layer(name, terms, tuple(tables))._replace(lines=covered))
    currency = one_currency({each.currency for each in numbers})
    structure = Structure(tuple(read), currency=currency, quota_share=quota_share or 0).on(lines)
    _check_stacking(structure)
    return _with_search(structure, search)


def _covered(written: Any, lines: Sequence[NamedLine]) -> tuple[str, ...] | None:
    """Return the names of the lines that a layer covers, in the order of [lines]; None for all of them."""
    names = [line.name for line in lines]
    if written is None or (isinstance(written, str) and written == "all" and written not in names):
        return None
    meant: dict[str, list[str]] = {}
    for line in lines:
        for other in line.other_names:
            meant.setdefault(other.casefold(), []).append(line.name)
    meant |= {name.casefold(): [name] for name in names}
    is_one_name = isinstance(written, str) and written.strip().casefold() in meant  # it may hold a comma
    words = [written] if is_one_name else line_names(written)
    if not lines:
        raise InputError(
            f"lines = {brief(written)}, but the sweep has no [lines]. Add them, or leave this out."
        )
    chosen: set[str] = set()
    for word in words:
        if word.strip().casefold() not in meant:
            raise InputError(f"there is no line {brief(word)}. {suggest(word, names)}")
        chosen.update(meant[word.strip().casefold()])
    return tuple(name for name in names if name in chosen) if len(chosen) < len(names) else None


def _written_terms(name: str, table: Mapping[str, Any], names: tuple[str, ...]) -> dict[str, Any]:
    """With the cover taken apart, and amounts in words read."""
    check_name(name)
    terms = {key: value for key, value in table.items() if value is not None and key != "lines"}
    if isinstance(listed := terms.get("reinstatements"), list | tuple) and listed:
        raise InputError(
            f'reinstatements = {brief(listed)} is a list. Give one text, such as "1@100%, 1@50%". To compare '
            f"several, make {name}_reinstatements an axis under [parameters]."
        )
    for key, value in terms.items():
        if key not in _KEYS:
            raise InputError(f"a layer has no term {brief(key)}. {suggest(key, _KEYS)}")
        if is_axis(value):
            axis = f"{name}_{key if key in LAYER_TERMS else 'retention'}"
            raise InputError(
                f"{key} = {brief(value)} is not one value. Make {axis} an axis under [parameters]."
            )
        is_amount = key in LAYER_TERMS and LAYER_TERMS[key].units == "money"
        if is_amount and isinstance(value, str) and not (key == "retention" and value in names):
            try:
                terms[key] = read_number(value)
            except InputError as error:
                if key == "retention" and not re.search(r"^\W*\d|\W\d", value):
                    raise InputError(
                        f"retention = {brief(value)} is no amount and no layer. {suggest(value, names)}"
                    ) from None
                raise InputError(f"{key}: {error}") from None
    if (cover := terms.pop("cover", None)) is not None:
        with about(f"cover = {brief(cover)}"):
            stated = read_cover(cover if isinstance(cover, str) else "", names)
            if stated.get("basis", "") == terms.get("basis"):
                del terms["basis"]
            if twice := stated.keys() & terms.keys():
                raise InputError(f"it already gives the {min(twice)}. Leave out one of the two.")
        terms |= stated
    return terms


def _layer(name: str, terms: dict[str, Any], names: tuple[str, ...]) -> NamedLayer:
    with about(f"Layer {name!r}"):
        basis = str(terms.pop("basis", EACH_CLAIM)).strip().lower()
        if basis not in LAYER_KINDS:
            raise InputError(f"basis = {brief(basis)} is not known. {suggest(basis, LAYER_KINDS)}")
        above = terms.pop("retention") if isinstance(terms.get("retention"), str) else None
        in_per_cent = {
            term
            for term, value in terms.items()
            if LAYER_TERMS[term].units == "money" and getattr(value, "is_percentage", False)
        }
        shares = tuple(term for term in MAY_BE_OF_PREMIUM if term in in_per_cent)
        layer = NamedLayer(name, LAYER_KINDS[basis], above, shares)
        if term := min(terms.keys() - layer.terms.keys(), default=None):
            raise InputError(f'a {layer.kind.noun} (basis = "{basis}") takes no {term}. Leave that out.')
        if layer.yearly and (term := min(in_per_cent - set(shares), default=None)):
            raise InputError(f"its {term} is a percentage. Give it in money.")
        if in_per_cent and not layer.yearly:
            raise InputError(
                "a layer on each claim has its amounts in money. For a stop-loss in shares of the premium, "
                'add basis = "year" (in --layer, ", year").'
            )
    written = {
        term: layer.terms[term]
        .of_layer(name, None, of_premium=term in shares)
        .parse(value.value if isinstance(value, WrittenNumber) else value)
        for term, value in terms.items()
    }
    return layer._replace(written=written)


def _check_stacking(structure: Structure) -> None:
    for layer in structure.layers:
        chain = [layer]
        while name := chain[-1].above:
            below = structure.named(name)
            if below in chain:
                circle = " on ".join(repr(each.name) for each in (*chain[chain.index(below) :], below))
                raise InputError(
                    f"Layer {name!r}: the retentions are circular, {circle}. Give one of them an amount."
                )
            if below.kind is not layer.kind:
                raise InputError(
                    f"Layer {chain[-1].name!r}: it cannot start where {name!r} ends, since one of them is on "
                    "each claim and the other on the year. Give its retention as an amount."
                )
            chain.append(below)


def _with_search(structure: Structure, search: Mapping[str, Any]) -> Structure:
    if search and not structure.layers:
        raise InputError(
            "[search] chooses the terms of layers, but there are none. Add [layers.NAME] or --layer."
        )
    owners = {layer.key(term): (layer, term) for layer in structure.layers for term in layer.terms}
    known = [
        *(name for name, (_, term) in owners.items() if LAYER_TERMS[term].is_searchable),
        QUOTA_SHARE.name,
    ]
    found: dict[str, tuple[float, float]] = {}
    for written, bounds in search.items():
        name = written
        if len(structure.layers) == 1 and written in structure.layers[0].terms:
            name = structure.layers[0].key(written)
        if name in found:
            raise InputError(f"[search] has {name} twice. Keep one.")
        if name in owners and name not in known:
            raise InputError(
                f"Layer {owners[name][0].name!r}: [search] cannot choose its {owners[name][1]}. "
                f"Make {name} an axis under [parameters]."
            )
        if name not in known:
            raise InputError(
                f"[search] has {brief(name)}, which is no term of a layer. {suggest(name, known)}"
            )
        if name in owners:
            structure = _in_unit_of_bounds(structure, owners[name][0].name, owners[name][1], bounds)
        found[name] = _bounds(
            structure, name, bounds, f"Layer {owners[name][0].name!r}: " if name in owners else ""
        )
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
    if not (layer.yearly and in_per_cent and term != "share" and term not in layer.of_premium):
        return structure
    if not all("%" in str(each) or each in (0, "0") for each in bounds):
        return structure
    written = {key: value for key, value in layer.written.items() if key != term}
    changed = layer._replace(of_premium=tuple(sorted((*layer.of_premium, term))[::-1]), written=written)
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
        raise refusal("the bounds leave nothing to choose. Widen them, or give it as a term of the layer.")
    if high == math.inf:
        raise refusal("a search needs a finite upper bound.")
    return low, high
