"""The studies. Each is a module or folder here with a `STUDY`, as `interface` describes it."""

import pkgutil
from importlib import import_module
from typing import TYPE_CHECKING

from gridrun.errors import InputError, suggest
from gridrun.studies.interface import StudyDeclaration

if TYPE_CHECKING:
    import xarray as xr


def _modules() -> list[str]:
    return [module.name for module in pkgutil.iter_modules(__path__)]


def find_study(name: str) -> StudyDeclaration | None:
    """It imports no other study."""
    return _declared(name) if name in _modules() else None


def _declared(module: str) -> StudyDeclaration | None:
    return getattr(import_module(f"{__name__}.{module}"), "STUDY", None)


def study_of(results: "xr.Dataset") -> StudyDeclaration | None:
    """None for a user's function, for a study of a later release, and for results that name none."""
    return find_study(str(results.attrs.get("study", "")))


def all_studies() -> list[StudyDeclaration]:
    return sorted(filter(None, map(_declared, _modules())), key=lambda study: study.place)


def default_study() -> StudyDeclaration:
    return all_studies()[0]


def study_named(written: str) -> StudyDeclaration:
    """The study that a user asks for, or a refusal."""
    if study := find_study(str(written).strip().lower()):
        return study
    remedy = suggest(written, [each.name for each in all_studies()])
    raise InputError(f"study = {written!r} is not known. {remedy}")
