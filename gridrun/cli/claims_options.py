"""The flags that name a claims file and say how to read and model it."""

from collections.abc import Callable, Mapping
from typing import Any

import click

from gridrun.claims.keys import DATES, DEVELOPMENT, FILE, LEVEL, LINES, MODEL, READING, Key, flag
from gridrun.errors import InputError

CLAIMS_SECTIONS = {
    "Reading a file": READING | DATES | LINES,
    "Fitting claim sizes": MODEL,
    "Bringing claims up to date": LEVEL | DEVELOPMENT,
}


def _row_numbers(text: str) -> list[int]:
    try:
        return [int(part) for part in text.replace(",", " ").split()]
    except ValueError:
        raise ValueError(f"{text!r} is not a list of row numbers, such as 7,12.") from None


def _number_or_text(text: str) -> str | float:
    try:
        return float(text)
    except ValueError:
        return text


_TYPES: dict[str, Callable[[str], Any]] = {
    "AMOUNT": _number_or_text,
    "COUNT": _number_or_text,  # so that 1e4 will do
    "ROW": int,
    "YEAR": int,
    "PERIOD": _number_or_text,
    "RATE": _number_or_text,
    "NUMBER": _number_or_text,
    "ROWS": _row_numbers,
}


def _one_or_list(context: click.Context, parameter: click.Parameter, values: tuple[str, ...]) -> Any:
    if len(values) > 1:
        return list(values)
    return values[0] if values else None


def key_options(keys: Mapping[str, Key], **types: Callable[[str], Any]) -> Callable[[Any], Any]:
    """A decorator that adds a flag for each key. `types` replaces what reads the flags of a metavar."""

    def decorate(command: Any) -> Any:
        for name, key in reversed(list(keys.items())):
            kind, metavar = (
                (_TYPES | types).get(key.metavar, str),
                f"[{'|'.join(key.choices)}]" if key.choices else key.metavar,
            )
            several: dict[str, Any] = {"multiple": True, "callback": _one_or_list} if key.repeatable else {}
            add = click.option(flag(name), name, type=kind, metavar=metavar, help=key.help, **several)
            command = add(command)
        return command

    return decorate


def claims_options(command: Any) -> Any:
    """Add --claims and the flags that go with it."""
    claims = click.option(
        "--claims", metavar="FILE", help="Claim sizes from a CSV, TSV, xlsx, ods or Parquet file."
    )
    return claims(key_options(FILE)(command))


def pop_claims_entry(options: dict[str, Any]) -> dict[str, Any] | None:
    """Take these flags out of click's arguments, as a [severities] entry; None without --claims."""
    file = options.pop("claims")
    given = {name: value for name in FILE if (value := options.pop(name)) is not None}
    if file is not None:
        return {"file": file, **given}
    if given:
        raise InputError(
            f"{flag(next(iter(given)))} needs a claims file: add --claims FILE. "
            "A severity by its own parameters goes under [severities] in a sweep file."
        )
    return None
