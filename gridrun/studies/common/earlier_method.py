"""Which stores of earlier versions of the method still hold, and so are resumed and reused."""

from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import Any

from gridrun.declarations import EarlierMethod, Study
from gridrun.model.pricing.prices import PRICES, FixedLoading

Change = Callable[[Mapping[str, Any]], str]  # from a sweep's record, why its results may differ now, or ""


def earlier_methods(study: Study) -> tuple[EarlierMethod, ...]:
    """A study with a method of its own adds that method's version after a point.

    That must be the same, unless the study lists the earlier one itself. Of two entries for one version, the
    later counts.
    """
    own = (EarlierMethod(study.version, _no_change), *study.earlier)
    changes = {"5": (_since_5,), "4": (_since_4, _since_5)}
    later = (_as_of(version, since, each) for version, since in changes.items() for each in own)
    third = () if "." in study.version else (EarlierMethod("3", _since_3, {("method", "auto"): "exact"}),)
    return (*study.earlier, *later, *third)


def may_have(record: Mapping[str, Any], name: str, value: object) -> bool:
    """Whether a parameter may take this value in a recorded sweep. Cases and samples have only a digest."""
    given = [table.get(name) for table in (record["parameters"], *record["scenarios"].values())]
    is_hidden = any(name in axis["parameters"] for axis in record.get("paired", {}).values())
    return is_hidden or any(value in each if isinstance(each, list) else value == each for each in given)


def _no_change(_: Mapping[str, Any]) -> str:
    return ""


def _as_of(shared_version: str, changes: Sequence[Change], own: EarlierMethod) -> EarlierMethod:
    """Return a study's own method on an earlier version of the shared one, which has had these changes."""
    _, point, version = own.version.partition(".")
    return EarlierMethod(f"{shared_version}{point}{version}", partial(_first_of, (*changes, own.change)))


def _first_of(changes: Sequence[Change], record: Mapping[str, Any]) -> str:
    return next(filter(None, (change(record) for change in changes)), "")


def _since_5(record: Mapping[str, Any]) -> str:
    lines = record["definitions"].get("line", {}).values()
    if any(line.get("table", {}).get("uncertain") for line in lines):
        return (
            "its event table has secondary uncertainty, and the last digits of those results may differ now"
        )
    is_distorted = any(may_have(record, "pricing", name) for name in PRICES if name != FixedLoading.name)
    if is_distorted and may_have(record, "risk_measure", "cvar") and _has_own_claims(record):
        return "it prices its own claims under CVaR, where the top of a layer may differ now, or be flagged"
    layers = record["definitions"].get("layer", {}).values()
    if is_distorted and any(layer["basis"] == "year" for layer in layers):
        return "it has a stop-loss at a distorted price, whose premium may differ now, or be flagged"
    return ""


def _since_4(record: Mapping[str, Any]) -> str:
    definitions = record["definitions"]
    if any(line["kind"] == "events" for line in definitions.get("line", {}).values()):
        return "it has an event table, whose results may differ now"
    if any("development" in entry for entry in definitions.get("severity", {}).values()):
        return "it develops its claims, and those results may differ now"
    return ""


def _since_3(record: Mapping[str, Any]) -> str:
    has_rules = record["study"] == "ratio" and {"degradation", "degradation_theory"} & set(record["outputs"])
    if has_rules and may_have(record, "risk_measure", "cvar"):
        return "its degradations under CVaR are NaN, and have values now"
    if may_have(record, "method", "monte_carlo"):
        return "it is simulated, and a seed may give other numbers now"
    if _has_own_claims(record):
        return "it has lines, or claims that are more than a family's parameters, and those may differ now"
    return ""


def _has_own_claims(record: Mapping[str, Any]) -> bool:
    definitions = record["definitions"]
    severities = definitions.get("severity", {}).values()
    return bool(definitions.get("line")) or not all(map(_is_parametric, severities))


def _is_parametric(entry: Mapping[str, Any]) -> bool:
    return all(key == "family" or isinstance(value, int | float) for key, value in entry.items())
