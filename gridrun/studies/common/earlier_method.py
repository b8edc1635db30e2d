"""Which stores of earlier versions of the method still hold, and so are resumed and reused."""

from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

from gridrun.declarations import EarlierMethod, Study


def earlier_methods(study: Study) -> tuple[EarlierMethod, ...]:
    """A study with a method of its own adds that method's version after a point.

    That must be the same, unless the study lists the earlier one itself.
    """
    fourth = (_as_of_4(each) for each in (EarlierMethod(study.version, _no_change), *study.earlier))
    third = () if "." in study.version else (EarlierMethod("3", _since_3, {("method", "auto"): "exact"}),)
    return (*study.earlier, *fourth, *third)


def may_have(record: Mapping[str, Any], name: str, value: object) -> bool:
    """Whether a parameter may take this value in a recorded sweep. Cases and samples have only a digest."""
    given = [table.get(name) for table in (record["parameters"], *record["scenarios"].values())]
    is_hidden = any(name in axis["parameters"] for axis in record.get("paired", {}).values())
    return is_hidden or any(value in each if isinstance(each, list) else value == each for each in given)


def _no_change(_: Mapping[str, Any]) -> str:
    return ""


def _as_of_4(own: EarlierMethod) -> EarlierMethod:
    _, point, version = own.version.partition(".")
    return EarlierMethod(f"4{point}{version}", partial(_since_4_and, own.change))


def _since_4_and(own_change: Callable[[Mapping[str, Any]], str], record: Mapping[str, Any]) -> str:
    return _since_4(record) or own_change(record)


def _since_4(record: Mapping[str, Any]) -> str:
    definitions = record["definitions"]
    if any(line["kind"] == "events" for line in definitions.get("line", {}).values()):
        return "it has an event table, whose results may differ now"
    if any("development" in entry for entry in definitions.get("severity", {}).values()):
        return "it develops its claims, and those results may differ now"
    return ""


def _since_3(record: Mapping[str, Any]) -> str:
    definitions = record["definitions"]
    has_rules = record["study"] == "ratio" and {"degradation", "degradation_theory"} & set(record["outputs"])
    if has_rules and may_have(record, "risk_measure", "cvar"):
        return "its degradations under CVaR are NaN, and have values now"
    if may_have(record, "method", "monte_carlo"):
        return "it is simulated, and a seed may give other numbers now"
    if definitions.get("line") or not all(map(_is_parametric, definitions.get("severity", {}).values())):
        return "it has lines, or claims that are more than a family's parameters, and those may differ now"
    return ""


def _is_parametric(entry: Mapping[str, Any]) -> bool:
    return all(key == "family" or isinstance(value, int | float) for key, value in entry.items())
