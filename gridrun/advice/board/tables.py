"""The tables of the advice on a renewal."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from gridrun.advice.board.layout import BoardColumn, BoardTable, Kind
from gridrun.advice.board.past_years import burning_cost_tables
from gridrun.advice.renewal.result import Limit, Purchase, Renewal
from gridrun.advice.renewal.words import chosen, heading_of
from gridrun.advice.resamples import RANGE
from gridrun.advice.two_views import BY_BOTH
from gridrun.text.labels import listed
from gridrun.text.numbers import percent, short


def _text(*headings: str) -> list[BoardColumn]:
    return [BoardColumn(heading, Kind.TEXT) for heading in headings]


def _yes(holds: bool) -> str:
    return "yes" if holds else "no"


def _with_total(
    label: str, headings: Sequence[BoardColumn], rows: list[list[str | float]], summed: Sequence[str]
) -> None:
    def total(place: int, heading: BoardColumn) -> str | float:
        if heading.text in summed:
            return math.fsum(float(row[place]) for row in rows)
        return "" if heading.kind is Kind.TEXT else math.nan

    rows.append([label, *(total(place, heading) for place, heading in enumerate(headings) if place)])


def name_of(purchase: Purchase, renewal: Renewal) -> str:
    """Return what the board's tables call the purchase."""
    name = heading_of(purchase, renewal)
    return name[:1].upper() + name[1:]


def compared(renewal: Renewal) -> list[Purchase]:
    """Return no cover, the user's own programmes, and last the one to take, or else the design."""
    purchases = [renewal.gross, *renewal.present]
    return [*purchases, renewal.advised if chosen(renewal).role == "present" else chosen(renewal)]


def _of_limit(limit: Limit) -> BoardColumn:
    return BoardColumn(
        limit.words + (f", at most {short(limit.at_most, 6)}" if limit.at_most < math.inf else "")
    )


def _bad_years(renewal: Renewal) -> list[Limit]:
    return [limit for limit in renewal.limits if limit.of != "premium"]


def _limits_met(purchase: Purchase, renewal: Renewal) -> str:
    broken = [
        "budget" if each.of == "premium" else "appetite"
        for each in renewal.limits
        if each.name in purchase.broken
    ]
    return f"breaks the {listed(list(dict.fromkeys(broken)))}" if broken else "met"


def options(renewal: Renewal) -> BoardTable:
    has_limits = any(limit.at_most < math.inf for limit in renewal.limits)
    headings = [
        *_text("Programme"),
        BoardColumn("Limits", Kind.TEXT, is_for_workbook=not has_limits),
        *map(BoardColumn, ("Premium", "Net cost", "Expected result")),
        *map(_of_limit, _bad_years(renewal)),
        BoardColumn("Capital", is_for_workbook=True),
        BoardColumn("Capital over surplus", Kind.NUMBER, is_for_workbook=has_limits),
    ]
    rows: list[tuple[str | float, ...]] = [
        (
            name_of(each, renewal),
            _limits_met(each, renewal),
            *(each.premium, each.net_cost, each.expected_result),
            *(each.values[limit.name] for limit in _bad_years(renewal)),
            *(each.capital, each.ratio),
        )
        for each in renewal.purchases
    ]
    note = (
        "The premium is what the layers cost at the start of the year. The net cost adds reinstatement "
        "premiums and any quota share, and takes off what comes back in an average year."
    )
    return BoardTable("Options", headings, rows, note)


def layers(purchase: Purchase, renewal: Renewal) -> BoardTable:
    headings = [
        *_text("Lines", "Cover", "Reinstatements", "Price from"),
        BoardColumn("Retention", is_for_workbook=True),
        BoardColumn("Limit", is_for_workbook=True),
        BoardColumn("Placed", Kind.SHARE, is_for_workbook=all(each.share == 1 for each in purchase.layers)),
        BoardColumn("Premium"),
        BoardColumn("Rate on line", Kind.SHARE),
        BoardColumn("Expected reinstatement premium", is_for_workbook=True),
        BoardColumn("Expected commission", is_for_workbook=not purchase.quota_shares),
        BoardColumn("Expected recovery"),
        BoardColumn("Net cost"),
        BoardColumn("Years hit", Kind.SHARE),
    ]
    rows: list[list[str | float]] = [
        [
            *(
                listed(each.lines),
                f"quota share of {percent(each.share)}",
                "",
                "",
                math.nan,
                math.nan,
                each.share,
            ),
            *(each.ceded_premium, math.nan, 0.0, each.commission, each.recovery, each.net_cost, math.nan),
        ]
        for each in purchase.quota_shares
    ]
    for layer in purchase.layers:
        is_yearly = layer.basis == "year"
        cover, reinstated = (
            (f"{layer.cover} of the year", "") if is_yearly else (layer.cover, layer.reinstatements)
        )
        rows.append(
            [
                *(
                    listed(layer.lines),
                    cover,
                    reinstated,
                    layer.priced_by,
                    layer.retention,
                    layer.limit,
                    layer.share,
                ),
                *(layer.premium, layer.rate_on_line, layer.reinstatement_premium, 0.0, layer.recovery),
                *(layer.net_cost, layer.hit_probability),
            ]
        )
    flows = (
        "Premium",
        "Expected reinstatement premium",
        "Expected commission",
        "Expected recovery",
        "Net cost",
    )
    _with_total("All", headings, rows, flows)
    note = "The net cost also has the expected reinstatement premiums."
    return BoardTable(f"{name_of(purchase, renewal)}: treaties", headings, rows, note, ends_in_total=True)


def _towers_in_words(purchase: Purchase) -> str:
    towers = (
        f"{listed(lines)}: {', '.join(layer.cover for layer in own)}"
        for lines, own in purchase.towers.items()
    )
    return "; ".join(towers) or "no layer"


def frontier(renewal: Renewal) -> BoardTable:
    headings = [
        *_text("Towers"),
        BoardColumn(renewal.bad_year.words),
        BoardColumn("Net cost"),
        BoardColumn("Premium"),
    ]
    rows = [
        (_towers_in_words(step), step.values[renewal.bad_year.name], step.net_cost, step.premium)
        for step in renewal.frontier
    ]
    return BoardTable("Frontier", headings, rows, "No other limit or budget is imposed on these programmes.")


def quotes(renewal: Renewal) -> BoardTable:
    headings = [
        *_text("Quote"),
        BoardColumn("Cover", Kind.TEXT, is_for_workbook=all(x.cover in x.label for x in renewal.verdicts)),
        *_text("Verdict"),
        *(
            BoardColumn(text, Kind.TEXT, True)
            for text in ("Reinsurer", "Structure", "Lines", "Reinstatements")
        ),
        BoardColumn("Retention", is_for_workbook=True),
        BoardColumn("Limit", is_for_workbook=True),
        BoardColumn("Premium"),
        BoardColumn("Rate on line", Kind.SHARE),
        BoardColumn("Expected recovery"),
        BoardColumn("Loss on line", Kind.SHARE, is_for_workbook=True),
        BoardColumn("Price on the curve"),
        BoardColumn("Over the curve", Kind.SHARE),
    ]
    rows = [
        (
            *(each.label, each.cover, each.verdict + (", taken" if each.is_taken else "")),
            *(
                each.reinsurer,
                each.structure,
                listed(each.lines),
                each.reinstatements,
                each.retention,
                each.limit,
            ),
            *(each.premium, each.rate_on_line, each.recovery, each.loss_on_line, each.curve_premium),
            each.premium / each.curve_premium - 1 if each.curve_premium else math.nan,
        )
        for each in renewal.verdicts
    ]
    note = "The curve is fitted to the quotes of the same lines. All amounts are for 100% of a layer."
    return BoardTable("Quotes", headings, rows, note)


def both_views(renewal: Renewal) -> BoardTable:
    headings = [
        *_text("Line", "Cover"),
        *map(BoardColumn, ("By the claims", "By the risk profile", "In the advice")),
    ]
    rows = [(x.line, x.cover, x.by_claims, x.by_profile, x.in_the_model) for x in renewal.both_views]
    return BoardTable("Claims and risk profile", headings, rows, BY_BOTH)


def by_line(purchase: Purchase, renewal: Renewal) -> BoardTable:
    amounts = ("Premium income", "Expected claims", "Net cost", "Expected result", "Capital")
    headings = [
        *_text("Line"),
        *map(BoardColumn, amounts),
        BoardColumn(renewal.bad_year.words, is_for_workbook=True),
    ]
    rows: list[list[str | float]] = [
        [
            each.line,
            each.premium_income,
            each.expected_claims,
            each.net_cost,
            each.expected_result,
            each.capital,
            each.bad_year,
        ]
        for each in renewal.by_line[purchase.name]
    ]
    _with_total("All lines", headings, rows, [heading.text for heading in headings[1:]])
    note = (
        "A line's capital is what it loses in the bad years of the whole. It is negative for a line that "
        "still earns money in them."
    )
    return BoardTable(f"{name_of(purchase, renewal)}: by line", headings, rows, note, ends_in_total=True)


def account(purchase: Purchase, renewal: Renewal) -> BoardTable:
    own = renewal.accounts[purchase.name]
    rows: list[tuple[str | float, ...]] = [(row.label, *row.amounts) for row in own.rows]
    totals = [row.is_total for row in own.rows]
    title, headings = (
        f"{name_of(purchase, renewal)}: account",
        [*_text("Item"), *map(BoardColumn, own.columns)],
    )
    return BoardTable(title, headings, rows, own.note, ends_in_total=totals[-1] and not any(totals[:-1]))


def stresses(renewal: Renewal) -> BoardTable:
    judged = [
        each for each in renewal.purchases if all(each.name in row.standings for row in renewal.stresses)
    ]
    headings = _text("Assumption", "Taken as", "Instead")
    if renewal.has_appetite:
        headings += _text(*(f"{name_of(each, renewal)}: within the appetite" for each in judged))
    for each in judged:
        headings.append(BoardColumn(f"{name_of(each, renewal)}: bad year"))
        headings.append(
            BoardColumn(f"{name_of(each, renewal)}: expected result", is_for_workbook=len(judged) > 1)
        )
    rows: list[tuple[str | float, ...]] = []
    for row in renewal.stresses:
        standings = [row.standings[each.name] for each in judged]
        met = [_yes(each.meets_appetite) for each in standings if renewal.has_appetite]
        amounts = [
            amount
            for each in standings
            for amount in (each.values[renewal.bad_year.name], each.expected_result)
        ]
        rows.append((row.assumption, row.value, row.instead, *met, *amounts))
    note = f"Each row changes one assumption. No price changes. The bad year is the {renewal.bad_year.words}."
    return BoardTable("Other assumptions", headings, rows, note)


def resamples(renewal: Renewal) -> BoardTable:
    resampling, levels = renewal.resampling, (percent(RANGE[0]), "median", percent(RANGE[1]))
    headings = [
        *_text("Programme"),
        BoardColumn("Within the appetite", Kind.SHARE, is_for_workbook=not renewal.has_appetite),
        *(BoardColumn(f"Bad year, {level}") for level in levels),
        *(BoardColumn(f"Expected result, {level}", is_for_workbook=True) for level in levels),
    ]
    rows: list[tuple[str | float, ...]] = [
        (
            name_of(each, renewal),
            spread.meets_appetite / resampling.judged if renewal.has_appetite else math.nan,
            *spread.values[renewal.bad_year.name],
            *spread.expected_result,
        )
        for each in renewal.purchases
        if (spread := resampling.spreads.get(each.name))
    ]
    note = (
        f"The same programmes at the same prices, on {resampling.judged} other histories that the portfolio "
        f"could have had (seed {resampling.seed})."
    )
    return BoardTable("Resamples", headings, rows, note)


def assumptions(renewal: Renewal) -> BoardTable:
    rows = [
        (each.name, each.value, "given" if each.is_given else "assumed", each.option)
        for each in renewal.assumed
    ]
    return BoardTable("Assumptions", _text("Assumption", "Value", "Source", "Option"), rows)


class BoardTables(NamedTuple):
    """All tables by subject. A subject has none if there is nothing to show."""

    options: list[BoardTable]
    treaties: list[BoardTable]  # the one to take comes first, here and in the next two
    by_line: list[BoardTable]
    accounts: list[BoardTable]
    frontier: list[BoardTable]
    quotes: list[BoardTable]
    burning_cost: list[BoardTable]  # the means come first, and then each layer's years
    both_views: list[BoardTable]
    stresses: list[BoardTable]
    assumptions: list[BoardTable]


def board_tables(renewal: Renewal) -> BoardTables:
    first = chosen(renewal)
    purchases = [first, *(each for each in reversed(compared(renewal)) if each is not first)]
    if renewal.advised not in purchases:
        purchases.append(renewal.advised)
    subjects = (
        [options(renewal)],
        [layers(each, renewal) for each in purchases if each.layers or each.quota_shares],
        [by_line(each, renewal) for each in purchases if each.name in renewal.by_line],
        [account(each, renewal) for each in purchases if each.name in renewal.accounts],
        [frontier(renewal)],
        [quotes(renewal)],
        burning_cost_tables(renewal.burning_costs),
        [both_views(renewal)],
        [resamples(renewal), stresses(renewal)],
        [assumptions(renewal)],
    )
    return BoardTables(*([table for table in tables if table.rows] for tables in subjects))
