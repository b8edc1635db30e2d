"""The studies. Each is one module: its parameters, its outputs, and a block function."""

from collections.abc import Mapping
from importlib import import_module
from pathlib import Path
from typing import Any

from gridrun.declarations import Study
from gridrun.errors import InputError, suggest
from gridrun.studies.severities import Severities

STUDIES = ("ratio", "frontier", "psi", "treaty", "estimation_error")


def make_study(name: str, severities: Mapping[str, Mapping[str, Any]], folder: Path) -> Study:
    """The study of this name, with the `[severities]` tables read. Their paths are relative to `folder`."""
    key = str(name).strip().lower()
    if key not in STUDIES:
        raise InputError(f"study = {name!r} is not known. {suggest(name, STUDIES)}")
    return import_module(f"gridrun.studies.{key}").make(Severities.read(severities, folder))
