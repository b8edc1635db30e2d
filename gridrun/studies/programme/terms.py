"""The study's own parameters. Each term of each treaty is one more, named NAME_TERM."""

from dataclasses import replace

from gridrun.contracts.contract import terms_of
from gridrun.contracts.quota_share import QuotaShare
from gridrun.declarations import Parameter, share_hint
from gridrun.studies.common.parameters import RISK_PRICE

QUOTA_SHARE = replace(
    terms_of(QuotaShare)["share"],
    name="quota_share",
    default=0,
    help="share of every claim that is ceded first, on the insurer's own terms",
    bounds="[)",
    noun=QuotaShare.noun,
    meaning="The share of all claims and premiums that is ceded before the layers, which apply to the rest.",
)
MINIMUM_RATE_ON_LINE = Parameter(
    "minimum_rate_on_line",
    None,
    "least premium of a layer without a quote, over its limit; by default none",
    low=0,
    high=1,
    bounds="[]",
    hint=share_hint,
    noun="minimum rate on line",
    meaning="No layer is priced at less than this share of its limit, unless it has a quote: 0.01 is 1%.",
)
PARAMETERS = (
    QUOTA_SHARE,
    Parameter(
        "capital",
        "loss",
        "whether capital covers the net loss, its excess over the mean, or the underwriting loss",
        ("loss", "unexpected", "underwriting_loss"),
        noun="basis of capital",
        meaning="Whether capital covers the whole net loss of a bad year (loss), only the part above the "
        "mean net loss, as in solvency rules (unexpected), or what that year loses after all premiums, "
        "commissions and expenses (underwriting_loss).",
    ),
    Parameter(
        "objective",
        "ratio",
        "what a search seeks",
        ("ratio", "adjusted_surplus"),
        noun="objective of the search",
        meaning="A search seeks the least ratio, or the greatest surplus less the price of the risk.",
    ),
    replace(RISK_PRICE, only_with=("objective", "adjusted_surplus")),
    MINIMUM_RATE_ON_LINE,
)
