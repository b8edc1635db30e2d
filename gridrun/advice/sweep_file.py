"""The study as a sweep file, which never takes the place of a file of the user's."""

import hashlib
import os
import re
from collections.abc import Iterator, Mapping, Sequence
from itertools import count
from pathlib import Path
from typing import Any

from gridrun.advice.basis import Cover
from gridrun.advice.given_layers import LAYER
from gridrun.advice.sweep import AdviceSweep, Entries
from gridrun.analysis.tables.files import check_destination
from gridrun.claims.keys import toml_value
from gridrun.errors import InputError

_SIGNATURE = "# Written by gridrun advise, which replaces it only while it is unchanged: "


def sweep_text(sweep: AdviceSweep, cover: Cover, folder: Path) -> str:
    """Return the sweep file of the advice on one layer, with paths from `folder`."""
    search = {f"{LAYER}_{term}": sweep.basis.bounds for term in Cover._fields}
    opening = [
        "`gridrun run FILE --store advice.zarr` gives the advice's figures, and ratio_no_cover.",
        "For a larger study, give any parameter a list, such as gamma_re = [0.2, 0.3, 0.5].",
    ]
    closing = [
        "To search again in each cell, take the cover off that layer, and the signs off these lines:",
        *filter(None, _table(("search",), search, folder)),
    ]
    return signed_text(opening, sweep.with_layer(cover), closing, folder)


def signed_text(opening: Sequence[str], entries: Entries, closing: Sequence[str], folder: Path) -> str:
    """Return a sweep file's text between two comments. Its first line has a checksum of the rest."""
    lines = [
        *(f"# {line}" for line in opening),
        *_table((), entries, folder),
        "",
        *(f"# {line}" for line in closing),
    ]
    body = "\n".join(lines) + "\n"
    return f"{_SIGNATURE}{_checksum(body)}\n{body}"


def _table(names: tuple[str, ...], table: Mapping[str, Any], folder: Path) -> Iterator[str]:
    """Yield the lines of a TOML table and of the tables within it. `names` lead from the top to this one."""
    plain = {key: value for key, value in table.items() if not isinstance(value, Mapping)}
    if plain or not table:
        yield ""
        if names:
            yield f"[{'.'.join(map(_key, names))}]"
    for key, value in plain.items():
        yield f"{_key(key)} = {_value(value, folder)}"
    for key, value in table.items():
        if key not in plain:
            yield from _table((*names, key), value, folder)


def _key(name: str) -> str:
    return name if re.fullmatch(r"[A-Za-z0-9_-]+", name) else toml_value(name)


def _value(value: Any, folder: Path) -> str:
    if isinstance(value, list | tuple):
        return f"[{', '.join(_value(each, folder) for each in value)}]"
    if isinstance(value, Path):
        value = _relative(value, folder)
    is_numpy_scalar = hasattr(value, "item")
    return toml_value(value.item() if is_numpy_scalar else value)


def _relative(path: Path, folder: Path) -> str:
    """Return the path as seen from the folder, or in full if the two share only the root."""
    # Links are resolved first, since ".." leads out of a link's target.
    path, folder = path.parent.resolve() / path.name, folder.resolve()
    if path.parts[:2] != folder.parts[:2]:
        return path.as_posix()
    relative = Path(os.path.relpath(path, folder)).as_posix()
    return path.as_posix() if relative.startswith("~") else relative


def _checksum(body: str) -> str:
    return hashlib.sha256(body.encode()).hexdigest()[:12]


def _is_replaceable(path: Path) -> bool:
    """Return whether the file is absent, or is a sweep file of ours that nobody has changed."""
    if not os.path.lexists(path):
        return True
    try:
        if not path.is_file():
            return False
        with path.open(encoding="utf-8") as file:
            first = file.readline(len(_SIGNATURE) + 20)
            return first.startswith(_SIGNATURE) and first == f"{_SIGNATURE}{_checksum(file.read())}\n"
    except (OSError, UnicodeError):
        return False


def named_destination(path: str | os.PathLike[str], *, overwrite: bool) -> Path:
    """Return the path that the user named, or refuse it."""
    if Path(path).suffix.lower() != ".toml":
        raise InputError(f"The sweep file {str(path)!r} is in TOML, so its name must end in .toml.")
    return check_destination(path, overwrite=overwrite or _is_replaceable(Path(path).expanduser()))


def free_destination(path: Path) -> Path:
    """Return that name, or else the first with a number after it that holds nothing of the user's."""
    names = (path if number == 1 else path.with_stem(f"{path.stem}-{number}") for number in count(1))
    return check_destination(next(filter(_is_replaceable, names)), overwrite=True)
