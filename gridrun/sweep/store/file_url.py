"""The path that a file: URL means (RFC 8089)."""

import os
import platform
import re
from urllib.parse import unquote

from gridrun.errors import InputError

_WINDOWS = os.name == "nt"


def is_file_url(text: str) -> bool:
    return text.lower().startswith("file:")


def path_of(url: str) -> str:
    path = unquote(url[len("file:") :], errors="surrogateescape")
    if path.startswith("//"):
        host, slash, rest = path[2:].partition("/")
        if host.lower() in ("", "localhost", platform.node().lower()):
            path = slash + rest
        elif not rest or os.path.isdir(os.path.expanduser(host)):
            path = path[2:]  # fsspec's way to write a relative path, as in file://./results.zarr
        elif not _WINDOWS:  # where //host/share is a path
            raise InputError(
                f"The store {url} names the computer {host}. Give a path on this one, as in file:///{path[2:]}."
            )
    if not path:
        raise InputError(f"The store {url} has no path. Give one such as file:///data/results.zarr.")
    return re.sub(r"^/(?=[A-Za-z]:)", "", path) if _WINDOWS else path
