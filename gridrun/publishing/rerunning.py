"""From what a store keeps to the entries of a sweep that gives its results again."""

import json
import keyword
import re
import tomllib
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from gridrun.defining import resolve
from gridrun.errors import InputError
from gridrun.publishing.recording import COORDINATES, FILES, FUNCTION, KIND, MOST_LISTED, SCIPY
from gridrun.publishing.writing import Code
from gridrun.studies import study_of
from gridrun.sweep.definition import labels
from gridrun.sweep.definition.paired import CASE, SCENARIO
from gridrun.text.labels import printable

CASES_FILE = "cases_of_the_store.csv"


@dataclass
class Recipe:
    entries: dict[str, Any] = field(default_factory=dict)  # empty if the store cannot say
    files: dict[str, str] = field(default_factory=dict)  # the SHA-256 of each data file, by name
    cases: pd.DataFrame | None = None  # too many to list: they go into `CASES_FILE`
    needs: list[str] = field(default_factory=list)  # what the user has to supply in Python
    uses_scipy: bool = False

    @property
    def suits_a_sweep_file(self) -> bool:
        return bool(self.entries) and not (self.needs or self.uses_scipy)


def recipe_of(results: xr.Dataset) -> Recipe:
    record = json.loads(results.attrs["sweep"])
    if "sweep_file" not in results.attrs:
        return Recipe(_from_the_record(results, record), dict(_hashes_in(record["definitions"])))
    entries = tomllib.loads(results.attrs["sweep_file"])
    recipe = Recipe(files=entries.pop(FILES, {}))
    if _kind(entries.get("scenarios")):
        rows = _rows(results, record, SCENARIO, entries["scenarios"]["columns"])
        entries["scenarios"] = rows.set_index(SCENARIO).to_dict("index")
    if _kind(entries.get("cases")):
        rows = _rows(results, record, CASE, entries["cases"]["columns"])
        if np.array_equal(rows[CASE], np.arange(len(rows))):  # they have no names
            del rows[CASE]
        recipe.cases = rows if len(rows) > MOST_LISTED else None
        entries["cases"] = rows.to_dict("list") if recipe.cases is None else CASES_FILE
    for name, value in entries["parameters"].items():
        if _kind(value) == COORDINATES:
            entries["parameters"][name] = _rows(results, record, name, [])[name].tolist()
    recipe.entries = {key: _with_code(value, key, recipe) for key, value in entries.items()}
    return recipe


def _kind(value: Any) -> str | None:
    kind = value.get(KIND) if isinstance(value, Mapping) else None
    return kind if isinstance(kind, str) else None


def _rows(results: xr.Dataset, record: Mapping[str, Any], axis: str, columns: list[str]) -> pd.DataFrame:
    """Return an axis with the coordinates along it, provided that none of it was left out."""
    described = record.get("paired", {}).get(axis) or record["parameters"].get(axis) or record["scenarios"]
    size = described.get("rows", described.get("points")) if isinstance(described, Mapping) else None
    is_whole = results.sizes.get(axis) == (size if isinstance(size, int) else len(described))
    if not is_whole or not all(name in results.coords for name in columns):
        raise InputError(f"These results are only a part of their sweep along {axis}. Cite the whole store.")
    return pd.DataFrame({name: results[name].values for name in (axis, *columns)})


def _with_code(value: Any, place: str, recipe: Recipe) -> Any:
    """Replace each stand-in by Python. A store's text enters that only as a plain name, or in quotes."""
    if isinstance(value, list):
        return [_with_code(each, f"{place}_{number}", recipe) for number, each in enumerate(value)]
    if not isinstance(value, Mapping):
        return value
    if (kind := _kind(value)) is None:
        return {key: _with_code(each, f"{place}_{key}", recipe) for key, each in value.items()}
    if kind == SCIPY:
        recipe.uses_scipy = True
        terms = [*map(_number, value["arguments"])]
        terms += [f"{_identifier(key)}={_number(each)}" for key, each in value["keywords"].items()]
        return Code(f"scipy.stats.{_identifier(value['name'])}({', '.join(terms)})")
    if kind == FUNCTION:
        name = _identifier(value["name"].strip("<>") or "function")
        recipe.needs.append(f"{name}: your own function, as it was")
    else:
        name = _identifier(place)
        recipe.needs.append(f"{name}: the {printable(value['name'])} that was given in Python")
    return Code(name)


def _number(value: Any) -> str:
    return f"float('{value}')" if isinstance(value, float) and not np.isfinite(value) else repr(value)


def _identifier(text: str) -> str:
    name = re.sub(r"\W", "_", text)
    return name if name.isidentifier() and not keyword.iskeyword(name) else f"my_{name}"


def _from_the_record(results: xr.Dataset, record: Mapping[str, Any]) -> dict[str, Any]:
    """Older stores have only the values that they used. Return entries only if they give the same record."""
    if (study := study_of(results)) is None:
        return {}
    defaults = {
        p.name: p.parse(p.default) for p in study.make({}, Path()).parameters if p.default is not None
    }
    parameters = {
        name: value
        for name, value in record["parameters"].items()
        if name not in defaults or (np.inf if value == "inf" else value) != defaults[name]
    }
    entries = {"study": record["study"], "outputs": record["outputs"], "parameters": parameters}
    entries |= {"scenarios": record["scenarios"]} if record["scenarios"] else {}
    try:
        again = labels.record(resolve(entries, Path()), list_scenarios=bool(record["scenarios"]))
    except InputError:
        return {}
    return entries if again | {"method_version": record["method_version"]} == record else {}


def _hashes_in(definition: Any) -> list[tuple[str, str]]:
    """Return the claims files and loss tables that a record names, with their hashes."""
    if not isinstance(definition, Mapping):
        return []
    names = [definition[key] for key in ("file", "claims", "events", "years") if key in definition]
    own = [(name, definition["sha256"]) for name in names if isinstance(name, str) and "sha256" in definition]
    return own[:1] + [found for each in definition.values() for found in _hashes_in(each)]
