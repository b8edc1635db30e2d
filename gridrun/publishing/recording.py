"""A sweep as it was written, in TOML, for its store to keep.

A data file is kept by its name and its hash, and never by its folder or its content. What TOML cannot hold,
and what the store has among its coordinates anyway, is replaced by a stand-in: a table with the key `KIND`.
"""

import datetime
import hashlib
import os
from collections.abc import Mapping
from numbers import Integral, Real
from pathlib import Path
from typing import Any

from gridrun.decimals import as_typed
from gridrun.publishing.writing import as_toml
from gridrun.sweep.definition.grid import Grid
from gridrun.sweep.definition.paired import CASE, SCENARIO

KIND = "stands for"
COORDINATES, SCIPY, FUNCTION, OBJECT = "coordinates", "scipy.stats", "function", "object"
FILES = "data_files"  # the table of their hashes
MOST_LISTED = 1000  # values of an axis, or cases
_MOST_SCENARIOS = 100
_KEYS_OF_FILES = ("file", "events", "years", "cases")  # under any other key, a file's name has an ending
_WITHOUT_FILES = ("parameters", "scenarios", "outputs", "study", "vectors", "whole_numbers")


def recorded(entries: Mapping[str, Any], grid: Grid, folder: Path) -> str:
    """Return the record of a sweep that has been checked, and whose paths start from `folder`."""
    given = _with_contracts_as_tables({key: value for key, value in entries.items() if value is not None})
    given["parameters"] = {
        name: _of_axis(value, grid.axes[name]) if name in grid.axes else value
        for name, value in given.get("parameters", {}).items()
    }
    if len(given.get("scenarios", ())) > _MOST_SCENARIOS:
        given["scenarios"] = {KIND: COORDINATES, "columns": list(grid.paired[SCENARIO].columns)}
    if CASE in grid.paired and not _names_a_file(given["cases"]):
        given["cases"] = {
            KIND: COORDINATES,
            "columns": [*grid.paired[CASE].columns, *grid.paired[CASE].labels],
        }
    if callable(study := given.get("study")):
        given["study"] = {KIND: FUNCTION, "name": getattr(study, "__name__", "")}
    if "quotes" in given:
        quotes = given["quotes"] if isinstance(given["quotes"], Mapping) else {"file": given["quotes"]}
        is_in_memory = "file" in quotes and not _names_a_file(quotes)
        given["quotes"] = {**quotes, "file": _stand_in(quotes["file"])} if is_in_memory else quotes

    files = _DataFiles(folder)
    plain = {
        key: _plain(value, key, None if key in _WITHOUT_FILES else files) for key, value in given.items()
    }
    return as_toml(plain | ({FILES: files.hashes} if files.hashes else {}))


def _with_contracts_as_tables(given: dict[str, Any]) -> dict[str, Any]:
    treaties = [given.get("layers", {}), given.get("quota_shares", {})]
    if all(
        isinstance(own, Mapping) and all(isinstance(v, Mapping) for v in own.values()) for own in treaties
    ):
        return given
    from gridrun.studies.programme.contract_objects import treaty_tables

    layers, quota_shares, share = treaty_tables(*treaties)
    parameters = dict(given["parameters"])
    if share is not None:
        parameters.setdefault("quota_share", share)
    others = {key: value for key, value in given.items() if key not in ("layers", "quota_shares")}
    tables = {"layers": layers, "quota_shares": quota_shares}
    return others | {"parameters": parameters} | {key: table for key, table in tables.items() if table}


def _of_axis(written: Any, values: Any) -> Any:
    """A range or a short list stays as it was written. An iterator has been used up by now."""
    if isinstance(written, Mapping) or (isinstance(written, list | tuple) and len(written) <= MOST_LISTED):
        return written
    return values.tolist() if len(values) <= MOST_LISTED else {KIND: COORDINATES}


def _names_a_file(value: Any) -> bool:
    return isinstance(value.get("file") if isinstance(value, Mapping) else value, str | os.PathLike)


class _DataFiles:
    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self.hashes: dict[str, str] = {}

    def name_for(self, text: str, key: str) -> str:
        """Return the name under which a file is recorded, or the text itself if it is no file's path."""
        path = self._folder / os.path.expanduser(text)
        if not (key in _KEYS_OF_FILES or path.suffix or len(Path(text).parts) > 1) or not os.path.exists(
            path
        ):
            return text
        digest = "unknown, since it was no regular file"
        if path.is_file():
            with path.open("rb") as file:
                digest = hashlib.file_digest(file, "sha256").hexdigest()
        name, number = path.name, 1
        while self.hashes.setdefault(name, digest) != digest:  # another file has that name
            number += 1
            name = f"{number}/{path.name}"
        return name


def _plain(value: Any, key: str, files: _DataFiles | None) -> Any:
    value = as_typed(os.fspath(value) if isinstance(value, os.PathLike) else value)
    if isinstance(value, str):
        return files.name_for(value, key) if files else str(value)
    if isinstance(value, bool | datetime.date):
        return value
    if isinstance(value, Real):
        return int(value) if isinstance(value, Integral) else float(value)
    if isinstance(value, Mapping) or (files and hasattr(value, "items") and getattr(value, "ndim", 0) == 1):
        return {str(name): _plain(each, str(name), files) for name, each in value.items() if each is not None}
    if isinstance(value, list | tuple | range | set | frozenset) or getattr(value, "ndim", 0) == 1:
        return [_plain(each, key, files) for each in value]
    return _plain(_stand_in(value), key, None)


def _stand_in(value: Any) -> dict[str, Any]:
    family = getattr(value, "dist", None)
    if family is not None and type(family).__module__.endswith(("_continuous_distns", "_discrete_distns")):
        return {KIND: SCIPY, "name": family.name, "arguments": value.args, "keywords": value.kwds}
    return {KIND: OBJECT, "name": type(value).__name__}
