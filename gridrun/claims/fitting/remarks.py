"""What a model makes of a file's claims, in plain words."""

import math

import numpy as np

from gridrun.claims.fitting.severity_model import SeverityModel
from gridrun.claims.fitting.threshold import abrupt_start
from gridrun.claims.keys import NO_COLUMN, option
from gridrun.text.numbers import amount, counted


def what_is_counted(model: SeverityModel, claims: np.ndarray) -> str:
    """The rest of a sentence on the claim rate."""
    if model.threshold:
        return f"counts only claims of at least {amount(model.threshold)}, at their full size."
    if model.starts_at_threshold:
        return f"counts only claims from the smallest in the file up, {amount(claims.min())}."
    if model.has_density:
        return "counts all claims above zero: the fit takes the file to have no reporting threshold."
    zeros = np.count_nonzero(claims == 0)
    start = f"the {zeros:,} of zero included" if zeros else f"from {amount(claims.min())} up"
    return f"counts claims like those in the file, {start}."


def modelling_remarks(model: SeverityModel, amounts: np.ndarray, *, own_limits: bool = False) -> list[str]:
    """What the model leaves out of a file's amounts, and what the limit and the cap do."""
    used = model.uses(amounts)
    claims, left = amounts[used], amounts[~used]
    remarks = []
    if left.size:
        why = f"below the threshold, with sum {amount(left.sum())}" if model.threshold else "of zero"
        remarks.append(
            f"Left out of the {'model' if model.threshold else 'fit'}: {counted(left.size, 'claim')} {why}. "
            f"That leaves {claims.size:,}, with sum {amount(claims.sum())}."
        )
    if model.has_density and not model.threshold and (abrupt := abrupt_start(claims)):
        start, strays = abrupt
        if strays or not model.starts_at_threshold:
            but = f", but for {counted(strays, 'smaller one')}" if strays else ""
            remarks.append(
                f"The claims start abruptly at {amount(start)}{but}. If smaller ones go unreported, a fit is "
                f"biased without the reporting threshold, such as {option('threshold', _typed(start))}."
            )
    return remarks + limit_remarks(model, claims, own_limits)


def _typed(start: float) -> float:
    return float(math.floor(start)) if start >= 1e6 else start


def own_limit_remarks(model: SeverityModel, stopped: int, column: str) -> list[str]:
    if not stopped:
        return []
    subject = (
        f"{counted(stopped, 'claim')} at {'its' if stopped == 1 else 'their'} own limit in column {column}"
    )
    if model.family == "empirical":
        return [
            f"The empirical family takes the {subject} as recorded. A fit would take such claims as censored."
        ]
    return [
        f"The fit takes {subject} as censored: at least that large. Modelled claims are losses before any "
        f"such limit. To fit the amounts as recorded, give {option('limit_column', NO_COLUMN)}."
    ]


def limit_remarks(model: SeverityModel, claims: np.ndarray, own_limits: bool) -> list[str]:
    remarks = []
    largest = float(claims.max())
    if model.limit < math.inf:
        above = np.count_nonzero(claims > model.limit)
        remarks.append(
            f"The fit takes {counted(np.count_nonzero(claims >= model.limit), 'claim')} as censored at the "
            f"limit {amount(model.limit)}: at least that large."
            + (f" The file has {above:,} of them above the limit; their excess is ignored." if above else "")
        )
        if model.cap == math.inf:
            remarks.append(
                f"Modelled claims can exceed the limit. If it still holds, add {option('cap', model.limit)}."
            )
    elif model.family != "empirical" and not own_limits and (ties := np.count_nonzero(claims == largest)) > 2:
        remarks.append(
            f"{ties:,} claims equal the largest. If that is a policy limit, the fit understates the tail: "
            f"give {option('limit', largest)}."
        )
    if model.cap < math.inf:
        remarks.append(f"Each modelled claim is capped at {amount(model.cap)}.")
    return remarks
