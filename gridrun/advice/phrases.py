"""The few words that the advice's sentences, tables and figures share."""

import math

from gridrun.advice.burning_cost import BurningCost
from gridrun.advice.evidence import Evidence
from gridrun.advice.given_layers import LAYER
from gridrun.advice.options import Row
from gridrun.text.numbers import percent

_LEAST_PROBABILITY = 1e-9  # one that comes out as 0 is only too small to compute


def gain_in_words(gain: float) -> str:
    if math.isfinite(gain):
        return percent(round(gain, 4) + 0.0)  # adding 0.0 turns -0.0 into 0.0
    return "into profit" if gain > 0 else "no surplus"


def how_often_burnt(cost: BurningCost) -> str:
    assert cost.probability is not None
    side = "low" if cost.observed < cost.modelled else "high"
    share = percent(max(cost.probability, _LEAST_PROBABILITY))
    return f"under the model, {share} of histories as long as yours have so {side} a burning cost"


def loss_noun(evidence: Evidence) -> str:
    """Return what a single loss is called: "claim", "event", or "claim or event"."""
    return " or ".join(sorted({"claim" if source.is_of_claims else "event" for source in evidence.sources}))


def option_name(evidence: Evidence, name: str) -> str:
    """Return an option's name for the reader. Only the option to take is called advised."""
    shown = "best layer" if name == LAYER else name
    return f"{shown} (advised)" if name == evidence.choice else shown


def assumption_name(evidence: Evidence, row: Row) -> str:
    """Return the name of a row's assumption. A catastrophe model's rates are those of events."""
    if row["option"] == "frequency_cv":
        return row["assumption"].replace("claim", loss_noun(evidence).replace(" or ", " and "))
    return row["assumption"]
