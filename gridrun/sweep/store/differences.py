"""What differs between the sweep in a store and the sweep at hand, in words."""

from collections.abc import Iterator, Mapping
from typing import Any

from gridrun.sweep.definition.grid import outline

_SHOWN = 8  # so that the remedy below them stays on the screen
_POINTS = "the hash of the points drawn"


def differences(old: Mapping[str, Any], new: Mapping[str, Any]) -> list[str]:
    """One line for each entry of two records (see labels.record) that is not the same."""
    if old.get("study") != new.get("study"):
        return [_line("study", old.get("study"), new.get("study"))]
    lines = list(_walk((), _comparable(old), _comparable(new)))
    # The points follow from the other entries, unless a library draws them differently now.
    lines = [line for line in lines if not line.startswith(f"sampling: {_POINTS}")] or lines
    for key in ("axes", "scenarios"):
        before, now = list(old.get(key, ())), list(new.get(key, ()))
        if not lines and before != now:
            lines.append(_line(f"the order of the {key}", before, now))
    return lines


def bullets(lines: list[str]) -> str:
    return "".join(f"\n  - {line}" for line in first_of(lines, _SHOWN)) + "\n"


def first_of(lines: list[str], shown: int) -> list[str]:
    return lines[:shown] + ([f"and {len(lines) - shown:,} more"] if len(lines) > shown else [])


def _comparable(record: Mapping[str, Any]) -> dict[str, Any]:
    return {
        "the version of the numerical method": record.get("method_version"),
        "outputs": sorted(record.get("outputs", ())),
        "": record.get("parameters", {}),
        "scenario": record.get("scenarios", {}),
        **{_table_of(name, axis): _entries_of(axis) for name, axis in record.get("paired", {}).items()},
        "the definition of": record.get("definitions", {}),
    }


def _table_of(name: str, axis: Mapping[str, Any]) -> str:
    return "sampling:" if "design" in axis else f"the {name}s"


def _entries_of(axis: Mapping[str, Any]) -> dict[str, Any]:
    """The order of sampled parameters decides which points each gets."""
    if "design" not in axis:
        return dict(axis)
    chosen = {key: axis[key] for key in ("design", "samples", "seed")}
    return chosen | {
        "the distribution of": axis["parameters"],
        "the order of the parameters": list(axis["parameters"]),
        _POINTS: axis["points"],
    }


def _walk(path: tuple[str, ...], old: Any, new: Any) -> Iterator[str]:
    if isinstance(old, dict) and isinstance(new, dict):
        for key in {**old, **new}:
            yield from _walk((*path, key), old.get(key), new.get(key))
    elif old != new and (old, new) != (None, {}):  # an earlier release lacks a table that is now empty
        yield _line(" ".join(path).strip(), old, new)


def _line(what: str, old: Any, new: Any) -> str:
    before, now = show(old), show(new)
    if before == now and isinstance(old, list) and isinstance(new, list):  # the outline hides the difference
        place = next(k for k, (a, b) in enumerate(zip(old, new, strict=True)) if a != b)
        what, before, now = f"{what}, value {place + 1}", repr(old[place]), repr(new[place])
    elif before == now:
        before, now = repr(old), repr(new)
    return f"{what}: {before} in the store, {now} now"


def show(value: Any) -> str:
    """One entry of a record, briefly."""
    if value is None:
        return "absent"
    if isinstance(value, dict):
        return "{" + ", ".join(f"{key} = {show(item)}" for key, item in value.items()) + "}"
    return f"[{outline(value)}]" if isinstance(value, list) else outline([value])
