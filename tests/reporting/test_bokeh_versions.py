"""A bokeh that cannot draw the charts is named, and costs the reader no value."""

import tomllib
from pathlib import Path

import pytest
import xarray as xr
from packaging.requirements import Requirement

import gridrun
from gridrun.reporting.what_if import bokeh

RESULTS = xr.Dataset({"y": ("x", [1.5, 2.5, 4.5])}, {"x": [1, 2, 3]})


def check_the_values_replace_the_chart(page):
    assert "bokeh" in page.locator("#along .warning").inner_text().lower()
    assert page.locator("#along td.number:visible").all_inner_texts() == ["1.5", "2.5", "4.5"]
    page.locator("#controls input").press("End")
    assert page.locator("#case dt + dd").inner_text() == "4.5"


@pytest.mark.parametrize("version", ["3.0.3", "3.1.0", "3.10.1", "4.0.0.dev8", "4.2.0", "5.0.0"])
def test_the_versions_that_are_served_are_those_that_can_be_installed(version, monkeypatch, recwarn):
    project = tomllib.loads((Path(__file__).parents[2] / "pyproject.toml").read_text("utf-8"))["project"]
    (declared,) = (each for each in map(Requirement, project["dependencies"]) if each.name == "bokeh")
    is_allowed = declared.specifier.contains(version, prereleases=True)
    monkeypatch.setattr(bokeh, "version", lambda _: version)
    assert bool(bokeh.scripts()) == is_allowed
    assert any(version in str(each.message) for each in recwarn) != is_allowed


def test_an_unsupported_version_is_named_to_the_writer_and_the_reader(opened, tmp_path, monkeypatch):
    monkeypatch.setattr(bokeh, "version", lambda _: "5.0.1")
    with pytest.warns(gridrun.GridrunWarning, match=r"bokeh 5\.0\.1"):
        path = gridrun.report(RESULTS, tmp_path / "page.html")
    check_the_values_replace_the_chart(opened(path))


def test_a_release_that_changes_its_interface_is_named_to_the_reader(opened, tmp_path, monkeypatch):
    changed = [*bokeh.scripts(), "delete Bokeh.Plotting;"]
    monkeypatch.setattr(bokeh, "scripts", lambda: changed)
    check_the_values_replace_the_chart(opened(gridrun.report(RESULTS, tmp_path / "page.html")))
