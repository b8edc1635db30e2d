"""Amounts, counts and modelling choices in plain words."""

import math
from collections.abc import Mapping, Sequence

import numpy as np

from gridrun.claims.keys import PARAMETERS, option
from gridrun.claims.model import Model
from gridrun.wording import counted


def amount(value: float) -> str:
    return f"{value:,.12g}" if value < 1e12 else f"{value:,.0f}"


def listed_rows(numbers: Sequence[int] | np.ndarray) -> str:
    more = f" and {len(numbers) - 5:,} more" if len(numbers) > 5 else ""
    return f"row{'s' if len(numbers) > 1 else ''} {', '.join(map(str, numbers[:5]))}{more}"


def quoted(cell: object) -> str:
    """A user's text, short and with nothing left in it that a terminal would act on."""
    text = str(cell).strip()
    return repr(text if len(text) <= 60 else text[:57] + "...")


def described(parameters: Mapping[str, float], errors: Mapping[str, float] | None = None) -> str:
    errors = errors or {}
    return ", ".join(
        f"{name} {value:.6g}" + (f" (se {errors[name]:.3g})" if name in errors else "")
        for name, value in parameters.items()
    )


def what_mu_counts(model: Model, claims: np.ndarray) -> str:
    if model.threshold:
        return f"mu counts only claims of at least {amount(model.threshold)}, at their full size."
    if model.family == "threshold_pareto":
        return f"mu counts only claims from the smallest in the file up, {amount(claims.min())}."
    if model.family in PARAMETERS:
        return "mu counts all claims above zero: the fit takes the file to have no reporting threshold."
    zeros = np.count_nonzero(claims == 0)
    start = f"the {zeros:,} of zero included" if zeros else f"from {amount(claims.min())} up"
    return f"mu counts claims like those in the file, {start}."


def modelling_remarks(model: Model, amounts: np.ndarray) -> list[str]:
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
    starts_at_zero = model.family in PARAMETERS and model.family != "threshold_pareto"
    if starts_at_zero and not model.threshold and _starts_abruptly(claims):
        remarks.append(
            f"The claims start abruptly at {amount(claims.min())}. If smaller ones go unreported, a fit "
            f"is biased without the reporting threshold, such as {option('threshold', float(claims.min()))}."
        )
    return remarks + _limit_remarks(model, claims)


def _starts_abruptly(claims: np.ndarray) -> bool:
    smallest, tenth, half = np.quantile(claims, [0, 0.1, 0.5])
    return bool(len(claims) >= 20 and tenth - smallest < min((half - tenth) / 2, smallest / 3))


def _limit_remarks(model: Model, claims: np.ndarray) -> list[str]:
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
    elif model.family != "empirical" and (ties := np.count_nonzero(claims == largest)) > 2:
        remarks.append(
            f"{ties:,} claims equal the largest. If that is a policy limit, the fit understates the tail: "
            f"give {option('limit', largest)}."
        )
    if model.cap < math.inf:
        remarks.append(f"Each modelled claim is capped at {amount(model.cap)}.")
    return remarks
