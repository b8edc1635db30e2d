"""Numbers and other people's text, as they appear in messages."""

import reprlib
from collections.abc import Mapping
from typing import SupportsInt


def plain(text: str) -> str:
    """Text that cannot steer a terminal."""
    return "".join(c if c.isprintable() or c == "\n" else repr(c)[1:-1] for c in text)


class _Brief(reprlib.Repr):
    def __init__(self) -> None:
        super().__init__()
        self.maxlevel, self.maxdict, self.maxstring, self.maxother = 3, 6, 120, 120  # about a line

    def repr_int(self, x: int, level: int) -> str:
        # Python refuses to print very long integers. No float is larger than this.
        return super().repr_int(x, level) if x.bit_length() <= 1024 else "(a number of over 300 digits)"


def brief(value: object) -> str:
    """A value as Python writes it, cut short. It is quick for a value of any size or depth."""
    return _Brief().repr(value)


def counted(number: SupportsInt, noun: str) -> str:
    return f"{int(number):,} {noun}{'' if number == 1 else 's'}"


def money(value: float) -> str:
    """An amount for a sentence: six digits or more, thousands set apart, and no cents from 100,000 up."""
    size = abs(value)
    if not 1e3 <= size < 1e15:  # beyond that, a float's last whole digits are noise
        return f"{value + 0.0:,.6g}"  # adding 0.0 turns -0.0 into 0.0
    return f"{value:,.2f}".removesuffix(".00") if size < 1e5 else f"{value:,.0f}"


def unmarked(inaccurate: int) -> str:
    return (
        f"{counted(inaccurate, 'cell')} missed the required accuracy. Add regime to the outputs to see which."
    )


def duration(seconds: float) -> str:
    for unit, length in (("years", 31_557_600), ("days", 86_400), ("hours", 3600), ("minutes", 60)):
        if seconds >= 2 * length:
            return f"{seconds / length:,.0f} {unit}"
    return f"{seconds:.1f} s" if seconds < 10 else f"{seconds:.0f} s"


def by_regime(counts: Mapping[str, int]) -> str:
    ranked = sorted(counts.items(), key=lambda item: (-item[1], item[0]))
    return ", ".join(f"{count:,} {word}" for word, count in ranked if count)


def aligned(facts: Mapping[str, object]) -> str:
    """One fact a line, under each other. Those that are None or empty are left out."""
    shown = {label: fact for label, fact in facts.items() if fact}
    width = max(map(len, shown))
    return plain("\n".join(f"{label:<{width}}  {fact}" for label, fact in shown.items()))
