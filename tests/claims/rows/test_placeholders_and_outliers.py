"""Codes for an unknown amount, and claims that no tail explains, have their rows named."""

import numpy as np
import pytest

import gridrun
from gridrun.claims.entries import resolve_severity
from gridrun.claims.rows.outliers import outliers_among
from gridrun.errors import InputError
from tests.claims.support import CASES, remedies, rows_named, table_text, warnings_in

LOSSES = np.random.default_rng(4).lognormal(12, 1, 100).round(2).tolist()


def with_rows(*amounts):
    """The amounts stand from row 102 on."""
    return table_text(["Loss"], [[amount] for amount in (*LOSSES, *amounts)])


@pytest.mark.parametrize("code", [999999999, 99999999, 9999999999.99, 2147483647, 888888888])
def test_a_code_far_beyond_the_claims_is_left_out(read, code):
    claims = read(with_rows(code, code, code))
    (warning,) = warnings_in(claims.remarks)
    assert (claims.amounts.tolist(), rows_named(warning)) == (LOSSES, [102, 103, 104])
    kept, dropped = (read(with_rows(code, code, code), **remedy) for remedy in remedies(warning))
    assert (len(kept.amounts), len(dropped.amounts)) == (103, 100)
    assert not warnings_in([*kept.remarks, *dropped.remarks])


@pytest.mark.parametrize(("code", "keys"), [(9999999, {}), (99999, {}), (-999, {"negatives": "absolute"})])
def test_a_code_that_may_be_an_amount_is_read_and_named(read, code, keys):
    claims = read(with_rows(code, code), **keys)
    (warning,) = warnings_in(claims.remarks)
    assert (len(claims.amounts), rows_named(warning)) == (102, [102, 103])
    assert read(with_rows(code, code), **keys, **remedies(warning)[0]).amounts.tolist() == LOSSES


def test_minus_one(read):
    with pytest.raises(InputError, match="Row 102"):
        read(with_rows(-1))
    assert read(with_rows(-1), placeholders="drop").amounts.tolist() == LOSSES


def test_a_code_is_found_before_it_is_added_to_anything(read):
    parts = "A,B\n10,5\n20,999999999\n30,-1\n"
    assert read(parts, column="A+B", placeholders="drop").amounts.tolist() == [15]
    assert len(warnings_in(read(parts, column="A+B").remarks)) == 2
    assert read("Claim no,Payment\n1,10\n1,999999999\n1,5\n2,8\n").amounts.tolist() == [15, 8]


def test_nines_that_chance_explains_bring_no_warning(read):
    assert not warnings_in(read(table_text(["Loss"], [[amount] for amount in range(9000, 11000)])).remarks)


@pytest.mark.slow
def test_advice_without_the_placeholders():
    advice = gridrun.advise(CASES / "placeholders.csv", resamples=0)
    assert advice.options[1]["cover"] == "12m xs 1.5m"
    assert any(rows_named(warning) == [29, 59] for warning in advice.warnings)


def test_an_outlier_is_named_in_fit_solve_and_advise(save):
    path = save(with_rows(3.1e9))
    with pytest.warns(gridrun.GridrunWarning, match="row 102") as caught:
        gridrun.fit(path)
    (remedy,) = remedies(str(caught[0].message))
    assert gridrun.fit(path, **remedy).table["claims_mean"].max() == pytest.approx(np.mean(LOSSES))
    with pytest.warns(gridrun.GridrunWarning, match="row 102"):
        gridrun.solve(severity="own", severities={"own": {"file": path}})
    advice = gridrun.advise(path, claims_a_year=20, resamples=0, family="lognormal")
    assert any("row 102" in warning for warning in advice.warnings)


def test_a_refusal_that_an_outlier_causes_names_it():
    entry = {"file": "one_huge_claim.csv", "family": "generalised_pareto", "threshold": 7e5}
    with pytest.raises(InputError, match=r"infinite mean.*row 127"):
        resolve_severity("own", entry | {"placeholders": "keep"}, CASES)


def test_a_claim_that_a_heavy_tail_allows_is_named_without_a_warning(save):
    remarks = resolve_severity("own", {"file": save(with_rows(1.1 * sum(LOSSES)))}, CASES).remarks
    assert "row 102" in remarks[0]
    assert not warnings_in(remarks)


def test_several_outliers_do_not_hide_each_other():
    amounts = np.array([*LOSSES, 1e10, 1e10, 1e10, 1.2e10, 5e12])
    assert np.flatnonzero(outliers_among(amounts)).tolist() == [100, 101, 102, 103, 104]


@pytest.mark.parametrize("shape", [0.7, 1, 1.5])
@pytest.mark.parametrize("claims", [15, 125, 1000])
def test_honest_heavy_tails_seldom_bring_an_alarm(shape, claims):
    files = 1 + np.random.default_rng(claims).pareto(shape, (400, claims))
    assert sum(outliers_among(amounts).any() for amounts in files) <= 7  # 0.5% would be 2
