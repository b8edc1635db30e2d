"""The sentences on what the best layer and the user's own programmes cost, and on what they gain."""

import math
from collections.abc import Iterator

from gridrun.advice.choosing import SLIGHT
from gridrun.advice.evidence import Evidence
from gridrun.advice.given_layers import LAYER
from gridrun.advice.options import REINSTATEMENT_PREMIUM, Row, layer_wording
from gridrun.advice.phrases import gain_in_words, loss_noun
from gridrun.advice.sweep import NO_COVER
from gridrun.contracts.reinstatements import UNLIMITED_AND_FREE
from gridrun.text.numbers import percent, share_in_words, short

_REINSTATEMENTS = {UNLIMITED_AND_FREE: "unlimited free reinstatements", "none": "no reinstatement"}


def on_the_best_layer(evidence: Evidence) -> Iterator[str]:
    if not evidence.layer_pays:
        yield from _why_no_layer_pays(evidence)
        return
    option, values = evidence.option(LAYER), evidence.basis.values
    (layer,) = option["layers"]
    if evidence.choice != LAYER:
        yield f"The best single layer is {option['cover']}."
    loading = "a loading" if "gamma_re" in evidence.question.given else "an assumed loading"
    terms = _REINSTATEMENTS.get(values["reinstatements"], f"reinstatements of {values['reinstatements']}")
    yield (
        f"At {loading} of {share_in_words(values['gamma_re'])}, with {terms}, it costs about "
        f"{short(option['premium'])} a year ({percent(layer['rate_on_line'])} on line)"
        f"{_and_reinstatement_premiums(option)}. It pays in {percent(layer['hit_probability'])} of years."
    )
    yield _effect(evidence, option)
    low, high = (short(retention, 2) for retention in evidence.good_retentions)
    if option["gain"] > SLIGHT and low != high:
        yield f"Retentions from {low} to {high} come within 1% of the best."


def _why_no_layer_pays(evidence: Evidence) -> Iterator[str]:
    option, no_cover = evidence.option(LAYER), evidence.option(NO_COVER)
    if no_cover["risk"] == 0:
        yield f"Losses are so rare that {_bad_year(evidence)} needs no capital."
        yield "Try a lower --epsilon, or --risk-measure cvar."
    elif option["gain"] > 0:
        yield f"The best layer, {option['cover']}, gains only {gain_in_words(option['gain'])}."
    elif no_cover["ratio"] < math.inf:
        yield f"No layer on each {loss_noun(evidence)} saves enough capital to be worth its price."
    if evidence.choice == NO_COVER and no_cover["risk"] > 0:
        yield (
            f"With no cover, the capital for {_bad_year(evidence)} is {short(no_cover['risk'])}, and the "
            f"expected surplus {short(no_cover['surplus'])}."
        )


def on_the_given(evidence: Evidence) -> Iterator[str]:
    """Yield the sentences on the user's programmes and their quotes, with an advised one first."""
    for option in sorted(evidence.given_options, key=lambda option: option["name"] != evidence.choice):
        yield from _on_a_given_programme(evidence, option)
        for layer in option["layers"]:
            if layer["is_quoted"]:
                yield _on_a_quote(layer)
    layers = [layer for option in evidence.given_options for layer in option["layers"]]
    if any(layer["is_quoted"] and layer["implied_loading"] < 0 for layer in layers):
        yield (
            "A loading under 0 means that the reinsurer sees less risk than this model does. If the "
            "reinsurer is right, the gain is smaller."
        )
    if not all(layer["is_quoted"] for layer in layers):
        yield 'A layer with no quote, such as ", ROL 5%", is priced by the loading.'


def _on_a_given_programme(evidence: Evidence, option: Row) -> Iterator[str]:
    """Yield what the programme costs, if it is advised, and how it compares with the best other option."""
    subject = f"Your {option['cover']}" if len(evidence.given_options) > 1 else "Your programme"
    rival = evidence.option(LAYER if evidence.layer_pays else NO_COVER)
    is_advised = option["name"] == evidence.choice
    if is_advised:
        yield f"{subject} costs {short(option['premium'])} a year{_and_reinstatement_premiums(option)}."
        yield _effect(evidence, option)
    if math.isnan(option["ratio"]):
        yield f"{subject} could not be computed."
    elif option["ratio"] == math.inf:
        yield f"{subject} leaves no expected surplus."
    elif is_advised and not evidence.layer_pays:
        return  # its effect has set it against no cover already
    elif 0 < rival["ratio"] < math.inf:
        more = option["ratio"] / rival["ratio"] - 1
        needs = f"{gain_in_words(abs(more))} {'more' if more > 0 else 'less'} capital"
        than = "the best single layer" if evidence.layer_pays else "no cover"
        yield f"{subject} needs {needs} for each unit of surplus than {than}."


def _on_a_quote(layer: Row) -> str:
    if layer["implied_loading"] < math.inf:
        return (
            f"The quote for {layer_wording(layer)} implies a loading of {percent(layer['implied_loading'])}."
        )
    return f"The quote for {layer_wording(layer)} buys no recovery."


def _effect(evidence: Evidence, option: Row) -> str:
    """Return the sentence on what an option that gains does to the capital and the surplus."""
    no_cover = evidence.option(NO_COVER)
    verb = "cuts" if option["risk"] < no_cover["risk"] else "takes"
    effect = (
        f"It {verb} the capital for {_bad_year(evidence)} from {short(no_cover['risk'])} to "
        f"{short(option['risk'])}, and takes the expected surplus from {short(no_cover['surplus'])} to "
        f"{short(option['surplus'])}"
    )
    if no_cover["surplus"] > 0:
        return f"{effect}: {percent(option['gain'])} less capital for each unit of surplus."
    return f"{effect}."


def _bad_year(evidence: Evidence) -> str:
    return f"a 1-in-{short(1 / evidence.basis.values['epsilon'])} year"


def _and_reinstatement_premiums(option: Row) -> str:
    expected = option[REINSTATEMENT_PREMIUM]
    return f", and on average {short(expected)} more in reinstatement premiums" if expected > 0 else ""
