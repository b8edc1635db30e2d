"""Other people's text and lists of names, made safe and short enough for a message or a spreadsheet."""

import reprlib
from collections.abc import Mapping, Sequence
from typing import Any

_LONGEST_QUOTE = 60  # characters: about half a line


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


def aligned(facts: Mapping[str, object]) -> str:
    """One fact a line, under each other. Those that are None or empty are left out."""
    shown = {label: fact for label, fact in facts.items() if fact}
    width = max(map(len, shown))
    return plain("\n".join(f"{label:<{width}}  {fact}" for label, fact in shown.items()))


def printable(text: str) -> str:
    """The text with control characters spelt out, so that it cannot drive a terminal."""
    return text if text.isprintable() else plain(text).replace("\n", "\\n")


def csv_text(text: str) -> str:
    """The text with an apostrophe in front if a spreadsheet would take it for a formula."""
    text = printable(text)
    return f"'{text}" if text.lstrip().startswith(("=", "+", "-", "@")) else text


def listed(words: Sequence[str], most: int = 8) -> str:
    """The words as 'a, b and c', cut short if there are many."""
    if len(words) > most:
        words = [*words[: most - 1], f"{len(words) - most + 1:,} more"]
    return " and ".join([", ".join(words[:-1]), words[-1]] if len(words) > 1 else words)


def shortened(label: Any, most: int = 32) -> str:
    """A label cut in the middle, since long ones tend to differ at their ends."""
    text = printable(str(label))
    return text if len(text) <= most else f"{text[: most // 2]}…{text[1 - most // 2 :]}"


def quoted(cell: object) -> str:
    """A user's text, short and with nothing left in it that a terminal would act on."""
    text = str(cell).strip()
    return repr(text if len(text) <= _LONGEST_QUOTE else text[: _LONGEST_QUOTE - 3] + "...")
