"""The words of each study, gathered from its declarations, for the report and the manual."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from gridrun.declarations import Glossary, Output, Parameter
from gridrun.studies import all_studies
from gridrun.studies.common.parameters import model_parameters
from gridrun.studies.interface import StudyDeclaration
from gridrun.studies.lines import recorded_lines
from gridrun.studies.severities import Severities


def by_study() -> dict[str, Glossary]:
    """Every study's terms, parameters, outputs and regimes, in the order of the studies."""
    return {study.name: glossary_of(study) for study in all_studies()}


def glossary_of(declared: StudyDeclaration, definitions: Mapping[str, Any] | None = None) -> Glossary:
    """With the `definitions` that results record, it also has what their tables added."""
    study, lines = declared.make({}, Path()), recorded_lines(definitions or {})
    entries = (
        *study.parameters,
        *(model_parameters(Severities(lines=lines)) if lines else ()),
        *study.outputs,
        *(declared.added_by_tables(definitions) if definitions else ()),
    )
    return Glossary(
        declared.title,
        declared.question,
        declared.terms,
        tuple({entry.name: entry for entry in entries if isinstance(entry, Parameter)}.values()),
        tuple(entry for entry in entries if isinstance(entry, Output)),
    )
