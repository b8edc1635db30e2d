"""One self-contained HTML page: what if, findings, figures, assumptions and provenance."""

import base64
import os
from dataclasses import replace
from datetime import UTC, datetime
from functools import partial
from pathlib import Path
from typing import NamedTuple

from gridrun.analysis.results import grid
from gridrun.analysis.tables.files import check_destination, replacing
from gridrun.declarations import REPLICATE
from gridrun.errors import InputError
from gridrun.presentation.figures.plot import Figure
from gridrun.reporting import appendix
from gridrun.reporting.front import Front
from gridrun.reporting.plots.canvas import PHONE, Chart, rendered
from gridrun.reporting.plots.drawing import drawn
from gridrun.reporting.samples import OverRows
from gridrun.reporting.survey import PresentedSurvey
from gridrun.reporting.templates import environment
from gridrun.reporting.what_if.part import what_if
from gridrun.sweep.definition.paired import CASE, SAMPLE, SCENARIO
from gridrun.text.labels import shortened
from gridrun.text.numbers import counted
from gridrun.text.regimes import unmarked
from gridrun.version import __version__

_MOST_BYTES = 10_000_000  # what any mail server lets through
_SIGNATURE = b'<meta name="generator" content="gridrun'


def report_destination(path: str | os.PathLike[str], *, overwrite: bool) -> Path:
    if Path(path).suffix.lower() not in (".html", ".htm"):
        raise InputError(f"The report {str(path)!r} is a web page, so its name must end in .html.")
    try:
        with Path(path).expanduser().open("rb") as earlier:
            overwrite |= _SIGNATURE in earlier.read(500)
    except OSError:
        pass
    return check_destination(path, overwrite=overwrite)


class Picture(NamedTuple):
    """A figure as the page holds it: an image for a page or a wide screen, and one for a phone."""

    title: str
    caption: str
    wide: str
    narrow: str


def all_figures(survey: PresentedSurvey) -> dict[str, Figure]:
    figures = _figures(survey)
    if survey.samples is not None:  # the page says so once, but a figure in a paper stands alone
        one = f"This is for one sampled case, number {survey.results[SAMPLE].item()}."
        figures = {
            name: replace(each, caption=f"{each.caption} {one}".strip()) for name, each in figures.items()
        }
    return OverRows(survey).figures | figures


def _figures(survey: PresentedSurvey) -> dict[str, Figure]:
    return {name: figure for name, make in survey.presentation.figures.items() if (figure := make(survey))}


def picture(figure: Figure, wide: Chart) -> Picture:
    return Picture(figure.title, figure.caption, _data_url(wide), _data_url(drawn(figure, PHONE)))


def write_report(survey: PresentedSurvey, destination: Path, front: Front | None = None) -> dict[str, Chart]:
    figures, warnings = _figures(survey), grid.unreliable_cells(survey.all_regimes)
    grid.warn(warnings)
    if (inaccurate := survey.results.attrs.get("inaccurate_cells")) and not survey.regimes:
        warnings.append(unmarked(inaccurate))
    front = front or _plain_front(survey)
    assumptions, varied = appendix.assumptions(survey)
    found = {name: drawn(figure) for name, figure in figures.items()}
    render = partial(
        environment().get_template("report.html").render,
        csv_name=f"{destination.stem}.csv",
        front=front,
        scope=counted(survey.cases, "case"),
        date=f"{datetime.now(UTC):%d %B %Y}",
        version=__version__,
        warnings=[*front.warnings, *warnings],
        findings=[finding for find in survey.presentation.findings for finding in find(survey)],
        charts={name: picture(figure, found[name]) for name, figure in figures.items()},
        front_charts=[[picture(each, drawn(each)) for each in section.figures] for section in front.sections],
        base_case=survey.case(None, REPLICATE),
        outputs=appendix.outputs(survey),
        every_case=appendix.every_case(survey),
        terms=appendix.terms(survey),
        source=survey.presentation.source,
        assumptions=assumptions,
        varied=varied,
        axes=len(survey.axes),
        paired={
            "Scenarios": appendix.paired_rows(survey, SCENARIO),
            "Cases": appendix.paired_rows(survey, CASE),
        },
        remarks=appendix.remarks(survey),
        stored_names=appendix.stored_names(survey),
        provenance=appendix.provenance(survey),
    )
    part = what_if(survey)
    while len(page := render(part=part).encode()) > _MOST_BYTES:
        fewer = what_if(survey, part.count // 2)
        if fewer.count == part.count:
            break
        part = fewer
    with replacing(destination) as draft:
        draft.write_bytes(page)
    return found


def _plain_front(survey: PresentedSurvey) -> Front:
    sections = OverRows(survey).sections
    if survey.glossary:
        return Front(survey.glossary.title, survey.glossary.question, sections)
    name = shortened(survey.study.removeprefix("function:"), 60) or "a sweep"
    return Front(f"Results of {name}", sections=sections)


def _data_url(chart: Chart) -> str:
    return f"data:image/svg+xml;base64,{base64.b64encode(rendered(chart.figure, 'svg')).decode()}"
