"""The outputs that a sheet of quotes adds to a study."""

from dataclasses import replace
from typing import Any

from gridrun.declarations import Output

QUOTE = "quote"  # the dimension, and the table among the definitions
_NO_CURVE = "no claim reaches the layer"


def _of_quote(name: str, long_name: str, units: str, meaning: str, **more: Any) -> Output:
    return replace(Output(name, long_name, units, QUOTE, meaning=meaning, is_detail=True), **more)


def _of_farthest(term: str) -> Output:
    return Output(
        f"farthest_{term}",
        f"{term} of the layer that lies farthest beyond the quotes",
        "money",
        meaning=f"The {term} of the layer to which beyond_quotes refers.",
        if_nan="the curve prices no layer",
        is_detail=True,
    )


OUTPUTS = (
    _of_quote("quote_premium", "quoted premium", "money", "The initial premium asked for the whole layer."),
    _of_quote(
        "quote_rate_on_line",
        "quoted rate on line",
        "1",
        "The quoted premium over the layer's limit.",
        if_nan="the layer is unlimited",
    ),
    _of_quote(
        "quote_recovery",
        "expected recovery from the quoted layer",
        "money",
        "What the whole quoted layer pays in an average year.",
    ),
    _of_quote(
        "quote_loss_on_line",
        "loss on line of the quoted layer",
        "1",
        "The expected recovery over the layer's limit.",
        if_nan="the layer is unlimited",
    ),
    _of_quote(
        "quote_implied_loading",
        "loading that the quote implies",
        "1",
        "By how much the quoted premium, with those for reinstatements, exceeds the recovery: 0.2 is 20%.",
        if_infinite="no claim reaches the layer",
    ),
    _of_quote(
        "quote_curve_premium",
        "the curve's premium for the quoted layer",
        "money",
        "The initial premium that the curve of its lines gives the quoted layer, before any minimum.",
        if_infinite="the layer is unlimited, and the tail is too heavy for the curve's hazard power",
        if_nan=_NO_CURVE,
    ),
    _of_quote(
        "quote_over_curve",
        "excess of the quote over the curve",
        "1",
        "By how much the quote is dearer than the curve: 0.1 is 10% dearer, and -0.1 is 10% cheaper.",
        if_nan=_NO_CURVE,
    ),
    _of_quote(
        "quote_is_fitted",
        "whether the curve is fitted to the quote",
        "1",
        "It is 1 if the quote is used in the fits, and 0 if it is left out, as at the minimum rate on line.",
    ),
    _of_quote(
        "quote_share_taken",
        "share that is placed at the quote",
        "1",
        "The placed share of the layer that this quote prices, or 0 if it prices none.",
    ),
    _of_quote(
        "quote_has_other_terms",
        "whether a layer has the quote's cover on other terms",
        "1",
        "It is 1 if the curve prices a layer with this quote's lines, retention and limit, since other terms "
        "differ or it sees other losses. Otherwise it is 0.",
    ),
    _of_quote(
        "curve_loading",
        "loading of the curve",
        "1",
        "The loading of the curve for the quote's set of lines.",
    ),
    _of_quote(
        "curve_hazard_power",
        "hazard power of the curve",
        "1",
        "The hazard power of the curve for the quote's set of lines. A lower one makes remote cover dearer.",
    ),
    Output(
        "overall_loading",
        "loading of the curve through all quotes",
        meaning="The loading that fits all quotes together. It prices lines without a quote.",
    ),
    Output(
        "overall_hazard_power",
        "hazard power of the curve through all quotes",
        meaning="The hazard power that fits all quotes together. It holds for lines with fewer than two "
        "quoted layers.",
    ),
    Output(
        "beyond_quotes",
        "how far a layer lies beyond the quotes",
        meaning="The greatest factor by which a layer that the curve prices starts below the quoted "
        "layers, or ends above them. It is 1 if all lie within them.",
        if_infinite="a layer is unlimited or starts at 0, or it is of a kind that nobody has quoted",
        is_detail=True,
    ),
    _of_farthest("retention"),
    _of_farthest("limit"),
)
