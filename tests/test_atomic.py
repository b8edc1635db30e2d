"""Windows locks a file that is open. The lock is imitated, so these run on any system."""

import os

import pytest

from gridrun import atomic


@pytest.fixture
def files(tmp_path, monkeypatch):
    monkeypatch.setattr(atomic, "PAUSES", (0, 0, 0))
    (tmp_path / "new").write_text("new")
    (tmp_path / "old").write_text("old")
    return tmp_path / "new", tmp_path / "old"


def refuse_at_first(monkeypatch, times):
    refusals = [PermissionError("in use")] * times
    replace = os.replace

    def locked(source, target):
        if refusals:
            raise refusals.pop()
        replace(source, target)

    monkeypatch.setattr(os, "replace", locked)


def test_a_file_that_is_open_for_a_moment_is_replaced(files, monkeypatch):
    refuse_at_first(monkeypatch, 3)
    atomic.replace(*files)
    assert files[1].read_text() == "new"


def test_a_lasting_refusal_is_raised_and_the_old_file_kept(files, monkeypatch):
    refuse_at_first(monkeypatch, 4)
    with pytest.raises(PermissionError):
        atomic.replace(*files)
    assert files[1].read_text() == "old"
