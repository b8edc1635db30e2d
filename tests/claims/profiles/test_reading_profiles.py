"""Risk profiles as they are saved, and damage ratios."""

from pathlib import Path

import numpy as np
import pytest

import gridrun
from gridrun.claims.profiles.reading import is_a_profile, read_profile
from gridrun.declarations import cautions_among
from gridrun.errors import InputError
from gridrun.model.severity.mbbefd import ExposureCurve, claim_on_a_risk

pytestmark = pytest.mark.usefixtures("empty_folder")

MEANS, PREMIUMS = [4e5, 1.6e6, 4e6], [90e3, 40e3, 12e3]
HEADINGS = "From,To,Risks,Sum insured,Premium\n"
PLAIN = (
    HEADINGS + "0,1000000,100,40000000,90000\n1000000,2500000,20,32000000,40000\n2500000,,3,12000000,12000\n"
)
SAVED = {
    "plain": PLAIN,
    "a total without a label": PLAIN + ",,123,84000000,142000\n",
    "bands in words": """Property profile at 1 January 2026
Band,No. of risks,Total sum insured (EUR m),Gross premium (EUR '000),% of premium
up to 1m,100,40,90,63%
1m - 2.5m,20,32,40,28%
over 2.5m,3,12,12,9%
Total,123,84,142,100%
""",
    "one multiple for both ends": """Sum insured,Policies,Average sum insured,Premium
< 1m,100,400k,90k
1 – 2.5m,20,1.6m,40k
2.5m +,3,4m,12k
""",
    "German": """Von;Bis;Anzahl Risiken;Versicherungssumme;Prämie
0;1.000.000;100;40.000.000,00;90.000,00
1.000.001;2.500.000;20;32.000.000,00;40.000,00
2.500.001;unbegrenzt;3;12.000.000,00;12.000,00
Summe;;123;84.000.000,00;142.000,00
""",
    "French": """Tranche;Nombre de risques;Capitaux assurés;Primes
jusqu'à 1 000 000;100;40 000 000;90 000
de 1 000 000 à 2 500 000;20;32 000 000;40 000
plus de 2 500 000;3;12 000 000;12 000
""",
    "means under a plain heading": HEADINGS + "0,1m,100,400k,90k\n1m,2.5m,20,1.6m,40k\nover,2.5m,3,4m,12k\n",
    "only tops, a unit in the title, and an empty band": """All amounts in EUR 000
Band,Upper limit,Number of policies,TSI,Average SI,GWP
1,1000,100,40000,400,90
2,2500,20,32000,1600,40
3,5000,3,12000,4000,12
4,10000,-,-,#DIV/0!,-
""",
    "two rows of headings": """Sum insured band,,Number of,Sum insured,Premium
From,To,risks,(m),(000)
0,1m,100,40,90
1m,2.5m,20,32,40
2.5m,and over,3,12,12
""",
    "parts with bands of their own": """Occupancy,Band,Risks,TIV,Premium
Homes,0 - 1m,100,40m,90k
,1m - 5m,20,32m,40k
Subtotal,,120,72m,130k
Industry,0 - 10m,3,12m,12k
Total,,123,84m,142k
""",
    "bands in full, under a unit beside a label": """Unit:,EUR '000,,,
,,,,
From,To,Risks,Sum insured,Premium
0,1000000,100,40000,90
1000000,2500000,20,32000,40
2500000,,3,12000,12
""",
    "bands in the unit of the sums insured": """Band,Risks,Sum insured ('000),Premium ('000)
0 - 1000,100,40000,90
1000 - 2500,20,32000,40
over 2500,3,12000,12
""",
    "numbered bands, a year in the headings": """Band,Risks 2026,Sum insured 2026,Premium 2026
01. up to 1m,100,40m,90k
02. 1m - 2.5m,20,32m,40k
03. > 2.5m,3,12m,12k
All bands,123,84m,142k
""",
    "a list of risks": "Risk,Sum insured,Premium\nMill,400k,90k\nHall,1.6m,40k\nPort,4m,12k\n",
}


def read(text, **keys):
    Path("profile.csv").write_text(text, encoding="utf-8")
    return read_profile(Path("profile.csv"), keys)


def figures(profile):
    return [band.sum_insured for band in profile.bands], [band.premium for band in profile.bands]


@pytest.mark.parametrize("form", SAVED)
def test_each_form_gives_the_same_bands(form):
    profile = read(SAVED[form])
    assert figures(profile) == (MEANS, PREMIUMS)
    assert not cautions_among(profile.remarks)
    assert is_a_profile(Path("profile.csv")) == (form != "a list of risks")


@pytest.mark.parametrize("others", ["Policy number", "From,To", "Band"])
def test_claims_with_their_policies_are_no_profile(others):
    cells = ",".join(["500"] * len(others.split(",")))
    Path("claims.csv").write_text(f"{others},Sum insured,Premium,Incurred\n{cells},90000,200,7000\n")
    assert not is_a_profile(Path("claims.csv"))


def test_a_workbook_with_other_sheets():
    import xlsxwriter

    with xlsxwriter.Workbook("profile.xlsx") as book:
        book.add_worksheet("Notes").write_row(0, 0, ["Prepared for", "the renewal"])
        sheet = book.add_worksheet("Fire")
        sheet.write_row(2, 1, ["Band", "Risks", "Mean sum insured", "Premium", "Exposure curve"])
        rows = zip(
            ["0-1m", "1m-2.5m", ">2.5m"], [100, 20, 3], MEANS, PREMIUMS, ["Y1", 3, "Lloyd's"], strict=True
        )
        for number, row in enumerate(rows, 3):
            sheet.write_row(number, 1, row)
    profile = read_profile(Path("profile.xlsx"), {})
    assert figures(profile) == (MEANS, PREMIUMS)
    assert [band.curve for band in profile.bands] == [ExposureCurve.swiss_re(c) for c in (1.5, 3, 5)]


TWO_YEARS = (
    "Year," + HEADINGS + "".join(f"{year},{row}\n" for year in (2024, 2025) for row in PLAIN.split()[2:])
)


@pytest.mark.parametrize(
    ("text", "causes"),
    [
        (PLAIN.replace("32000000", "62000000"), ["row 3", "3,100,000", "outside"]),
        (PLAIN.replace("1000000,2500000", "900000,2500000"), ["row 2", "row 3", "overlap"]),
        (PLAIN.replace(",40000\n", ",-40000\n"), ["row 3", "negative premium"]),
        (PLAIN.replace(",40000\n", ",(40000)\n"), ["row 3", "negative premium"]),
        (PLAIN.replace(",40000\n", ",\n"), ["row 3", "no premium"]),
        (PLAIN.replace(",40000\n", ",tba\n"), ["row 3", "tba"]),
        (PLAIN.replace(",20,", ",0,"), ["row 3", "risks"]),
        (PLAIN.replace("1000000,2500000", "2500000,1000000"), ["row 3", "backwards"]),
        (PLAIN + ",,7,1000000,500\n", ["row 5", "no band"]),
        (TWO_YEARS, ["overlap", "Year=2025"]),
        ("Band,Risks,TSI,Gross premium,Net premium\n0-1m,2,1m,9,7\n", ["Gross premium", "Net premium"]),
        ("Risks,Sum insured,Premium\n10,5000000,9000\n", ["total", "mean"]),
        ("Band,Risks,TSI (USD),Premium (EUR)\n0-1m,2,1m,900\n", ["USD", "EUR"]),
        ("Band,Risks,TSI,Premium,Curve\n0-1m,2,1m,900,Y9\n", ["row 2", "Y9"]),
        ("Date,Loss\n2020-01-01,5\n", ["premium"]),
    ],
)
def test_a_refusal_names_the_row_and_the_cause(text, causes):
    with pytest.raises(InputError) as refusal:
        read(text)
    assert [cause for cause in causes if cause not in str(refusal.value)] == []


def test_options_settle_what_was_refused():
    assert figures(read(TWO_YEARS, pick="Year=2025")) == (MEANS, PREMIUMS)
    assert read(TWO_YEARS, add_up="Year").premium == 2 * sum(PREMIUMS)
    two = "Band,Risks,TSI,Gross premium,Net premium,Model\n0-1m,2,1m,900,700,2\n"
    (band,) = read(two, premium_column="Net premium", curve="Model").bands
    assert (band.premium, band.curve) == (700, ExposureCurve.swiss_re(2))
    assert (
        read("Risks,Sum insured,Premium\n10,5000,9\n", sums_insured="average", profile_unit=1000).largest
        == 5e6
    )


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (PLAIN + "Total,,130,99000000,190000\n", "row 5"),
        (PLAIN.replace(",90000", ",90"), "row 2"),
        ("Band,Premium\n0-1m,900\n", "middle"),
    ],
)
def test_doubtful_figures_get_a_warning(text, cause):
    (warning,) = cautions_among(read(text).remarks)
    assert cause in warning


def test_a_curve_is_fitted_to_ratios_or_to_large_claims_with_their_sums_insured():
    rng = np.random.default_rng(3)
    ratios = claim_on_a_risk(ExposureCurve.swiss_re(3), 1.0).sample(rng, 3000)
    np.savetxt("ratios.csv", ratios, "%.8f", header="Damage ratio", comments="")
    assert gridrun.fit("ratios.csv", family="mbbefd").table["curve"].max() == pytest.approx(3, abs=0.1)

    sums = rng.lognormal(14, 1, len(ratios)).round(-3)
    rows = np.column_stack([sums, sums * ratios])[sums * ratios > 20_000]
    np.savetxt("claims.csv", rows, "%.2f", ",", header="Sum insured,Loss", comments="")
    fitted = gridrun.fit("claims.csv", family="mbbefd", threshold=20_000)
    assert fitted.table["curve"].max() == pytest.approx(3, abs=0.2)
    (band,) = read("Sum insured,Premium\n1000,9\n").rated(0.6, **fitted.entry).bands
    assert band.curve.mean == pytest.approx(fitted.table["mean"][0], rel=1e-4)

    Path("ratios.csv").write_text("Damage ratio\n0.1\n35\n0.2\n")
    with pytest.raises(InputError, match="row 3"):
        gridrun.fit("ratios.csv", family="mbbefd")


@pytest.mark.parametrize(
    ("heading", "written"),
    [
        ("Damage ratio", lambda ratio: f"{ratio:.1%}"),
        ("Schadengrad", lambda ratio: f"{100 * ratio:.1f} %".replace(".", ",")),
        ("Damage ratio (%)", lambda ratio: f"{100 * ratio:.1f}"),
    ],
)
def test_damage_ratios_in_per_cent_and_a_threshold_in_money(heading, written):
    ratios = np.minimum((1 / np.random.default_rng(1).random(200) - 1) / 19, 1).round(3)

    def fitted(heading, cells):
        rows = (f"{2e6:.0f};{cell}\n" for cell in cells)
        Path("claims.csv").write_text(f"Sum insured;{heading}\n{''.join(rows)}")
        return gridrun.fit("claims.csv", family="mbbefd", column=heading, threshold=41e3).entry

    assert fitted(heading, map(written, ratios)) == pytest.approx(
        fitted("Loss", (2e6 * ratios).round()), rel=1e-4
    )
