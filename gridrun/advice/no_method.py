"""Covers that have no exact method. The study would simulate them, but the advice cannot search so."""

from collections.abc import Iterator
from contextlib import contextmanager

from gridrun.advice.basis import Basis, Cover
from gridrun.errors import InputError
from gridrun.model.years import Years

_SIMULATION = "monte_carlo"  # what the study offers in place of an exact method
_APART = "or ask for advice on each file or line by itself"


@contextmanager
def without_simulation(basis: Basis) -> Iterator[None]:
    """A refusal from within that offers to simulate names a remedy that `advise` has instead."""
    try:
        yield
    except InputError as error:
        if _SIMULATION not in str(error):
            raise
        raise InputError(_refusal(basis, cause=str(error).partition(". ")[0])) from None


def _refusal(basis: Basis, cause: str) -> str:
    table_beside_a_line = len(basis.covered) > 1 and any(isinstance(each, Years) for each in basis.covered)
    (sought,) = basis.programme(Cover(*basis.bounds)).layers
    if table_beside_a_line and sought.cash_flows().has_yearly_terms:
        return (
            f"The reinstatements {basis.values['reinstatements']!r} would be shared between a year loss "
            "table and another line, for which there is no exact method. Leave out --reinstatements, so that "
            f"they are unlimited and free, {_APART}."
        )
    if table_beside_a_line and basis.price.distorts:
        return (
            f"The pricing {basis.values['pricing']!r} has no exact method for a layer on a year loss table "
            f"together with another line. Leave out --pricing, {_APART}."
        )
    return (
        f"{cause}. Give --layer without its reinstatements, its aggregate deductible and its choice of "
        f"lines, {_APART}."
    )
