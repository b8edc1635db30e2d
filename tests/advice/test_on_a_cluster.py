"""The advice is the same, to the last digit, when the workers of a real cluster share the work."""

import json

import pytest
from distributed import Client

from tests.advice.support import advice_on
from tests.sweep.support import gridrun_command

pytestmark = pytest.mark.usefixtures("empty_folder")


@pytest.fixture
def scheduler(processes):
    started = processes.scheduler()
    processes.worker(started)
    return started.address


def tasks_done(scheduler):
    with Client(scheduler, set_as_default=False) as client:
        return sum(client.run(lambda dask_worker: dask_worker.state.executed_count).values())


def test_one_layer_from_the_command_line(claims, scheduler, varied):
    flags = ("advise", claims, "--reinstatements", "1@100%", "--resamples", "4", "--format", "json")
    alone, shared = (
        json.loads(gridrun_command(*flags, *where).stdout, parse_constant=pytest.fail)
        for where in (["--workers", "1"], ["--scheduler", scheduler])
    )
    assert shared == alone
    assert alone["resamples"]["judged"] == 4
    assert len(alone["burning_cost"]["years"]) == 10
    assert tasks_done(scheduler) >= 4


def test_a_renewal_from_python(year_table, scheduler):
    options = {"simulated_years": 2000, "appetite": "1-in-50 net loss TVaR under 15m", "resamples": 3}
    alone = advice_on(year_table, **options)
    with Client(scheduler, set_as_default=False) as client:
        shared = advice_on(year_table, client=client, **options)
    assert len(alone.renewal.frontier) > 3
    assert repr(shared.renewal) == repr(alone.renewal)  # NaN equals nothing, but its text does
    assert tasks_done(scheduler) >= 7
