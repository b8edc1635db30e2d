"""Which towers to design: the user's own, or one for each quoted set of lines, or one for each line."""

import math
from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from gridrun.advice.line_labels import lines_meant
from gridrun.advice.renewal.request import USUAL_LAYERS, Request
from gridrun.advice.sweep import AdviceSweep
from gridrun.contracts.excess_of_loss import ExcessOfLoss
from gridrun.errors import InputError, about
from gridrun.model.pricing.quote import Quote
from gridrun.studies.lines import NAME
from gridrun.text.labels import listed

_ON_CLAIMS, _ON_CATASTROPHES = "2@100%", "1@100%"  # the reinstatements that the market usually sells
_LEAST_SPAN = 1.5  # a layer whose limit is under half its retention is a sliver, which is hard to place


class TowerTables(NamedTuple):
    tables: dict[str, dict[str, Any]]  # as [towers] takes them
    notes: list[str]  # on what was assumed


def towers_for(request: Request, sweep: AdviceSweep, quoted: Sequence[Quote]) -> TowerTables:
    """Return the towers, each with every key that differs from the study's default."""
    on_each_claim: dict[tuple[str, ...], list[Quote]] = {}
    for quote in (quote for quote in quoted if isinstance(quote.layer, ExcessOfLoss)):
        on_each_claim.setdefault(sweep.lines_of(quote.layer), []).append(quote)
    if quoted and not (on_each_claim or request.towers):
        raise InputError(
            "The quote sheet has only stop-losses, so it prices no tower. Name one with --tower."
        )
    sets = list(on_each_claim) or [(each.name,) for each in sweep.sources]
    towers = TowerTables({}, [])
    unquoted = [each.name for each in sweep.sources if not any(each.name in lines for lines in sets)]
    if unquoted and not request.towers:
        towers.notes.append(
            f"The sheet has no quote on {listed(unquoted)}, so no tower is designed there. To have one, list "
            "all towers with --tower."
        )
    for number, (name, table) in enumerate(request.towers or [("", {"lines": each}) for each in sets], 1):
        with about(f"Tower {name or table['lines']!r}"):
            lines = _lines_of(table, sweep)
        quotes = on_each_claim.get(tuple(lines), [])
        terms = {
            "reinstatements": _reinstatements(lines, quotes, sweep),
            "most_layers": request.value("most_layers") or max(USUAL_LAYERS, _most_quoted_together(quotes)),
            "most_span": request.value("most_span"),
            **{key: value for key, value in table.items() if key != "lines"},
        }
        if "points" not in table:
            terms.setdefault("least_span", _least_span(terms["most_span"], quotes))
        if len(wordings := {_wording(quote) for quote in quotes} | {terms["reinstatements"]}) > 1:
            towers.notes.append(
                f"The tower on {listed(lines)} has the reinstatements {terms['reinstatements']} throughout. "
                f"Quotes with {listed(sorted(wordings - {terms['reinstatements']}))} only help to price it."
            )
        covered = {} if lines == sweep.line_names else {"lines": lines}
        towers.tables[name or _name(lines, number, towers.tables)] = covered | terms
    return towers


def _lines_of(table: Mapping[str, Any], sweep: AdviceSweep) -> list[str]:
    if table.get("lines") is None:
        return [source.name for source in sweep.sources]
    return lines_meant(table["lines"], sweep.sources, has_rest=bool(sweep.basis.rest))


def _name(lines: Sequence[str], number: int, taken: Mapping[str, Any]) -> str:
    name = "_".join(lines)
    return name if NAME.fullmatch(name) and name not in taken else f"tower{number}"


def _wording(quote: Quote) -> str:
    assert isinstance(quote.layer, ExcessOfLoss)
    return str(quote.layer.reinstatements)


def _reinstatements(lines: Sequence[str], quotes: Sequence[Quote], sweep: AdviceSweep) -> str:
    """Return the user's reinstatements, or else those of most quotes, or else the usual ones."""
    if "reinstatements" in sweep.question.given:
        return str(sweep.question.given["reinstatements"])
    if quotes:
        ((commonest, _),) = Counter(map(_wording, quotes)).most_common(1)
        return commonest
    has_claims = any(source.is_of_claims for source in sweep.sources if source.name in lines)
    return _ON_CLAIMS if has_claims else _ON_CATASTROPHES


def _least_span(most_span: Any, quotes: Sequence[Quote]) -> float:
    """Return the least top of a layer over its retention. It rules out no quoted layer."""
    if isinstance(most_span, int | float) and most_span < 2:  # few round amounts would lie between the two
        return 1.0
    quoted = (quote.layer.top / quote.layer.retention for quote in quotes if quote.layer.retention)
    return math.floor(100 * min([_LEAST_SPAN, *quoted])) / 100


def _most_quoted_together(quotes: Sequence[Quote]) -> int:
    """Return the greatest number of the quoted layers that fit above one another."""
    count, top = 0, 0.0
    for layer in sorted((quote.layer for quote in quotes), key=lambda layer: layer.top):
        if layer.retention >= top:
            count, top = count + 1, layer.top
    return count
