"""The parameters of the model, which all studies share."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from gridrun.declarations import Inputs, LookUp, Parameter, share_hint
from gridrun.errors import InputError
from gridrun.model.pricing.prices import PRICES
from gridrun.model.pricing.quote import QUOTED
from gridrun.model.risk import RISK_MEASURES
from gridrun.studies.common.money import money_parameters, taken_from_profiles
from gridrun.studies.inflation import INFLATION
from gridrun.studies.lines import DEFAULT_MOMENTS, INCOME, TERMS, NamedLine
from gridrun.studies.profiles import profile_parameters, rough_claim_rate
from gridrun.studies.severities import Severities
from gridrun.text.numbers import share_in_words


def _epsilon_hint(value: float) -> str:
    if 0.5 < value < 1 or 50 < value < 100:
        share = value if value < 1 else value / 100
        return (
            f"epsilon is the tail probability: for the {share_in_words(share)} level, give {1 - share:.10g}."
        )
    return "epsilon is the tail probability: 0.01 for the 99% level."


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
        DEFAULT_MOMENTS["severity_mean"],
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
        DEFAULT_MOMENTS["severity_sd"],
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
    INFLATION,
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


class _Pricing(Parameter):
    """It tells a price that only other studies have from an unknown word."""

    def parse(self, value: object) -> float | str:
        if QUOTED not in self.choices and isinstance(value, str) and value.strip().lower() == QUOTED:
            raise InputError(
                f'pricing = "{QUOTED}" prices layers from a sheet of quotes, so only the studies programme '
                "and design take it. Choose one of those, with --quotes FILE or [quotes]."
            )
        return super().parse(value)


PRICE = (
    _Pricing(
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
        "auto",
        "how the loss distribution is found",
        ("auto", "exact", "monte_carlo"),
        noun="method of calculation",
        meaning="Whether the distribution of the year's loss is calculated (exact) or simulated "
        "(monte_carlo). With auto it is calculated wherever an exact method exists.",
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


class _OfEachLine(Parameter):
    """One of a single portfolio, which has no meaning beside [lines]."""

    def parse(self, value: object) -> float | str:
        term = "severity" if self.name == SEVERITY.name else CLAIMS_A_YEAR.name
        raise InputError(
            f"With [lines], each line has its own {term}, so {self.name} cannot be given. Set it in the "
            f"line's table, or as the parameter LINE_{term}. J multiplies every claim rate."
        )


def model_parameters(severities: Severities, currency: str = "") -> tuple[Parameter, ...]:
    """Return the parameters of these claims. `currency` is the one in which any treaties are written."""
    own = {
        SEVERITY: severities.as_choices_of(SEVERITY),
        CLAIMS_A_YEAR: replace(
            CLAIMS_A_YEAR, look_up=LookUp("observed", SEVERITY.name, severities.observed, INFLATION.name)
        ),
    }
    declared = {each.name: own.get(each, each) for each in LOSS + ECONOMICS + PRICE + METHOD}
    if severities.lines:
        declared |= {each.name: each for each in _of_lines(severities, dict(declared))}
    of_profiles = tuple(taken_from_profiles(severities.lines))
    if of_profiles or any(INCOME in line.written for line in severities.lines):  # lest a coordinate mislead
        declared["gamma"] = replace(declared["gamma"], default=None, replaces=of_profiles)
    return (*declared.values(), *money_parameters(severities.lines, currency))


def _of_lines(severities: Severities, usual: Mapping[str, Parameter]) -> Iterator[Parameter]:
    yield replace(
        POLICIES,
        default=1,
        help="factor on every line's claim rate",
        noun="size of the portfolio",
        meaning="It multiplies the claim rate of every line: 1 is the portfolio as given.",
    )
    yield from (
        _OfEachLine(each.name, None, each.help) for each in (CLAIMS_A_POLICY, CLAIMS_A_YEAR, SEVERITY)
    )
    named = (line for line in severities.lines if line.kind == "severity")
    families = [line for line in named if str(line.written.get("severity")) not in severities.entries]
    for name in DEFAULT_MOMENTS:
        if all(name in line.written for line in families):  # so that no coordinate misleads
            yield replace(usual[name], default=None)
    for line in severities.lines:
        yield from (_of_line(severities, line, usual[term]) for term in TERMS[line.kind] if term in usual)
        yield from profile_parameters(line)


def _of_line(severities: Severities, line: NamedLine, usual: Parameter) -> Parameter:
    look_up, default = usual.look_up if line.kind == "severity" else None, line.written.get(usual.name)
    if look_up:
        look_up, entry = (
            replace(look_up, by=line.key(look_up.by)),
            severities.entries.get(str(line.written.get("severity"))),
        )
        if default is None and entry and entry.claims_a_year:
            default = look_up.word
    own = replace(
        usual,
        name=line.key(usual.name),
        help=f"{usual.noun} of the line {line.name}",
        noun=f"{usual.noun} of {line.name}",
        meaning=usual.meaning.replace("the whole portfolio", "the line"),
        replaces=(),
        look_up=look_up,
    )
    is_plain = default is not None and not (look_up and look_up.is_asked(default))
    return replace(own, default=own.parse(default) if is_plain else default)


def costly_of(severities: Severities) -> tuple[str, ...]:
    return (*COSTLY, *(line.key(term) for line in severities.lines for term in line.terms))


def rate_factors(inputs: Inputs) -> tuple[str, ...]:
    """The parameters whose product is the expected number of claims."""
    return tuple(each.name for each in (POLICIES, CLAIMS_A_POLICY, CLAIMS_A_YEAR) if each.name in inputs)


def expected_claims(inputs: Inputs) -> np.ndarray:
    return np.asarray(math.prod(inputs[name] for name in rate_factors(inputs)))


def all_lines_together(severities: Severities, inputs: Inputs) -> Inputs:
    """With one claim rate for all the lines, each at its least. It serves rough sizes."""
    if not severities.lines:
        return inputs
    rates = (
        line.years.years.events_a_year / inputs["J"].min()
        if line.years
        else rough_claim_rate(line, inputs)
        if line.kind == "profile"
        else inputs[line.key("claims_a_year")].min()
        for line in severities.lines
    )
    return {**inputs, CLAIMS_A_YEAR.name: np.full((1,) * inputs["J"].ndim, sum(rates))}


def with_claims(
    entry: Mapping[str, Any], parameters: Mapping[str, Any], tables: Mapping[str, Any]
) -> tuple[dict[str, Any], dict[str, Any]]:
    """The parameters and tables of `gridrun solve`, with the file of --claims as the severity."""
    if SEVERITY.name in parameters:
        raise InputError(
            "--claims takes the place of --severity. To fit a family to the claims, use --family."
        )
    return {**parameters, SEVERITY.name: "claims"}, {**tables, "severities": {"claims": entry}}
