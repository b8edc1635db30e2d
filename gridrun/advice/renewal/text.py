"""The advice on a renewal as text for a terminal. The page and the workbook have more."""

import math
from collections.abc import Iterable
from itertools import groupby

from gridrun.advice.renewal.result import Limit, Purchase, Renewal, Standing
from gridrun.advice.renewal.words import beside_limit, chosen, heading_of
from gridrun.advice.terminal import Table, aligned, wrapped
from gridrun.advice.two_views import BY_BOTH
from gridrun.claims.burning.past import STEPS
from gridrun.claims.burning.remarks import on_a_treaty
from gridrun.claims.keys import flag
from gridrun.declarations import cautions_among
from gridrun.text.numbers import percent, share_in_words, short

_BROKEN = "!"  # marks a value that breaks its limit


def as_text(renewal: Renewal) -> str:
    """Return the whole advice as it is printed."""
    purchase = chosen(renewal)
    blocks = [
        wrapped(renewal.headline),
        aligned(_treaties(purchase), text_columns=4) if purchase.layers or purchase.quota_shares else "",
        "\n".join(wrapped(paragraph, "- ") for paragraph in renewal.summary),
        "\n".join(wrapped(f"Warning: {warning}") for warning in renewal.warnings),
        _section("Compared", _about_comparison(renewal), aligned(_comparison(renewal), text_columns=1)),
        _section(
            "The frontier",
            "The cheapest programme for each bad year. A tower is given from its retention to its top.",
            aligned(_frontier(renewal), text_columns=0),
        ),
        _burning_costs(renewal),
        _both_views(renewal),
        _section(
            "If the claims are otherwise",
            "Each row changes one assumption, and gives the bad year. No premium or price changes.",
            aligned(_stresses(renewal), text_columns=3),
        ),
        _section("Assumed", _assumed(renewal)),
        "From the files\n" + "\n".join(wrapped(note, "- ") for note in renewal.notes),
    ]
    return "\n\n".join(block for block in blocks if block)


def _section(title: str, about: str, table: str = "") -> str:
    return "\n".join(filter(None, [title, wrapped(about), table])) if about else ""


def _treaties(purchase: Purchase) -> Table:
    table = [["line", "cover", "reinstated", "priced by", "premium", "on line", "pays in"]]
    for treaty in purchase.quota_shares:
        cover = f"{share_in_words(treaty.share, 4)} quota share"
        table.append(["+".join(treaty.lines), cover, "", "given", short(treaty.ceded_premium), "", ""])
    for lines, tower in purchase.towers.items():
        for number, layer in enumerate(tower):
            terms = ["" if number else "+".join(lines), layer.cover, layer.reinstatements, layer.priced_by]
            rate = f"{layer.rate_on_line:.1%}" if math.isfinite(layer.rate_on_line) else ""
            table.append([*terms, short(layer.premium), rate, f"{percent(layer.hit_probability)} of years"])
    return table


def _burning_costs(renewal: Renewal) -> str:
    """Return the means of the layers to take. The page and the workbook have the others, and the years.

    A step that changes nothing gets no column.
    """
    purchase, costs = chosen(renewal), renewal.burning_costs
    treaties = [
        (expected, past)
        for expected, past in (costs.treaties if costs else ())
        if expected.name == f"{purchase.name}: {expected.title}"
    ]
    if not treaties:
        return ""
    columns = {"layer": [expected.title for expected, _ in treaties]}
    before = None
    for step in STEPS:
        means = _amounts(past.mean(past.recoveries[step], step) for _, past in treaties)
        if means != before:
            columns[step.replace("_", " ")] = before = means
    about = "The mean recovery of the past years."
    if len(columns) > 2:
        about += " Each column adds one step to the one before."
    columns["model"] = _amounts(expected.recovery for expected, _ in treaties)
    columns["premium"] = _amounts(expected.premium for expected, _ in treaties)
    table = [list(columns), *map(list, zip(*columns.values(), strict=True))]
    cautions = [
        each for expected, past in treaties for each in cautions_among(on_a_treaty(expected.title, past))
    ]
    return "\n".join([_section("Burning cost", about, aligned(table, 1)), *map(wrapped, cautions)])


def _amounts(amounts: Iterable[float]) -> list[str]:
    return ["-" if math.isnan(each) else short(each) for each in amounts]


def _both_views(renewal: Renewal) -> str:
    table = [["line", "cover", "by the claims", "by the profile", "in the advice"]]
    for each in renewal.both_views:
        table.append(
            [each.line, each.cover, *map(short, (each.by_claims, each.by_profile, each.in_the_model))]
        )
    return _section("Claims and risk profile", BY_BOTH, aligned(table, 2)) if renewal.both_views else ""


def _marked(value: float, limit: Limit | None, is_broken: bool) -> str:
    amount = beside_limit(value, limit) if limit else short(value)
    return f"{'-' if math.isnan(value) else amount} {_BROKEN if is_broken else ' '}"


def _about_comparison(renewal: Renewal) -> str:
    return (
        f"The bad year is the {renewal.bad_year.words}. The net cost and the result are those of an average "
        f"year. {_BROKEN} marks a limit that is broken."
    )


def _comparison(renewal: Renewal) -> Table:
    risks = [limit for limit in renewal.limits if limit.of != "premium"]
    budget = next((limit for limit in renewal.limits if limit.of == "premium"), None)
    headings = ["bad year  ", *(f"{limit.words}  " for limit in risks[1:])]
    table = [["", "premium  ", "net cost", "result", *headings, *([] if renewal.has_appetite else ["ratio"])]]
    is_bare = not (renewal.advised.layers or renewal.advised.quota_shares)  # then it is no cover again
    for each in (each for each in renewal.purchases if not (each.role == "advised" and is_bare)):
        row = [
            heading_of(each, renewal),
            _marked(each.premium, budget, budget is not None and budget.name in each.broken),
        ]
        row += [short(each.net_cost), short(each.expected_result)]
        row += [_marked(each.values[limit.name], limit, limit.name in each.broken) for limit in risks]
        ratio = f"{each.ratio:,.2f}" if math.isfinite(each.ratio) else "-"
        table.append(row if renewal.has_appetite else [*row, ratio])
    return table


def _frontier(renewal: Renewal) -> Table:
    bought = {lines for step in renewal.frontier for lines in step.towers}
    towers = sorted(bought, key=lambda lines: [renewal.lines.index(line) for line in lines])
    table = [["bad year", "net cost", "premium", *map("+".join, towers)]]
    for step in renewal.frontier:
        amounts = (step.values[renewal.bad_year.name], step.net_cost, step.premium)
        table.append([*map(short, amounts), *(_span(step, lines) for lines in towers)])
    return table


def _span(purchase: Purchase, lines: tuple[str, ...]) -> str:
    layers = purchase.towers.get(lines)
    if not layers:
        return "-"
    return f"{short(layers[0].retention, 4)} to {short(layers[-1].retention + layers[-1].limit, 4)}"


def _stresses(renewal: Renewal) -> Table:
    first = chosen(renewal)
    judged = [first, *(each for each in renewal.present if each is not first)]
    table = [["assumption", "taken as", "if instead", *(f"{heading_of(each, renewal)}  " for each in judged)]]

    def shown(standing: Standing) -> str:
        return _marked(standing.values[renewal.bad_year.name], renewal.bad_year, not standing.meets_appetite)

    for assumption, rows in groupby(renewal.stresses, lambda row: row.assumption):
        for number, row in enumerate(rows):
            taken_as = ["", ""] if number else [assumption, row.value]
            table.append([*taken_as, row.instead, *(shown(row.standings[each.name]) for each in judged)])
    return table


def _assumed(renewal: Renewal) -> str:
    """Return what the advice rests on that the user did not give."""
    sentences = []
    for each in (each for each in renewal.assumed if not each.is_given):
        sentences.append(f"{each.name[0].upper()}{each.name[1:]} ({flag(each.option)}): {each.value}.")
    return " ".join(sentences)
