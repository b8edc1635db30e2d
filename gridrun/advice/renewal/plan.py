"""The request as a sweep of the study `design`. The advice and its sweep file both come from it."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from gridrun.advice.line_labels import lines_called, named_after_files
from gridrun.advice.question import ASSUMED, Question
from gridrun.advice.rated_sources import rated_sources_of, with_its_premium
from gridrun.advice.renewal.appetite import Appetite
from gridrun.advice.renewal.request import Request
from gridrun.advice.renewal.result import Amount, Limit
from gridrun.advice.renewal.tails import with_sound_tail
from gridrun.advice.renewal.towers import TowerTables, towers_for
from gridrun.advice.sources import Source
from gridrun.advice.starting_basis import basis_of, check_margin
from gridrun.advice.sweep import AdviceSweep, Entries
from gridrun.claims.quotes import WrittenQuote, read_quotes
from gridrun.claims.splitting import line_name
from gridrun.contracts.contract import line_names
from gridrun.errors import InputError, suggest
from gridrun.model.account import LOSS, UNDERWRITING_LOSS
from gridrun.model.pricing.prices import FIXED, ProportionalHazard
from gridrun.model.pricing.quote import QUOTED, Quote
from gridrun.studies.programme import read_tables
from gridrun.studies.programme.structure import Structure
from gridrun.studies.severities import Severities
from gridrun.text.labels import quoted

BUDGET = "budget"  # the name of that constraint


@dataclass(frozen=True)
class RenewalPlan:
    request: Request
    asked: Question  # as the user put it. The sweep's own question also has the defaults of a renewal
    sweep: AdviceSweep
    limits: tuple[Limit, ...]  # the bad year first, and any budget last
    towers: TowerTables
    quotes: Mapping[str, Any] | None  # the table [quotes]
    severities: Severities  # the claims, as the study has read them
    no_treaty: Structure  # the study's programme without any treaty, but with the quotes

    @property
    def objective(self) -> str:
        """With an appetite, the best programme is the cheapest. Without one, it has the lowest ratio."""
        return "surplus" if self.request.appetites else "ratio"

    def quotes_on(self, line: str) -> list[Quote]:
        """Return the quotes that are for this line alone."""
        return [each for each in self.no_treaty.quotes.listed if self.sweep.lines_of(each.layer) == (line,)]

    def portfolio(self) -> Entries:
        """Return the parameters, the lines and the prices."""
        entries = self.sweep.portfolio()
        entries["parameters"]["minimum_rate_on_line"] = self.request.value("minimum_rate_on_line")
        if entries["parameters"]["pricing"] == QUOTED and "gamma_re" not in self.asked.given:
            del entries["parameters"]["gamma_re"]
        return entries | ({"quotes": self.quotes} if self.quotes else {})

    def design(self, limits: Sequence[Limit], objective: str) -> Entries:
        """Return the sweep that designs the towers within these limits, beside the treaties that are kept."""
        entries = {"study": "design", **self.portfolio(), **self.sweep.own_treaties(self.request.kept)}
        entries["parameters"]["objective"] = objective
        constraints = {limit.name: _as_table(limit) for limit in limits if limit.at_most < math.inf}
        return (
            entries | {"towers": self.towers.tables} | ({"constraints": constraints} if constraints else {})
        )


def _as_table(limit: Limit) -> dict[str, Any]:
    keys = ("of", "measure", "return_period", "at_most")
    return {key: value for key in keys if (value := getattr(limit, key)) is not None}


def plan_of(request: Request, asked: Question, say: Callable[[str], None]) -> RenewalPlan:
    """Read the files and the quote sheet, and settle which towers to design under which limits."""
    _check_kept(request, asked)
    rows = read_quotes(request.quotes, Path.cwd()).rows if request.quotes else ()
    labels = [
        *(label for row in rows for label in row.line_names or row.headings),
        *asked.line_labels,
        *_lines_in_the_keys(request.quotes or {}),
        *(label for _, table in request.towers if table.get("lines") for label in line_names(table["lines"])),
    ]
    sources = named_after_files(rated_sources_of(asked, say), labels, always=True)
    if len(sources) == 1 and not sources[0].label and len(in_the_sheet := {row.lines for row in rows}) == 1:
        # With one line of claims and one of quotes, they can only be the same.
        sources = [sources[0].called(line_name(label, 1)) if label else sources[0] for label in in_the_sheet]

    # Only a first plan can tell which line each quote is for.
    first = _plan_on(sources, request, asked, rows)
    minimum = request.value("minimum_rate_on_line")
    sources = [with_sound_tail(source, first.quotes_on(source.name), minimum) for source in sources]
    plan = _plan_on(sources, request, asked, rows)
    if not request.appetites:
        check_margin(plan.sweep.basis)
    return plan


def _plan_on(
    sources: Sequence[Source], request: Request, asked: Question, rows: Sequence[WrittenQuote]
) -> RenewalPlan:
    asked = with_its_premium(asked, sources)
    question = replace(asked, given=_with_defaults(request, asked.given))
    basis = basis_of(question, sources)
    if request.quotes and asked.given.get("pricing", QUOTED) == QUOTED:
        basis = replace(basis, price=FIXED).with_values(pricing=QUOTED)
    sweep = AdviceSweep(question, sources, basis)

    quotes = _with_line_names(request.quotes, rows, sweep) if request.quotes else None
    severities, no_treaty = read_tables({**sweep.portfolio(), "quotes": quotes or {}}, Path.cwd())
    towers = towers_for(request, sweep, no_treaty.quotes.listed)
    return RenewalPlan(request, asked, sweep, _limits(request, sweep), towers, quotes, severities, no_treaty)


def _lines_in_the_keys(quotes: Mapping[str, Any]) -> list[str]:
    """Return the lines that the table [quotes] itself names."""
    written = quotes.get("lines", {})
    texts = written.values() if isinstance(written, Mapping) else [written]
    return [label for text in texts for label in line_names(text)]


def _check_kept(request: Request, asked: Question) -> None:
    own = [*asked.layers, *asked.quota_shares]
    for name in request.kept:
        if name not in own:
            remedy = suggest(name, own) if own else "Give it with --layer or --quota-share."
            raise InputError(f"--keep names {quoted(name)}, which is no treaty of yours. {remedy}")


def _with_defaults(request: Request, given: Mapping[str, Any]) -> dict[str, Any]:
    """Return the options with a price that rises for remote layers, and capital for the first appetite."""
    completed = dict(given)
    if given.get("pricing") == QUOTED and not request.quotes:
        raise InputError("--pricing quoted needs a quote sheet. Give it with --quotes.")
    if given.get("pricing", QUOTED) == QUOTED:  # a curve through quotes is such a price too
        completed["pricing"] = ProportionalHazard.name
    if not request.quotes:  # the market's price does not depend on the buyer's margin
        completed.setdefault("gamma_re", ASSUMED["gamma_re"].default)
    for first in request.appetites[:1]:
        completed.setdefault("epsilon", 1 / first.return_period)
        completed.setdefault("risk_measure", first.measure)
        completed.setdefault("capital", UNDERWRITING_LOSS if first.of == UNDERWRITING_LOSS else LOSS)
    return completed


def _with_line_names(table: Mapping[str, Any], rows: Sequence[WrittenQuote], sweep: AdviceSweep) -> Entries:
    """Return the table [quotes], with the sweep's name for each line that the sheet words otherwise."""
    own = table.get("lines", {})
    if not isinstance(own, Mapping) or len(sweep.line_names) == 1:
        return dict(table)
    if len(sweep.sources) == 1 and not own and not any(row.lines for row in rows):  # no layer covers the rest
        return {**table, "lines": sweep.sources[0].name}
    labels = dict.fromkeys(label for row in rows for label in row.line_names)
    labels |= dict.fromkeys(row.lines for row in rows if row.lines)
    meant = {label: "+".join(lines_called(label, sweep.sources)) for label in labels}
    others = {label: names for label, names in meant.items() if names not in ("", label.casefold())}
    return {**table, "lines": {**others, **own}} if others else dict(table)


def _limits(request: Request, sweep: AdviceSweep) -> tuple[Limit, ...]:
    values, limits = sweep.basis.values, []
    for number, appetite in enumerate(request.appetites, 1):
        at_most = appetite.at_most
        if appetite.is_share_of_premium:
            if "premium_income" not in values:
                raise InputError("An appetite that is a share of the premium needs --premium.")
            at_most *= values["premium_income"]
        limits.append(_limit("appetite" if number == 1 else f"appetite{number}", appetite, at_most))
    if not limits:
        of: Amount = "underwriting_loss" if values["capital"] == UNDERWRITING_LOSS else "net_loss"
        for_the_capital = Appetite(of, values["risk_measure"], 1 / values["epsilon"], math.inf)
        limits.append(_limit("bad_year", for_the_capital, math.inf))
    if BUDGET in request.given:
        limits.append(Limit(BUDGET, "premium", None, None, request.given[BUDGET], "premium of all layers"))
    return tuple(limits)


def _limit(name: str, appetite: Appetite, at_most: float) -> Limit:
    return Limit(name, appetite.of, appetite.measure, appetite.return_period, at_most, appetite.words)
