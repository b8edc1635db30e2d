"""One treaty in words, from a row of parameters and outputs."""

import math
from collections.abc import Container, Iterator, Mapping
from typing import Any

from gridrun.contracts.contract import terms_of
from gridrun.model.pricing.quote import QUOTED
from gridrun.studies.programme.treaties import NamedLayer, NamedTreaty
from gridrun.text.labels import listed
from gridrun.text.numbers import money, share_in_words

Row = Mapping[str, Any]


def cover_of(layer: NamedLayer, row: Row) -> str:
    limit, retention = (row[f"layer_{term}_{layer.name}"] for term in ("limit", "retention"))
    return f"{'unlimited' if limit == math.inf else money(limit)} xs {money(retention)}"


def treaty_in_words(treaty: NamedTreaty, row: Row, loss: str) -> str:
    """Return all of a treaty's terms as a phrase. `loss` is the word for one loss of its lines."""
    if isinstance(treaty, NamedLayer):
        return layer_in_words(treaty, row, loss)
    cover = f"a quota share of {share_in_words(row[treaty.key('share')])} of each {loss}{_in_lines(treaty)}"
    words = [cover, *further_terms(treaty, row, {"share"})]
    has_commission = treaty.key("commission") in row or treaty.slide_points
    if not has_commission and row.get("expense_ratio"):
        words.insert(1, f"with a commission of {share_in_words(row['expense_ratio'])}, as the expenses are")
    return ", ".join(words)


def layer_in_words(layer: NamedLayer, row: Row, loss: str) -> str:
    cover = cover_of(layer, row) + (" of the year's net loss" if layer.yearly else f" of each {loss}")
    cover += _in_lines(layer)
    if layer.of_premium:
        shares = (f"the {term} is {share_in_words(row[layer.key(term)])}" for term in layer.of_premium)
        cover += f" ({' and '.join(shares)} of the subject premium)"
    unsaid = {"retention", "limit"}
    if row[layer.key("limit")] == math.inf:
        unsaid.add("reinstatements")
    if layer.quotes_among(row) or row.get("pricing") == QUOTED:
        unsaid.add("loading")
    return ", ".join([cover, *further_terms(layer, row, unsaid)])


def _in_lines(treaty: NamedTreaty) -> str:
    return f" in {listed(treaty.lines)}" if treaty.lines else ""


def further_terms(treaty: NamedTreaty, row: Row, unsaid: Container[str]) -> Iterator[str]:
    stated = treaty.stated(row)
    for name, term in terms_of(treaty.kind).items():
        if name == "stage" and name in stated:
            yield f"at stage {stated[name]}"
        elif name not in unsaid and (words := term.in_words(stated.get(name))):
            yield words
