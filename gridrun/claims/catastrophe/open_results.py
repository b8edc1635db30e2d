"""The tables of Open Results Data (ORD) that cannot be a line, known by their columns."""

from collections.abc import Collection

from gridrun.claims.catastrophe.meanings import QUANTILE
from gridrun.claims.catastrophe.spellings import RETURN_PERIOD
from gridrun.claims.cells.headings import Heading
from gridrun.claims.columns.layout import Layout

USE_PERIODS = 'Use the period loss table of the same run (SPLT or MPLT; in a sweep file: years = "FILE").'

_OF_A_CURVE = Heading("ep(?:type|calc|method)|groupmethod")
_OF_CONVERGENCE = Heading("samplesize|lowerci|upperci")
_MEAN = Heading("mean(?:loss)?|aal")


def why_unusable(layout: Layout, roles: Collection[str]) -> str | None:
    """What a table is and what to use instead, if it does not say how often each loss happens."""

    def has(heading: Heading) -> bool:
        return any(map(heading, layout.names))

    has_frequencies = "rate" in roles or "year" in roles
    is_curve = has(_OF_A_CURVE) or ("summary" in roles and not has_frequencies)
    if has(RETURN_PERIOD) and "event" not in roles and is_curve:
        kind = "PSEPT" if "sample" in roles else "EPT"
        return (
            f"It is an exceedance probability table ({kind}). Its rows are points of an exceedance curve, "
            f"and not events. {USE_PERIODS}"
        )
    if has_frequencies:
        return None
    if "summary" in roles and "event" not in roles and has(_MEAN):
        kind = "convergence table (ALCT)" if has(_OF_CONVERGENCE) else "table (ALT)"
        return f"It is an average loss {kind}, which has only the year's mean and sd. {USE_PERIODS}"
    if "event" not in roles or has(RETURN_PERIOD):
        return None
    if "sample" in roles:
        kind = "sample event loss table (SELT)"
    elif has(QUANTILE):
        kind = "quantile event loss table (QELT)"
    elif "summary" in roles:
        kind = "moment event loss table (MELT)"
    else:
        return None
    return (
        f"It is a {kind} with no rates and no periods, so it does not say how often the events happen. "
        f"{USE_PERIODS}"
    )
