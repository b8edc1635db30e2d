import pytest

from gridrun.advice import advising
from gridrun.advice.choosing import best_layer
from gridrun.advice.dependence import assumptions
from gridrun.optimise.terms import search
from tests.advice.support import advice_on, lognormal_amounts, save_claims, simulated_years


@pytest.fixture(scope="session")
def claims(tmp_path_factory):
    return save_claims(tmp_path_factory.mktemp("claims") / "claims.csv", lognormal_amounts())


@pytest.fixture(scope="session")
def year_table(tmp_path_factory):
    """The quickest file to advise on."""
    path = tmp_path_factory.mktemp("years") / "storms.csv"
    simulated_years().to_csv(path, index=False)
    return path


@pytest.fixture(scope="session")
def plain_advice(claims):
    """With no option, and every assumption varied."""
    return advice_on(claims)


_SEARCHES = {}


def _searched_once(basis):
    """Many tests ask about the same portfolio. Few need the thousands of trials on a year table's noise."""
    key = basis.covered, basis.rest, tuple(basis.values.items())
    if key not in _SEARCHES:
        with pytest.MonkeyPatch.context() as patch:
            patch.setattr(search, "_effort_on_jaggedness", lambda _: 0.0)
            _SEARCHES[key] = best_layer(basis)
    return _SEARCHES[key]


@pytest.fixture
def varied(monkeypatch):
    """The options whose assumptions are varied, to add to. Each row is a search: most of a run's time."""
    options = {"risk_measure"}  # the sentences need this one

    def chosen(*arguments):
        return (each for each in assumptions(*arguments) if each.option in options)

    monkeypatch.setattr(advising, "assumptions", chosen)
    monkeypatch.setattr(advising, "best_layer", _searched_once)
    return options


@pytest.fixture
def whole_search(varied, monkeypatch):
    """For a test of whether the layer on a year table is the best."""
    monkeypatch.setattr(advising, "best_layer", best_layer)
