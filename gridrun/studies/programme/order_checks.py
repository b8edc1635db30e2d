"""Treaties that overlap in some cell of a grid, or whose order or subject premium has no one meaning."""

from collections.abc import Iterator, Sequence
from itertools import combinations
from math import inf

import numpy as np

from gridrun.contracts.contract import THE_YEAR, Contract, Overlap
from gridrun.contracts.layer import Layer
from gridrun.contracts.stages import check_order
from gridrun.declarations import Inputs
from gridrun.errors import InputError, about
from gridrun.studies.common.checks import describe
from gridrun.studies.common.means import factors_of_mean_loss
from gridrun.studies.lines import INCOME
from gridrun.studies.programme.cell import Cell
from gridrun.studies.programme.overlap import overlapping_cell
from gridrun.studies.programme.structure import PLAIN_QUOTA_SHARE, Structure
from gridrun.studies.programme.subject_premium import subject_premium_of
from gridrun.studies.programme.telling_cells import telling_cells, where
from gridrun.studies.programme.terms import QUOTA_SHARE
from gridrun.studies.programme.treaties import NamedLayer
from gridrun.studies.severities import Severities


def check_arrangement(severities: Severities, structure: Structure, inputs: Inputs) -> None:
    """Refuse treaties that cannot be bought together."""
    for pair in combinations(structure.layers, 2):
        if _see_the_same_losses(structure, pair):
            for of_stage in _in_one_stage(pair, inputs):
                _check_overlap(severities, structure, pair, of_stage)
    for cell in telling_cells(severities, structure, inputs) if structure.treaties else ():
        try:
            _check_cell(cell)
        except InputError as error:
            stages = [treaty.key("stage") for treaty in structure.treaties]
            raise InputError(f"{error}{where(inputs, cell.values, stages)}") from None


def _see_the_same_losses(structure: Structure, pair: Sequence[NamedLayer]) -> bool:
    """Whether only their amounts can keep the two apart, if they are of one stage."""
    one, other = map(structure.covered, pair)
    return pair[0].kind is pair[1].kind and (one == other if pair[0].yearly else bool(one & other))


def _in_one_stage(pair: Sequence[NamedLayer], inputs: Inputs) -> Iterator[Inputs]:
    """Yield the parts of the grid in which both layers have one stage. A stage varies on one axis at most."""
    for stage in np.intersect1d(*(layer.stage_in(inputs) for layer in pair)):
        part = inputs
        for layer in pair:
            has_it = np.asarray(layer.stage_in(part) == stage)
            if has_it.size > 1 or not has_it.all():
                axis = int(np.argmax(has_it.shape))
                part = {
                    name: each.compress(has_it.ravel(), axis) if each.shape[axis] == has_it.size else each
                    for name, each in part.items()
                }
        if all(each.size for each in part.values()):
            yield part


def _check_overlap(
    severities: Severities, structure: Structure, pair: Sequence[NamedLayer], inputs: Inputs
) -> None:
    placing = [key for layer in pair for key in (*structure.retentions[layer.name], layer.key("limit"))]
    premium: list[np.ndarray] = []
    if structure.of_premium.intersection(placing) and not structure.of_premium.issuperset(placing):
        if structure.quota_shares or pair[0].lines:
            return  # their subject premium is no plain product, so the telling cells stand for the grid
        premium = _factors_of_premium(severities, structure, inputs)
    if (cell := overlapping_cell(structure, pair, inputs, premium)) is not None:
        place = f" at {describe(cell)}" if cell else ""
        place += ", whatever the search chooses" if structure.searched else ""
        lower, upper = sorted(pair, key=lambda layer: cell.get(layer.key("retention"), inf))
        raise InputError(
            f"The layers {pair[0].name!r} and {pair[1].name!r} overlap{place}. A cover reads LIMIT xs "
            f'RETENTION. To stack them, give {upper.name!r} retention = "{lower.name}".'
        )


def _factors_of_premium(severities: Severities, structure: Structure, inputs: Inputs) -> list[np.ndarray]:
    searched = structure.searched.get(QUOTA_SHARE.name)
    kept = 1 - (np.full((1,) * inputs["beta"].ndim, searched[0]) if searched else inputs[QUOTA_SHARE.name])
    if "gamma" in inputs:
        return [1 + inputs["gamma"], kept, *factors_of_mean_loss(severities, inputs)]
    incomes = (inputs.get(line.key(INCOME), 0) for line in severities.lines)
    return [kept, np.asarray(inputs.get(INCOME, 0) + sum(incomes))]


def _check_cell(cell: Cell) -> None:
    """Check the programme with all that a search may buy, but for where its layers are."""
    structure = cell.structure
    values = cell.values_at(tuple(high for _, high in structure.searched.values()))
    contracts = structure.contracts(values, cell.without_market)
    for (name, one), (other_name, other) in combinations(contracts.items(), 2):
        search_places_them = structure.searched and isinstance(one, Layer) and type(one) is type(other)
        if search_places_them and (one.basis != THE_YEAR or one.lines == other.lines):
            continue
        if one.stage == other.stage and one.overlaps(other):
            raise Overlap(
                f"The {_named(name, one)} and the {_named(other_name, other)} "
                f"overlap: both are of stage {one.stage}, and would pay for the same losses. Give them other "
                "lines or amounts, or let one see what the other leaves, at a later stage."
            )
    check_order(contracts.items())
    for treaty in structure.treaties:
        if (contract := contracts[treaty.name]).needs_subject_premium:
            with about(treaty.title):
                _check_subject_premium(contract, list(contracts.values()), cell)


def _check_subject_premium(contract: Contract, among: list[Contract], cell: Cell) -> None:
    """Layers count at their quotes here, and as free if the model is still to price them."""
    quoted = [
        np.nan_to_num(each.share * (each.quote or 0)) if isinstance(each, Layer) else 0.0 for each in among
    ]
    premium = subject_premium_of(contract, among, cell.without_market, quoted)
    if premium == 0:
        raise InputError(
            "it has no subject premium: its lines have no premium_income, or earlier treaties take all of it."
        )
    contract.in_money(premium)


def _named(name: str, contract: Contract) -> str:
    return "parameter quota_share" if name == PLAIN_QUOTA_SHARE else f"{contract.noun} {name!r}"
