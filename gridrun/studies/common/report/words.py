"""The words of an insurer, for the pages of every study of the model."""

import json
import re
from collections.abc import Collection
from functools import lru_cache

from gridrun.optimise.large_portfolio.rules import RULES
from gridrun.presentation.subject import Subject
from gridrun.presentation.vocabulary import Vocabulary
from gridrun.studies.lines import recorded_lines, word_for_a_loss

RISK_MEASURE_NAMES = {"var": "VaR", "cvar": "CVaR"}
_SHARES = (
    "gamma",
    "gamma_re",
    "beta",
    "epsilon",
    "frequency_cv",
    "inflation",
    "quota_share",
    "expense_ratio",
)
_CHOICES = {
    "risk_measure": RISK_MEASURE_NAMES,
    "capital": {
        "loss": "whole loss",
        "unexpected": "loss above mean",
        "underwriting_loss": "underwriting loss",
    },
    "pricing": {"wang": "Wang", "proportional_hazard": "proportional hazard"},
    "method": {"auto": "exact where possible", "monte_carlo": "Monte Carlo"},
    "objective": {"adjusted_surplus": "adjusted surplus"},
    "approximation": RULES,
}
_FAMILIES = {
    "gamma": "Gamma",
    "inverse_gaussian": "inverse Gaussian",
    "pareto": "Pareto",
    "weibull": "Weibull",
}
_TERMS = {
    "Capital at risk": "The net loss of a bad year, by the risk measure: VaR or CVaR.",
    "VaR": "Value at Risk: the loss that a year exceeds with a given small chance, such as 1 in 100.",
    "CVaR": "Expected shortfall: the average loss of the years at the VaR and beyond.",
}


def vocabulary(survey: Subject) -> Vocabulary:
    """A catastrophe model's table holds events, so there the page does not speak of claims."""
    declared = survey.glossary
    if declared is None:
        return Vocabulary()
    severities = [each.name for each in declared.parameters if re.fullmatch("(.+_)?severity", each.name)]
    nouns, terms, loss = {}, dict(_TERMS), single_loss(survey)
    if loss != "claim":
        plural = loss.replace(" or ", "s and ") + "s"
        nouns["frequency_cv"] = f"common shock to {loss.replace(' or ', ' and ')} rates"
        for name, kind in _kinds_of(survey).items():
            if kind == "events":
                where = f" in {name}" if len(_kinds_of(survey)) > 1 else ""
                nouns[f"{name}_claims_a_year"] = f"number of events a year{where}"
        terms |= {
            term.name: re.sub(r"\bclaim\b", loss, term.meaning.replace("claims", "losses"))
            for term in declared.terms
            if term.name not in _TERMS
        }
        terms |= {
            "Frequency": f"The number of {plural} in a year.",
            "Severity": f"The loss of one {loss}.",
            "Money": "All amounts are in the unit in which the losses were given.",
        }
    return Vocabulary(nouns, _SHARES, _CHOICES | dict.fromkeys(severities, _FAMILIES), terms)


def single_loss(survey: Subject, lines: Collection[str] = ()) -> str:
    """Return "claim", "event" or "claim or event": what a loss is in these lines, or else in all."""
    return word_for_a_loss(_kinds_of(survey), lines)


def losses(survey: Subject) -> str:
    """Return what a year's total is made of: "claims", or "losses" if some of them are events."""
    return "claims" if single_loss(survey) == "claim" else "losses"


def _kinds_of(survey: Subject) -> dict[str, str]:
    return _recorded_kinds(survey.results.attrs.get("sweep", "{}"))


@lru_cache(maxsize=1)  # a page asks for each of its cases
def _recorded_kinds(sweep: str) -> dict[str, str]:
    return {line.name: line.kind for line in recorded_lines(json.loads(sweep).get("definitions", {}))}
