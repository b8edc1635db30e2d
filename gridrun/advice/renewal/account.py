"""The finance director's account of a purchase, as a table."""

from collections.abc import Sequence

from gridrun.advice.renewal.judging import Judge, JudgedPurchase
from gridrun.advice.renewal.result import AccountRow, AccountTable, Limit
from gridrun.studies.programme.statement.amounts import accounts
from gridrun.studies.programme.statement.layout import NET, RESULT, USUAL_RETURN_PERIODS, AccountLayout
from gridrun.studies.programme.statement.wording import HOW_TO_READ


def account_of(judged: JudgedPurchase, judge: Judge, limits: Sequence[Limit]) -> AccountTable:
    """Return the account for the average year, the usual bad years, and those of the limits."""
    purchase = judged.purchase
    layout = AccountLayout(
        quota_shares=tuple(treaty.name for treaty in purchase.quota_shares),
        layers=tuple(layer.name for layer in purchase.layers),
        return_periods=tuple(
            sorted({*USUAL_RETURN_PERIODS, *filter(None, (x.return_period for x in limits))})
        ),
    )
    amounts = accounts(layout, judged.programme, judge.insurer, judged.outcome, judge.sampling)[NET]
    # A designed layer's name is only a number, so the account calls each layer by its lines and its cover.
    titles = {layer.name: f"{'+'.join(layer.lines)} {layer.cover}" for layer in purchase.layers}

    def label(item: str) -> str:
        treaty, _, flow = item.partition(": ")
        return f"{titles[treaty]}: {flow}" if flow and treaty in titles else item

    rows = (
        AccountRow(label(item), tuple(row), is_total=item == RESULT)
        for item, row in zip(layout.items, amounts.T.tolist(), strict=True)
    )
    return AccountTable(layout.years, tuple(rows), HOW_TO_READ)
