"""The advice's two tables, and all of it as text for a terminal."""

import math
import textwrap
from itertools import groupby

from gridrun.advice.dependence import share
from gridrun.advice.evidence import Evidence
from gridrun.advice.options import REINSTATEMENT_PREMIUM
from gridrun.advice.question import LAYER
from gridrun.advice.sweep import NO_COVER
from gridrun.advice.words import about_files, assumption, gain_in_words, headline, paragraphs
from gridrun.claims.keys import flag
from gridrun.studies.common.explanation import WIDTH
from gridrun.text.labels import printable
from gridrun.text.numbers import short

Table = list[list[str]]  # the header first
_REINSTATING = "reinstating"  # the heading of the expected reinstatement premiums
_MARKS = {
    "is_given": ("*", "you gave it"),
    "at_bound": ("(b)", "a bound of the search binds"),
    "inaccurate": ("(?)", "the calculation is inaccurate"),
}


def option_name(found: Evidence, name: str) -> str:
    """Only the option to take is called advised."""
    shown = "best layer" if name == LAYER else name
    return f"{shown} (advised)" if name == found.choice else shown


def comparison(found: Evidence) -> Table:
    def amount(value: float) -> str:
        return "-" if math.isnan(value) else short(value, 4)

    shown = [
        each for each in found.options if each["name"] != LAYER or each["gain"] > 0 or found.choice is None
    ]
    amounts = {
        "premium": "premium",
        REINSTATEMENT_PREMIUM: _REINSTATING,
        "risk": "capital",
        "surplus": "surplus",
    }
    if not any(each[REINSTATEMENT_PREMIUM] > 0 for each in shown):
        del amounts[REINSTATEMENT_PREMIUM]
    rows = [
        [
            option_name(found, each["name"]),
            each["cover"] or "none" * (each["name"] != NO_COVER),
            *(amount(each[key]) for key in amounts),
            f"{each['ratio']:,.2f}" if math.isfinite(each["ratio"]) else "-",
            "" if each["name"] == NO_COVER or math.isnan(each["risk"]) else gain_in_words(each["gain"]),
        ]
        for each in shown
    ]
    return [["", "cover", *amounts.values(), "ratio", "gain"], *rows]


def about_comparison(found: Evidence) -> str:
    text = "The ratio is capital over expected surplus. The gain is how far it falls below that of no cover."
    if _REINSTATING in comparison(found)[0]:
        text += f" The column {_REINSTATING} is the expected reinstatement premium, paid on top."
    return text


def dependence(found: Evidence, *, with_flags: bool = True) -> Table:
    """The flags that set the assumptions are of use only to a reader at a terminal."""
    last = [found.option(LAYER)["cover"]] * found.layer_pays
    table = [["assumption", "taken as", "if instead", "best layer", "its gain", *last]]
    for _, rows in groupby(found.assumptions, lambda row: row["assumption"]):
        for place, row in enumerate(rows):
            given, *doubts = (mark * row[key] for key, (mark, _) in _MARKS.items())
            name = assumption(found, row) + f" ({flag(row['option'])})" * bool(with_flags and row["option"])
            taken = ["", ""] if place else [name, row["value"] + given]
            best = " ".join(filter(None, [row["best"] or "nothing", *doubts]))
            gains = [row["gain_of_best"], *[row["gain_of_layer"]] * found.layer_pays]
            shown = ("-" if row["inaccurate"] and math.isnan(each) else gain_in_words(each) for each in gains)
            table.append([*taken, row["instead"], best, *shown])
    return table


def about_dependence(found: Evidence) -> str:
    given = found.study.question.given
    parts = ["No file settles these. Each row changes one assumption, and searches again."]
    if found.layer_pays:
        parts.append(f"The last column is what {found.option(LAYER)['cover']} then gains.")
    if found.given:
        parts.append("The rows do not judge the cover that you gave.")
    if "premium" in given:
        expenses = share(given["expenses"]) if given.get("expenses") else "no"
        parts.append(
            f"Your margin comes from a premium of {short(given['premium'], 6)}, {expenses} expenses "
            f"(--expenses) and expected losses of {short(found.study.basis.mean, 4)}. Rows that change the "
            "losses keep that margin, as if the premium moved with them."
        )
    if any(row["gain_of_best"] == math.inf for row in found.assumptions):
        parts.append(f'"{gain_in_words(math.inf)}" means that without cover there is no surplus.')
    used = (each for key, each in _MARKS.items() if any(row[key] for row in found.assumptions))
    return " ".join([*parts, *(f"{mark} means that {meaning}." for mark, meaning in used)])


def as_text(found: Evidence) -> str:
    blocks = [
        _filled(headline(found)),
        "\n".join(_filled(each, "- ") for each in paragraphs(found)),
        "\n".join(_filled(f"Warning: {each}") for each in found.warnings),
        f"{_aligned(comparison(found), 2)}\n{_filled(about_comparison(found))}",
        f"Assumptions\n{_filled(about_dependence(found))}",
        _aligned(dependence(found), 4),
        "From the files\n" + "\n".join(_filled(each, "- ") for each in about_files(found)),
    ]
    return "\n\n".join(filter(None, blocks))


def _filled(text: str, bullet: str = "") -> str:
    wrapper = textwrap.TextWrapper(
        WIDTH, bullet, " " * len(bullet), break_long_words=False, break_on_hyphens=False
    )
    # A cover stays on one line, to be found and copied.
    return wrapper.fill(printable(text).replace(" xs ", "\0xs\0")).replace("\0", " ")


def _aligned(table: Table, text_columns: int) -> str:
    rows = [list(map(printable, row)) for row in table]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return "\n".join(
        "  ".join(
            cell.ljust(width) if place < text_columns else cell.rjust(width)
            for place, (cell, width) in enumerate(zip(row, widths, strict=True))
        ).rstrip()
        for row in rows
    )
