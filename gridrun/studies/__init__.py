"""The studies. Each is a module or folder here with a `STUDY`, as `interface` describes it."""

import pkgutil
from importlib import import_module

from gridrun.errors import InputError, suggest
from gridrun.studies.interface import StudyDeclaration


def _modules() -> list[str]:
    return [module.name for module in pkgutil.iter_modules(__path__)]


def find_study(name: str) -> StudyDeclaration | None:
    """It imports no other study."""
    return getattr(import_module(f"{__name__}.{name}"), "STUDY", None) if name in _modules() else None


def all_studies() -> list[StudyDeclaration]:
    """The default comes first."""
    return sorted(filter(None, map(find_study, _modules())), key=lambda study: study.place)


def study_named(written: str) -> StudyDeclaration:
    """The study that a user asks for, or a refusal."""
    if study := find_study(str(written).strip().lower()):
        return study
    remedy = suggest(written, [each.name for each in all_studies()])
    raise InputError(f"study = {written!r} is not known. {remedy}")
