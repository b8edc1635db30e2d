"""What all the tests share."""

import pytest

from tests.processes import Processes, quick_python

pytest_plugins = ["tests.object_stores"]


@pytest.fixture
def empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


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
