"""The page and the text follow the advice, whatever it is, and hold up on paper and on a phone."""

import re

import numpy as np
import pytest

from gridrun.advice import what_if
from tests.advice.support import advice_on, option, said, simulated_years
from tests.reporting.measuring import PHONE, SHORT_NAMES, check_figures_can_be_read, cut_off_cells, on_paper

YEARS = 2000
QUOTE = {"cover": "20m xs 10m", "reinstatements": "1@100%", "rate_on_line": 0.01}


@pytest.fixture
def advised(opened, year_table, varied, tmp_path, monkeypatch):
    """The advice and its page, whose sweep moves only two assumptions."""
    monkeypatch.setattr(what_if, "near_values", lambda _: {"epsilon": [0.02]})

    def advise(**options):
        advice = advice_on(year_table, simulated_years=YEARS, page=tmp_path / "page.html", **options)
        return advice, opened(tmp_path / "page.html", viewport=PHONE)

    return advise


def key_figures(page):
    return [float(text.replace(",", "")) for text in page.locator("#case dt + dd").all_text_contents()]


def check_the_page_starts_at(page, chosen):
    figures = [chosen[name] for name in ("ratio", "premium", "risk", "surplus")]
    assert key_figures(page) == pytest.approx(figures, rel=6e-4)
    text = page.inner_text("body")
    assert SHORT_NAMES.findall(text) == []
    assert not re.search(r"(each|one|a|every) claim\b", text, re.IGNORECASE)
    assert cut_off_cells(page) == []
    check_figures_can_be_read(page, 1)


def marked(text):
    """What is called advised. The word may stand only as a mark on that."""
    assert text.count("advised") == text.count("(advised)")
    return set(re.findall(r"(no cover|best layer|given) \(advised\)", text))


def test_the_users_own_cover_is_the_advised_one_and_its_cost_is_given(advised):
    advice, page = advised(layers={"mine": QUOTE})
    assert advice.choice == "given"
    check_the_page_starts_at(page, option(advice, "given"))
    assert marked(page.text_content("main")) == marked(said(advice)) == {"given"}

    table = simulated_years()
    to_the_layer = np.bincount(table["Period"] - 1, np.clip(table["Loss"] - 10e6, 0, 20e6), YEARS)
    reinstating = 200_000 * np.minimum(to_the_layer / 20e6, 1).mean()
    first = page.locator(".front p").nth(1).inner_text()
    assert "200,000" in first
    assert f"{float(f'{reinstating:.3g}'):,.0f}" in first
    assert re.search(rf"200,000 +{float(f'{reinstating:.4g}'):,.0f} ", str(advice))
    assert f"{reinstating:,.0f}" in page.locator(".sentences table").first.inner_text()

    page.locator("#controls").get_by_label("Cover").select_option(label="best layer")
    assert key_figures(page)[0] == pytest.approx(option(advice, "advised")["ratio"], rel=6e-4)
    assert cut_off_cells(on_paper(page)) == []


def test_where_nothing_is_advised_no_layer_is_called_so(advised):
    advice, page = advised(loading=5)
    bare = option(advice, "no cover")
    assert advice.choice == "no cover"
    check_the_page_starts_at(page, bare)
    assert marked(page.text_content("main")) == marked(said(advice)) == {"no cover"}
    assert f"{bare['risk'] / 1e6:.3g}m" in page.locator(".front p").nth(1).inner_text()


def test_an_advised_layer_keeps_its_retention_among_the_others(advised):
    advice, page = advised()
    check_the_page_starts_at(page, option(advice, "advised"))
    slider = page.locator("#controls").get_by_label("Retention")
    assert slider.get_attribute("aria-valuetext") == f"{advice.retention / 1e6:g}m"
