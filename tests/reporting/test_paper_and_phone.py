"""Every figure is whole and can be read, on paper and on a phone."""

from dataclasses import replace

import numpy as np
import pytest
import xarray as xr

import gridrun
from gridrun.analysing import survey_of
from gridrun.reporting.report import write_report
from tests.reporting.measuring import (
    PHONE,
    SHORT_NAMES,
    check_figures_can_be_read,
    cut_off_cells,
    on_paper,
    smallest_type_in_tables,
)


@pytest.fixture(scope="module")
def tower(experiment, tmp_path_factory):
    return gridrun.report(experiment("quoted_tower"), tmp_path_factory.mktemp("tower") / "page.html")


def test_a_tower_is_printed_whole(opened, tower, experiment):
    page = on_paper(opened(tower))
    assert cut_off_cells(page) == []
    assert smallest_type_in_tables(page) >= 9
    best = gridrun.open_results(experiment("quoted_tower"))["optimal_ratio"].max().values
    assert page.locator("#numbers td").all_inner_texts().count(f"{best:.4g}") == 2 + 5  # extremes and cases


def test_a_towers_tables_need_no_scrolling_on_a_phone(opened, tower):
    page = opened(tower, viewport=PHONE)
    for summary in page.locator("summary").all():
        summary.click()
    assert cut_off_cells(page) == []
    assert smallest_type_in_tables(page) >= 11


def test_the_figures_can_be_read_on_a_phone(opened, tower, experiment, tmp_path):
    check_figures_can_be_read(opened(tower, viewport=PHONE, java_script_enabled=False), 6)
    with_panels = gridrun.report(experiment("degradation_rates"), tmp_path / "page.html")
    check_figures_can_be_read(opened(with_panels, viewport=PHONE, java_script_enabled=False), 7)


def test_short_names_stand_only_in_their_own_list(opened, tower):
    page = opened(tower)
    page.locator("#all-figures summary").click()
    assert SHORT_NAMES.findall(page.inner_text("body")) == []
    page.locator("#stored-names summary").click()
    assert page.locator("#stored-names tr", has_text="Reinsurer's loading").inner_text().endswith("gamma_re")


@pytest.mark.parametrize("seed", range(3))
def test_tables_of_long_names_and_huge_numbers_are_whole(seed, opened, tmp_path):
    random = np.random.default_rng(seed)

    def word():
        return "".join(random.choice(list(["WM@m", "abc_ 19", "火災保険"][seed]), random.integers(8, 40)))

    axes = {word(): [word(), word()] for _ in range(1 + seed)}
    shape = [2] * len(axes)
    outputs = {word(): (list(axes), random.normal(size=shape) * 10.0 ** (2 * at)) for at in range(8)}
    survey = survey_of(xr.Dataset(outputs, axes), where=None, base=None, of=None)
    survey.presentation = replace(survey.presentation, figures={})
    write_report(survey, tmp_path / "page.html")
    page = on_paper(opened(tmp_path / "page.html", java_script_enabled=False))
    assert cut_off_cells(page) == []
    assert page.locator("#numbers td.number").count() == 8 * (3 + 2 ** len(axes))
