"""The report of the study "programme": `findings` and `figures` of one `case`, then how that varies."""

from dataclasses import replace

from gridrun.optimise.regimes import ONE_LAYER, TWO_LAYER
from gridrun.presentation.declaration import Presentation
from gridrun.presentation.figures.regimes import regime_map
from gridrun.presentation.findings import drivers, regimes
from gridrun.presentation.survey import Survey
from gridrun.presentation.vocabulary import Vocabulary
from gridrun.studies.common.report import contract, variation, words
from gridrun.studies.programme.outputs import PROPORTIONAL, TOWER
from gridrun.studies.programme.quotes import report as quotes
from gridrun.studies.programme.report import figures, findings, money
from gridrun.studies.programme.report.case import structure_of
from gridrun.studies.programme.terms import MINIMUM_RATE_ON_LINE


def _regimes_tell(survey: Survey) -> bool:
    """The number of layers goes without saying."""
    return not set(survey.regimes) <= {ONE_LAYER.name, TWO_LAYER.name, TOWER.name, PROPORTIONAL.name}


def _vocabulary(survey: Survey) -> Vocabulary:
    """A treaty's terms that are not money are read in per cent too."""
    usual, terms = words.vocabulary(survey), structure_of(survey).treaty_parameters
    shares = [
        name for name, term in terms.items() if term.units != "money" and not (term.choices or term.whole)
    ]
    meanings = dict(usual.terms)
    if "capital" in survey.results.coords and (survey.results["capital"] != "loss").any():
        meanings["Capital at risk"] = (
            "The loss of a bad year, on the basis of capital and by the risk measure."
        )
    return replace(usual, shares={*usual.shares, *shares, MINIMUM_RATE_ON_LINE.name}, terms=meanings)


def presentation() -> Presentation:
    return Presentation(
        findings=(
            quotes.findings,
            findings.all_searches,
            money.what_is_simulated,
            variation.extremes,
            drivers,
            variation.comparison,
            lambda survey: regimes(survey) if _regimes_tell(survey) else (),
        ),
        figures={
            "tower": figures.tower,
            "return_periods": figures.return_periods,
            "underwriting_loss": figures.underwriting_loss,
            **quotes.FIGURES,
            "search": figures.search,
            "response": variation.response,
            "regimes": lambda survey: regime_map(survey) if _regimes_tell(survey) else None,
            "comparison": variation.comparison_figure,
            **variation.DRIVER_FIGURES,
        },
        of_case=(findings.of_case,),
        stacks_replace="tower",
        curves=figures.curves,
        key_outputs=contract.KEY_OUTPUTS,
        beside={"ratio": ("ratio_no_cover", "optimal_ratio")},
        vocabulary=_vocabulary,
        source=variation.PAPER,
    )
