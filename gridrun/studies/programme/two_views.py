"""What each layer recovers by the claims alone and by the risk profile alone, where a line has both."""

from collections.abc import Collection, Mapping
from typing import Any

import numpy as np

from gridrun.claims.profiles.terms import PROFILE_ABOVE
from gridrun.contracts.programme import Programme
from gridrun.studies.common.compute import cases_of
from gridrun.studies.programme.cell import Cell
from gridrun.studies.programme.outputs import BY_CLAIMS, BY_PROFILE
from gridrun.studies.severities import Severities


def recoveries_by_view(
    severities: Severities, cell: Cell, programme: Programme, wanted: Collection[str]
) -> dict[str, Any]:
    """Return those of the two outputs that are wanted. Lines with only one view keep it in both."""
    switches = [line.key(PROFILE_ABOVE.name) for line in severities.lines if line.has_two_views]
    # No recovery depends on a price, and this one takes no time.
    values = {name: value for name, value in cell.values.items() if name not in switches} | {
        "pricing": "fixed"
    }
    views = {BY_CLAIMS.name: values, BY_PROFILE.name: values | dict.fromkeys(switches, 0.0)}
    return {
        name: _recoveries(severities, cell, programme, view) for name, view in views.items() if name in wanted
    }


def _recoveries(
    severities: Severities, cell: Cell, programme: Programme, values: Mapping[str, Any]
) -> list[float]:
    (case,), _ = cases_of(severities, {name: np.array(value) for name, value in values.items()})
    return [cession.recovery for cession in Cell(cell.structure, case, values).outcome(programme).cessions]
