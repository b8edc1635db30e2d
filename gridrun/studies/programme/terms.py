"""The study's own parameters. Each term of each layer is one more, named LAYER_TERM."""

from dataclasses import replace

from gridrun.contracts.contract import terms_of
from gridrun.contracts.quota_share import QuotaShare
from gridrun.declarations import Parameter
from gridrun.studies.common.parameters import RISK_PRICE

_SHARE = terms_of(QuotaShare)["share"]
QUOTA_SHARE = replace(_SHARE, name="quota_share", default=0, noun=QuotaShare.noun)
PARAMETERS = (
    QUOTA_SHARE,
    Parameter(
        "capital",
        "loss",
        "whether capital covers the net loss, or only its excess over the mean",
        ("loss", "unexpected"),
        noun="basis of capital",
        meaning="Whether capital covers the whole net loss of a bad year (loss), or only the part above the "
        "mean net loss, as in solvency rules (unexpected).",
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
)
