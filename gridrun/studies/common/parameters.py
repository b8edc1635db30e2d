"""The parameters of the model, which all studies share."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from gridrun.declarations import Inputs, LookUp, Parameter
from gridrun.errors import InputError
from gridrun.model.pricing.prices import PRICES
from gridrun.model.risk import RISK_MEASURES
from gridrun.studies.severities import Severities


def _epsilon_hint(value: float) -> str:
    if 0.5 < value < 1 or 50 < value < 100:
        share = value if value < 1 else value / 100
        return f"epsilon is the tail probability: for the {100 * share:g}% level, give {1 - share:.10g}."
    return "epsilon is the tail probability: 0.01 for the 99% level."


def share_hint(value: float) -> str:
    return f"For {value:g}%, give {value / 100:g}." if value > 1 else ""


SEVERITY = Parameter(
    "severity",
    "gamma",
    "claim size: a family, or an entry of [severities]",
    ("gamma",),
    noun="claim size distribution",
    meaning="The distribution of the size of one claim.",
)
POLICIES = Parameter(
    "J",
    1000,
    "number of policies",
    low=0,
    noun="number of policies",
    meaning="The number of policies in the portfolio.",
)
CLAIMS_A_POLICY = Parameter(
    "mu",
    0.05,
    "expected claims a policy; only J times mu enters the loss",
    low=0,
    noun="number of claims a policy",
    meaning="The number of claims that one policy is expected to make in a year.",
)
CLAIMS_A_YEAR = Parameter(
    "claims_a_year",
    None,
    "expected number of claims a year",
    low=0,
    replaces=("J", "mu"),
    noun="number of claims a year",
    meaning="The number of claims that the whole portfolio is expected to make in a year.",
)
LOSS = (
    POLICIES,
    CLAIMS_A_POLICY,
    CLAIMS_A_YEAR,
    SEVERITY,
    Parameter(
        "severity_mean",
        10,
        "mean claim of a built-in family",
        low=1e-30,
        high=1e30,
        units="money",
        noun="mean claim",
        meaning="The average size of one claim.",
        unless_defined="severity",
    ),
    Parameter(
        "severity_sd",
        15,
        "its standard deviation",
        low=1e-30,
        high=1e30,
        units="money",
        noun="standard deviation of a claim",
        meaning="How widely the sizes of claims spread around their average.",
        unless_defined="severity",
    ),
    Parameter(
        "frequency_cv",
        0,
        "standard deviation of a common factor on the claim rate",
        low=0,
        high=5,
        bounds="[]",
        noun="common shock to claim rates",
        meaning="How much the claim rate of all policies together varies between years: 0.1 is 10%.",
    ),
)
ECONOMICS = (
    Parameter(
        "gamma",
        0.1,
        "the insurer's loading",
        low=0,
        high=1e6,
        bounds="[]",
        noun="insurer's loading",
        meaning="The margin that the insurer charges on top of expected claims: 0.1 is 10%.",
    ),
    Parameter(
        "gamma_re",
        0.2,
        "the reinsurer's loading",
        low=0,
        high=1e6,
        bounds="[]",
        noun="reinsurer's loading",
        meaning="The margin that the reinsurer charges on top of the value of the cover: 0.2 is 20%.",
    ),
    Parameter(
        "beta",
        0,
        "cost of one unit of capital",
        low=0,
        high=1,
        bounds="[]",
        hint=share_hint,
        noun="cost of capital",
        meaning="What it costs to hold one unit of capital for a year: 0.06 is 6%.",
    ),
    Parameter(
        "epsilon",
        0.01,
        "tail probability of the risk measure",
        low=1e-12,
        high=0.5,
        bounds="[]",
        hint=_epsilon_hint,
        noun="tail probability",
        meaning="The chance of a year worse than the one that capital is held for: 0.01 is one in 100.",
    ),
    Parameter(
        "risk_measure",
        "var",
        "Value at Risk, or expected shortfall",
        tuple(RISK_MEASURES),
        noun="risk measure",
        meaning="Whether capital covers the net loss of one bad year (var), or the average of that year "
        "and all worse ones (cvar).",
    ),
)
PRICE = (
    Parameter(
        "pricing",
        "fixed",
        "how reinsurance is priced",
        tuple(PRICES),
        noun="pricing principle",
        meaning="The rule by which the reinsurer values cover, before its loading.",
    ),
    *(
        replace(each, only_with=("pricing", name))
        for name, price in PRICES.items()
        for each in price.parameters
    ),
)
SEED = Parameter(
    "seed",
    0,
    "seed of the random numbers",
    low=0,
    high=2**53,
    bounds="[]",
    whole=True,
    noun="random seed",
    meaning="The same seed gives the same random numbers, and so the same results.",
)
METHOD = (
    Parameter(
        "method",
        "exact",
        "how the loss distribution is found",
        ("exact", "monte_carlo"),
        noun="method of calculation",
        meaning="Whether the distribution of the year's loss is calculated, or simulated.",
    ),
    Parameter(
        "simulations",
        1e6,
        "Monte Carlo: years simulated",
        low=1000,
        high=1e12,
        bounds="[]",
        whole=True,
        noun="number of simulated years",
        meaning="More years give a smaller standard error, and take longer.",
        only_with=("method", "monte_carlo"),
    ),
    replace(SEED, only_with=("method", "monte_carlo")),
)
RISK_PRICE = Parameter(
    "risk_price",
    0.1,
    "price of one unit of risk, the paper's lambda",
    low=0,
    bounds="[)",
    noun="price of risk",
    meaning="The expected profit that the insurer would give up to need one unit less of capital.",
)

# The parameters to which the expected number of claims is proportional, in order of preference.
PORTFOLIO_SIZES = (POLICIES.name, CLAIMS_A_YEAR.name, CLAIMS_A_POLICY.name)
SIZE_UNITS = {POLICIES.name: "policies", CLAIMS_A_YEAR.name: "claims a year"}  # those that read as a size

# Each combination of these needs its own table.
COSTLY = (*(p.name for p in LOSS + PRICE + METHOD), "risk_measure")


def model_parameters(severities: Severities) -> tuple[Parameter, ...]:
    own = {
        SEVERITY: severities.as_choices_of(SEVERITY),
        CLAIMS_A_YEAR: replace(CLAIMS_A_YEAR, look_up=LookUp("observed", SEVERITY.name, severities.observed)),
    }
    return tuple(own.get(parameter, parameter) for parameter in LOSS + ECONOMICS + PRICE + METHOD)


def rate_factors(inputs: Inputs) -> tuple[str, ...]:
    """The parameters whose product is the expected number of claims."""
    return (CLAIMS_A_YEAR.name,) if CLAIMS_A_YEAR.name in inputs else CLAIMS_A_YEAR.replaces


def expected_claims(inputs: Inputs) -> np.ndarray:
    return inputs["claims_a_year"] if "claims_a_year" in inputs else inputs["J"] * inputs["mu"]


def with_claims(
    entry: Mapping[str, Any], parameters: Mapping[str, Any], tables: Mapping[str, Any]
) -> tuple[dict[str, Any], dict[str, Any]]:
    """The parameters and tables of `gridrun solve`, with the file of --claims as the severity."""
    if SEVERITY.name in parameters:
        raise InputError(
            "--claims takes the place of --severity. To fit a family to the claims, use --family."
        )
    return {**parameters, SEVERITY.name: "claims"}, {**tables, "severities": {"claims": entry}}
