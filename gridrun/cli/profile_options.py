"""The flags that name a risk profile and rate it."""

from typing import Any

import click

from gridrun.claims.keys import flag
from gridrun.claims.profiles.keys import KEYS, LINE_KEYS
from gridrun.cli.claims_options import key_options
from gridrun.errors import InputError


def profile_options(command: Any) -> Any:
    """Add --profile, and those flags for it that no other kind of file has."""
    words = "A risk profile: bands of sums insured with their premiums. It is a second view of any --claims."
    return click.option("--profile", metavar="FILE", help=words)(key_options(LINE_KEYS)(command))


def pop_profile(options: dict[str, Any]) -> dict[str, Any]:
    """Take these flags out of click's arguments, and return them as the keys of a line.

    A flag that other files have too, such as --sheet, is left for those if there are any.
    """
    file = options.pop("profile")
    is_alone = file is not None and not (options["claims"] or options["events"] or options["years"])
    given = {name: options.pop(name) for name in LINE_KEYS}
    for name in KEYS.keys() - LINE_KEYS.keys() if is_alone else ():
        given[name], options[name] = options[name], None
    given = {name: value for name, value in given.items() if value is not None}
    if file is None and given:
        raise InputError(f"{flag(next(iter(given)))} needs a risk profile: add --profile FILE.")
    return {} if file is None else {"profile": file, **given}
