"""The advice in sentences: its headline, the order of its paragraphs, and the notes on the files."""

from gridrun.advice import words_on_cover, words_on_doubts
from gridrun.advice.choosing import SLIGHT
from gridrun.advice.evidence import Evidence
from gridrun.advice.given_layers import LAYER
from gridrun.advice.phrases import loss_noun
from gridrun.advice.sweep import NO_COVER
from gridrun.advice.two_views import layers_of, on_both_views
from gridrun.declarations import Caution


def headline(evidence: Evidence) -> str:
    layer = evidence.option(LAYER)
    if evidence.choice is None:
        return f"No programme leaves a surplus after the cost of capital. {layer['cover']} comes nearest."
    if evidence.choice == LAYER:
        advice = f"Buy {layer['cover']} of each {loss_noun(evidence)}"
        if layer["gain"] < SLIGHT:
            return f"{advice}, or nothing: it makes little difference."
    elif evidence.choice == NO_COVER:
        advice = "Buy nothing"
    else:
        return f"Take the cover that you gave: {evidence.option(evidence.choice)['cover']}."
    if evidence.data_can_tell is False:
        return f"{advice}, but the data cannot tell whether cover pays."
    return f"{advice}."


def paragraphs(evidence: Evidence) -> list[str]:
    """Return the paragraphs under the headline. The one on the advised option comes first."""
    on_the_layer = [*words_on_cover.on_the_best_layer(evidence)]
    on_the_given = [*words_on_cover.on_the_given(evidence)]
    on_the_tail = [
        *words_on_doubts.on_the_burning_cost(evidence),
        *words_on_doubts.on_losses_above_the_top(evidence),
        words_on_doubts.on_the_other_risk_measure(evidence),
    ]
    on_the_data = [*words_on_doubts.on_estimation_error(evidence)]
    on_the_assumptions = [*words_on_doubts.on_the_rest(evidence), *words_on_doubts.on_dependence(evidence)]

    if evidence.choice in (LAYER, NO_COVER):
        on_the_options = [on_the_layer, on_the_given]
    else:
        on_the_options = [on_the_given, on_the_layer]
    by_both = [*on_both_views(evidence.sources, layers_of(evidence.options))]
    in_order = [*on_the_options, by_both, on_the_tail, on_the_data, on_the_assumptions]
    return [" ".join(sentences) for sentences in in_order if sentences]


def about_files(evidence: Evidence) -> list[str]:
    """Return what was assumed of each file, and the remarks on the input that are no warnings."""
    notes = []
    for source in evidence.sources:
        if source.history and source.history.summary:
            summary = source.history.summary
            notes.append(f"{source.name}: {summary}" if len(evidence.sources) > 1 else summary)
    notes += [remark for remark in evidence.remarks if not isinstance(remark, Caution)]
    return notes
