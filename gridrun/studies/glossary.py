"""The words of each study, gathered from its declarations, for the report and the manual."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from gridrun.declarations import Glossary, Output, Parameter
from gridrun.studies import all_studies
from gridrun.studies.interface import StudyDeclaration


def by_study() -> dict[str, Glossary]:
    """Every study's terms, parameters, outputs and regimes, in the order of the studies."""
    return {study.name: glossary_of(study) for study in all_studies()}


def glossary_of(declared: StudyDeclaration, definitions: Mapping[str, Any] | None = None) -> Glossary:
    """With the `definitions` that results record, it also has what their tables added."""
    study = declared.make({}, Path())
    entries = (
        *study.parameters,
        *study.outputs,
        *(declared.added_by_tables(definitions) if definitions else ()),
    )
    return Glossary(
        declared.title,
        declared.question,
        declared.terms,
        tuple(entry for entry in entries if isinstance(entry, Parameter)),
        tuple(entry for entry in entries if isinstance(entry, Output)),
    )
