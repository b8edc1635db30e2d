"""The time that random searches over four terms take on a year table, and on simulated years."""

import tempfile
import time
from collections.abc import Sequence
from pathlib import Path

import numpy as np

import gridrun
from tests.scan.smooth_searches import random_search

_MOST_EVENTS_A_YEAR = 5
_MEAN_LOSS = 10  # as in the searches on claim rates, whose bounds these take
_OTHER_LINE = {"claims_a_year": 20, "severity": "pareto"}


def seconds_of(seed: Sequence[int], years: int, is_simulated: bool) -> float:
    """Return the processor time of a search under VaR, the dearer measure. Its layers are on each claim.

    One of them has yearly terms. So beside a line with claim rates, the table has no exact method.
    """
    arguments = next(
        drawn
        for attempt in range(100)
        if "basis" not in (drawn := random_search([*seed, attempt], 4))["layers"]["b"]
    )
    arguments["layers"]["a"]["reinstatements"] = "1@100%"
    rate, sd = min(arguments.pop("claims_a_year"), _MOST_EVENTS_A_YEAR), arguments.pop("severity_sd")
    del arguments["severity"]
    arguments.pop("frequency_cv", None)
    arguments |= {"risk_measure": "var", "epsilon": max(arguments["epsilon"], 0.005)}

    rng = np.random.default_rng(seed)
    year = 1 + np.repeat(np.arange(years), rng.poisson(rate, years))
    variance = np.log1p((sd / _MEAN_LOSS) ** 2)
    losses = rng.lognormal(np.log(_MEAN_LOSS) - variance / 2, np.sqrt(variance), len(year))
    with tempfile.TemporaryDirectory() as folder:
        path, rows = Path(folder) / "years.csv", np.column_stack([year, losses])
        np.savetxt(path, rows, fmt=["%d", "%.6g"], delimiter=",", header="Year,Loss", comments="")
        lines = {"table": {"years": str(path), "simulated_years": years}}
        started = time.process_time()
        found = gridrun.solve(lines=lines | ({"other": _OTHER_LINE} if is_simulated else {}), **arguments)
        seconds = time.process_time() - started
    assert bool(found["simulated"]) == is_simulated
    return seconds
