"""A store's progress, failures and provenance, as a row of data or in words."""

import json
import time
from typing import Any

from gridrun.sweep.definition.labels import moving_parameters
from gridrun.sweep.store.differences import first_of, show
from gridrun.sweep.store.runs import Run
from gridrun.sweep.store.state import Store
from gridrun.sweep.store.tally import BlockTally
from gridrun.text.labels import listed, plain
from gridrun.text.numbers import counted, duration
from gridrun.text.regimes import by_regime

_LISTED = 10  # runs, faults and failures in words: about a screen
_MOST_DEFINITIONS = 100  # of one parameter: a sampled one may have thousands


def as_row(
    store: Store, state: str, tally: BlockTally, faults: dict[str, str], *, nested: bool
) -> dict[str, Any]:
    row: dict[str, Any] = {
        "store": store.files.name,
        "status": state,
        "study": store.record["study"],
        "cells": store.blocks.all_cells,
        "cells_done": tally.cells,
        "cells_failed": sum(map(store.blocks.cells, tally.failures)),
        "cells_reused": tally.reused,
        "blocks": len(store.blocks),
        "blocks_done": len(tally.done),
        "blocks_failed": len(tally.failures),
    }
    details = {
        "regimes": dict(tally.counts),
        "failures": [{"block": b, "cells": f.cells, "error": f.error} for b, f in tally.failures.items()],
        "faults": faults,
        "sweep": store.record,
        "versions": json.loads(store.attributes["versions"]),
    }
    return row | {name: detail if nested else json.dumps(detail) for name, detail in details.items()}


def as_facts(
    store: Store, state: str, tally: BlockTally, runs: list[Run], faults: dict[str, str] | None
) -> dict[str, object]:
    """Return what there is to say of a store, by label. `faults` is None unless it was verified."""
    record, blocks = store.record, store.blocks
    failed_cells = sum(map(blocks.cells, tally.failures))
    parameters = record["parameters"]
    return {
        "store": store.files.name,
        "status": state,
        "blocks": f"{len(tally.done):,} of {len(blocks):,} done, {len(tally.failures):,} failed",
        "cells": f"{tally.cells:,} of {blocks.all_cells:,} done ({100 * tally.cells // blocks.all_cells}%)",
        "reused": tally.reused and counted(tally.reused, "cell"),
        "regimes": by_regime({**tally.counts, "failed": tally.counts["failed"] + failed_cells}),
        "verified": faults is not None
        and (f"{counted(len(faults), 'file')} missing or damaged" if faults else "every chunk is sound"),
        "study": f"{record['study']}, method version {record['method_version']}",
        "outputs": ", ".join(record["outputs"]),
        **_paired_facts(record),
        **{f"axis {name}": show(parameters[name]) for name in record["axes"] if name in parameters},
        "fixed": ", ".join(
            f"{name} = {show(v)}" for name, v in parameters.items() if name not in record["axes"]
        ),
        **{
            f"{name} {label}": show(definition)
            for name, definitions in record["definitions"].items()
            for label, definition in list(definitions.items())[:_MOST_DEFINITIONS]
        },
        **{f"note {k}": remark for k, remark in enumerate(json.loads(store.attributes["remarks"]), 1)},
        "made with": ", ".join(f"{name} {v}" for name, v in json.loads(store.attributes["versions"]).items()),
        "format": store.attributes["gridrun_format"],
        **{f"run {k}": _run_in_words(run) for k, run in list(enumerate(runs, 1))[-_LISTED:]},
    }


def _paired_facts(record: dict[str, Any]) -> dict[str, str]:
    """Return a line for each of a few scenarios and for each sampled parameter, and one for many rows."""
    scenarios = record["scenarios"]
    facts: dict[str, str] = {}
    for name, moving in moving_parameters(record).items():
        axis = record.get("paired", {}).get(name, {"rows": len(scenarios)})
        if "parameters" not in axis and len(scenarios) <= _LISTED:
            facts |= {f"scenario {label}": show(values) for label, values in scenarios.items()}
        elif "design" in axis:
            facts[f"axis {name}"] = (
                f"{axis['rows']:,} rows, from {axis['samples']:,} samples in the design {axis['design']} "
                f"with seed {axis['seed']}"
            )
            facts |= {f"sampled {each}": show(axis["parameters"][each]) for each in moving}
        else:
            facts[f"axis {name}"] = f"{counted(axis['rows'], name)} of {listed(moving, 20) or 'no parameter'}"
    return facts


def problems_in_words(tally: BlockTally, faults: dict[str, str]) -> str:
    """Return the damaged files and the failed blocks, or "" if there are none."""
    lines = first_of([f"{key} is {fault}" for key, fault in faults.items()], _LISTED)
    lines += first_of([failure.in_words(block) for block, failure in tally.failures.items()], _LISTED)
    lines += [f"The first of these:\n{f.traceback.rstrip()}" for f in list(tally.failures.values())[:1]]
    return plain("\n".join(lines))


def _run_in_words(run: Run) -> str:
    started = time.strftime("%Y-%m-%d %H:%M:%S UTC", time.gmtime(run.started))
    fate = "running for" if run.alive else "ended after" if run.ended else "cut off after"
    seconds = (time.time() if run.alive else run.heard) - run.started
    return f"started {started}, {fate} {duration(seconds)}, with gridrun {run.versions['gridrun']}"
