"""What `gridrun run` prints: the plan of a dry run, or the results and what to try next."""

import math
import shlex
import warnings
from collections.abc import Iterable

from dask.utils import format_bytes

from gridrun.analysing import query
from gridrun.cli.tables import print_facts, print_table
from gridrun.errors import GridrunWarning
from gridrun.studies.common.next_steps import suited_commands
from gridrun.sweep.definition.grid import Grid, outline
from gridrun.sweep.definition.paired import SCENARIO
from gridrun.sweep.definition.spec import labelled
from gridrun.sweep.execution.plan import Plan
from gridrun.sweep.execution.progress import to_stderr
from gridrun.sweep.store.results import read_dataset
from gridrun.sweep.store.state import Store
from gridrun.text.labels import listed
from gridrun.text.numbers import duration

PRINTED_ROWS = 100  # about two screens


def print_plan(plan: Plan, output_format: str) -> None:
    spec, size = plan.spec, plan.spec.grid.cells * plan.spec.cell_bytes
    if output_format == "table":
        facts = {
            "study": spec.study.name,
            **{f"axis {name}": _axis_in_words(spec.grid, name) for name in spec.grid.axes},
            "outputs": ", ".join(output.name for output in spec.outputs),
            "cells": f"{spec.grid.cells:,}",
            "distributions": f"{spec.setups:,}",
            "blocks": f"{len(plan.blocks):,}",
            "store size": f"{format_bytes(size)} before compression",
            "already done": plan.resuming and f"{plan.tally.cells:,} cells",
            "to reuse": plan.source and f"up to {plan.reusable:,} cells",
            "to replace": plan.replacing and plan.replacing.files.name,
            "time": f"roughly {duration(max(plan.core_seconds, 0.1))} on one core",
        }
        print_facts(facts)
    else:
        row = {
            "study": spec.study.name,
            "cells": spec.grid.cells,
            "distributions": spec.setups,
            "blocks": len(plan.blocks),
            "store_bytes": size,
            "cells_done": plan.tally.cells,
            "cells_reusable": plan.reusable,
            "core_seconds": round(plan.core_seconds, 1),
        }
        print_table([row], output_format)
    for line in (*map(labelled, spec.remarks), *plan.notice_of_length()):
        to_stderr(line)


def _axis_in_words(grid: Grid, name: str) -> str:
    moving = list(grid.paired[name].columns) if name in grid.paired else []
    return outline(grid.axes[name]) + (f", along which move {listed(moving, 12)}" if moving else "")


def print_results(plan: Plan, store: Store, output_format: str) -> None:
    spec, name = plan.spec, shlex.quote(store.files.name)
    # Labelled inner dimensions become columns, and numbered ones rows.
    shown = {dim for o in spec.outputs if not o.is_detail for dim in o.inner_dimensions} or spec.inner
    curves = [
        len(points) for dim, points in spec.inner.items() if dim in shown and not isinstance(points[0], str)
    ]
    if spec.grid.cells * math.prod(curves) <= PRINTED_ROWS:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", GridrunWarning)  # the summary has just given them
            rows = query(read_dataset(store, with_dask=False).load())
        print_table(rows.to_dict("records"), output_format, keys=len(spec.grid.axes))
    elif output_format != "table":
        to_stderr(
            f"The grid is too large to print here: use `gridrun query {name} --format {output_format}`."
        )

    steps = [f"gridrun query {name}", f"gridrun report {name} -o report.html"]
    suited: Iterable[tuple[str, str]] = suited_commands(
        spec.study.name, [output.name for output in spec.outputs], spec.grid.axes
    )
    if spec.grid.paired.keys() - {SCENARIO}:
        steps.insert(1, f"gridrun query {name} --spread")
        suited = (dict(suited) | {"sensitivity": ""}).items()
    steps += [f"gridrun {command} {name}{flags}" for command, flags in suited]
    to_stderr("Try next:" + "".join(f"\n  {step}" for step in steps))
