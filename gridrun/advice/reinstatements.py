"""What each option is expected to pay for reinstatements, beside its premium."""

from dataclasses import replace
from pathlib import Path

from gridrun.advice.evidence import Evidence
from gridrun.advice.question import LAYER
from gridrun.solving import resolve

REINSTATEMENT_PREMIUM = "reinstatement_premium"


def with_reinstatement_premiums(found: Evidence) -> Evidence:
    """Return the evidence with that output in each option."""
    study, expected = found.study, {}
    if "reinstatements" in study.question.given or found.given:  # otherwise they are free
        entries = study.judging(found.search.cover)
        entries |= {"scenarios": entries.get("scenarios", {LAYER: {}}), "outputs": [REINSTATEMENT_PREMIUM]}
        spec = resolve(entries, Path.cwd())
        amounts = spec.evaluate([slice(None)])[REINSTATEMENT_PREMIUM]
        expected = dict(zip(spec.grid.axes["scenario"].tolist(), amounts.tolist(), strict=True))
    options = [each | {REINSTATEMENT_PREMIUM: expected.get(each["name"], 0.0)} for each in found.options]
    return replace(found, options=options)
