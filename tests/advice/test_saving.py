"""A page or a sweep file that cannot be written never costs the advice."""

import errno
import json
import os
import shutil
from pathlib import Path

import pytest

from gridrun.advice import advising, saving
from tests.advice.support import advice_on
from tests.sweep.support import gridrun_command

pytestmark = pytest.mark.usefixtures("empty_folder", "varied")
QUICK = ("--simulated-years", 2000, "--resamples", 0)


def full_disk(*_, **__):
    raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))


@pytest.fixture
def vanishing_folder(monkeypatch):
    """It is there for the check, and a plain file has taken its place by the end of the work."""
    folder, work = Path("out"), advising._evidence
    folder.mkdir()

    def work_and_remove(*arguments):
        shutil.rmtree(folder)
        folder.touch()
        return work(*arguments)

    monkeypatch.setattr(advising, "_evidence", work_and_remove)
    return folder


@pytest.mark.parametrize(("flag", "suffix"), [("-o", ".html"), ("--sweep-file", ".toml")])
@pytest.mark.parametrize("stem", ["plain/advice", "x" * 300, "full"], ids=["in a file", "too long", "full"])
def test_a_place_that_cannot_be_written_is_refused_before_any_work(
    year_table, monkeypatch, flag, suffix, stem
):
    Path("plain").touch()
    if stem == "full":
        monkeypatch.setattr(saving, "TemporaryFile", full_disk)
    printed = gridrun_command("advise", year_table, *QUICK, flag, stem + suffix, code=2)
    assert stem + suffix in printed.stderr
    assert "Reading" not in printed.stderr


def test_the_advice_is_returned_if_the_folder_goes_meanwhile(year_table, vanishing_folder):
    advice = advice_on(year_table, simulated_years=2000, sweep_file=vanishing_folder / "mine.toml")
    assert advice.retention > 0
    assert advice.cover in advice.sweep_text
    assert advice.sweep_file is None
    assert "mine.toml" in advice.warnings[0]


def test_the_command_prints_the_advice_and_then_fails(year_table, vanishing_folder):
    page = vanishing_folder / "mine.html"
    printed = gridrun_command("advise", year_table, *QUICK, "-o", page, "--format", "json", code=1)
    record = json.loads(printed.stdout)
    assert record["retention"] > 0
    assert record["page"] is record["sweep_file"] is None
    assert "mine.toml" in record["warnings"][0]
    assert "mine.html" in record["warnings"][1]
    assert "Wrote" not in printed.stderr


def test_a_page_that_cannot_be_drawn_leaves_the_advice_and_the_sweep_file(year_table, monkeypatch):
    monkeypatch.setattr("gridrun.advice.page.write_page", lambda *_: 1 / 0)
    advice = advice_on(year_table, simulated_years=2000, page="mine.html")
    assert advice.page is None
    assert advice.sweep_file.read_text() == advice.sweep_text
    assert "ZeroDivisionError" in advice.warnings[0]


def test_the_default_sweep_file_is_no_condition_of_the_advice(year_table, monkeypatch):
    monkeypatch.setattr(saving, "TemporaryFile", full_disk)
    printed = gridrun_command("advise", year_table, *QUICK)
    assert printed.stdout.startswith("Buy ")
    assert "advice.toml" in printed.stderr
    assert not Path("advice.toml").exists()
