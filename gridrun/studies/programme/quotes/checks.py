"""Quotes that cannot be meant for these claims, since nothing reaches them or they are in other units."""

import math
import re
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from gridrun.claims.quotes import QuoteSheet, WrittenQuote
from gridrun.claims.quotes.headings import unit_in
from gridrun.claims.quotes.keys import setting
from gridrun.claims.quotes.prices import AGREEMENT
from gridrun.contracts.contract import THE_YEAR
from gridrun.declarations import Caution, Inputs
from gridrun.engines.quoted.market import JudgedQuote, QuotedMarket
from gridrun.errors import InputError, about
from gridrun.model.account import Insurer
from gridrun.model.lines import Lines
from gridrun.model.pricing.quote import QUOTED, Quote
from gridrun.studies.common.compute import cases_of
from gridrun.studies.common.money import currency_of, income_names
from gridrun.studies.lines import INCOME
from gridrun.studies.programme.quotes.judging import market_of
from gridrun.studies.severities import Severities
from gridrun.text.numbers import cover, in_prose, percent

# No real quote lies beyond any of these, and one that is wrong by a factor of a thousand does.
_UNREACHED = 1e-8  # the loss on line
_LEAST_TOP = 1 / 30  # the layer's top, over the mean claim
_USED_UP = 0.95  # the expected recovery, over the most that the layer pays in a year
_LEAST_MULTIPLE = 1 / 30  # all premiums, over the expected recovery
_MOST_MULTIPLE = 200
_LOW_RATE_ON_LINE = 0.03  # under this a premium is for the capital, and may be any multiple of the recovery
_OTHER_INCOME = 0.02  # relative: a sheet's premium income that differs by more is worth a warning

# A file's first remark names the column that was read, and that heading may name a currency.
_HEADING_OF_LOSSES = re.compile(r"'([^']*)' \(loss\)|column '([^']*)'")
_WITHOUT_RATE = setting("columns", '{Rate = "ignore"}')
_OTHER_UNITS = (
    "If the sheet and the claims are in different units, say what 1 stands for in each, as with "
    f"{setting('unit', '1e6 and claims_unit = 1000')}."
)


def check_quotes(
    quotes: tuple[Quote, ...],
    sheet: QuoteSheet,
    severities: Severities,
    inputs: Inputs,
    given: frozenset[str],
    currency: str,
) -> list[str]:
    """Refuse a quote that makes no sense in the middle of the grid, nor at either end. Return the remarks."""
    remarks = [*sheet.remarks, *_on_currency(sheet, severities, currency), *_on_pricing(inputs, given)]
    problems = []
    with about(sheet.name):
        for insurer, values in _some_cells(severities, inputs):
            market = market_of(quotes, insurer, values)
            if not (problem := _first_problem(market, sheet.rows, insurer)):
                return [*remarks, *_on_incomes(market, sheet)]
            problems.append(problem)
        raise InputError(problems[0])


def _some_cells(severities: Severities, inputs: Inputs) -> Iterator[tuple[Insurer, dict[str, Any]]]:
    for position in (0.5, 0.0, 1.0):
        values = {
            name: array[tuple(int(position * (length - 1)) for length in array.shape)].item()
            for name, array in inputs.items()
        }
        (case,), _ = cases_of(severities, {name: np.array(value) for name, value in values.items()})
        of_lines = tuple(values[name] for name in income_names(severities.lines, values) if name != INCOME)
        insurer = Insurer(
            case.portfolio,
            case.price,
            case.risk_measure(np.array(values["epsilon"])),
            values.get("gamma", math.nan),
            values["beta"],
            premium_income=of_lines or values.get(INCOME),
            minimum_rate_on_line=values.get("minimum_rate_on_line", 0.0),
        )
        yield insurer, values


def _first_problem(market: QuotedMarket, rows: Sequence[WrittenQuote], insurer: Insurer) -> str:
    for each, row in zip(market.quotes, rows, strict=True):
        if problem := _problem_of_size(each, Lines.of(insurer.portfolio)) or _disagreement(
            market, each, row, insurer
        ):
            return f"{each.quote.place}: {problem}"
    return ""


def _problem_of_size(each: JudgedQuote, lines: Lines) -> str:
    layer, recovery = each.layer, each.recovery
    name = f"the layer {cover(layer.retention, layer.limit)}"
    size = layer.limit if layer.limit < math.inf else layer.retention
    if not recovery > _UNREACHED * size:
        how = "no claim can reach" if recovery == 0 else "next to no claim can reach"
        how = how.replace("claim", "year's loss") if layer.basis == THE_YEAR else how
        return f"{how} {name}. {_OTHER_UNITS} Otherwise leave the row out with skip_rows."
    mean_claim = each.kept_share * lines.only(sorted(each.lines)).severity.mean
    if layer.top < _LEAST_TOP * mean_claim:
        return (
            f"{name} lies far under the mean claim of {in_prose(mean_claim)}, so it seems to be in other "
            f"units. {_OTHER_UNITS}"
        )
    pays = layer.cash_flows().recovery
    most = layer.limit if layer.basis == THE_YEAR else math.inf
    most = float(pays(pays.ends_at)) if pays.ends_at < math.inf else most
    multiple = each.premium * (1 + each.cost.further_premiums) / recovery
    if recovery > _USED_UP * most and multiple < 1:
        return (
            f"the claims use up {name} in nearly every year, so it seems to be in other units. {_OTHER_UNITS}"
        )
    if multiple < _LEAST_MULTIPLE or (multiple > _MOST_MULTIPLE and each.premium > _LOW_RATE_ON_LINE * size):
        return (
            f"its premium of {in_prose(each.premium)} for {name} stands against an expected recovery of "
            f"{in_prose(recovery)}, so one of them seems to be in other units than the claims. "
            f"{_OTHER_UNITS} Write rates with a per cent sign."
        )
    return ""


def _income_of(market: QuotedMarket, each: JudgedQuote) -> float:
    """Return the subject premium of a quote, or NaN if its lines have none of their own."""
    at_full_rate = each.layer.with_terms(premium=None, rate_on_line=None, premium_rate=1.0)
    try:
        return market.in_money(at_full_rate, each.kept_share).premium or math.nan
    except InputError:
        return math.nan


def _disagreement(market: QuotedMarket, each: JudgedQuote, row: WrittenQuote, insurer: Insurer) -> str:
    if row.premium_rate is None or insurer.premium_income is None:
        return ""
    (rate, rounding), income = row.premium_rate, _income_of(market, each)
    if not abs(rate * income / each.premium - 1) > AGREEMENT + rounding:
        return ""
    return (
        f"it has two premiums that disagree: {in_prose(each.premium)}, and a rate on the premium income of "
        f"{in_prose(income)} that makes {in_prose(rate * income)}. If the rate is on another income, give "
        f"that in a column GNPI, or leave the rate out with {_WITHOUT_RATE}."
    )


def _on_incomes(market: QuotedMarket, sheet: QuoteSheet) -> Iterator[str]:
    rated = [
        (each, row)
        for each, row in zip(market.quotes, sheet.rows, strict=True)
        if each.quote.layer.premium_rate is not None
    ]
    if not rated:
        return
    first, _ = rated[0]
    yield (
        f"{sheet.name}: A rate is taken to be on the premium income of the quote's lines, and not on line. "
        f"In {first.quote.place} that is {in_prose(_income_of(market, first))}."
    )
    for each, row in rated:
        income = _income_of(market, each)
        if row.subject_premium and abs(row.subject_premium / income - 1) > _OTHER_INCOME:
            yield Caution(
                f"{sheet.name}: In {each.quote.place} it expects a premium income of "
                f"{in_prose(row.subject_premium)}, but the rate is applied to {in_prose(income)}, which is "
                f"{percent(income / row.subject_premium)} of that."
            )
            return


def _on_currency(sheet: QuoteSheet, severities: Severities, of_treaties: str) -> Iterator[str]:
    if not sheet.currency:
        return
    files = [*(line.table for line in severities.lines if line.table), *severities.entries.values()]
    headings = (_HEADING_OF_LOSSES.search(file.remarks[0]) for file in files if file.remarks)
    named = {unit_in(found[1] or found[2])[0].currency for found in headings if found}
    for other in sorted((named | {currency_of(severities.lines, of_treaties)}) - {"", sheet.currency}):
        raise InputError(
            f"{sheet.name}: {sheet.rows[0].quote.place}: its amounts are in {sheet.currency}, but those of "
            f"the claims, the premium or the treaties are in {other}, and nothing is converted. Give all in "
            "one currency."
        )
    yield f"The claims are taken to be in {sheet.currency}, as the quotes are."


def _on_pricing(inputs: Inputs, given: frozenset[str]) -> Iterator[str]:
    is_quoted = inputs["pricing"] == QUOTED
    if not is_quoted.any():
        yield Caution(
            f'The quotes are judged, but price no layer, since pricing is not "{QUOTED}". Leave out '
            "pricing to have them do so."
        )
    elif is_quoted.all() and "gamma_re" in given:
        yield "gamma_re has no effect, unless no quote is left to fit a curve to: the quotes set the prices."
