"""The advice in sentences and tables, for the terminal and for the page."""

import math
import textwrap
from collections.abc import Iterator, Sequence
from itertools import groupby

from gridrun.advice.choosing import SLIGHT
from gridrun.advice.dependence import share, years
from gridrun.advice.evidence import Evidence
from gridrun.advice.options import Row, layer_wording
from gridrun.advice.resamples import RANGE
from gridrun.advice.round_numbers import short
from gridrun.advice.sweep import LAYER, NO_COVER, STOP_LOSS
from gridrun.analysis.results.text import listed, percent, printable
from gridrun.claims.keys import flag
from gridrun.model.years import Years
from gridrun.studies.common.explanation import WIDTH
from gridrun.wording import counted

Table = list[list[str]]  # the header first
GAIN = "The ratio is capital over expected surplus. The gain is by how much it falls below that of no cover."
_MATTERS = 0.02  # an assumption matters if, under another value, the layer gains this much less than the best
_FAILURES = {
    "infinite_mean": "gave a tail with an infinite mean",
    "no_fit": "had no fit",
    "not_computed": "could not be computed",
}


def headline(found: Evidence) -> str:
    layer = found.option(LAYER)
    if found.choice is None:
        return f"No programme leaves a surplus after the cost of capital. {layer['cover']} comes nearest."
    if found.choice == NO_COVER:
        return "Buy nothing."
    if found.choice != LAYER:
        return f"Take the cover that you gave: {found.option(found.choice)['cover']}."
    if layer["gain"] < SLIGHT:
        return f"Buy {layer['cover']} of each {_unit(found)}, or nothing: it makes little difference."
    doubt = ", but the data cannot tell whether it pays" * (found.data_can_tell is False)
    return f"Buy {layer['cover']} of each {_unit(found)}{doubt}."


def paragraphs(found: Evidence) -> list[str]:
    parts = (_worth, _of_the_given, _above_the_top, _estimation_error, _dependence)
    return [text for part in parts if (text := " ".join(part(found)))]


def _unit(found: Evidence) -> str:
    kinds = {"claim" if each.history else "event" for each in found.study.sources}
    return " or ".join(sorted(kinds))


def _worth(found: Evidence) -> Iterator[str]:
    option, bare = found.option(LAYER), found.option(NO_COVER)
    year = f"a {years(found.study.basis.values['epsilon']).replace(' ', '-')} year"
    if not found.layer_pays:
        if bare["risk"] == 0:
            yield f"Losses are so rare that {year} needs no capital. Try a lower --epsilon, or --risk-measure cvar."
        elif option["gain"] > 0:
            yield f"The best layer, {option['cover']}, gains only {percent(option['gain'])}."
        elif bare["ratio"] < math.inf:
            yield f"No layer on each {_unit(found)} saves enough capital to be worth its price."
        return
    (layer,) = option["layers"]
    subject = (
        "It" if found.choice == LAYER else f"At the assumed loading the best layer is {option['cover']}. It"
    )
    yield (
        f"{subject} should cost about {short(option['premium'])} a year ({percent(layer['rate_on_line'])} on "
        f"line), and pays in {percent(layer['hit_probability'])} of years. It cuts the capital for {year} from "
        f"{short(bare['risk'])} to {short(option['risk'])}"
    ) + (
        f", and takes the expected surplus from {short(bare['surplus'])} to {short(option['surplus'])}"
        + (
            f": {percent(option['gain'])} less capital for each unit of surplus."
            if bare["surplus"] > 0
            else "."
        )
    )
    low, high = (short(each, 2) for each in found.search.retentions)
    if option["gain"] > SLIGHT and low != high:
        yield f"Retentions from {low} to {high} come within 1% of the best."


def _of_the_given(found: Evidence) -> Iterator[str]:
    best = found.option(LAYER if found.layer_pays else NO_COVER)
    rival = "the best layer" if found.layer_pays else "no cover"
    for option in found.given:
        subject = f"Your {option['cover']}" if len(found.given) > 1 else "Your programme"
        if math.isnan(option["ratio"]):
            yield f"{subject} could not be computed."
        elif option["ratio"] == math.inf:
            yield f"{subject} leaves no expected surplus."
        elif 0 < best["ratio"] < math.inf:
            more = option["ratio"] / best["ratio"] - 1
            yield (
                f"{subject} needs {percent(abs(more))} {'more' if more > 0 else 'less'} capital for each unit "
                f"of surplus than {rival}."
            )
        for layer in (each for each in option["layers"] if each["is_quoted"]):
            loading = layer["implied_loading"]
            yield f"The quote for {layer_wording(layer)} " + (
                f"implies a loading of {percent(loading)}." if loading < math.inf else "buys no recovery."
            )
    if any(not layer["is_quoted"] for option in found.given for layer in option["layers"]):
        yield 'A layer without a quote, such as ", ROL 5%", is priced by its loading.'


def _above_the_top(found: Evidence) -> Iterator[str]:
    basis, top = found.study.basis, found.search.cover.top
    other = next(each for each in found.assumptions if each["option"] == "risk_measure")
    if found.layer_pays:
        if (rate := basis.claims_above(top)) > 0:
            yield (
                f"The layer's top, {short(top)}, is passed once in {short(1 / rate, 2)} years, and you then keep "
                f"{short(basis.excess_above(top) / rate, 2)} more on average."
            )
            if basis.values["risk_measure"] == "var":
                yield "VaR is blind to how large such losses are, so it favours a top that stops short of them."
        else:
            yield f"No {_unit(found)} in the model passes the layer's top, {short(top)}."
    gain = f", with a gain of {_gain(other['gain_of_best'])}" * bool(other["best"])
    if found.layer_pays and other["best"]:
        gain += f" against {_gain(other['gain_of_layer'])} for this one"
    if found.layer_pays and other["best"] == found.option(LAYER)["cover"]:
        yield f"Under {other['instead']} the best layer is the same."
    else:
        yield f"Under {other['instead']} the best is {other['best'] or 'to buy nothing'}{gain}."


def _estimation_error(found: Evidence) -> Iterator[str]:
    counts, sources = found.resamples, found.study.sources
    if total := counts["count"]:
        if found.layer_pays:
            yield f"It beats buying nothing in {counts['beats_nothing']} of {counted(total, 'resample')} of the data."
        else:
            yield f"A layer gains over 1% in {counts['cover_pays']} of {counted(total, 'resample')} of the data."
        if failed := [f"{counts[name]} {words}" for name, words in _FAILURES.items() if counts[name]]:
            yield f"Of the {total}, {listed(failed)}."
        if found.data_can_tell is False:
            yield "So the data cannot tell whether cover is worth buying."
        if counts["with_a_layer"] > 1:
            among = (
                "them"
                if counts["with_a_layer"] == total
                else f"the {counts['with_a_layer']} where a layer pays"
            )
            retention, limit = (
                " to ".join(short(x, 2) for x in counts[term]) for term in ("retention", "limit")
            )
            yield (
                f"In {RANGE[1] - RANGE[0]:.0%} of {among}, the best retention runs from {retention}, and the "
                f"best limit from {limit}."
            )
    elif any(each.drawn for each in sources):
        yield "Estimation error was not measured, as no resamples were asked for."
    if any(not each.drawn for each in sources):
        yield (
            "An event loss table is a model and no sample, so the data cannot tell how far it is off, and no "
            "resample changes it. Its rates are varied below."
        )
    if total and any(isinstance(each.line, Years) for each in sources):
        yield (
            "Resampled years show only the simulation's own noise, and less than all of it where samples share "
            "their periods. They cannot tell how far the catastrophe model is off."
        )


def _dependence(found: Evidence) -> Iterator[str]:
    def regret(row: Row) -> float:
        return row["gain_of_best"] - (row["gain_of_layer"] if found.layer_pays else 0)

    if found.study.basis.rest is None:
        large = [each.history.threshold for each in found.study.sources if each.history]
        if not large:
            yield "Catastrophes alone are not a whole portfolio: add a claims file, or give the other"
            yield "claims a year with --rest AMOUNT."
        elif all(large):
            yield f"Claims from {short(min(large), 6)} up are not the whole portfolio: give the smaller ones'"
            yield "yearly total with --rest AMOUNT."
    ranked = sorted((row for row in found.assumptions if regret(row) > _MATTERS), key=regret, reverse=True)
    if names := list(dict.fromkeys(f"{row['assumption']!r}" for row in ranked)):
        yield f"Of the assumptions below, the advice depends most on {listed(names[:3])}."
    elif found.choice:
        yield f"Under each assumption tried below, the advice is within {_MATTERS:.0%} of the best."


def _gain(gain: float) -> str:
    return "-" if math.isnan(gain) else "no surplus" if gain == -math.inf else percent(round(gain, 4) + 0.0)


def comparison(found: Evidence) -> Table:
    names = {LAYER: "best layer", STOP_LOSS: "best stop-loss"}
    rows = [
        [
            names.get(each["name"], each["name"]),
            each["cover"],
            *(
                "-" if math.isnan(each[key]) else short(each[key], 4)
                for key in ("premium", "risk", "surplus")
            ),
            f"{each['ratio']:,.2f}" if math.isfinite(each["ratio"]) else "-",
            "" if each["name"] == NO_COVER else _gain(each["gain"]),
        ]
        for each in found.options
        if each["name"] != LAYER or each["gain"] > 0 or found.choice is None
    ]
    return [["", "cover", "premium", "capital", "surplus", "ratio", "gain"], *rows]


def dependence(found: Evidence) -> Table:
    cover = found.option(LAYER)["cover"]
    table = [
        ["assumption", "taken as", "if instead", "best layer", "its gain", cover][: 5 + found.layer_pays]
    ]
    for _, rows in groupby(found.assumptions, lambda row: row["assumption"]):
        for place, row in enumerate(rows):
            name = row["assumption"] + f" ({flag(row['option'])})" * bool(row["option"])
            taken = ["", ""] if place else [name, row["value"] + "*" * row["is_given"]]
            best = (row["best"] or "nothing") + " (b)" * row["at_bound"] + " (?)" * row["inaccurate"]
            gains = [_gain(row["gain_of_best"]), *[_gain(row["gain_of_layer"])] * found.layer_pays]
            table.append([*taken, row["instead"], best, *gains])
    return table


def about_dependence(found: Evidence) -> str:
    given, basis = found.study.question.given, found.study.basis
    parts = ["Each row changes one assumption that no file settles, and searches again."]
    if found.layer_pays:
        parts.append(f"The last column is what {found.option(LAYER)['cover']} then gains.")
    if "premium" in given:
        expenses = (
            f"{share(given['expenses'])} expenses" if given.get("expenses") else "no expenses (--expenses)"
        )
        parts.append(
            f"Your margin comes from a premium of {short(given['premium'], 6)}, {expenses} and expected claims "
            f"of {short(basis.mean, 4)}."
        )
    for mark, key, meaning in (
        ("*", "is_given", "you gave it"),
        ("(b)", "at_bound", "a bound of the search binds"),
        ("(?)", "inaccurate", "the calculation is inaccurate"),
    ):
        parts += [f"{mark} means that {meaning}."] * any(row.get(key) for row in found.assumptions)
    return " ".join(parts)


def about_files(found: Evidence) -> list[str]:
    sources = found.study.sources
    chosen = [
        f"{each.name}: " * (len(sources) > 1) + summary
        for each in sources
        if each.history and (summary := each.history.summary.strip())
    ]
    return [*chosen, *found.notes]


def as_text(found: Evidence) -> str:
    blocks = [
        _filled(headline(found)),
        "\n".join(_filled(each, "- ") for each in paragraphs(found)),
        "\n".join(_filled(f"Warning: {each}") for each in found.warnings),
        f"{_aligned(comparison(found), 2)}\n{_filled(GAIN)}",
        f"Assumptions\n{_filled(about_dependence(found))}",
        _aligned(dependence(found), 4),
        "From the files\n" + "\n".join(_filled(each, "- ") for each in about_files(found)),
    ]
    return "\n\n".join(filter(None, blocks))


def _filled(text: str, bullet: str = "") -> str:
    # A cover stays on one line, to be found and copied.
    text = printable(text).replace(" xs ", "\0xs\0")
    indents = {"initial_indent": bullet, "subsequent_indent": " " * len(bullet)}
    return textwrap.fill(text, WIDTH, break_on_hyphens=False, break_long_words=False, **indents).replace(
        "\0", " "
    )


def _aligned(table: Sequence[Sequence[str]], text_columns: int) -> str:
    rows = [list(map(printable, row)) for row in table]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return "\n".join(
        "  ".join(
            cell.ljust(width) if place < text_columns else cell.rjust(width)
            for place, (cell, width) in enumerate(zip(row, widths, strict=True))
        ).rstrip()
        for row in rows
    )
