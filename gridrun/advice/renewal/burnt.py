"""The burning costs of a renewal: of each layer that is bought, and of each quote."""

from collections.abc import Iterable, Iterator, Sequence

from gridrun.advice.burnt_layers import ToBurn, past_years, title_of
from gridrun.advice.renewal.judging import Judge, JudgedPurchase
from gridrun.advice.renewal.result import Verdict
from gridrun.advice.sweep import AdviceSweep
from gridrun.claims.burning.tables import BurningCosts, Expected, burning_costs
from gridrun.contracts.contract import Contract
from gridrun.contracts.programme import Programme
from gridrun.contracts.quota_share import QuotaShare


def burnt(
    sweep: AdviceSweep, judge: Judge, purchases: Iterable[JudgedPurchase], verdicts: Sequence[Verdict]
) -> BurningCosts | None:
    """Return None if no line has past claims."""
    history = past_years(sweep, judge.insurer)
    if not any(history.lines.values()):
        return None
    to_burn = [*(_of_a_purchase(each, sweep) for each in purchases), *_of_the_quotes(judge, verdicts, sweep)]
    return burning_costs(history, to_burn)


def _of_a_purchase(judged: JudgedPurchase, sweep: AdviceSweep) -> ToBurn:
    expected = {}
    for layer in judged.purchase.layers:
        title = title_of(judged.programme.by_name[layer.name], sweep)
        name = f"{judged.purchase.name}: {title}"
        expected[layer.name] = Expected(name, title, layer.recovery, layer.premium, layer.is_quoted)
    return judged.at_fixed_prices, expected


def _of_the_quotes(judge: Judge, verdicts: Sequence[Verdict], sweep: AdviceSweep) -> Iterator[ToBurn]:
    """Yield each quote for all of its layer, after any quota share that it assumes."""
    for quote, verdict in zip(judge.quotes.listed, verdicts, strict=True):
        layer = quote.layer.with_terms(share=1.0)
        contracts: dict[str, Contract] = {"quote": layer}
        if quote.quota_share:
            contracts["ceded"] = QuotaShare.unchecked({"share": quote.quota_share})
        name, title = f"quote: {verdict.label}", title_of(layer, sweep)
        yield Programme(contracts), {"quote": Expected(name, title, verdict.recovery, verdict.premium, True)}
