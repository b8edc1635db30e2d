"""How files become lines, and which line a user's word means."""

import pytest

from gridrun.advice.line_labels import lines_meant, named_after_files
from gridrun.errors import InputError
from tests.advice.support import lognormal_amounts, save_claims, simulated_years, sources_and_basis


@pytest.fixture(scope="module")
def sources(tmp_path_factory, year_table):
    """Claims with a column of lines, beside a year table storms.csv without one."""
    path = tmp_path_factory.mktemp("lines") / "claims.csv"
    save_claims(path, lognormal_amounts(), Line=["Motor TPL", "Fire"] * 100)
    return sources_and_basis(path, year_table, line_column="Line", family="lognormal", simulated_years=2000)[
        0
    ]


def test_the_column_of_lines_splits_only_the_files_that_have_it(sources):
    assert [source.name for source in sources] == ["fire", "motor_tpl", "years"]
    assert sources[-1].line.mean == pytest.approx(simulated_years()["Loss"].sum() / 2000)


def test_it_splits_a_year_table_beside_claims_without_it(claims, tmp_path):
    table = simulated_years()
    table["Peril"] = ["Wind", "Flood", "Wind"] * (len(table) // 3)
    table.to_csv(tmp_path / "cat.csv", index=False)
    keys = {"line_column": "Peril", "family": "lognormal", "simulated_years": 2000}
    (_, flood, wind), basis = sources_and_basis(claims, tmp_path / "cat.csv", **keys)
    assert [flood.line.mean, wind.line.mean] == pytest.approx(table.groupby("Peril")["Loss"].sum() / 2000)
    assert basis.insurer.portfolio.shared == ((1, 2),)
    with pytest.raises(InputError, match="'Class'"):
        sources_and_basis(claims, tmp_path / "cat.csv", **keys | {"line_column": "Class"})


@pytest.mark.parametrize(
    ("labels", "name"),
    [(["Storm"], "storm"), (["Storm Cat XL"], "storm"), (["Cat"], "cat"), (["Marine"], "storms")],
)
def test_a_whole_file_takes_the_label_that_suits_it(sources, labels, name):
    assert named_after_files(sources, labels, always=True)[-1].name == name


def test_a_line_may_be_called_by_its_label_or_by_its_file(sources):
    assert lines_meant("Motor TPL", sources) == ["motor_tpl"]
    assert lines_meant("storm+FIRE", sources) == ["fire", "years"]
    with pytest.raises(InputError, match="'marine'"):
        lines_meant("marine", sources)
