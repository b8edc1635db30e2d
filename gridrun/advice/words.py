"""The advice in sentences."""

import math
from collections.abc import Iterator

from gridrun.advice.choosing import SLIGHT
from gridrun.advice.dependence import share, years
from gridrun.advice.evidence import Evidence
from gridrun.advice.history import History
from gridrun.advice.options import REINSTATEMENT_PREMIUM, Row, layer_wording
from gridrun.advice.question import LAYER
from gridrun.advice.resamples import RANGE
from gridrun.advice.round_numbers import around
from gridrun.advice.sweep import NO_COVER
from gridrun.contracts.reinstatements import UNLIMITED_AND_FREE
from gridrun.model.years import Years
from gridrun.text.labels import listed
from gridrun.text.numbers import counted, percent, short

_MATTERS = 0.02  # an assumption matters if, under another value, the layer gains this much less than the best
_AS_GOOD = 0.005  # and under this the two gains look alike
_REMOTE = 20  # a top that is passed this many times more rarely than the VaR's year owes nothing to the VaR
_FEWEST_FOR_A_RANGE = 10  # resamples
_TRIFLE = 1e-4  # of the top: a loss that passes it by less does so by a table's rounding
_LARGE = 0.05  # of the mean claim: a lower threshold leaves out next to nothing
_REINSTATEMENTS = {UNLIMITED_AND_FREE: "unlimited free reinstatements", "none": "no reinstatement"}
_MISHAPS = {
    "infinite_mean": "gave a tail with an infinite mean (capped at about ten times the largest claim)",
}


def headline(found: Evidence) -> str:
    layer = found.option(LAYER)
    if found.choice is None:
        return f"No programme leaves a surplus after the cost of capital. {layer['cover']} comes nearest."
    if found.choice not in (LAYER, NO_COVER):
        return f"Take the cover that you gave: {found.option(found.choice)['cover']}."
    advice = f"Buy {layer['cover']} of each {_unit(found)}" if found.choice == LAYER else "Buy nothing"
    if found.choice == LAYER and layer["gain"] < SLIGHT:
        return f"{advice}, or nothing: it makes little difference."
    return advice + ", but the data cannot tell whether cover pays" * (found.data_can_tell is False) + "."


def paragraphs(found: Evidence) -> list[str]:
    parts = (_of_the_given, _worth, _above_the_top, _estimation_error, _dependence)
    order = parts if found.choice not in (LAYER, NO_COVER) else (parts[1], parts[0], *parts[2:])
    return [text for part in order if (text := " ".join(part(found)))]


def about_files(found: Evidence) -> list[str]:
    sources = found.study.sources
    chosen = [
        f"{each.name}: " * (len(sources) > 1) + summary
        for each in sources
        if each.history and (summary := each.history.summary.strip())
    ]
    return [*chosen, *found.notes]


def gain_in_words(gain: float) -> str:
    if math.isfinite(gain):
        return percent(round(gain, 4) + 0.0)
    return "into profit" if gain > 0 else "no surplus"


def assumption(found: Evidence, row: Row) -> str:
    """Return the name of a row's assumption. A catastrophe model's rates are those of events."""
    if row["option"] == "frequency_cv":
        return row["assumption"].replace("claim", _unit(found).replace(" or ", " and "))
    return row["assumption"]


def _unit(found: Evidence) -> str:
    return " or ".join(sorted({"claim" if each.history else "event" for each in found.study.sources}))


def _histories(found: Evidence) -> list[History]:
    return [each.history for each in found.study.sources if each.history]


def _worth(found: Evidence) -> Iterator[str]:
    option, bare = found.option(LAYER), found.option(NO_COVER)
    year = _bad_year(found)
    if not found.layer_pays:
        if bare["risk"] == 0:
            yield f"Losses are so rare that {year} needs no capital."
            yield "Try a lower --epsilon, or --risk-measure cvar."
        elif option["gain"] > 0:
            yield f"The best layer, {option['cover']}, gains only {gain_in_words(option['gain'])}."
        elif bare["ratio"] < math.inf:
            yield f"No layer on each {_unit(found)} saves enough capital to be worth its price."
        if found.choice == NO_COVER and bare["risk"] > 0:
            yield (
                f"With no cover, the capital for {year} is {short(bare['risk'])}, and the expected surplus "
                f"{short(bare['surplus'])}."
            )
        return
    if found.choice != LAYER:
        yield f"The best single layer is {option['cover']}."
    (layer,), values = option["layers"], found.study.basis.values
    loading = f"{'a' if 'gamma_re' in found.study.question.given else 'an assumed'} loading"
    terms = _REINSTATEMENTS.get(values["reinstatements"], f"reinstatements of {values['reinstatements']}")
    yield (
        f"At {loading} of {share(values['gamma_re'])}, with {terms}, it costs about "
        f"{short(option['premium'])} a year ({percent(layer['rate_on_line'])} on line)"
        f"{_reinstating(option)}. It pays in {percent(layer['hit_probability'])} of years."
    )
    yield _effect(found, option)
    low, high = (short(each, 2) for each in found.search.retentions)
    if option["gain"] > SLIGHT and low != high:
        yield f"Retentions from {low} to {high} come within 1% of the best."


def _bad_year(found: Evidence) -> str:
    return f"a {years(found.study.basis.values['epsilon']).replace(' ', '-')} year"


def _reinstating(option: Row) -> str:
    expected = option[REINSTATEMENT_PREMIUM]
    return f", and on average {short(expected)} more in reinstatement premiums" if expected > 0 else ""


def _effect(found: Evidence, option: Row) -> str:
    """Return the sentence on what an option that gains does to the capital and the surplus."""
    bare = found.option(NO_COVER)
    verb = "cuts" if option["risk"] < bare["risk"] else "takes"
    saved = (
        f": {percent(option['gain'])} less capital for each unit of surplus" if bare["surplus"] > 0 else ""
    )
    return (
        f"It {verb} the capital for {_bad_year(found)} from {short(bare['risk'])} to "
        f"{short(option['risk'])}, and takes the expected surplus from {short(bare['surplus'])} to "
        f"{short(option['surplus'])}{saved}."
    )


def _burning_cost(found: Evidence) -> Iterator[str]:
    basis, cover, histories = found.study.basis, found.search.cover, _histories(found)
    if found.layer_pays and len(histories) == len(found.study.sources):
        burn = sum(each.burning_cost(*cover) for each in histories)
        fitted = basis.excess_above(cover.retention) - basis.excess_above(cover.top)
        yield (
            f"The model puts {short(fitted)} a year into the layer, and the past claims "
            f"{f'put {short(burn)} (the burning cost)' if burn else 'never reached it'}."
        )


def _standing(found: Evidence, option: Row) -> Iterator[str]:
    """What one of the user's programmes costs, if it is advised, and how it compares."""
    subject = f"Your {option['cover']}" if len(found.given) > 1 else "Your programme"
    best = found.option(LAYER if found.layer_pays else NO_COVER)
    is_advised = option["name"] == found.choice
    if is_advised:
        yield f"{subject} costs {short(option['premium'])} a year{_reinstating(option)}."
        yield _effect(found, option)
    if math.isnan(option["ratio"]):
        yield f"{subject} could not be computed."
    elif option["ratio"] == math.inf:
        yield f"{subject} leaves no expected surplus."
    elif 0 < best["ratio"] < math.inf and (found.layer_pays or not is_advised):
        more = option["ratio"] / best["ratio"] - 1
        needs = f"{gain_in_words(abs(more))} {'more' if more > 0 else 'less'} capital"
        rival = "the best single layer" if found.layer_pays else "no cover"
        yield f"{subject} needs {needs} for each unit of surplus than {rival}."


def _of_the_given(found: Evidence) -> Iterator[str]:
    for option in sorted(found.given, key=lambda each: each["name"] != found.choice):
        yield from _standing(found, option)
        for layer in (each for each in option["layers"] if each["is_quoted"]):
            loading = layer["implied_loading"]
            yield f"The quote for {layer_wording(layer)} " + (
                f"implies a loading of {percent(loading)}." if loading < math.inf else "buys no recovery."
            )
    layers = [layer for option in found.given for layer in option["layers"]]
    if any(layer["is_quoted"] and layer["implied_loading"] < 0 for layer in layers):
        yield (
            "A loading under 0 means that the reinsurer sees less risk than this model does. If the "
            "reinsurer is right, the gain is smaller."
        )
    if not all(layer["is_quoted"] for layer in layers):
        yield 'A layer with no quote, such as ", ROL 5%", is priced by the loading.'


def _above_the_top(found: Evidence) -> Iterator[str]:
    yield from _burning_cost(found)
    basis, top = found.study.basis, found.search.cover.top
    if found.layer_pays and basis.excess_above(top) > _TRIFLE * top * (rate := basis.claims_above(top)) > 0:
        seen = ""
        if histories := _histories(found):
            worst = max(histories, key=lambda each: each.largest)
            seen = (
                f" (the largest claim so far is {short(worst.largest)}{', once indexed' * worst.is_indexed})"
            )
        yield (
            f"The layer's top, {short(top)}, is passed once in {short(1 / rate, 2)} years{seen}. You then "
            f"keep {short(basis.excess_above(top) / rate, 2)} more on average."
        )
        if basis.values["risk_measure"] == "var" and rate > basis.values["epsilon"] / _REMOTE:
            yield "VaR is blind to the size of such losses, so it favours a top that stops short of them."
    elif found.layer_pays:
        yield f"No {_unit(found)} in the model passes the layer's top, {short(top)}."
    other = next(each for each in found.assumptions if each["option"] == "risk_measure")
    under = f"Under {other['instead']} the best"
    if other["best"] is None:
        yield f"{under} is {'still ' * (not found.layer_pays)}to buy nothing."
    elif found.layer_pays and other["regret"] < _AS_GOOD:
        yield f"Under {other['instead']} this layer is still about the best."
    else:
        best, own = other["gain_of_best"], other["gain_of_layer"]
        gains = f", which gains {gain_in_words(best)}" * math.isfinite(best)
        if found.layer_pays and gains:
            gains += f" against {gain_in_words(own)} for this one"
        yield f"{under}{' within the bounds of the search' * other['at_bound']} is {other['best']}{gains}."


def _estimation_error(found: Evidence) -> Iterator[str]:
    counts, sources = found.resamples, found.study.sources
    if counts["count"]:
        yield from _of_the_resamples(found, counts)
    elif any(each.drawn for each in sources) and not found.all_resamples["count"]:
        yield "Estimation error was not measured, as no resamples were asked for."
    if any(not each.drawn for each in sources):
        yield (
            "An event loss table is a model and no sample, so the data cannot tell how far it is off, and it "
            "is not resampled. Its rates are varied below."
        )
    if counts["count"] and any(isinstance(each.line, Years) for each in sources):
        yield (
            "Resampled years show only the noise of the simulation, and not all of it where samples share "
            "their periods. They cannot tell how far the catastrophe model is off."
        )


def _of_the_resamples(found: Evidence, counts: Row) -> Iterator[str]:
    total, paying = counts["count"], counts["with_a_layer"]
    of_all = f"of {counted(total, 'resample')} of the data"
    if not found.layer_pays:
        yield f"A layer gains over 1% in {counts['cover_pays'] or 'none'} {of_all}."
    else:
        layer, wins, as_priced = (
            found.option(LAYER),
            counts["beats_nothing"],
            counts["beats_nothing_at_its_price"],
        )
        prices = (
            f" if it is priced anew on each, and in {as_priced} if it always costs {short(layer['premium'])}"
        )
        subject = "The layer" if found.choice == LAYER else layer["cover"]
        yield f"{subject} beats buying nothing in {wins} {of_all}{prices * (as_priced != wins)}."
        if counts["cover_pays"] < wins:
            yield f"The best layer gains over 1% in {counts['cover_pays'] or 'none'} of the {total}."
    if failed := [f"{counts[name]} {words}" for name, words in _MISHAPS.items() if counts[name]]:
        yield f"Of the {total}, {listed(failed)}."
    if found.data_can_tell is False:
        so = "But so few claims" if found.has_few_claims else "So the data"
        yield f"{so} cannot tell whether cover is worth buying."
    if paying >= _FEWEST_FOR_A_RANGE:
        among = "the resamples" if paying == total else f"the {paying} where a layer pays"
        retention, limit = (_span(*counts[term]) for term in ("retention", "limit"))
        inside = RANGE[1] - RANGE[0]
        yield f"In {inside:.0%} of {among}, the best retention lies {retention}, and the limit {limit}."


def _span(low: float, high: float) -> str:
    low, high = around(low)[0], around(high)[1]
    return f"between {short(low)} and {short(high)}" if low < high else f"at {short(low)}"


def _dependence(found: Evidence) -> Iterator[str]:
    def regret(row: Row) -> float:
        return row["regret" if found.layer_pays else "gain_of_best"]

    histories = _histories(found)
    large = [each.threshold for each in histories if each.threshold > _LARGE * each.spread.mean()]
    if found.study.basis.rest is None and (large or not histories):
        part = f"Claims from {short(min(large))} up" if large else "Catastrophes alone"
        yield f"{part} are not the whole portfolio: give the other claims' yearly total with --rest AMOUNT."
    elif found.study.basis.rest is None:
        yield "The files are taken as the whole portfolio: give any other claims' yearly total with --rest."
    subject = "The advice"
    if found.choice not in (LAYER, NO_COVER):  # the rows do not judge a programme of the user's
        subject = found.option(LAYER)["cover"] if found.layer_pays else "Buying nothing"
    ranked = sorted((row for row in found.assumptions if regret(row) > _MATTERS), key=regret, reverse=True)
    if names := list(dict.fromkeys(assumption(found, row) for row in ranked)):
        these = "these assumptions" if len(names) > 1 else "one assumption"
        yield f"{subject} depends most on {these}: {listed(names[:3])}."
    elif found.choice:
        yield f"{subject} gains within {_MATTERS:.0%} of the best under each assumption tried below."
