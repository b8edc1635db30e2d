"""The report's own findings and figures on how an output varies, told which axes of the model suit them."""

from collections.abc import Iterator
from functools import partial

from gridrun.presentation import findings
from gridrun.presentation.declaration import Presentation
from gridrun.presentation.figures import drivers
from gridrun.presentation.figures.plot import (
    Plot,
)
from gridrun.presentation.figures.regimes import regime_map
from gridrun.presentation.findings import Finding
from gridrun.presentation.slices import Arrangement
from gridrun.presentation.survey import Survey
from gridrun.studies.common.parameters import SIZE_UNITS
from gridrun.studies.common.report.convergence import degradation

PAPER = ("Bølviken and Wang", "Optimal reinsurance for risk over surplus ratios")
# Families differ more, the wider their spread.
_ARRANGEMENT = Arrangement(along=tuple(SIZE_UNITS), panels={"severity": "severity_sd"})

comparison = partial(findings.comparison, layout=_ARRANGEMENT)
comparison_figure = partial(drivers.comparison, layout=_ARRANGEMENT)
DRIVER_FIGURES = {"tornado": drivers.tornado, "sobol": drivers.sobol}


def extremes(survey: Survey) -> Iterator[Finding]:
    """The finding on a single contract has given its ratio already."""
    if survey.axes or survey.of != "ratio" or not survey.ranges["ratio"].finite:
        yield from findings.extremes(survey)


def response(survey: Survey) -> Plot | None:
    is_ratio = survey.glossary and survey.of and survey.of.endswith("ratio")
    benchmark = ("optimal_ratio", "best contract") if survey.of == "ratio" else ("", "")
    return drivers.response(survey, ("attachment",), benchmark, "Lower is better." if is_ratio else "")


# For a study that has no presentation, a user's function, and results that have lost their study's name.
PLAIN = Presentation(
    findings=(findings.extremes, findings.drivers, comparison, findings.regimes),
    figures={
        "response": response,
        "regimes": regime_map,
        "comparison": comparison_figure,
        "degradation": degradation,
        **DRIVER_FIGURES,
    },
    of_case=(findings.main_value,),
    listed=("degradation",),
)
