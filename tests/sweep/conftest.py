import pytest

from tests.sweep.support import Processes


@pytest.fixture(autouse=True)
def in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def processes(tmp_path):
    started = Processes(tmp_path / "processes")
    yield started
    started.stop()
