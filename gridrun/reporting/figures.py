"""The figures that suit a set of results."""

from matplotlib.figure import Figure

from gridrun.analysis.results import grid
from gridrun.analysis.results.conditions import Where
from gridrun.reporting.plots import contract, convergence, curves, drivers
from gridrun.reporting.plots.canvas import Chart, styled
from gridrun.reporting.survey import Survey

# In the order of the report. A figure's name is that of its function.
_PLOTS = (
    curves.frontier,
    curves.psi,
    convergence.attachment_range,
    drivers.response,
    contract.layer,
    contract.regimes,
    drivers.comparison,
    convergence.degradation,
    drivers.tornado,
    drivers.sobol,
)


def figures(
    results: grid.Results, *, where: Where = None, base: Where = None, of: str | None = None
) -> dict[str, Figure]:
    """The figures of the report, by name, as matplotlib figures to change or to `savefig`.

    The arguments are those of `report`. Only the figures that suit the results are there.
    """
    survey = Survey(results, where=where, base=base, of=of)
    grid.warn(grid.doubts(survey.regimes))
    return {name: chart.titled() for name, chart in charts(survey).items()}


def charts(survey: Survey) -> dict[str, Chart]:
    with styled():
        return {plot.__name__: chart for plot in _PLOTS if (chart := plot(survey))}
