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
    """Reword a study's refusal that offers to simulate, so that it names a remedy that `advise` has."""
    try:
        yield
    except InputError as error:
        if _SIMULATION not in str(error):
            raise
        first_sentence, _, _ = str(error).partition(". ")
        raise InputError(_refusal(basis, cause=first_sentence)) from None


def _refusal(basis: Basis, cause: str) -> str:
    """Return the refusal. It names the layer that is searched for, or else a layer of the user's."""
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
