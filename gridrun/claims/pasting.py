"""An entry as the lines to paste into a sweep file."""

import os
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from gridrun.claims.keys import BY_AGE, BY_YEAR, FAMILY_CHOICES, toml_value
from gridrun.claims.typed_by_age import OBSERVED
from gridrun.claims.yearly.claim_rate import ClaimRate


def paths_in(entry: Mapping[str, Any]) -> list[str]:
    """The keys of a checked entry that name a file."""
    tables = [key for key in (*BY_YEAR, *BY_AGE) if isinstance(entry.get(key), str)]
    return ["file", *(key for key in tables if (key, entry[key]) != ("development", OBSERVED))]


def sweep_lines(entry: Mapping[str, Any], observed: ClaimRate | None, below: str, line: str = "") -> str:
    """`below` is how far the fit's mean falls short. With a `line`, the entry is one of several."""
    name = re.sub(r"[^a-z0-9]+", "_", Path(entry["file"]).stem.lower()).strip("_")
    if not name[:1].isalpha() or name in FAMILY_CHOICES:
        name = "claims"
    name += f"_{line}" if line else ""
    entry = {**entry, **{key: _relative(Path(entry[key])) for key in paths_in(entry)}}
    settings = [f'severity = "{name}"']
    if observed:
        settings += [f'claims_a_year = {observed.claims_a_year:.6g}  # or "observed": {observed.period}']
    if not line:
        settings = [f"# {setting}" for setting in ("Under [parameters]:", *settings)]
    else:
        settings = ["", f"[lines.{line}]", *settings, *([] if observed else ["# claims_a_year = NUMBER"])]
    return "\n".join(
        [
            f"[severities.{name}]",
            *(f"{key} = {toml_value(value)}" for key, value in entry.items()),
            *([f"# This fit's mean is {below} the claims' own."] if below else []),
            *settings,
        ]
    )


def _relative(path: Path) -> str:
    """From the current folder, so that the lines can be shared."""
    try:
        return Path(os.path.relpath(path)).as_posix()
    except ValueError:  # on another drive
        return path.name
