"""A sweep's entries as the text of a sweep file, or as Python."""

import datetime
import math
import re
import textwrap
from collections.abc import Iterator, Mapping
from typing import Any

from gridrun.claims.keys import toml_value

_LINE = 100  # characters. A longer list goes on over several lines


class Code(str):
    """Python that stands for a value which is no plain data."""


def as_toml(entries: Mapping[str, Any]) -> str:
    return "\n".join(_table((), entries)).strip() + "\n"


def _table(names: tuple[str, ...], table: Mapping[str, Any]) -> Iterator[str]:
    """The order of parameters is that of the axes, so a range among them stays in its line."""
    holds_tables = not names or (len(names) == 1 and all(isinstance(v, Mapping) for v in table.values()))
    inner = {
        key: value
        for key, value in table.items()
        if isinstance(value, Mapping) and holds_tables and names != ("parameters",)
    }
    if names and (not inner or len(inner) < len(table)):
        yield f"\n[{'.'.join(map(_key, names))}]"
    yield from (f"{_key(key)} = {_toml(value)}" for key, value in table.items() if key not in inner)
    for key, value in inner.items():
        yield from _table((*names, key), value)


def _key(name: str) -> str:
    return name if re.fullmatch(r"[A-Za-z0-9_-]+", name) else toml_value(name)


def _toml(value: Any) -> str:
    if isinstance(value, Mapping):
        return "{ " + ", ".join(f"{_key(key)} = {_toml(each)}" for key, each in value.items()) + " }"
    if isinstance(value, list):
        return _bracketed("[", list(map(_toml, value)), "]")
    if isinstance(value, datetime.date | datetime.time):
        return value.isoformat()
    if isinstance(value, bool):
        return str(value).lower()
    return toml_value(value) if isinstance(value, str) else repr(value)


def _bracketed(opening: str, items: list[str], closing: str, *, one_a_line: bool = False) -> str:
    if len(short := ", ".join(items)) <= _LINE - 20 and "\n" not in short:
        return f"{opening}{short}{closing}"
    lines = [""]
    for item in items:
        if lines[-1] and (one_a_line or len(lines[-1]) + len(item) > _LINE - 10):
            lines.append("")
        lines[-1] += f"{item}, "
    return "\n".join([opening, *(textwrap.indent(line.rstrip(), "    ") for line in lines), closing])


def as_python(entries: Mapping[str, Any]) -> str:
    """Return the call of `Sweep` with these entries."""
    arguments = [_python(entries.get("parameters", {}))]
    arguments += [
        f"{key}={_python(value)}" if key.isidentifier() else f"**{_python({key: value})}"
        for key, value in entries.items()
        if key != "parameters"
    ]
    return _bracketed("gridrun.Sweep(", arguments, ")", one_a_line=True)


def _python(value: Any) -> str:
    if isinstance(value, Mapping):
        return _bracketed("{", [f"{k!r}: {_python(each)}" for k, each in value.items()], "}", one_a_line=True)
    if isinstance(value, list):
        return _bracketed("[", list(map(_python, value)), "]")
    if isinstance(value, float) and not math.isfinite(value):
        return f"float('{value}')"
    return str(value) if isinstance(value, Code) else repr(value)
