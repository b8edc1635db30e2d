"""Terms that hold several numbers: a corridor, and the points of a sliding commission."""

import re
from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields
from itertools import pairwise
from typing import Any

import numpy as np

from gridrun.contracts.terms import ContractTerm
from gridrun.errors import InputError, about
from gridrun.text.amounts import tidy
from gridrun.text.labels import brief
from gridrun.text.numbers import money, share_in_words

_MOST_POINTS = 50  # far more than a real slide has, and each is two parameters
_FROM_TO = re.compile(r"(?:from |between )?(.+?)(?: (?:to|and) | ?(?<![eE])[-–] ?)(.+)", re.IGNORECASE)
_EXCESS = re.compile(r"(.+?) ?(?:xs|excess of) ?(.+)", re.IGNORECASE)
_AT = re.compile(r"(.+?) ?(?:at|@) ?(?:a )?(?:loss ratio (?:of )?)?(.+?)(?: loss ratio| lr)?", re.IGNORECASE)


@dataclass(frozen=True)
class PointsTerm(ContractTerm, ABC):
    """A term whose numbers each have a name, so that a sweep can make any of them an axis."""

    @abstractmethod
    def numbers(self, value: Any) -> dict[ContractTerm, float]:
        """Return each number of a value in its stored form, with the term that stands for it."""

    @abstractmethod
    def assembled(self, numbers: Mapping[str, float]) -> Any:
        """Return the value from its numbers by name, unchecked, or None if they are absent."""

    @abstractmethod
    def check(self, value: Any) -> None:
        """Refuse a value whose numbers are out of order."""

    def _number(self, name: str, noun: str, **more: Any) -> ContractTerm:
        declared: dict[str, Any] = {each.name: getattr(self, each.name) for each in fields(ContractTerm)}
        declared.update(name=name, help=noun, noun=noun, slip="", **more)
        return ContractTerm(**declared)


@dataclass(frozen=True)
class CorridorTerm(PointsTerm):
    """The start and the end of a band that the insurer keeps."""

    @property
    def ends(self) -> tuple[ContractTerm, ContractTerm]:
        return (
            self._number(f"{self.name}_from", f"start of the {self.noun}"),
            self._number(f"{self.name}_to", f"end of the {self.noun}"),
        )

    def numbers(self, value: Any) -> dict[ContractTerm, float]:
        return dict(zip(self.ends, value, strict=True))

    def assembled(self, numbers: Mapping[str, float]) -> tuple[float, ...] | None:
        ends = tuple(numbers[end.name] for end in self.ends if end.name in numbers)
        if len(ends) == 1:
            raise InputError(f"its {self.name} needs both {self.name}_from and {self.name}_to.")
        return ends or None

    def check(self, value: Any) -> None:
        start, end = value
        if start > end:
            raise InputError(
                f"its {self.name} runs from {self._word(start)} down to {self._word(end)}, so its ends are "
                "out of order. Give the lower one first."
            )

    def _stored_form(self, value: object) -> Any:
        first, second = self.ends
        if isinstance(value, str) and (band := _EXCESS.fullmatch(tidy(value))):
            start, width = float(first.parse(band[2])), float(second.parse(band[1]))
            return start, start + width
        if isinstance(value, str) and (band := _FROM_TO.fullmatch(tidy(value))):
            _refuse_a_bare_start(band[1], band[2], self.name)
            value = band.groups()
        if not _is_list(value, 2):
            raise InputError(f"{self.name} = {brief(value)} will not do. Give its two ends: {self.example}.")
        assert isinstance(value, Sequence | np.ndarray)
        ends = float(first.parse(value[0])), float(second.parse(value[1]))
        self.check(ends)
        return ends

    def scaled(self, value: Any, factor: float) -> Any:
        return tuple(end * factor for end in value)

    def in_words(self, value: Any) -> str:
        if value is None or value[0] == value[1]:
            return ""
        return self.sentence.format(*map(self._word, value))

    def _word(self, number: float) -> str:
        return money(number) if self.units == "money" else share_in_words(number)


@dataclass(frozen=True)
class SlideTerm(PointsTerm):
    """Points of (loss ratio, commission), in rising order of the loss ratio."""

    def _point(self, place: int) -> tuple[ContractTerm, ContractTerm]:
        return (
            self._number(f"slide_ratio_{place}", f"loss ratio at point {place} of the slide"),
            self._number(f"slide_commission_{place}", f"commission at point {place} of the slide", high=1),
        )

    def numbers(self, value: Any) -> dict[ContractTerm, float]:
        return {
            term: number
            for place, point in enumerate(value, 1)
            for term, number in zip(self._point(place), point, strict=True)
        }

    def assembled(self, numbers: Mapping[str, float]) -> tuple[tuple[float, float], ...] | None:
        count = sum(name.startswith("slide_ratio_") for name in numbers)
        points = (
            (numbers[f"slide_ratio_{i}"], numbers[f"slide_commission_{i}"]) for i in range(1, count + 1)
        )
        return tuple(points) or None

    def check(self, value: Any) -> None:
        for (ratio, commission), (next_ratio, next_commission) in pairwise(value):
            if next_ratio <= ratio:
                raise InputError(
                    f"the points of its {self.name} are out of order: the loss ratio "
                    f"{share_in_words(next_ratio)} follows {share_in_words(ratio)}. Give them as "
                    "[loss ratio, commission], from the lowest loss ratio up."
                )
            if next_commission > commission:
                raise InputError(
                    f"the points of its {self.name} are out of order: the commission rises from "
                    f"{share_in_words(commission)} to {share_in_words(next_commission)} as the loss ratio "
                    "does. Give them as [loss ratio, commission]."
                )

    def _stored_form(self, value: object) -> Any:
        written: Any = _points_in(value) if isinstance(value, str) else value
        if not (
            _is_list(written) and 2 <= len(written) <= _MOST_POINTS and all(_is_list(p, 2) for p in written)
        ):
            raise InputError(
                f"{self.name} = {brief(value)} will not do. Give two or more points of [loss ratio, "
                'commission], as in [[0.5, 0.36], [0.7, 0.22]] or "36% at 50% to 22% at 70%".'
            )
        with about(self.name):
            points = tuple(
                tuple(float(term.parse(each)) for term, each in zip(self._point(place), point, strict=True))
                for place, point in enumerate(written, 1)
            )
        self.check(points)
        return points

    def in_words(self, value: Any) -> str:
        if value is None:
            return ""
        points = (f"{share_in_words(commission)} at {share_in_words(ratio)}" for ratio, commission in value)
        return self.sentence.format(" to ".join(points))


def _is_list(value: object, length: int | None = None) -> bool:
    if not isinstance(value, list | tuple | np.ndarray) or getattr(value, "ndim", 1) == 0:
        return False
    return length in (None, len(value))


def _points_in(wording: str) -> list[tuple[str, str]]:
    """Return the points in "36% at 50% to 22% at 70%", or none if the words are of another form."""
    parts = re.split(r" ?(?:/|;|, | to | and | then ) ?", tidy(wording).removeprefix("from "))
    found = [_AT.fullmatch(part) for part in parts]
    return [(each[2], each[1]) for each in found if each] if all(found) else []


def _refuse_a_bare_start(start: str, end: str, name: str) -> None:
    """In "2-5m" and "72-78%", the first number may or may not share the second's multiple."""
    is_short_and_bare = re.fullmatch(r"\d{1,3}(\.\d+)?", start) and float(start) > 0
    if is_short_and_bare and not end[-1].isdigit():
        raise InputError(
            f"it is unclear whether the {name}'s {start} is in the same unit as {end}. Give each its own."
        )
