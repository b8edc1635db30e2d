"""What `gridrun run` prints: the plan of a dry run, or the results and what to try next."""

import math
import shlex
import warnings
from collections.abc import Iterable

from gridrun.analysing import query
from gridrun.cli.tables import print_facts, print_table
from gridrun.errors import GridrunWarning
from gridrun.studies.common.next_steps import suited_commands
from gridrun.sweep.definition.paired import SCENARIO
from gridrun.sweep.execution.dry_run import plan_as_facts, plan_as_row, remarks_on
from gridrun.sweep.execution.plan import Plan
from gridrun.sweep.execution.progress import to_stderr
from gridrun.sweep.store.results import read_dataset
from gridrun.sweep.store.state import Store

PRINTED_ROWS = 100  # about two screens
_MOST_COLUMNS = 60  # a table that is wider is folded into more panels than anyone reads


def print_plan(plan: Plan, output_format: str) -> None:
    if output_format == "table":
        print_facts(plan_as_facts(plan))
    else:
        print_table([plan_as_row(plan)], output_format)
    for line in remarks_on(plan):
        to_stderr(line)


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
            results = read_dataset(store, with_dask=False).load()
            rows = query(results)
            columns = len(rows.columns)
            single = [o.name for o in spec.outputs if not (o.inner_dimensions or o.is_detail)]
            if output_format == "table" and columns > _MOST_COLUMNS and single:
                rows = query(results, variables=single)
        print_table(rows.to_dict("records"), output_format, keys=len(spec.grid.axes))
        if len(rows.columns) < columns:
            to_stderr(
                f"Outputs with several values a cell are left out. `gridrun query` has all {columns} columns."
            )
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
