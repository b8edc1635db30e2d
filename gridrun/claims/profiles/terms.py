"""The numbers that rate a risk profile. Each is a key of its line, and the parameter LINE_TERM."""

from gridrun.declarations import Parameter, share_hint

LOSS_RATIO = Parameter(
    "loss_ratio",
    None,
    "expected loss of a risk profile over its premium",
    low=0,
    high=5,
    bounds="(]",
    hint=share_hint,
    noun="loss ratio",
    meaning="The share of the risk profile's premium that is expected to go on claims: 0.6 is 60%.",
)
CURVE = Parameter(
    "curve",
    None,
    "the c of the Swiss Re exposure curve of all bands",
    low=0,
    high=10,
    bounds="[]",
    noun="exposure curve",
    meaning="The higher it is, the smaller are the claims beside their sums insured, and the more there are.",
)
B = Parameter(
    "b",
    None,
    "the b of an MBBEFD exposure curve",
    low=1e-9,
    high=1e6,
    bounds="[]",
    noun="exposure curve's b",
    meaning="The higher it is, the smaller are the partial losses beside their sums insured.",
)
G = Parameter(
    "g",
    None,
    "the g of an MBBEFD exposure curve",
    low=1,
    high=1e9,
    bounds="[]",
    noun="exposure curve's g",
    meaning="One claim in so many is a total loss.",
)
PROFILE_ABOVE = Parameter(
    "profile_above",
    None,
    "the claims serve up to this amount, and the risk profile above it",
    low=0,
    high=1e30,
    bounds="[]",
    units="money",
    noun="start of exposure rating",
    meaning="Claims up to this size come from the line's severity, and larger ones from its profile.",
)
TERMS = {each.name: each for each in (LOSS_RATIO, CURVE, B, G, PROFILE_ABOVE)}
