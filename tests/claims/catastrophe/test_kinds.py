import pytest

from gridrun.claims.catastrophe import kind_of_table
from gridrun.errors import InputError


@pytest.mark.parametrize(
    ("text", "keys", "kind"),
    [
        ("EventID,Rate,Loss\n1,0.1,5\n", {}, "events"),
        ("Rate,Loss\n0.1,5\n", {}, "events"),
        ("EventId,EventRate,MeanLoss\n1,nan,5\n", {}, "events"),
        ("EventID,Year,Rate,Loss\n1,1992,0.01,5\n", {"period": 10}, "events"),
        ("Return period,Loss\n10,5\n100,50\n", {}, "events"),
        ("Period,PeriodWeight,Loss\n2001,0.0001,5\n", {}, "years"),
        ("Year,Loss\n1,5\n3,6\n", {}, "years"),
        ("Year,Loss\n9123,50\n1999,40\n412,30\n", {}, "years"),
        ("Year,Loss\n1990,5\n1991,6\n", {"simulated_years": 10}, "years"),
        ("Year,Loss\n1990,5\n1991,6\n", {"threshold": 1}, None),
        ("Year,Loss\n1972.0,5\n1991.0,6\n", {}, None),
        ("Year,Loss\n88,5\n91,6\n", {"date_column": "Year"}, None),
        ("Period,Loss\n201901,5\n201902,6\n", {}, None),
        ("Claim no,Year,Loss\n7,1,5\n8,2,6\n", {}, None),
        ("Date,Rate,Loss\n2020-01-03,0.91,5\n2020-02-03,0.92,6\n", {}, None),
        ("Loss,Frequency\n100,7\n200,3\n", {}, None),
        ("100\n200\n", {}, None),
        ("", {}, None),
    ],
)
def test_kinds(save, text, keys, kind):
    assert kind_of_table(save(text), keys) == kind


def test_each_format(save_table):
    assert kind_of_table(save_table(("Year", "Loss"), [(1, 5), (3, 6)]), {}) == "years"
    assert kind_of_table(save_table(("Year", "Loss"), [(2001, 5), (2003, 6)]), {}) is None


def test_rates_beside_numbered_years_are_asked_about(save):
    path = save("Year,EventID,Rate,Loss\n1,7,0.01,5\n")
    with pytest.raises(InputError, match="both rates and numbered years"):
        kind_of_table(path, {})
    assert kind_of_table(path, {"year_column": "none"}) == "events"
