"""The outputs on the underwriting result, and on the quota shares."""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from gridrun.declarations import Inputs, Output
from gridrun.studies.programme.statement.layout import account_outputs
from gridrun.studies.programme.structure import Structure

_MOST_ACCOUNTS = 200  # cells that get one unasked. Each goes through many years, which can take a second

_OF_THE_RESULT = (
    Output(
        "chance_of_loss",
        "chance of a year of loss",
        meaning="The chance that the year ends in an underwriting loss. It has no error estimate.",
    ),
    Output(
        "gross_chance_of_loss",
        "chance of a year of loss without cover",
        meaning="The chance that the year's claims and expenses exceed the premium income.",
    ),
    Output(
        "underwriting_loss",
        "underwriting loss by return period",
        "money",
        "return_period",
        meaning="The underwriting loss that is exceeded once in so many years. A profit is negative. It is "
        "meant for figures, and has no error estimate.",
        is_detail=True,
    ),
    Output(
        "gross_underwriting_loss",
        "underwriting loss without cover by return period",
        "money",
        "return_period",
        meaning="The claims that are exceeded once in so many years, with expenses, less the premium income.",
        is_detail=True,
    ),
)
_UNDERWRITING_SIMULATED = Output(
    "underwriting_simulated",
    "whether the underwriting loss is simulated",
    noun="sign that the underwriting loss is simulated",
    meaning="It is 1 if underwriting_loss and chance_of_loss come from simulated years, as they may where "
    "the other figures are exact.",
)
OF_ALL_QUOTA_SHARES = (
    Output(
        "ceded_premium",
        "premium ceded to quota shares",
        "money",
        meaning="The premium that the quota shares take, before any commission.",
    ),
    Output(
        "ceded_loss",
        "expected loss ceded to quota shares",
        "money",
        meaning="What the quota shares pay in an average year, after any cap or corridor.",
    ),
    Output(
        "commission",
        "expected commission",
        "money",
        meaning="The commission that the quota shares pay in an average year, with any profit commission.",
    ),
)
OF_EACH_QUOTA_SHARE = (
    *(
        replace(
            output,
            name=f"treaty_{output.name}",
            long_name=long_name,
            noun=long_name,
            inner="treaty",
            meaning=f"The {output.name} of this quota share alone.",
        )
        for output, long_name in zip(
            OF_ALL_QUOTA_SHARES,
            (
                "premium ceded to the quota share",
                "expected loss ceded to the quota share",
                "expected commission of the quota share",
            ),
            strict=True,
        )
    ),
    Output(
        "ratio_without_treaty",
        "the ratio without the quota share",
        inner="treaty",
        meaning="The ratio if this quota share is dropped, and the other treaties stay as they are.",
        if_nan="it could not be computed to 0.1%",
        if_infinite="there is no surplus without the quota share",
    ),
)


def money_outputs(structure: Structure, is_cheap: Callable[[Inputs], bool]) -> tuple[Output, ...]:
    """Return them, with the sweeps that have them by default. `is_cheap` says where to drop each treaty."""

    def is_about_money(inputs: Inputs) -> bool:
        """A grid that knows only loadings and the net loss is spared the work."""
        return (
            inputs["beta"].ndim == 0
            or "gamma" not in inputs
            or bool(structure.quota_shares)
            or bool(np.any(inputs["capital"] == "underwriting_loss"))
            or any(layer.key("swing_factor") in inputs for layer in structure.layers)
        )

    def has_quota_shares(inputs: Inputs) -> bool:
        return is_about_money(inputs) or bool(np.any(inputs.get("quota_share", 1)))

    def may_differ(inputs: Inputs) -> bool:
        """Only these terms can leave the net loss exact, and not the underwriting loss."""
        swings = (layer.key("swing_factor") in inputs for layer in structure.layers)
        return bool(structure.quota_shares) or any(swings)

    def has_account(inputs: Inputs) -> bool:
        cells = math.prod(np.broadcast_shapes(*(array.shape for array in inputs.values())))
        return structure.account_is_asked_for or ("gamma" not in inputs and cells <= _MOST_ACCOUNTS)

    *of_each, without = OF_EACH_QUOTA_SHARE
    return (
        *(replace(output, by_default=is_about_money) for output in _OF_THE_RESULT),
        *(replace(output, by_default=has_quota_shares) for output in OF_ALL_QUOTA_SHARES),
        *(replace(output, by_default=lambda _: bool(structure.quota_shares)) for output in of_each),
        replace(without, by_default=lambda inputs: bool(structure.quota_shares) and is_cheap(inputs)),
        replace(_UNDERWRITING_SIMULATED, by_default=may_differ),
        *account_outputs(has_account),
    )
