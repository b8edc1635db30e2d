"""One case as a piece of the page: the study's sentences and picture, and the key figures."""

import math
from typing import Any

from markupsafe import Markup

from gridrun.declarations import INACCURATE, UNRELIABLE, Regime
from gridrun.presentation.cases import ShownCase
from gridrun.presentation.figures.axes import compact
from gridrun.presentation.figures.plot import TIER_COLOURS
from gridrun.presentation.findings import Finding
from gridrun.presentation.stacks import Stack
from gridrun.reporting.survey import PresentedSurvey
from gridrun.reporting.templates import environment
from gridrun.text.numbers import in_prose, percent

_MOST_KEY_FIGURES = 4  # a row of the page
_LONG_TICK = 1e8  # from here on, the digits of an amount would not fit beside a stack
_SAME = 1e-9  # relative: a smaller change is rounding
_EMPTY = Regime("empty", "no value", "the results hold no value", "")


class Wording:
    def __init__(self, survey: PresentedSurvey) -> None:
        self.survey, self.base = survey, survey.base_case
        declared = [name for name in survey.presentation.key_outputs if name in survey.ranges]
        names = [name for name in dict.fromkeys([survey.of, *(declared or survey.ranges)]) if name]
        self.nouns = {name: survey.noun(name) for name in names[:_MOST_KEY_FIGURES]}
        self.outputs = survey.base_cases.outputs
        self.base_flag = self.flag(self.base)
        self.macro = environment().get_template("what_if/case.html").module.case  # type: ignore[attr-defined]

    def flag(self, case: ShownCase) -> Regime | None:
        """Why the case's numbers cannot be taken as they stand."""
        if case.regime is None:  # Without regimes, a pending cell shows only in that it is NaN throughout.
            return _EMPTY if all(_is_nan(case[name]) for name in self.outputs) else None
        return UNRELIABLE.get(case.regime)

    def of(self, case: ShownCase) -> Markup:
        flag = self.flag(case)
        if not has_values(flag):
            return self.macro(flag, [], [], 1, [])
        parts = [part for describe in self.survey.presentation.of_case for part in describe(case)]
        figures = [
            (noun, _number(case[name]), flag.label if flag else self._change(case, name))
            for name, noun in self.nouns.items()
        ]
        digits = max((len(value) for _, value, _ in figures), default=1)  # long numbers are set smaller
        findings = [part for part in parts if isinstance(part, Finding)]
        return self.macro(
            flag, findings, figures, digits, [_drawn(part) for part in parts if isinstance(part, Stack)]
        )

    def _change(self, case: ShownCase, name: str) -> str:
        value, base = case[name], self.base[name]
        if case.is_base or self.base_flag or not math.isfinite(value + base):
            return ""
        if math.isclose(value, base, rel_tol=_SAME):
            return "same as base"
        if value <= 0 or base <= 0:  # shares mean nothing across zero
            return f"base: {_number(base)}"
        return f"{percent(abs(value / base - 1))} {'above' if value > base else 'below'} base"


def has_values(flag: Regime | None) -> bool:
    return flag is None or flag.name == INACCURATE


def _is_nan(value: Any) -> bool:
    return all(map(_is_nan, value)) if isinstance(value, list) else value != value


def _number(value: float) -> str:
    return "no value" if math.isnan(value) else in_prose(value).replace("inf", "∞")


def _drawn(stack: Stack) -> tuple[Stack, list[Any], list[Any]]:
    """With its ticks and tiers in per cent of its height."""
    top = stack.top
    at = {end: round(100 * height / top, 1) for end, height in stack.heights.items()}
    labels = [_number(end) if end < _LONG_TICK else compact(end, digits=4) for end in at]
    if len(set(labels)) < len(labels):
        labels = [f"{end:,.10g}".replace("inf", "∞") for end in at]
    tiers = [
        (tier, *(at[end] for end in tier.ends), TIER_COLOURS[tier.colour % len(TIER_COLOURS)])
        for tier in stack.tiers
    ]
    return stack, list(zip(labels, at.values(), strict=True)), tiers
