"""The model's terms in words for a reader who has not seen the paper."""

# For each study: the title of its report, and the question that it answers.
INSURANCE_STUDIES = {
    "ratio": (
        "The best reinsurance contract",
        "Which contract ties up the least capital for each unit of expected profit?",
    ),
    "frontier": (
        "Trading profit against risk",
        "How much expected profit must be given up to cut the capital at risk?",
    ),
    "psi": (
        "Which losses are worth reinsuring",
        "For which sizes of loss does cover gain more than it costs?",
    ),
    "treaty": (
        "How good is this treaty?",
        "How does the given contract compare with the best one available?",
    ),
    "estimation_error": (
        "How far can the answer be trusted?",
        "How much does the chosen contract depend on the luck of the claims history?",
    ),
}

# The parameters to which the expected number of claims is proportional. In order of preference.
PORTFOLIO_SIZES = ("J", "claims_a_year", "mu")
SIZE_UNITS = {"J": "policies", "claims_a_year": "claims a year"}  # those that a report takes for a size

LIMITS = ("attachment", "exhaustion", "ground_layer")

NOUNS = {
    "J": "number of policies",
    "mu": "number of claims a policy",
    "claims_a_year": "number of claims a year",
    "severity": "claim size distribution",
    "severity_mean": "mean claim",
    "severity_sd": "standard deviation of a claim",
    "frequency_cv": "common shock to claim rates",
    "gamma": "insurer's loading",
    "gamma_re": "reinsurer's loading",
    "beta": "cost of capital",
    "epsilon": "tail probability",
    "risk_measure": "risk measure",
    "pricing": "pricing principle",
    "omega": "steepness of the market factor",
    "theta": "dependence on the market",
    "market_sd": "volatility of the market",
    "wang_shift": "Wang price of risk",
    "hazard_power": "hazard power",
    "risk_price": "price of risk",
    "method": "method of calculation",
    "simulations": "number of simulated years",
    "seed": "random seed",
    "n": "number of claims in the history",
    "replicate": "simulated history",
    "attachment": "attachment point",
    "exhaustion": "exhaustion point",
    "ground_layer": "top of the ground layer",
    "quoted_premium": "quoted premium",
    "ratio": "risk-to-surplus ratio",
    "optimal_ratio": "best ratio available",
    "excess_ratio": "excess over the best ratio",
    "risk": "capital at risk",
    "adjusted_surplus": "risk-adjusted surplus",
}

# What a regime is called in a legend, what it means, and its colour. The results say which regimes there are.
_REGIMES = {
    "one_layer": ("one layer", "the contract is a single layer", "#9cc3e0"),
    "two_layer": ("two layers", "a second layer covers the smallest losses too", "#c9a9dc"),
    "no_cover": ("no cover", "no reinsurance is bought", "#f2c879"),
    "zero_capital": ("no capital needed", "no risk is kept, so no capital is needed", "#9fd4b4"),
    "no_surplus": ("no profit", "no profit is left", "#ec9f8c"),
    "no_fit": ("no fit", "the history could not be fitted", "#d9c7a3"),
    "infinite_mean": ("infinite mean", "the fit to the history has an infinite mean", "#b89a7a"),
    "inaccurate": ("inaccurate", "the calculation did not reach its accuracy", "#8d8d8d"),
    "failed": ("failed", "the calculation failed", "#555555"),
    "pending": ("not computed", "nothing is computed yet", "#e4e4e4"),
}


def regime(word: str) -> tuple[str, str, str]:
    return _REGIMES.get(word, (word, f"the regime is {word}", "#bbbbbb"))


MEASURES = {"var": "Value at Risk", "cvar": "expected shortfall"}
RULES = {
    "percentile": "percentile rule",
    "gaussian": "Gaussian rule",
    "normal_power": "normal power rule",
}

TERMS = {
    "Layer": "The reinsurer pays the part of the year's total claims that lies between the attachment point "
    "and the exhaustion point.",
    "Capital at risk": "The claims that the insurer keeps in a bad year: one whose probability is epsilon "
    "(Value at Risk, var), or the average of such years and worse (cvar).",
    "Surplus": "Expected profit, after the cost of reinsurance and of capital.",
    "Ratio": "Capital at risk over surplus. Lower is better: 10 means a return of 10% on that capital.",
    "Loading": "The margin on top of expected claims: 0.2 is 20%.",
    "Money": "All amounts are in the unit in which the claim sizes were given.",
}
RULE_TERM = {
    "Simple rules": "They put the limits of the layer at fixed percentiles of the year's claims, taken "
    "exactly (percentile), from the normal law (Gaussian), or with a correction for skewness (normal power). "
    "They are defined for Value at Risk only."
}

# The parameters that matter only under one choice of price or method.
NEEDED_BY = {
    "market": ("omega", "theta", "market_sd"),
    "wang": ("wang_shift",),
    "proportional_hazard": ("hazard_power",),
    "monte_carlo": ("simulations", "seed"),
}
