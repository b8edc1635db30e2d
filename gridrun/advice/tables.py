"""The advice's two tables, of options and of assumptions, and the whole advice as text for a terminal."""

import math
from itertools import groupby

from gridrun.advice.cautions import warnings_on
from gridrun.advice.evidence import Evidence
from gridrun.advice.given_layers import LAYER
from gridrun.advice.options import REINSTATEMENT_PREMIUM, Row
from gridrun.advice.phrases import assumption_name, gain_in_words, option_name
from gridrun.advice.sweep import NO_COVER
from gridrun.advice.terminal import Table, aligned, wrapped
from gridrun.advice.words import about_files, headline, paragraphs
from gridrun.claims.keys import flag
from gridrun.text.numbers import share_in_words, short

_REINSTATING = "reinstating"  # the heading of the expected reinstatement premiums
_HEADINGS = {
    "premium": "premium",
    REINSTATEMENT_PREMIUM: _REINSTATING,
    "risk": "capital",
    "surplus": "surplus",
}
# The marks in the table of assumptions and their meanings, by the key of a row that calls for each.
_MARKS = {"is_given": "*", "at_bound": "(b)", "inaccurate": "(?)"}
_MEANINGS = {
    "is_given": "you gave it",
    "at_bound": "a bound of the search binds",
    "inaccurate": "the calculation is inaccurate",
}


def comparison(evidence: Evidence) -> Table:
    """Return the table of options. The best layer is left out if it gains nothing and is not the nearest."""
    shown = [
        option
        for option in evidence.options
        if option["name"] != LAYER or option["gain"] > 0 or evidence.choice is None
    ]
    headings = dict(_HEADINGS)
    if not any(option[REINSTATEMENT_PREMIUM] > 0 for option in shown):
        del headings[REINSTATEMENT_PREMIUM]

    table = [["", "cover", *headings.values(), "ratio", "gain"]]
    for option in shown:
        is_no_cover = option["name"] == NO_COVER
        cover = "" if is_no_cover else option["cover"] or "none"
        amounts = ["-" if math.isnan(option[key]) else short(option[key], 4) for key in headings]
        ratio = f"{option['ratio']:,.2f}" if math.isfinite(option["ratio"]) else "-"
        gain = "" if is_no_cover or math.isnan(option["risk"]) else gain_in_words(option["gain"])
        table.append([option_name(evidence, option["name"]), cover, *amounts, ratio, gain])
    return table


def about_comparison(evidence: Evidence) -> str:
    text = "The ratio is capital over expected surplus. The gain is how far it falls below that of no cover."
    header, *_ = comparison(evidence)
    if _REINSTATING in header:
        text += f" The column {_REINSTATING} is the expected reinstatement premium, paid on top."
    return text


def dependence(evidence: Evidence, *, with_flags: bool = True) -> Table:
    """Return the table of assumptions. The flags that set them are of use only to a reader at a terminal."""
    header = ["assumption", "taken as", "if instead", "best layer", "its gain"]
    gains = ["gain_of_best"]
    if evidence.layer_pays:
        header.append(evidence.option(LAYER)["cover"])
        gains.append("gain_of_layer")

    has_premium = "premium" in evidence.question.given
    table = [[*header, "surplus"] if has_premium else header]
    for _, rows in groupby(evidence.assumptions, lambda row: row["assumption"]):
        for number, row in enumerate(rows):
            # An assumption is named only beside the first of its other values.
            taken_as = _name_and_value(evidence, row, with_flags) if number == 0 else ["", ""]
            marks = [_MARKS[key] for key in ("at_bound", "inaccurate") if row[key]]
            best = " ".join([row["best"] or "nothing", *marks])
            surplus = [short(row["surplus" if evidence.layer_pays else "surplus_no_cover"])]
            figures = [*(_gain_in(row, key) for key in gains), *(surplus if has_premium else ())]
            table.append([*taken_as, row["instead"], best, *figures])
    return table


def _name_and_value(evidence: Evidence, row: Row, with_flag: bool) -> list[str]:
    name = assumption_name(evidence, row)
    if with_flag and row["option"]:
        name += f" ({flag(row['option'])})"
    return [name, row["value"] + _MARKS["is_given"] if row["is_given"] else row["value"]]


def _gain_in(row: Row, key: str) -> str:
    return "-" if row["inaccurate"] and math.isnan(row[key]) else gain_in_words(row[key])


def about_dependence(evidence: Evidence) -> str:
    given = evidence.question.given
    sentences = ["No file settles these. Each row changes one assumption, and searches again."]
    if evidence.layer_pays:
        sentences.append(f"The column {evidence.option(LAYER)['cover']} is what that layer then gains.")
    if evidence.given_options:
        sentences.append("The rows do not judge the cover that you gave.")
    if "premium" in given:
        expenses = share_in_words(given["expenses"]) if given.get("expenses") else "no"
        sentences.append(
            f"Your margin comes from a premium of {short(given['premium'], 6)}, {expenses} expenses "
            f"(--expenses) and expected losses of {short(evidence.basis.mean, 4)}. Rows that change the "
            "losses keep that premium, and so do the resamples."
        )
    if any(row["gain_of_best"] == math.inf for row in evidence.assumptions):
        sentences.append(f'"{gain_in_words(math.inf)}" means that without cover there is no surplus.')
    for key, mark in _MARKS.items():
        if any(row[key] for row in evidence.assumptions):
            sentences.append(f"{mark} means that {_MEANINGS[key]}.")
    return " ".join(sentences)


def as_text(evidence: Evidence) -> str:
    """Return the whole advice as it is printed."""
    blocks = [
        wrapped(headline(evidence)),
        "\n".join(wrapped(paragraph, "- ") for paragraph in paragraphs(evidence)),
        "\n".join(wrapped(f"Warning: {warning}") for warning in warnings_on(evidence)),
        f"{aligned(comparison(evidence), text_columns=2)}\n{wrapped(about_comparison(evidence))}",
        f"Assumptions\n{wrapped(about_dependence(evidence))}",
        aligned(dependence(evidence), text_columns=4),
        "From the files\n" + "\n".join(wrapped(note, "- ") for note in about_files(evidence)),
    ]
    return "\n\n".join(block for block in blocks if block)
