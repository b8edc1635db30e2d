"""The structure of a sweep, from a TOML file or from Python. It is data, and runs no code."""

import tomllib
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import msgspec

from gridrun.errors import InputError, suggest
from gridrun.sweep.definition.sweep_text import read_text
from gridrun.sweep.definition.toml_limits import check_shape
from gridrun.wording import brief

_EXAMPLES = {
    "parameters": "a table [parameters] with lines such as J = [1e3, 1e4]",
    "study": 'a name in quotes, such as study = "ratio"',
    "outputs": 'a list of names, such as outputs = ["ratio", "regime"]',
    "severities": "one table [severities.NAME] for each severity",
    "scenarios": "one table [scenarios.NAME] for each scenario",
}


class Written(msgspec.Struct, frozen=True):
    """A sweep as its author wrote it."""

    parameters: dict[str, Any] = {}
    study: str = "ratio"
    outputs: list[str] | None = None
    severities: dict[str, dict[str, Any]] = {}
    scenarios: dict[str, dict[str, Any]] = {}

    @property
    def given(self) -> frozenset[str]:
        return frozenset(self.parameters).union(*self.scenarios.values())


def structure(entries: Mapping[str, Any]) -> Written:
    checked = {}
    types = {field.name: field.type for field in msgspec.structs.fields(Written)}
    for key, value in entries.items():
        if key not in types:
            misplaced = "" if isinstance(value, dict) else " A parameter belongs below the line [parameters]."
            raise InputError(f"A sweep has no key {key!r}. {suggest(key, types)}{misplaced}")
        if value is not None:
            try:
                checked[key] = msgspec.convert(
                    [value] if key == "outputs" and isinstance(value, str) else value, types[key]
                )
            except msgspec.ValidationError:
                raise InputError(
                    f"{key} = {brief(value)} has the wrong form. Give {_EXAMPLES[key]}."
                ) from None
    return Written(**checked)


def read_sweep_file(path: Path) -> Written:
    text = read_text(path)
    check_shape(text, str(path))
    try:
        entries = tomllib.loads(text)
    except ValueError as error:
        raise InputError(f"{path} is not valid TOML: {error}.{_hint(text, str(error))}") from None
    if not entries:
        raise InputError(f"{path} is empty. `gridrun init` lists sweep files to start from.")
    written = structure(entries)
    for key in ("study", "outputs"):
        if key in written.parameters:
            raise InputError(f"{key} stands under [parameters] in {path}. Move it above the first [table].")
    return written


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
