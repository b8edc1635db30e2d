"""The sentences on how far the advice holds: the largest losses, estimation error and the assumptions."""

import math
from collections.abc import Iterator

from gridrun.advice.evidence import Evidence
from gridrun.advice.given_layers import LAYER
from gridrun.advice.options import Row
from gridrun.advice.phrases import assumption_name, gain_in_words, how_often_burnt, loss_noun
from gridrun.advice.resamples import RANGE
from gridrun.advice.round_numbers import around
from gridrun.advice.sweep import NO_COVER
from gridrun.model.years import Years
from gridrun.text.labels import listed
from gridrun.text.numbers import counted, percent, short

_MATTERS = 0.02  # an assumption matters if, under another value, the layer gains this much less than the best
_ALIKE = 0.005  # under this the two gains look alike
_REMOTE = 20  # a top that is passed this many times more rarely than the VaR's year owes nothing to the VaR
_FEWEST_FOR_A_RANGE = 10  # resamples
_TRIFLE = 1e-4  # of the top: a loss that passes it by less does so by a table's rounding
_HIGH_THRESHOLD = 0.05  # of the mean claim: a lower threshold leaves out next to nothing


def on_the_burning_cost(evidence: Evidence) -> Iterator[str]:
    cost = evidence.burning_cost
    if cost is None:
        return
    past = f"put {short(cost.observed)} (the burning cost)" if cost.observed else "never reached it"
    yield f"The model puts {short(cost.modelled)} a year into the layer, and the past claims {past}."
    if cost.probability is not None and not cost.is_unlikely:
        yield f"Chance can explain that gap: {how_often_burnt(cost)}."


def on_losses_above_the_top(evidence: Evidence) -> Iterator[str]:
    if not evidence.layer_pays:
        return
    basis, top = evidence.basis, evidence.cover.top
    times_a_year, excess_a_year = basis.claims_above(top), basis.excess_above(top)
    if not excess_a_year > _TRIFLE * top * times_a_year > 0:
        yield f"No {loss_noun(evidence)} in the model passes the layer's top, {short(top)}."
        return
    so_far = ""
    if evidence.histories:
        worst = max(evidence.histories, key=lambda history: history.largest)
        indexed = ", once indexed" if worst.is_indexed else ""
        so_far = f" (the largest claim so far is {short(worst.largest)}{indexed})"
    yield (
        f"The layer's top, {short(top)}, is passed once in {short(1 / times_a_year, 2)} years{so_far}. You "
        f"then keep {short(excess_a_year / times_a_year, 2)} more on average."
    )
    if basis.values["risk_measure"] == "var" and times_a_year > basis.values["epsilon"] / _REMOTE:
        yield "VaR is blind to the size of such losses, so it favours a top that stops short of them."


def on_the_other_risk_measure(evidence: Evidence) -> str:
    row = next(row for row in evidence.assumptions if row["option"] == "risk_measure")
    under = f"Under {row['instead']}"
    if row["best"] is None:
        return f"{under} the best is {'to' if evidence.layer_pays else 'still to'} buy nothing."
    if evidence.layer_pays and row["regret"] < _ALIKE:
        return f"{under} this layer is still about the best."
    best = "the best within the bounds of the search" if row["at_bound"] else "the best"
    sentence = f"{under} {best} is {row['best']}"
    if math.isfinite(row["gain_of_best"]):
        sentence += f", which gains {gain_in_words(row['gain_of_best'])}"
        if evidence.layer_pays:
            sentence += f" against {gain_in_words(row['gain_of_layer'])} for this one"
    return f"{sentence}."


def on_estimation_error(evidence: Evidence) -> Iterator[str]:
    counts, sources = evidence.resamples, evidence.sources
    if counts["judged"]:
        yield from _on_the_wins(evidence)
        yield from _on_what_the_resamples_tell(evidence)
    elif not counts["count"] and any(source.sample_size for source in sources):
        yield "Estimation error was not measured, as no resamples were asked for."
    if any(source.rating and source.rating.above is not None for source in sources):
        yield "A risk profile is not resampled. Its loss ratio and its curves are varied below."
    if any(not (source.sample_size or source.rating) for source in sources):
        yield (
            "An event loss table is a model and no sample, so the data cannot tell how far it is off, and it "
            "is not resampled. Its rates are varied below."
        )
    if counts["judged"] and any(isinstance(source.line, Years) for source in sources):
        yield (
            "Resampled years show only the noise of the simulation, and not all of it where samples share "
            "their periods. They cannot tell how far the catastrophe model is off."
        )


def _on_the_wins(evidence: Evidence) -> Iterator[str]:
    counts, layer = evidence.resamples, evidence.option(LAYER)
    of_all = f"of {counted(counts['judged'], 'resample')} of the data"
    cover_pays = counts["cover_pays"] or "none"
    if not evidence.layer_pays:
        yield f"A layer gains over 1% in {cover_pays} {of_all}."
        return
    wins, wins_at_its_price = counts["beats_nothing"], counts["beats_nothing_at_its_price"]
    subject = "The layer" if evidence.choice == LAYER else layer["cover"]
    sentence = f"{subject} beats buying nothing in {wins} {of_all}"
    if wins_at_its_price != wins:
        sentence += (
            f" if it is priced anew on each, and in {wins_at_its_price} if it always costs "
            f"{short(layer['premium'])}"
        )
    yield f"{sentence}."
    if counts["cover_pays"] < wins:
        yield f"The best layer gains over 1% in {cover_pays} of the {counts['judged']}."


def _on_what_the_resamples_tell(evidence: Evidence) -> Iterator[str]:
    counts = evidence.resamples
    judged, with_a_layer = counts["judged"], counts["with_a_layer"]
    if counts["infinite_mean"]:
        yield (
            f"Of the {judged}, {counts['infinite_mean']} gave a tail with an infinite mean (capped at about "
            "ten times the largest claim)."
        )
    if counts["no_margin"]:
        yield f"In {counts['no_margin']} of the {judged}, your premium does not even pay for the claims."
    if evidence.data_can_tell is False:
        subject = "But so few claims" if evidence.has_few_claims else "So the data"
        yield f"{subject} cannot tell whether cover is worth buying."
    if with_a_layer >= _FEWEST_FOR_A_RANGE:
        among = "the resamples" if with_a_layer == judged else f"the {with_a_layer} where a layer pays"
        low, high = RANGE
        yield (
            f"In {percent(high - low)} of {among}, the best retention lies "
            f"{_round_range(*counts['retention'])}, and the limit {_round_range(*counts['limit'])}."
        )


def _round_range(low: float, high: float) -> str:
    low, high = around(low).below, around(high).above
    return f"between {short(low)} and {short(high)}" if low < high else f"at {short(low)}"


def on_the_rest(evidence: Evidence) -> Iterator[str]:
    """Yield a reminder of the claims outside the files, unless the user gave them."""
    if evidence.basis.rest is not None:
        return
    high_thresholds = [
        history.threshold
        for history in evidence.histories
        if history.threshold > _HIGH_THRESHOLD * history.fitted_amounts.mean()
    ]
    if high_thresholds or not any(source.is_of_claims for source in evidence.sources):
        part = f"Claims from {short(min(high_thresholds))} up" if high_thresholds else "Catastrophes alone"
        yield f"{part} are not the whole portfolio: give the other claims' yearly total with --rest AMOUNT."
    else:
        yield "The files are taken as the whole portfolio: give any other claims' yearly total with --rest."


def on_dependence(evidence: Evidence) -> Iterator[str]:
    """Yield the sentence that names the assumptions under which the advice loses most."""

    def regret(row: Row) -> float:
        # To buy nothing forgoes the whole gain of the best layer.
        return row["regret"] if evidence.layer_pays else row["gain_of_best"]

    subject = "The advice"
    if evidence.choice not in (LAYER, NO_COVER):  # the rows do not judge a programme of the user's
        subject = evidence.option(LAYER)["cover"] if evidence.layer_pays else "Buying nothing"
    rows = sorted((row for row in evidence.assumptions if regret(row) > _MATTERS), key=regret, reverse=True)
    names = list(dict.fromkeys(assumption_name(evidence, row) for row in rows))
    losing = [row for row in evidence.assumptions if row["surplus_no_cover"] <= 0]
    if "premium" not in evidence.question.given:
        losing = []
    if causes := list(dict.fromkeys(assumption_name(evidence, row) for row in losing)):
        yield f"Your premium leaves no surplus at all in the rows that change {listed(causes, 4)}."
    if names:
        these = "these assumptions" if len(names) > 1 else "one assumption"
        yield f"{subject} depends most on {these}: {listed(names[:3])}."
    elif evidence.choice and not losing:
        yield f"{subject} gains within {percent(_MATTERS)} of the best under each assumption tried below."
