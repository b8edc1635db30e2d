import pytest

from tests.advice.support import lognormal_amounts, save_claims, simulated_years


@pytest.fixture(scope="session")
def claims(tmp_path_factory):
    return save_claims(tmp_path_factory.mktemp("claims") / "claims.csv", lognormal_amounts())


@pytest.fixture(scope="session")
def year_table(tmp_path_factory):
    """The quickest file to advise on."""
    path = tmp_path_factory.mktemp("years") / "storms.csv"
    simulated_years().to_csv(path, index=False)
    return path
