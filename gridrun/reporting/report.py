"""One self-contained HTML page: findings, figures, assumptions and provenance."""

import base64
import os
from datetime import UTC, datetime
from pathlib import Path

import jinja2

from gridrun import __version__
from gridrun.analysis.convergence.rates import REPLICATE
from gridrun.analysis.glossary import INSURANCE_STUDIES, RULE_TERM, TERMS
from gridrun.analysis.results import grid
from gridrun.analysis.results.conditions import Where
from gridrun.analysis.results.text import shortened
from gridrun.analysis.tables.files import check_destination, replacing
from gridrun.errors import InputError
from gridrun.reporting import appendix
from gridrun.reporting.figures import charts
from gridrun.reporting.findings import contracts, shortcuts, variation
from gridrun.reporting.plots.canvas import Chart, rendered
from gridrun.reporting.survey import Survey
from gridrun.wording import counted

_FINDINGS = (
    contracts.frontier,
    contracts.best_contract,
    contracts.treaty,
    contracts.worth_ceding,
    shortcuts.attachment_range,
    shortcuts.estimation,
    variation.extremes,
    variation.drivers,
    contracts.price,
    contracts.upper_limit,
    variation.comparison,
    contracts.kinds,
    shortcuts.rules,
)
_SIGNATURE = b'<meta name="generator" content="gridrun'


def report(
    results: grid.Results,
    path: str | os.PathLike[str],
    *,
    where: Where = None,
    base: Where = None,
    of: str | None = None,
    overwrite: bool = False,
) -> Path:
    """Write a report that opens offline, and return its path.

    Parameters
    ----------
    results
        A Dataset or DataArray, lazy or not, or the path or URL of a store.
    path
        The HTML file. An earlier report there is replaced.
    where
        Conditions on the axes, as in `query`.
    base
        The base case, through which figures slice the grid, as in `sensitivity`.
    of
        The output whose range and drivers are reported. The study's main output by default.
    overwrite
        Whether a file that is not a report may be replaced too.
    """
    destination = report_destination(path, overwrite=overwrite)
    write_report(Survey(results, where=where, base=base, of=of), destination)
    return destination


def report_destination(path: str | os.PathLike[str], *, overwrite: bool) -> Path:
    if Path(path).suffix.lower() not in (".html", ".htm"):
        raise InputError(f"The report {str(path)!r} is a web page, so its name must end in .html.")
    try:
        with Path(path).expanduser().open("rb") as earlier:
            overwrite |= _SIGNATURE in earlier.read(500)
    except OSError:
        pass
    return check_destination(path, overwrite=overwrite)


def write_report(survey: Survey, destination: Path) -> dict[str, Chart]:
    results, drawn, doubts = survey.results, charts(survey), grid.doubts(survey.regimes)
    grid.warn(doubts)
    name = shortened(survey.study.removeprefix("function:"), 60)
    title, question = INSURANCE_STUDIES.get(survey.study, (f"Results of {name or 'a sweep'}", ""))
    has_rules = "approximation" in results.dims and survey.has("degradation")
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("gridrun.reporting", ""),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    page = environment.get_template("report.html").render(
        title=title,
        question=question,
        scope=counted(survey.cases, "case"),
        date=f"{datetime.now(UTC):%d %B %Y}",
        version=__version__,
        doubts=doubts,
        findings=[finding for find in _FINDINGS for finding in find(survey)],
        charts=[(key, chart, _data_url(chart)) for key, chart in drawn.items()],
        base_case=survey.case(None, REPLICATE),
        outputs=appendix.outputs(survey),
        every_case=appendix.every_case(survey),
        terms=(TERMS | (RULE_TERM if has_rules else {})) if survey.is_insurance else {},
        assumptions=appendix.assumptions(survey),
        scenarios=appendix.scenarios(survey),
        remarks=appendix.remarks(survey),
        provenance=appendix.provenance(survey),
    )
    with replacing(destination) as draft:
        draft.write_text(page, encoding="utf-8")
    return drawn


def _data_url(chart: Chart) -> str:
    return f"data:image/svg+xml;base64,{base64.b64encode(rendered(chart.figure, 'svg')).decode()}"
