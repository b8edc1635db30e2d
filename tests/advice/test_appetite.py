import pytest

from gridrun.advice.premium import read_premium
from gridrun.advice.renewal.appetite import read_appetite
from gridrun.errors import InputError

NET, UNDERWRITING = "net_loss", "underwriting_loss"


@pytest.mark.parametrize(
    ("words", "meaning"),
    [
        ("underwriting_loss cvar 100 <= 45m", (UNDERWRITING, "cvar", 100, 45e6)),
        ("net_loss var 200<=60000", (NET, "var", 200, 6e4)),
        ("1-in-200 net loss under 60m", (NET, "var", 200, 60e6)),
        ("TVaR 99% underwriting loss below EUR 45m", (UNDERWRITING, "cvar", 100, 45e6)),
        ("net loss under 60m at 1-in-200", (NET, "var", 200, 60e6)),
        ("underwriting loss below 45m in a 1 in 100 year", (UNDERWRITING, "var", 100, 45e6)),
        ("TVaR 99% under 45,000,000", (NET, "cvar", 100, 45e6)),
        ("net loss VaR99.5 < 60m", (NET, "var", 200, 60e6)),
        ("expected shortfall at 1% of the net loss must not exceed 2.5m", (NET, "cvar", 100, 2.5e6)),
        ("1 in 1,000 year retained loss at most 1.2bn", (NET, "var", 1000, 1.2e9)),
        ("UW loss 1:10 no more than -5m", (UNDERWRITING, "var", 10, -5e6)),
        ("keep the 250-year tail value at risk within 20% of premium", (NET, "cvar", 250, 0.2)),
        ({"of": NET, "measure": "cvar", "return_period": 99, "at_most": 4e7}, (NET, "cvar", 99, 4e7)),
    ],
)
def test_an_appetite_is_read_as_a_board_words_it(words, meaning):
    appetite = read_appetite(words)
    assert appetite[:4] == meaning
    assert appetite.is_share_of_premium == ("premium" in words)


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("1-in-200 net loss", "upper limit"),
        ("1-in-200 net loss over 60m", "upper limit"),
        ("1-in-200 gross loss under 60m", "gross"),
        ("1-in-200 fire loss under 60m", "fire"),
        ("net loss OEP 200 under 60m", "oep"),
        ("net loss under 60m", "return period"),
        ("1-in-200 net loss at 99% under 60m", "return period"),
        ("TVaR 99 under 60m", "years or per cent"),
        ("1-in-1 net loss under 60m", "more than one year"),
        ("1-in-200 net loss under 20%", "of premium"),
        ("1-in-200 under 60m and 1-in-10 under 5m", "by itself"),
    ],
)
def test_an_appetite_without_one_meaning_is_refused(words, cause):
    with pytest.raises(InputError, match=cause):
        read_appetite(words)


@pytest.mark.parametrize(
    "written",
    [
        "fire=24,000,000,Motor TPL=1.5m",
        ("fire = 24m", "Motor TPL: 1.5m"),
        {"fire": 24e6, "Motor TPL": "1.5m"},
    ],
)
def test_a_premium_goes_by_line(written):
    assert read_premium(written) == {"fire": 24e6, "Motor TPL": 1.5e6}


@pytest.mark.parametrize(
    ("written", "cause"),
    [(("5m", "fire=2m"), "names no line"), ("fire=2m, Fire=3m", "twice"), ("a=5%", "percentage")],
)
def test_a_premium_without_one_meaning_is_refused(written, cause):
    with pytest.raises(InputError, match=cause):
        read_premium(written)
