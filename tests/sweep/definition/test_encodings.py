"""A sweep file that is not in UTF-8 is read where that is safe, and never in silence where it is not."""

import pytest

import gridrun

WORDS = [
    ("cp932", "基本の表"),  # its last byte is a backslash
    ("cp932", "テスト"),
    ("euc_jp", "損害"),
    ("gbk", "基准情景"),
    ("big5", "基準情景"),
    ("cp949", "기본"),
    ("cp1251", "Рост"),
    ("cp1253", "βάση"),
]


def scenarios(folder, text, encoding):
    (folder / "sweep.toml").write_bytes(text.replace("\n", "\r\n").encode(encoding))
    return gridrun.Sweep.from_file(folder / "sweep.toml").dataset()["scenario"].values.tolist()


@pytest.mark.parametrize(("encoding", "word"), [*WORDS, ("cp1252", "Bølviken"), ("utf-32", "損害")])
def test_comments_may_be_in_any_code_page(tmp_path, encoding, word):
    text = f'# {word}\n[scenarios."#1"] # {word}\n[scenarios.b]\n'
    assert scenarios(tmp_path, text, encoding) == ["#1", "b"]


@pytest.mark.parametrize(("encoding", "word"), WORDS)
def test_names_in_an_unknown_code_page_are_refused_with_the_fix(tmp_path, encoding, word):
    text = f'# {word}\n[scenarios."#{word}"]\n'
    with pytest.raises(gridrun.InputError, match=r"line 2 .*legacy code page.*Save the file as UTF-8"):
        scenarios(tmp_path, text, encoding)
    assert scenarios(tmp_path, text, "utf-8") == [f"#{word}"]


def test_western_names_are_read_with_a_warning(tmp_path):
    with pytest.warns(gridrun.GridrunWarning, match=r"Windows-1252, so line 2 reads .*Größe") as caught:
        assert scenarios(tmp_path, '\n[scenarios."Größe 5 €"]\n', "cp1252") == ["Größe 5 €"]
    assert caught[0].filename == __file__
