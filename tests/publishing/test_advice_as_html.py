"""The advice in a notebook has its figures, and users' text stays text."""

import html

import gridrun
from tests.advice.test_renewal import ASKED, QUOTES, TABLE, TOWERS

HOSTILE = "<img src=x onerror=alert(1)>"


def test_the_advice_on_a_renewal_shows_its_layers_and_quotes(tmp_path):
    TABLE.to_csv(tmp_path / "years.csv", index=False)
    (tmp_path / "quotes.csv").write_text(QUOTES.replace("South", HOSTILE))
    asked = {name: value for name, value in ASKED.items() if name != "loading"}
    advice = gridrun.advise(
        tmp_path / "years.csv",
        **asked,
        towers=TOWERS,
        quotes=tmp_path / "quotes.csv",
        appetite="1-in-50 net loss under 150",
        resamples=0,
        quiet=True,
    )
    page = advice._repr_html_()
    assert advice.renewal.advised.layers
    assert all(f">{layer.cover}</td>" in page for layer in advice.renewal.advised.layers)
    assert "<img" not in page
    assert html.escape(HOSTILE) in page
