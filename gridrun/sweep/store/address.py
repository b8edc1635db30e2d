"""From the path or URL that a user gives to the files of a store."""

import os
import platform
import re
from collections.abc import Mapping
from typing import Any
from urllib.parse import unquote

import fsspec

from gridrun.errors import InputError
from gridrun.sweep.store.files import Files
from gridrun.sweep.store.local_files import LocalFiles

_WINDOWS = os.name == "nt"
_EXTRAS = {"s3": "s3", "s3a": "s3", "gs": "gcs", "gcs": "gcs", "az": "azure", "abfs": "azure"}  # by protocol


def locate(store: str | os.PathLike[str], options: Mapping[str, Any] | None = None) -> Files:
    """The files at a path or URL. Nothing is read yet."""
    if not isinstance(store, str | os.PathLike) or not os.fspath(store).strip():
        raise InputError(f"store = {store!r} is not a path or URL. Give one such as results.zarr.")
    text = os.fspath(store)
    is_file_url = text.lower().startswith("file:")
    protocol, rest = (None, path_of(text)) if is_file_url else fsspec.core.split_protocol(text)
    if "\0" in rest:
        raise InputError(f"store = {text!r} has a null character. Choose a name without it.")
    if protocol in (None, "local"):
        if re.match(r"(s3|gs|az|abfs):/", text):
            raise InputError(
                f"The store {text} has lost a slash. Give a URL as text, as in s3://bucket/name."
            )
        # Absolute, since workers have working directories of their own.
        return LocalFiles(os.path.abspath(os.path.expanduser(rest)), text)
    name = re.sub(r"(?<=://)[^/@]*:[^@]*@|\?.*", "", text)
    if name != text:  # the file system's own errors would repeat them
        raise InputError(
            f"The URL of the store {name} has credentials or options. Give them in the environment."
        )
    if set(name) & set("*[]"):  # fsspec would read these as a pattern, also when deleting
        raise InputError(f"The store {name} has *, [ or ] in its URL. Choose a name without them.")
    try:
        fsspec.get_filesystem_class(protocol)
    except ImportError as error:
        remedy = f"Install gridrun with its extra [{_EXTRAS[protocol]}]" if protocol in _EXTRAS else error
        raise InputError(f"The store {name} needs a package that is not installed. {remedy}.") from None
    except ValueError:
        raise InputError(
            f"The store {name} has an unknown protocol. Give a path, s3://, gs:// or az://."
        ) from None
    # Otherwise s3fs asks for each file's size before it reads it, which doubles the requests.
    defaults = {"max_concurrency": 1} if _EXTRAS.get(protocol) == "s3" else {}
    return Files(text.rstrip("/"), name, {**defaults, **(options or {})})


def path_of(url: str) -> str:
    """The path that a file: URL means (RFC 8089)."""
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
