"""The board's page in a real browser, and its workbook, against the advice that they show."""

from dataclasses import replace

import numpy as np
import openpyxl
import pytest

import gridrun
from gridrun.advice.board import write_page, write_workbook
from gridrun.advice.board.rounding import adding_up
from tests.advice.test_renewal import ASKED, QUOTES, TABLE, TOWERS

HOSTILE = "=1+1<script>alert(1)</script>"


@pytest.fixture(scope="module")
def advice(tmp_path_factory):
    folder = tmp_path_factory.mktemp("board")
    TABLE.to_csv(folder / "years.csv", index=False)
    (folder / "quotes.csv").write_text(QUOTES.replace("South", HOSTILE))
    return gridrun.advise(
        folder / "years.csv",
        **{name: value for name, value in ASKED.items() if name != "loading"},
        towers=TOWERS,
        quotes=folder / "quotes.csv",
        appetite="1-in-50 net loss under 150",
        layers={"old": {"cover": "100 xs 50", "lines": ["storm"], "rate_on_line": 0.07}},
        resamples=4,
        page=folder / "advice.html",
        workbook=folder / "advice.xlsx",
        quiet=True,
    )


def tables_of(sheet):
    """Each table of a sheet as its rows by heading. A title and a note have only one cell."""
    tables, header = [], None
    for row in sheet.iter_rows(values_only=True):
        if sum(cell is not None for cell in row) <= 1:
            header = None
        elif header is None:
            header = row
            tables.append([])
        else:
            tables[-1].append(dict(zip(header, row, strict=True)))
    return tables


def test_the_workbook_has_the_figures_as_numbers_that_add_up(advice):
    book, advised = openpyxl.load_workbook(advice.workbook), advice.renewal.advised
    *layers, in_all = tables_of(book["Treaties"])[0]
    assert [(row["Retention"], row["Limit"]) for row in layers] == [
        (e.retention, e.limit) for e in advised.layers
    ]
    assert (in_all["Premium"], in_all["Net cost"]) == pytest.approx((advised.premium, advised.net_cost))
    whole = tables_of(book["By line"])[0][-1]
    assert (whole["Net cost"], whole["Capital"]) == pytest.approx((advised.net_cost, advised.capital))
    *items, result = tables_of(book["Account"])[0]
    assert result["average"] == pytest.approx(advised.expected_result)
    assert sum(row["1 in 100"] for row in items) == pytest.approx(result["1 in 100"])
    assert [row["Rate on line"] for row in tables_of(book["Quotes"])[0]] == pytest.approx(
        [0.22, 0.06, 0.19, 0.16, 0.06]
    )
    assert tables_of(book["Assumptions"])[0]


def test_a_name_is_never_a_formula(advice):
    cells = [cell for sheet in openpyxl.load_workbook(advice.workbook) for row in sheet for cell in row]
    assert any(cell.value == HOSTILE for cell in cells)
    assert all(cell.data_type != "f" for cell in cells)


def test_the_first_screen_has_the_decision_and_the_detail_opens_by_keyboard(advice, opened):
    page = opened(advice.page, java_script_enabled=False, viewport={"width": 1280, "height": 720})
    decision = page.locator("#decision")
    box = decision.bounding_box()
    assert box["y"] + box["height"] <= 720
    covers = page.locator(".first .layer span").all_inner_texts()
    assert covers == [layer.cover for layer in advice.renewal.advised.layers]
    assert "100 xs 50" in decision.inner_text()
    assert page.locator("script").count() == 0
    assert HOSTILE in page.locator("#quotes").inner_text()

    account = page.locator("#detail details").nth(1)
    assert not account.locator("table").first.is_visible()
    account.locator("summary").focus()
    page.keyboard.press("Enter")
    assert account.locator("table").first.is_visible()


@pytest.mark.parametrize(("media", "width"), [("screen", 360), ("print", 700)])
def test_the_page_fits_a_phone_and_paper(advice, opened, media, width):
    page = opened(advice.page, java_script_enabled=False, viewport={"width": width, "height": 800})
    page.emulate_media(media=media)
    assert page.evaluate("document.documentElement.scrollWidth") <= width
    # Paper cannot be unfolded, so it has the detail too.
    assert page.evaluate("document.querySelector('#detail table').checkVisibility()") == (media == "print")


def test_advice_to_buy_nothing_and_an_unlimited_layer_are_shown_too(advice, tmp_path):
    renewal, (present,) = advice.renewal, advice.renewal.present
    unlimited = replace(present.layers[0], limit=np.inf, rate_on_line=np.nan, cover="unlimited xs 50")
    nothing = replace(renewal.gross, name=renewal.advised.name, role="advised", broken=())
    bare = replace(
        renewal, advised=nothing, present=(replace(present, layers=(unlimited,)),), frontier=(), verdicts=()
    )
    write_page(bare, "advice.toml", tmp_path / "bare.html")
    write_workbook(bare, tmp_path / "bare.xlsx")
    assert "unlimited xs 50" in (tmp_path / "bare.html").read_text()
    assert "Quotes" not in openpyxl.load_workbook(tmp_path / "bare.xlsx").sheetnames


@pytest.mark.parametrize("seed", range(10))
def test_rounded_amounts_add_up_to_the_rounded_total(seed):
    items = np.random.default_rng(seed).normal(size=12) * 20
    amounts = np.append(items, items.sum())
    rounded = adding_up(amounts, np.arange(13) < 2)
    assert rounded[:-1].sum() == rounded[-1] == round(items.sum())
    assert np.abs(rounded - amounts).max() < 1
    assert rounded[:2].tolist() == np.round(items[:2]).tolist()
