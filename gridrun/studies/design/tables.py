"""Reading [towers] and [constraints]. Every refusal names the tower or the constraint."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from itertools import pairwise
from typing import Any

import numpy as np

from gridrun.contracts.contract import EACH_CLAIM, terms_of
from gridrun.contracts.kinds import LAYER_KINDS
from gridrun.contracts.points import PointsTerm
from gridrun.declarations import Parameter
from gridrun.errors import InputError, about, suggest
from gridrun.studies.design.brief import (
    CHOSEN_TERMS,
    CONSTRAINT_TERMS,
    LIMITED,
    PREMIUM,
    SHAPE_TERMS,
    Brief,
    NamedConstraint,
    NamedTower,
)
from gridrun.studies.lines import NamedLine, check_name
from gridrun.studies.programme.tables import covered_lines, with_written
from gridrun.sweep.definition.axes import is_axis
from gridrun.text.amounts import check_one_convention, read_number
from gridrun.text.currencies import one_currency
from gridrun.text.labels import brief
from gridrun.text.numbers import money

MOST_TOWERS = MOST_CONSTRAINTS = 20  # far more than a real renewal has
MOST_POINTS = 200  # of one tower

_POINT = Parameter("points", None, "point", low=0, bounds="[)", units="money")
_OF = Parameter("of", None, "what is limited", tuple(LIMITED))

Table = Mapping[str, Any]


def read_brief(
    towers: Mapping[str, Table], constraints: Mapping[str, Table], lines: Sequence[NamedLine]
) -> Brief:
    for kind, tables, most in (
        ("towers", towers, MOST_TOWERS),
        ("constraints", constraints, MOST_CONSTRAINTS),
    ):
        if len(tables) > most:
            raise InputError(f"There are {len(tables):,} [{kind}], and the limit is {most}.")
    read = Brief(
        tuple(_tower(name, _given(table), lines) for name, table in towers.items()),
        tuple(_constraint(name, _given(table)) for name, table in constraints.items()),
    )
    points = [point for table in towers.values() for point in _given(table).get("points", ())]
    with about("[towers] and [constraints]"):
        currency = _currency_of([*points, *(table.get("at_most") for table in constraints.values())])
    return replace(read, currency=currency)


def _given(table: Table) -> dict[str, Any]:
    return {key: value for key, value in table.items() if value is not None}


def _currency_of(amounts: Iterable[Any]) -> str:
    numbers = [read_number(each) for each in amounts if isinstance(each, str) and any(map(str.isdigit, each))]
    check_one_convention(numbers)
    return one_currency({each.currency for each in numbers})


def _refuse_an_axis(name: str, key: str, value: Any) -> None:
    if is_axis(value):
        raise InputError(
            f"{key} = {brief(value)} is not one value. Make {name}_{key} an axis under [parameters]."
        )


def _tower(name: str, table: dict[str, Any], lines: Sequence[NamedLine]) -> NamedTower:
    with about(f"Tower {brief(name)}"):
        check_name(name)
        basis = str(table.pop("basis", EACH_CLAIM)).strip().lower()
        if basis not in LAYER_KINDS:
            raise InputError(f"basis = {brief(basis)} is not known. {suggest(basis, LAYER_KINDS)}")
        tower = NamedTower(name, LAYER_KINDS[basis], lines=covered_lines(table.pop("lines", None), lines))
        points = _points(table.pop("points")) if "points" in table else ()
        if tower.yearly and not points:
            raise InputError("a tower on the year's loss has no default points. Give its points, in money.")
        declared = SHAPE_TERMS | terms_of(tower.kind)
        for key, value in table.items():
            if key in (*CHOSEN_TERMS, "cover"):
                raise InputError(
                    f"the design chooses each layer's {key}. Give the amounts at which a layer may start or "
                    "end as points, or give a layer that is already bought under [layers]."
                )
            if key not in declared:
                known = ("points", "lines", "basis", *(each for each in declared if each not in CHOSEN_TERMS))
                raise InputError(f"it takes no {brief(key)}. {suggest(key, known)}")
            if not isinstance(declared[key], PointsTerm):
                _refuse_an_axis(name, key, value)
    shape = {
        key: term.of_layer(name, None, kind=tower.noun).parse(table.pop(key))
        for key, term in SHAPE_TERMS.items()
        if key in table
    }
    tower = with_written(tower, table)
    most_layers = int(shape.get("most_layers", SHAPE_TERMS["most_layers"].default or 0))
    places = min(most_layers, len(points) - 1) if points else most_layers
    return replace(tower, written={**tower.written, **shape}, points=points, places=places)


def _points(written: Any) -> tuple[float, ...]:
    is_list = isinstance(written, list | tuple | range) or (
        isinstance(written, np.ndarray) and written.ndim == 1
    )
    if not is_list or len(written) < 2:
        raise InputError(
            f"points = {brief(written)} will not do. Give a list of two or more rising amounts, as in "
            '["1m", "2m", "5m"].'
        )
    if len(written) > MOST_POINTS:
        raise InputError(
            f"it has too many candidates: {len(written):,} points, and the limit is {MOST_POINTS}. A broker "
            "can place round amounts, and 10 to 20 of them lose little."
        )
    if any(isinstance(each, float) and each == math.inf for each in written):
        raise InputError("its points must be finite. Give an unlimited layer under [layers].")
    points = tuple(float(_POINT.parse(each)) for each in written)
    for lower, upper in pairwise(points):
        if upper <= lower:
            raise InputError(
                f"its points are out of order: {money(upper)} follows {money(lower)}. Give each once, from "
                "the lowest up."
            )
    return points


def _constraint(name: str, table: dict[str, Any]) -> NamedConstraint:
    with about(f"Constraint {brief(name)}"):
        check_name(name)
        for key in table.keys() - {"of", *CONSTRAINT_TERMS}:
            raise InputError(f"it takes no {brief(key)}. {suggest(key, ('of', *CONSTRAINT_TERMS))}")
        if "of" not in table:
            raise InputError(f"it does not say what it limits. Give of, as one of {', '.join(LIMITED)}.")
        of = table.pop("of")
        constraint = NamedConstraint(
            name, str(_OF.parse(of.replace(" ", "_") if isinstance(of, str) else of))
        )
        for key, value in table.items():
            if constraint.of == PREMIUM and key != "at_most":
                raise InputError(f"the premium is the same in every year, so it takes no {key}.")
            _refuse_an_axis(name, key, value)
        return replace(constraint, written={key: CONSTRAINT_TERMS[key].parse(table[key]) for key in table})
