"""The structure of a sweep, from a TOML file or from Python. It is data, and runs no code."""

import re
import tomllib
from collections.abc import Collection, Mapping
from pathlib import Path
from typing import Any

import msgspec

from gridrun.errors import InputError, suggest
from gridrun.sweep.definition.sweep_text import read_text
from gridrun.sweep.definition.toml_limits import check_shape
from gridrun.text.labels import brief


class Written(msgspec.Struct, frozen=True):
    """A sweep as its author wrote it."""

    parameters: dict[str, Any] = {}
    study: str | None = None
    outputs: list[str] | None = None
    scenarios: dict[str, dict[str, Any]] = {}
    sampling: dict[str, Any] = {}
    cases: Any = None  # a `CaseTable`, once it has been read
    tables: dict[str, Any] = {}  # all further keys: the study gives them their meaning

    @property
    def given(self) -> frozenset[str]:
        return frozenset(self.parameters).union(*self.scenarios.values(), getattr(self.cases, "columns", ()))


FORMS = {field.name: field.type for field in msgspec.structs.fields(Written) if field.name != "tables"}


def structure(
    entries: Mapping[str, Any], examples: Mapping[str, str], plain: Collection[str] = ()
) -> Written:
    """`examples` has every key that a sweep may have. Beyond FORMS and `plain`, each holds named tables."""
    checked = {}
    for key, value in entries.items():
        if key not in examples:
            misplaced = "" if isinstance(value, dict) else " A parameter belongs below the line [parameters]."
            raise InputError(f"A sweep has no key {key!r}. {suggest(key, examples)}{misplaced}")
        listed = [value] if key == "outputs" and isinstance(value, str) else value
        try:
            checked[key] = msgspec.convert(
                listed, FORMS.get(key, FORMS["parameters" if key in plain else "scenarios"])
            )
        except msgspec.ValidationError:
            raise InputError(f"{key} = {brief(value)} has the wrong form. Give {examples[key]}.") from None
    own = {key: checked.pop(key) for key in FORMS if key in checked}
    return Written(**own, tables={key: table for key, table in checked.items() if table})


def form_of_tables(name: str) -> str:
    """Return the right form of a key that holds named tables, for a refusal."""
    singular = re.sub("ies$", "y", name).removesuffix("s")
    return f"one table [{name}.NAME] for each {singular}"


def read_sweep_file(path: Path) -> dict[str, Any]:
    text = read_text(path)
    check_shape(text, str(path))
    try:
        entries = tomllib.loads(text)
    except ValueError as error:
        raise InputError(f"{path} is not valid TOML: {error}.{_hint(text, str(error))}") from None
    if not entries:
        raise InputError(f"{path} is empty. `gridrun init` lists sweep files to start from.")
    for key in ("study", "outputs", "cases"):
        if isinstance(entries.get("parameters"), dict) and key in entries["parameters"]:
            raise InputError(f"{key} stands under [parameters] in {path}. Move it above the first [table].")
    return entries


def _hint(text: str, problem: str) -> str:
    lines = text.rstrip().split("\n")
    number = problem.partition("at line ")[2].partition(",")[0]
    line = lines[min(int(number), len(lines)) - 1] if number.isdigit() else lines[-1]
    if "overwrite" in problem or "twice" in problem:
        remedy = "Give each key and each table once."
    elif line.lstrip().startswith("```"):
        remedy = "Remove the lines of backticks, which were copied with the text."
    elif "\\" in line:
        remedy = "Write a Windows path with / or in single quotes."
    elif set(line) & set("“”‘’"):
        remedy = 'Use straight quotes (").'
    else:
        remedy = 'Words go in quotes ("gamma"), numbers read 0.5 or 1e4, and lists read [1, 2].'
    return f"\n  {brief(line.strip())}\n{remedy}"
