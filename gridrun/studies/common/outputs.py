"""The outputs and the terms that several studies share."""

import numpy as np

from gridrun.declarations import Inputs, Output, Term
from gridrun.optimise.regimes import REGIMES


def _simulated(inputs: Inputs) -> bool:
    return bool(np.any(inputs["method"] == "monte_carlo"))


def standard_error(of: Output) -> Output:
    return Output(
        f"{of.name}_se",
        f"Monte Carlo standard error of {of.name}",
        of.units,
        by_default=_simulated,
        meaning=f"How far the simulated {of.name} is likely to be from the exact one.",
    )


RATIO = Output(
    "ratio",
    "risk over expected surplus",
    noun="risk-to-surplus ratio",
    meaning="The capital tied up for each unit of expected profit: lower is better.",
    if_nan="as where no contract earns a surplus",
    if_infinite="the contract leaves no surplus",
)
ACCOUNT = (
    Output(
        "risk",
        "retained risk",
        "money",
        noun="capital at risk",
        meaning="The risk measure of the net loss, which is the capital that the insurer must hold.",
    ),
    Output(
        "surplus",
        "expected surplus",
        "money",
        meaning="The expected profit, after the cost of reinsurance and of capital.",
    ),
    Output("premium", "reinsurance premium", "money", meaning="What the insurer pays for the cover."),
)
LIMITS = (
    Output(
        "attachment",
        "lower limit of the layer",
        "money",
        noun="attachment point",
        meaning="The year's total loss at which the reinsurer starts to pay.",
    ),
    Output(
        "exhaustion",
        "upper limit of the layer",
        "money",
        noun="exhaustion point",
        meaning="The year's total loss beyond which the reinsurer pays no more.",
        if_infinite="the layer has no top, as is usual under CVaR",
    ),
    Output(
        "ground_layer",
        "upper limit of the layer from zero",
        "money",
        noun="top of the ground layer",
        meaning="The reinsurer also pays the year's total loss up to this amount: 0 if there is no such "
        "layer.",
    ),
)
VAR_GROSS = Output(
    "var_gross",
    "Value at Risk before reinsurance",
    "money",
    meaning="The year's total loss, before any reinsurance, that is exceeded with the tail probability.",
)
REGIME = Output(
    "regime", "kind of contract", meaning="What kind of answer the cell has, or why it has none."
).with_regimes(*REGIMES)
OPTIMAL_RATIO = Output(
    "optimal_ratio",
    "the least ratio at the model's price",
    noun="best ratio available",
    meaning="The ratio of the best contract that there is.",
)

TERMS = (
    Term("Frequency", "The number of claims in a year."),
    Term("Severity", "The size of one claim."),
    Term("Aggregate loss", "The sum of a year's claims."),
    Term("Treaty", "A contract of reinsurance."),
    Term("Gross loss", "The aggregate loss before any reinsurance."),
    Term("Ceded loss", "The part of the gross loss that the reinsurer pays."),
    Term("Net loss", "The gross loss less the ceded loss, plus any reinstatement premiums."),
    Term(
        "Layer",
        "The reinsurer pays the part of a loss that lies between the attachment point and the exhaustion "
        'point. "60 xs 40" runs from 40 to 100, and 60 is its limit. A stop-loss is a layer on the '
        "year's total; other layers apply to each claim.",
    ),
    Term("Retention", "What the insurer keeps below a layer: its attachment point."),
    Term("Premium", "What the reinsurer charges: the expected ceded loss plus a margin."),
    Term(
        "Capital at risk",
        "The claims that the insurer keeps in a bad year: one whose probability is epsilon "
        "(Value at Risk, var), or the average of such years and worse (cvar).",
    ),
    Term("Surplus", "Expected profit, after the cost of reinsurance and of capital."),
    Term("Ratio", "Capital at risk over surplus. Lower is better: 10 means a return of 10% on that capital."),
    Term("Loading", "The margin on top of expected claims: 0.2 is 20%."),
    Term("Money", "All amounts are in the unit in which the claim sizes were given."),
)
