"""A sweep and the plan of its run, as a row of data or in words."""

from collections.abc import Iterable
from typing import Any

import numpy as np
from dask.utils import format_bytes

from gridrun.sweep.definition.function_study import FunctionSweep
from gridrun.sweep.definition.grid import Grid, outline
from gridrun.sweep.definition.spec import Spec, labelled
from gridrun.sweep.execution.plan import Plan
from gridrun.text.labels import listed
from gridrun.text.numbers import duration, show


def axes_in_words(grid: Grid) -> dict[str, str]:
    facts = {}
    for name, values in grid.axes.items():
        moving = list(grid.paired[name].columns) if name in grid.paired else []
        facts[f"axis {name}"] = outline(values) + (
            f", along which move {listed(moving, 12)}" if moving else ""
        )
    return facts


def sweep_as_facts(sweep: Spec | FunctionSweep) -> dict[str, object]:
    """A function's outputs are not known until it is called, and showing a sweep calls nothing."""
    fixed = ", ".join(f"{name} = {show(np.asarray(v).item())}" for name, v in sweep.grid.fixed.items())
    facts: dict[str, object] = {**axes_in_words(sweep.grid), "fixed": fixed}
    if isinstance(sweep, Spec):
        facts["outputs"] = ", ".join(output.name for output in sweep.outputs)
        facts |= numbered(map(labelled, sweep.remarks))
    return facts


def numbered(remarks: Iterable[str]) -> dict[str, object]:
    return {f"remark {number}": remark for number, remark in enumerate(remarks, 1)}


def plan_as_facts(plan: Plan) -> dict[str, object]:
    spec = plan.spec
    return {
        "study": spec.study.name,
        **axes_in_words(spec.grid),
        "outputs": ", ".join(output.name for output in spec.outputs),
        "cells": f"{spec.grid.cells:,}",
        "distributions": f"{spec.setups:,}",
        "blocks": f"{len(plan.blocks):,}",
        "store size": f"{format_bytes(spec.grid.cells * spec.cell_bytes)} before compression",
        "already done": plan.resuming and f"{plan.tally.cells:,} cells",
        "to reuse": plan.source and f"up to {plan.reusable:,} cells",
        "to replace": plan.replacing and plan.replacing.files.name,
        "time": f"roughly {duration(max(plan.core_seconds, 0.1))} on one core",
    }


def plan_as_row(plan: Plan) -> dict[str, Any]:
    spec = plan.spec
    return {
        "study": spec.study.name,
        "cells": spec.grid.cells,
        "distributions": spec.setups,
        "blocks": len(plan.blocks),
        "store_bytes": spec.grid.cells * spec.cell_bytes,
        "cells_done": plan.tally.cells,
        "cells_reusable": plan.reusable,
        "core_seconds": round(plan.core_seconds, 1),
    }


def remarks_on(plan: Plan) -> list[str]:
    return [*map(labelled, plan.spec.remarks), *plan.notice_of_length()]
