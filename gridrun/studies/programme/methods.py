"""Which programmes of a grid have no exact method, and why."""

from collections.abc import Iterator
from itertools import product
from typing import NamedTuple

import numpy as np

from gridrun.contracts.excess_of_loss import ExcessOfLoss
from gridrun.contracts.programme import Programme
from gridrun.declarations import Inputs
from gridrun.engines.choice import (
    AUTO,
    CAPABILITIES,
    EXACT,
    MONTE_CARLO,
    why_simulated,
    why_underwriting_is_simulated,
)
from gridrun.errors import InputError
from gridrun.model.lines import Line, Lines
from gridrun.studies.programme.cell import Cell
from gridrun.studies.programme.outputs import NO_EXACT_METHOD
from gridrun.studies.programme.structure import Structure
from gridrun.studies.programme.telling_cells import MOST_CELLS, telling_cells
from gridrun.studies.severities import Severities

_WITH_QUOTES = 8  # telling cells, since each may need its own fit to the quotes
_OFTEN = 1000  # claims a year in a layer with yearly terms. From here on its lattice may be too dear


class WhatIsSimulated(NamedTuple):
    """What the method "auto" will simulate in a grid. Each reason is a clause."""

    reasons: tuple[str, ...] = ()
    of_underwriting: tuple[str, ...] = ()  # where only the underwriting loss by return period is simulated
    often_hit: tuple[str, ...] = ()  # the layers that may turn out to have too many claims

    @property
    def is_possible(self) -> bool:
        return any(self)


def what_is_simulated(severities: Severities, structure: Structure, inputs: Inputs) -> WhatIsSimulated:
    """Return what "auto" will simulate. A programme that its engine cannot take is refused."""
    if not structure.treaties or structure.is_one_year_table:
        return WhatIsSimulated()
    reasons, of_underwriting, often_hit = dict[str, None](), dict[str, None](), dict[str, None]()
    for cell in telling_cells(
        severities, structure, inputs, _WITH_QUOTES if structure.quotes else MOST_CELLS
    ):
        for programme in _programmes(cell):
            if cell.values["method"] == MONTE_CARLO:
                CAPABILITIES[MONTE_CARLO].check_programme(programme)
                continue
            why = why_simulated(programme, cell.insurer)
            CAPABILITIES[MONTE_CARLO if why else EXACT].check_programme(programme)
            if why and cell.values["method"] == EXACT:
                raise InputError(
                    f'There is no exact method, since {why}. Use method = "auto", which then simulates, or '
                    "change the lines or the terms."
                )
            if why:
                reasons[why] = None
            elif cell.values["method"] == AUTO:
                of_underwriting[why_underwriting_is_simulated(programme, cell.insurer)] = None
                often_hit |= dict.fromkeys(_often_hit(programme, cell))
    return WhatIsSimulated(tuple(reasons), tuple(filter(None, of_underwriting)), tuple(often_hit))


def remarks_on(simulation: WhatIsSimulated, inputs: Inputs) -> Iterator[str]:
    is_one_cell = inputs["method"].ndim == 0
    for reason in simulation.reasons:
        subject = "The figures are simulated, as" if is_one_cell else "Cells are simulated where"
        yield f"{subject} {NO_EXACT_METHOD}: {reason}."
    for reason in () if simulation.reasons else simulation.of_underwriting:
        yield (
            "The underwriting loss by return period and the chance of a year of loss are simulated, as "
            f"{NO_EXACT_METHOD}: {reason}. The other figures are exact."
        )
    for name in simulation.often_hit:
        yield (
            f"The layer {name!r} is hit over {_OFTEN:,} times a year. Where that is too often for the exact "
            "method, the figures are simulated."
        )


def may_simulate(severities: Severities, structure: Structure, inputs: Inputs) -> bool:
    """Return whether any cell may have a standard error."""
    if np.any(inputs["method"] == MONTE_CARLO):
        return True
    simulation = what_is_simulated(severities, structure, inputs)
    return bool(simulation.reasons or simulation.often_hit)


def as_computed(severities: Severities, structure: Structure, inputs: Inputs) -> Inputs:
    """Return the inputs with "auto" as Monte Carlo, if it will simulate. That serves rough costs."""
    if not what_is_simulated(severities, structure, inputs).reasons:
        return inputs
    return {**inputs, "method": np.where(inputs["method"] == AUTO, MONTE_CARLO, inputs["method"])}


def _programmes(cell: Cell) -> Iterator[Programme]:
    """Yield the cell's programme, or those at the corners of its search."""
    return filter(None, map(cell.allowed, product(*cell.structure.searched.values())))


def _often_hit(programme: Programme, cell: Cell) -> Iterator[str]:
    lines = Lines.of(cell.insurer.portfolio)
    for name, layer in programme.by_name.items():
        if isinstance(layer, ExcessOfLoss) and layer.cash_flows().has_yearly_terms:
            covered = lines.only(layer.lines).members if layer.lines else lines.members
            retention = layer.retention / (programme.kept_share or 1)
            hits = (m.claims_a_year * float(m.severity.sf(retention)) for m in covered if isinstance(m, Line))
            if lines.factor.mean * sum(hits) > _OFTEN:
                yield name
