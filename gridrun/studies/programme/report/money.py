"""What a report says of the quota shares, of the underwriting result, and of any simulation."""

import json
import math
from collections.abc import Iterator

from gridrun.presentation.findings import Finding
from gridrun.presentation.survey import Survey
from gridrun.studies.programme.explanation import CHOSEN_ON_A_SAMPLE, bad_years, is_lower
from gridrun.studies.programme.outputs import NO_EXACT_METHOD
from gridrun.studies.programme.report.case import ProgrammeCase
from gridrun.text.labels import listed
from gridrun.text.numbers import counted, in_prose

_COLUMNS = {
    "treaty_ceded_premium": "Ceded premium",
    "treaty_commission": "Expected commission",
    "treaty_ceded_loss": "Expected recovery",
    "ratio_without_treaty": "Ratio if dropped",
}
_WITH_ERRORS = {"ratio": "the ratio", "risk": "the capital at risk", "surplus": "the surplus"}


def _shown(value: float) -> str:
    return "–" if math.isnan(value) else "no surplus" if value == math.inf else in_prose(value)


def quota_shares(case: ProgrammeCase) -> Iterator[Finding]:
    bought = case.quota_shares
    columns = [name for name in _COLUMNS if any(not math.isnan(case.of(each, name)) for each in bought)]
    if not columns:
        return
    table = [["Quota share", *(_COLUMNS[name] for name in columns)]]
    table += ([each.name, *(_shown(case.of(each, name)) for name in columns)] for each in bought)
    without = {each.name: case.of(each, "ratio_without_treaty") for each in bought}
    idle = [name for name, ratio in without.items() if is_lower(ratio, case["ratio"], case["ratio_se"])]
    if idle and len(case.structure.treaties) > 1:
        headline = f"Dropping {'any one of ' if len(idle) > 1 else ''}{listed(idle)} would lower the ratio."
    else:
        headline = f"What {'each' if len(bought) > 1 else 'the'} quota share costs and pays."
    yield Finding(headline, "", table=table)


def cost_of_quota_shares(case: ProgrammeCase) -> Iterator[str]:
    ceded, commission, recovery = case["ceded_premium"], case["commission"], case["ceded_loss"]
    cost = ceded - commission - recovery
    if ceded > 0 and math.isfinite(cost):
        yield (
            f"A premium of {in_prose(ceded)} goes to quota shares, which return {in_prose(commission)} in "
            f"commission and {in_prose(recovery)} in claims: a {'cost' if cost >= 0 else 'gain'} of "
            f"{in_prose(abs(cost))}."
        )


def chance_of_loss(case: ProgrammeCase) -> Iterator[Finding]:
    if case.is_about_money:
        yield from (Finding(sentence, "") for sentence in bad_years(case.values))


def standard_errors(case: ProgrammeCase) -> Iterator[Finding]:
    if not (case["simulated"] == 1 or case["ratio_se"] > 0):
        return
    errors = [
        f"{in_prose(error, 2)} for {noun}"
        for name, noun in _WITH_ERRORS.items()
        if math.isfinite(error := case[f"{name}_se"])
    ]
    detail = [f"The standard error is {listed(errors)}."] if errors else []
    detail += [CHOSEN_ON_A_SAMPLE] if case["search_simulated"] == 1 else []
    yield Finding(f"These figures come from {case['simulations']:,.0f} simulated years.", " ".join(detail))


def what_is_simulated(survey: Survey) -> Iterator[Finding]:
    """Yield why there is no exact method, and in how many cases."""
    remarks = json.loads(survey.results.attrs.get("remarks", "[]"))
    reasons = tuple(text.replace("Cells are", "Cases are") for text in remarks if NO_EXACT_METHOD in text)
    simulated = survey.results["simulated"] == 1 if survey.has("simulated") else None
    if survey.axes and simulated is not None and (count := int(simulated.sum())):
        yield Finding(
            f"The figures are simulated in {count:,} of {counted(simulated.size, 'case')}.", "", reasons
        )
    elif reasons:
        yield Finding("Not every figure has an exact method.", "", reasons)
