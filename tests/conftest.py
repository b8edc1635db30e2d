"""What all the tests share, which of them are slow, and their order."""

import contextlib
import gc
import html
import os
import re
from pathlib import Path

import pytest

import gridrun
from tests.processes import Processes, quick_python

pytest_plugins = ["tests.browser", "tests.object_stores"]

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # the tests' own processes fill the cores
os.environ.pop("COLUMNS", None)  # tables are folded to it, and a parallel run's processes inherit 80

# Folders and files, from the longest tests to the shortest. They start in this order, so that the processes
# of a parallel run end together.
SLOW = [
    "test_docs.py",
    "sweep/execution/test_survival.py",
    "sweep/execution/test_clusters.py",
    "sweep/store/test_s3.py",
    "sweep/store/test_azure_and_google.py",
    "test_wheel.py",
    "sweep/execution/test_job_queues.py",
    "scan",
    "studies/design",
    "advice/test_renewal.py",
    "advice/test_on_a_cluster.py",
    "optimise/terms",
    "optimise/design",
    "optimise/towers",
    "advice/board",
    "advice/test_past_claims.py",
    "publishing",
    "studies/programme/test_money_and_terms.py",
    "studies/programme/test_quoted_prices.py",
    "advice/test_figures.py",
    "advice/test_command.py",
    "advice/test_resamples.py",
    "studies/programme/test_layers_on_lines.py",
    "optimise/stop_loss/test_limits_near_zero.py",
    "studies/programme/test_programme_properties.py",
    "studies/programme/test_programme_report.py",
    "cli/test_analyses.py",
    "engines/simulation/test_programme.py",
    "analysis/test_rate_claims.py",
    "sweep/store/test_leftovers.py",
    "sweep/execution/test_workers.py",
    "reporting/test_report.py",
    "analysis/test_query.py",
    "studies/programme/test_programme_sweeps.py",
    "claims/yearly/test_on_level.py",
    "claims/rows/test_views.py",
    "analysis/test_fast_paths.py",
    "cli/test_solve_tables.py",
    "claims/catastrophe/test_long_tables.py",
    "analysis/test_export.py",
    "claims/columns/test_several_columns.py",
    "claims/fitting/test_severity_model.py",
    "model/severity/test_heavy_tails.py",
    "engines/gross/test_rough_severities.py",
    "claims/test_inflation_and_lines_in_sweeps.py",
    "claims/rows/test_placeholders_and_outliers.py",
    "advice/test_burning_cost.py",
    "advice/test_heavy_tails.py",
    "analysis/test_netcdf.py",
    "claims/fitting/test_extreme_histories.py",
]
# Tests whose names start so are left to `dev.py test`, which keeps .ci/run under 12 minutes.
THOROUGH = (
    "tests/test_docs.py::test_examples_run[how-to-",
    "tests/test_docs.py::test_examples_run[report.md",
    "tests/test_docs.py::test_examples_run[break-even.md",
    "tests/test_docs.py::test_examples_run[exposure-rating.md",
    "tests/scan/test_scan.py",
    "tests/analysis/test_on_clusters.py",
    "tests/advice/test_figures.py",
    "tests/advice/test_heavy_tails.py",
    "tests/advice/test_resamples.py::test_a_longer_history",
    "tests/claims/columns/test_several_columns.py::test_the_sweep_file_of_advice",
    "tests/reporting/test_paper_and_phone.py",
    "tests/sweep/execution/test_job_queues.py",
    "tests/sweep/execution/test_survival.py::test_a_cluster_on_s3_survives",
)
SLOW_FIXTURES = {"python", "s3", "browser"}  # whatever starts a process or a server


@pytest.hookimpl(wrapper=True)
def pytest_collection():
    """The libraries' objects live to the end, so the garbage collector need never look at them."""
    gc.disable()
    try:
        return (yield)
    finally:
        gc.freeze()
        gc.enable()


@pytest.hookimpl(tryfirst=True)  # before -m selects
def pytest_collection_modifyitems(items):
    for item in items:
        if item.nodeid.startswith(THOROUGH):
            item.add_marker(pytest.mark.thorough)
    places = [(Path(__file__).parent / name).resolve(strict=True) for name in SLOW]
    ranks = {
        path: next((rank for rank, place in enumerate(places) if path.is_relative_to(place)), len(SLOW))
        for path in {item.path for item in items}
    }
    for item in items:
        random_examples = hasattr(getattr(item, "function", None), "hypothesis")
        if ranks[item.path] < len(SLOW) or SLOW_FIXTURES.intersection(item.fixturenames) or random_examples:
            item.add_marker(pytest.mark.slow)
    items.sort(key=lambda item: (ranks[item.path], not item.get_closest_marker("slow")))


@pytest.fixture(autouse=True, scope="session")
def one_process():
    """The tests' own processes fill the cores, and a further one would not see what a test has patched."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("gridrun.sweep.execution.cores._MOST_PROCESSES", 1)
        yield


@pytest.fixture
def empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def real_claims():
    if "GRIDRUN_CLAIMS_DATA" not in os.environ:
        pytest.skip("GRIDRUN_CLAIMS_DATA does not name the folder of real claims")
    return Path(os.environ["GRIDRUN_CLAIMS_DATA"])


@pytest.fixture
def page_of(tmp_path):
    """A report's words on the base case and its findings, as plain text, and its static figures' names."""

    def written(results, **options):
        page = gridrun.report(results, tmp_path / "report.html", **options).read_text(encoding="utf-8")
        words = "".join(re.findall('<section id="(?:what-if|findings)">.*?</section>', page, re.DOTALL))
        text = " ".join(html.unescape(re.sub("<[^>]*>", " ", words)).split())
        assert not re.search(r"\b(nan|inf|None)\b", text)
        return text, re.findall(r'<figure id="(\w+)"[^>]*>\s*<figcaption><h3>', page)

    return written


@pytest.fixture(scope="session")
def experiment(tmp_path_factory):
    """The store of a bundled experiment, computed once for all the processes of a parallel run."""
    own = tmp_path_factory.getbasetemp()
    shared = own.parent if "PYTEST_XDIST_WORKER" in os.environ else own

    def store(name):
        path = shared / f"{name}.zarr"
        if not path.exists():
            draft = tmp_path_factory.mktemp("experiment") / path.name
            sweep = gridrun.Sweep.from_file(Path(__file__).parents[1] / "experiments" / f"{name}.toml")
            sweep.run(draft, quiet=True)
            with contextlib.suppress(OSError):  # another process was quicker
                draft.rename(path)
        return path

    return store


@pytest.fixture(scope="session")
def python(s3_socket):
    """`python.command` stands in for `[sys.executable]`, and starts at once."""
    with quick_python() as started:
        yield started


@pytest.fixture
def processes(tmp_path, python):
    started = Processes(tmp_path / "processes", python)
    yield started
    started.stop()
