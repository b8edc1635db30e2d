"""The findings and figures of the study "treaty"."""

import math
from collections.abc import Iterator
from functools import partial

import numpy as np

from gridrun.optimise.regimes import ONE_LAYER
from gridrun.presentation import findings
from gridrun.presentation.cases import ShownCase
from gridrun.presentation.declaration import Presentation
from gridrun.presentation.figures.regimes import regime_map
from gridrun.presentation.findings import Finding
from gridrun.presentation.stacks import Stack
from gridrun.studies.common.report import contract, variation, words
from gridrun.studies.common.report.contract import account_of, cover_of
from gridrun.studies.common.report.variation import PAPER
from gridrun.text.numbers import in_prose, percent

_HEADROOM = 1.2  # times the highest limit: room for a tier without a top


def against_the_best(case: ShownCase) -> Iterator[Finding]:
    ratio, best = case["ratio"], case["optimal_ratio"]
    if ratio == np.inf:
        standing = "leaves no profit"
    elif ratio == 0:
        standing = "leaves a profit and needs no capital"
    elif not (best > 0 and np.isfinite(ratio)):
        standing = "gives the following"
    elif abs(ratio / best - 1) < 1e-4:
        standing = "is as good as the best contract"
    elif ratio < best:
        standing = (
            f"needs {percent(1 - ratio / best)} less capital for its profit than any at the model's price"
        )
    else:
        standing = f"needs {percent(ratio / best - 1)} more capital for its profit than the best contract"
    yield Finding(
        case.opening(f"the treaty {standing}."), f"It reinsures {cover_of(case)}. {account_of(case)}"
    )
    if np.isfinite(case["optimal_attachment"]):
        detail = f"Its ratio is {in_prose(best)}, at the model's price." if np.isfinite(best) else ""
        yield Finding(f"The best contract reinsures {cover_of(case, 'optimal_')}.", detail)


def side_by_side(case: ShownCase) -> Iterator[Stack]:
    """The treaty and the best contract, on one scale."""
    titles = {"": "This treaty", "optimal_": "The best contract"}
    limits = (case[prefix + name] for prefix in titles for name in contract.LIMIT_NAMES)
    reach = _HEADROOM * max(filter(math.isfinite, limits), default=0)
    for prefix, title in titles.items():
        yield from contract.stack(case, prefix, title, reach)


def presentation() -> Presentation:
    return Presentation(
        findings=(
            variation.extremes,
            findings.drivers,
            variation.comparison,
            partial(findings.regimes, expected=ONE_LAYER),
        ),
        figures={
            "response": variation.response,
            "layer": partial(contract.layer, prefix="optimal_"),
            "regimes": regime_map,
            "comparison": variation.comparison_figure,
            **variation.DRIVER_FIGURES,
        },
        of_case=(against_the_best, side_by_side),
        key_outputs=contract.KEY_OUTPUTS,
        beside={"ratio": ("optimal_ratio",)},
        vocabulary=words.vocabulary,
        source=PAPER,
    )
