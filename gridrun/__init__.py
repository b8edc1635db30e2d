"""Optimal reinsurance for every combination of assumptions at once."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from gridrun.errors import GridrunWarning, IncompleteStoreError, InputError, RunError
from gridrun.version import __version__ as __version__

if TYPE_CHECKING:
    from gridrun.advice.advising import advise
    from gridrun.advice.on_past_claims import burning_cost
    from gridrun.analysing import figures, query, rates, report, sensitivity
    from gridrun.api import Sweep, status
    from gridrun.claims.compare import fit
    from gridrun.contracts.excess_of_loss import ExcessOfLoss
    from gridrun.contracts.programme import Programme
    from gridrun.contracts.quota_share import QuotaShare
    from gridrun.contracts.stop_loss import StopLoss
    from gridrun.contrasting import break_even, compare
    from gridrun.publishing.citation import cite
    from gridrun.publishing.tables import table
    from gridrun.solving import solve
    from gridrun.sweep.store.results import open_results

__all__ = [
    "ExcessOfLoss",
    "GridrunWarning",
    "IncompleteStoreError",
    "InputError",
    "Programme",
    "QuotaShare",
    "RunError",
    "StopLoss",
    "Sweep",
    "advise",
    "break_even",
    "burning_cost",
    "cite",
    "compare",
    "figures",
    "fit",
    "open_results",
    "query",
    "rates",
    "report",
    "sensitivity",
    "solve",
    "status",
    "table",
]

# Imported on first use, so that `gridrun --help` and `gridrun solve` never wait for dask or xarray.
_HOMES = {
    "ExcessOfLoss": "contracts.excess_of_loss",
    "Programme": "contracts.programme",
    "QuotaShare": "contracts.quota_share",
    "StopLoss": "contracts.stop_loss",
    "Sweep": "api",
    "advise": "advice.advising",
    "burning_cost": "advice.on_past_claims",
    "solve": "solving",
    "status": "api",
    "cite": "publishing.citation",
    "table": "publishing.tables",
    "open_results": "sweep.store.results",
    "fit": "claims.compare",
    **dict.fromkeys(("break_even", "compare"), "contrasting"),
    **dict.fromkeys(("figures", "query", "rates", "report", "sensitivity"), "analysing"),
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'gridrun' has no attribute {name!r}")
    return getattr(import_module(f"gridrun.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
