"""The year's account of one case, as a report shows it."""

from collections.abc import Iterator

from gridrun.presentation.cases import ShownCase
from gridrun.presentation.findings import Finding
from gridrun.studies.programme.statement.layout import GROSS, ITEM, NET, YEAR
from gridrun.studies.programme.statement.wording import HOW_TO_READ, WITH, WITHOUT, shown_account


def account_findings(case: ShownCase) -> Iterator[Finding]:
    """Yield the account with reinsurance, and then the one without."""
    if not (isinstance(case[GROSS], list) and isinstance(case[NET], list)):
        return
    account = shown_account(case[ITEM], case[GROSS], case[NET])
    header = [account.unit or "item", *case[YEAR]]
    if account.net:
        yield Finding(f"The year's account {WITH.lower()}.", HOW_TO_READ, table=[header, *account.net])
    yield Finding(f"The year's account {WITHOUT.lower()}.", "", table=[header, *account.gross])
