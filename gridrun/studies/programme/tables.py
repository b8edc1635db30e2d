"""Reading [layers] and [quota_shares]. Every refusal names the treaty."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, TypeVar

from gridrun.contracts.contract import EACH_CLAIM, line_names, terms_of
from gridrun.contracts.kinds import LAYER_KINDS, LAYER_TERMS, QUOTA_SHARE_TERMS
from gridrun.contracts.points import PointsTerm
from gridrun.contracts.slip import read_cover
from gridrun.contracts.stop_loss import MAY_BE_OF_PREMIUM
from gridrun.contracts.terms import ContractTerm
from gridrun.errors import InputError, about, suggest
from gridrun.studies.lines import NamedLine, check_name
from gridrun.studies.programme.contract_objects import treaty_tables
from gridrun.studies.programme.search_table import with_search
from gridrun.studies.programme.structure import Structure
from gridrun.studies.programme.treaties import NamedLayer, NamedTreaty
from gridrun.sweep.definition.axes import is_axis
from gridrun.text.amounts import WrittenNumber, check_one_convention, read_number
from gridrun.text.currencies import one_currency
from gridrun.text.labels import brief

MOST_LAYERS = 30  # far more than a real tower has. Each pair is checked for overlap
_KEYS = ("cover", *LAYER_TERMS, "basis", "lines")

Treaty = TypeVar("Treaty", bound=NamedTreaty)


def read_structure(
    layers: Any, search: Mapping[str, Any], lines: Sequence[NamedLine], quota_shares: Any = None
) -> Structure:
    """Return the programme that `layers` and `quota_shares` describe, as tables or as contracts."""
    tables = treaty_tables(layers, quota_shares)
    for kind, of_kind in (("layers", tables.layers), ("quota_shares", tables.quota_shares)):
        if len(of_kind) > MOST_LAYERS:
            raise InputError(f"There are {len(of_kind):,} [{kind}], and the limit is {MOST_LAYERS}.")
    read, numbers = [], list[WrittenNumber]()
    for name, table in tables.layers.items():
        with about(f"Layer {brief(name)}"):
            terms = _written_terms(name, table, tuple(tables.layers))
            numbers += (each for each in terms.values() if isinstance(each, WrittenNumber))
            one_currency({each.currency for each in numbers})
            check_one_convention(numbers)
            covered = covered_lines(table.get("lines"), lines)
        read.append(replace(_layer(name, terms), lines=covered))
    structure = Structure(
        tuple(read),
        currency=one_currency({each.currency for each in numbers}),
        quota_share=tables.plain_share or 0,
        quota_shares=tuple(_quota_share(name, table, lines) for name, table in tables.quota_shares.items()),
    ).on(lines)
    _check_stacking(structure)
    return with_search(structure, search)


def _quota_share(name: str, table: Mapping[str, Any], lines: Sequence[NamedLine]) -> NamedTreaty:
    terms = {key: value for key, value in table.items() if value is not None and key != "lines"}
    with about(f"Quota share {brief(name)}"):
        check_name(name)
        for key, value in terms.items():
            if key not in QUOTA_SHARE_TERMS:
                remedy = suggest(key, (*QUOTA_SHARE_TERMS, "lines"))
                raise InputError(f"a quota share has no term {brief(key)}. {remedy}")
            _check_one_value(key, value, QUOTA_SHARE_TERMS.get(key), f"{name}_{key}")
        covered = covered_lines(table.get("lines"), lines)
    return with_written(NamedTreaty(name, lines=covered), terms)


def _check_one_value(key: str, value: Any, term: ContractTerm | None, axis: str) -> None:
    if is_axis(value) and not isinstance(term, PointsTerm):
        raise InputError(f"{key} = {brief(value)} is not one value. Make {axis} an axis under [parameters].")


def with_written(treaty: Treaty, terms: Mapping[str, Any], of_premium: Sequence[str] = ()) -> Treaty:
    """Return the treaty with these terms in their stored form, and a corridor or a slide taken apart."""
    written: dict[str, float | str] = {}
    for name, value in terms.items():
        term = terms_of(treaty.kind)[name]
        if isinstance(term, PointsTerm):
            with about(treaty.title):
                written |= {each.name: number for each, number in term.numbers(term.parse(value)).items()}
        else:
            parameter = term.of_layer(treaty.name, None, of_premium=name in of_premium, kind=treaty.noun)
            written[name] = parameter.parse(value.value if isinstance(value, WrittenNumber) else value)
    points = sum(name.startswith("slide_ratio_") for name in written)
    return replace(treaty, written=written, slide_points=points)


def covered_lines(written: Any, lines: Sequence[NamedLine]) -> tuple[str, ...] | None:
    """Return the names of the lines that a treaty covers, in the order of [lines]; None for all of them."""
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
        term = LAYER_TERMS.get(key)
        _check_one_value(key, value, term, f"{name}_{key if term else 'retention'}")
        is_amount = term is not None and term.units == "money" and not isinstance(term, PointsTerm)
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


def _layer(name: str, terms: dict[str, Any]) -> NamedLayer:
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
        layer = NamedLayer(name, LAYER_KINDS[basis], above=above, of_premium=shares)
        if term := min(terms.keys() - terms_of(layer.kind).keys(), default=None):
            raise InputError(f'a {layer.kind.noun} (basis = "{basis}") takes no {term}. Leave that out.')
        if layer.yearly and (term := min(in_per_cent - set(shares), default=None)):
            raise InputError(f"its {term} is a percentage. Give it in money.")
        if in_per_cent and not layer.yearly:
            raise InputError(
                "a layer on each claim has its amounts in money. For a stop-loss in shares of the premium, "
                'add basis = "year" (in --layer, ", year").'
            )
    return with_written(layer, terms, shares)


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
