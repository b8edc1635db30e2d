"""The parameters of the model, which all studies share."""

from dataclasses import replace

import numpy as np

from gridrun.declarations import Inputs, LookUp, Parameter
from gridrun.model.pricing.prices import PRICES
from gridrun.model.risk import RISK_MEASURES
from gridrun.studies.severities import Severities


def _epsilon_hint(value: float) -> str:
    if 0.5 < value < 1 or 50 < value < 100:
        share = value if value < 1 else value / 100
        return f"epsilon is the tail probability: for the {100 * share:g}% level, give {1 - share:.10g}."
    return "epsilon is the tail probability: 0.01 for the 99% level."


def _share_hint(value: float) -> str:
    return f"For {value:g}%, give {value / 100:g}." if value > 1 else ""


SEVERITY = Parameter("severity", "gamma", "claim size: a family, or an entry of [severities]", ("gamma",))
POLICIES = Parameter("J", 1000, "number of policies", low=0)
CLAIMS_A_POLICY = Parameter("mu", 0.05, "expected claims a policy; only J times mu enters the loss", low=0)
CLAIMS_A_YEAR = Parameter(
    "claims_a_year", None, "expected number of claims a year", low=0, replaces=("J", "mu")
)
LOSS = (
    POLICIES,
    CLAIMS_A_POLICY,
    CLAIMS_A_YEAR,
    SEVERITY,
    Parameter("severity_mean", 10, "mean claim of a built-in family", low=1e-30, high=1e30, units="money"),
    Parameter("severity_sd", 15, "its standard deviation", low=1e-30, high=1e30, units="money"),
    Parameter(
        "frequency_cv",
        0,
        "standard deviation of a common factor on the claim rate",
        low=0,
        high=5,
        bounds="[]",
    ),
)
TERMS = (
    Parameter("gamma", 0.1, "the insurer's loading", low=0, high=1e6, bounds="[]"),
    Parameter("gamma_re", 0.2, "the reinsurer's loading", low=0, high=1e6, bounds="[]"),
    Parameter("beta", 0, "cost of one unit of capital", low=0, high=1, bounds="[]", hint=_share_hint),
    Parameter(
        "epsilon",
        0.01,
        "tail probability of the risk measure",
        low=1e-12,
        high=0.5,
        bounds="[]",
        hint=_epsilon_hint,
    ),
    Parameter("risk_measure", "var", "Value at Risk, or expected shortfall", tuple(RISK_MEASURES)),
)
PRICE = (
    Parameter("pricing", "fixed", "how reinsurance is priced", tuple(PRICES)),
    *(parameter for price in PRICES.values() for parameter in price.parameters),
)
SEED = Parameter("seed", 0, "seed of the random numbers", low=0, high=2**53, bounds="[]", whole=True)
METHOD = (
    Parameter("method", "exact", "how the loss distribution is found", ("exact", "monte_carlo")),
    Parameter(
        "simulations", 1e6, "Monte Carlo: years simulated", low=1000, high=1e12, bounds="[]", whole=True
    ),
    SEED,
)
RISK_PRICE = Parameter("risk_price", 0.1, "price of one unit of risk, the paper's lambda", low=0, bounds="[)")

# Each combination of these needs its own table.
COSTLY = (*(p.name for p in LOSS + PRICE + METHOD), "risk_measure")


def model_parameters(severities: Severities) -> tuple[Parameter, ...]:
    own = {
        SEVERITY: replace(SEVERITY, choices=severities.names),
        CLAIMS_A_YEAR: replace(CLAIMS_A_YEAR, look_up=LookUp("observed", SEVERITY.name, severities.observed)),
    }
    return tuple(own.get(parameter, parameter) for parameter in LOSS + TERMS + PRICE + METHOD)


def rate_factors(inputs: Inputs) -> tuple[str, ...]:
    """The parameters whose product is the expected number of claims."""
    return (CLAIMS_A_YEAR.name,) if CLAIMS_A_YEAR.name in inputs else CLAIMS_A_YEAR.replaces


def expected_claims(inputs: Inputs) -> np.ndarray:
    return inputs["claims_a_year"] if "claims_a_year" in inputs else inputs["J"] * inputs["mu"]
