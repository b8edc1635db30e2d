"""What the quote sheet offers: its structures as purchases, and a verdict on each quote."""

import math
from collections.abc import Collection, Iterator, Sequence

import numpy as np

from gridrun.advice.renewal.judging import Judge, JudgedPurchase, reinstatements_of
from gridrun.advice.renewal.result import Verdict
from gridrun.contracts.kinds import as_table
from gridrun.contracts.programme import Programme
from gridrun.contracts.quota_share import QuotaShare
from gridrun.engines.quoted.market import QuotedMarket
from gridrun.errors import InputError
from gridrun.model.pricing.quote import Quote
from gridrun.studies.programme.quotes.words import Appraisal
from gridrun.text.numbers import cover

_LONGEST_BARE_LABEL = 2  # characters: a name such as "A" or "2" does not say what it names


def quoted_structures(judge: Judge, kept: Programme, taken: Collection[str]) -> Iterator[JudgedPurchase]:
    """Yield each structure that can be bought beside the `kept` treaties, under a name not yet `taken`."""
    for name, quotes in judge.quotes.structures().items():
        if not all(_assumes_what_is_kept(quote, kept) for quote in quotes):
            continue
        layers = {
            f"quote{number}": as_table(judge.quotes.named(quote)) for number, quote in enumerate(quotes, 1)
        }
        try:
            yield judge.of_towers(_title(name, quotes, taken), "quoted", layers)
        except InputError:  # it overlaps a layer that is kept
            continue


def _title(name: str, quotes: Sequence[Quote], taken: Collection[str]) -> str:
    if not any(quote.structure or quote.reinsurer for quote in quotes):
        name = name.replace("as quoted", "the quote sheet")
    return f"structure {name}" if len(name) <= _LONGEST_BARE_LABEL or name in taken else name


def _assumes_what_is_kept(quote: Quote, kept: Programme) -> bool:
    """Return whether the quote is for the claims that the kept quota shares leave."""
    earlier = (each for each in kept.of_kind(QuotaShare) if each.stage < quote.layer.stage)
    left = math.prod(1 - each.share for each in earlier if each.shares_lines_with(quote.layer))
    return math.isclose(left, 1 - quote.quota_share)


def on_the_quotes(judge: Judge, advised: JudgedPurchase) -> list[str]:
    """Return the study's warnings on the quotes, and on any advised layer that lies far from them."""
    figures = judge.quotes.outputs_for(judge.insurer, judge.values, advised.programme)
    return judge.quotes.notes({name: np.asarray(each) for name, each in figures.items()})


def verdicts(judge: Judge, advised: JudgedPurchase) -> tuple[Verdict, ...]:
    """Return the verdict on each quote, in the order of the sheet."""
    if not judge.quotes:
        return ()
    figures = judge.quotes.outputs_for(judge.insurer, judge.values, advised.programme)
    market, taken = judge.insurer.market, []
    if isinstance(market, QuotedMarket):
        for layer in advised.programme.layers:
            if found := market.quote_for(layer, market.kept_share_under(layer, advised.programme)):
                taken.append(found.quote)
    as_lists = {name: np.asarray(each).tolist() for name, each in figures.items()}
    appraised = Appraisal(judge.quotes.listed, judge.quotes.lines, as_lists).appraised
    in_words = {id(each.quote): each.verdict for each in appraised}
    return tuple(
        Verdict(
            label=quote.label,
            reinsurer=quote.reinsurer,
            structure=quote.structure,
            lines=judge.lines_of(quote.layer),
            cover=cover(quote.layer.retention, quote.layer.limit),
            retention=quote.layer.retention,
            limit=quote.layer.limit,
            reinstatements=reinstatements_of(quote.layer),
            premium=float(figures["quote_premium"][place]),
            rate_on_line=float(figures["quote_rate_on_line"][place]),
            recovery=float(figures["quote_recovery"][place]),
            loss_on_line=float(figures["quote_loss_on_line"][place]),
            curve_premium=float(figures["quote_curve_premium"][place]),
            verdict=in_words[id(quote)],
            is_taken=quote in taken,
        )
        for place, quote in enumerate(judge.quotes.listed)
    )
