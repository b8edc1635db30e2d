"""The files of a store, on a local disk or in an object store. Every write is all or nothing."""

import contextlib
import logging
import os
import re
import shutil
import time
import uuid
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path
from typing import Any, TypeVar

import dask.config
import fsspec

from gridrun import atomic
from gridrun.errors import InputError, RunError
from gridrun.sweep.store import faults, file_url

OWN = "_gridrun"  # the folder for gridrun's bookkeeping
SCRATCH = f"{OWN}/tmp"
_EXTRAS = {"s3": "s3", "s3a": "s3", "gs": "gcs", "gcs": "gcs", "az": "azure", "abfs": "azure"}
_BATCH = 256

T = TypeVar("T")


@dataclass(frozen=True)
class Files:
    """Files by key, in any file system of fsspec. It pickles as an address, and connects where it is used."""

    address: str
    name: str  # for messages: as the user wrote it
    options: Mapping[str, Any] = field(default_factory=dict, repr=False)
    retry_seconds: float = 0

    def patient(self) -> "Files":
        """The same files, with faults retried. A run is worth waiting for; a look at a store is not."""
        return replace(self, retry_seconds=float(dask.config.get("gridrun.retry-seconds", 30)))

    def impatient(self) -> "Files":
        return replace(self, retry_seconds=0)

    def read(self, key: str) -> bytes | None:
        return self._retried("read", self._read, key)

    def read_many(self, keys: Sequence[str]) -> Iterator[bytes | None]:
        for start in range(0, len(keys), _BATCH):
            yield from self._retried("read", self._read_many, keys[start : start + _BATCH])

    def read_ends(self, folder: str, keys: Sequence[str], size: int) -> list[bytes | None]:
        """The last `size` bytes of some files of one folder."""
        return self._retried("read", self._read_ends, folder, keys, size)

    def names(self, folder: str = "") -> list[str]:
        return self._retried("list", self._names, folder)

    def write(self, key: str, *parts: bytes, durable: bool = False) -> None:
        self._retried("write to", self._write, key, parts, durable)

    def create(self, key: str, data: bytes) -> None:
        """Write a file unless it exists: of two that try at once, one wins."""
        self._retried("write to", self._create, key, data)

    def remove(self, key: str) -> None:
        """Remove a file or a folder, if it is there. Outside SCRATCH, whatever stays raises RunError."""
        if key.startswith(SCRATCH):
            self.tidy(key)
        else:
            self._retried("delete from", self._remove, key)

    def tidy(self, key: str) -> None:
        """Remove what does no harm if it stays, so that a run needs no right to delete."""
        with contextlib.suppress(RunError):
            self.impatient()._retried("delete from", self._remove, key)

    def is_file(self) -> bool:
        """Whether a single file stands where the store should be."""
        return self._retried("read", self._is_file)

    def free_bytes(self) -> float:
        return float("inf")

    def used_bytes(self, key: str) -> int:
        """The room on the disk that removing a file or a folder would free."""
        return 0

    def resolved(self) -> str:
        """The same text for the same place."""
        return self.address

    def _retried(self, verb: str, action: Callable[..., T], *arguments: Any) -> T:
        deadline, pause = time.monotonic() + self.retry_seconds, 0.1
        while True:
            try:
                return action(*arguments)
            except Exception as error:
                problem = f"Cannot {verb} the store {self.name}: {faults.in_words(error)}"
                if faults.is_lasting(error) or time.monotonic() >= deadline:
                    raise RunError(f"{problem}.") from error
                if pause == 0.1:
                    logging.getLogger("gridrun").warning(
                        "%s. Retrying for %g s.", problem, self.retry_seconds
                    )
            time.sleep(pause)
            pause = min(2 * pause, 4)

    def _open(self, key: str) -> tuple[Any, str]:
        # Others write to the store too, so a cached listing would be stale.
        system, root = fsspec.core.url_to_fs(self.address, **{"use_listings_cache": False, **self.options})
        return system, f"{root.rstrip('/')}/{key}".rstrip("/")

    def _read(self, key: str) -> bytes | None:
        system, path = self._open(key)
        try:
            return system.cat_file(path)
        except (FileNotFoundError, NotADirectoryError):
            return None

    def _read_many(self, keys: Sequence[str]) -> list[bytes | None]:
        system, root = self._open("")
        found = system.cat_ranges([f"{root}/{key}" for key in keys], None, None, on_error="return")
        return [
            self._read(key) if isinstance(data, Exception) else data
            for key, data in zip(keys, found, strict=True)
        ]

    def _read_ends(self, folder: str, keys: Sequence[str], size: int) -> list[bytes | None]:
        system, root = self._open("")
        # Azure cannot count a range from the end, so the lengths are listed first.
        listing = system.find(f"{root}/{folder}", detail=True)
        lengths = {
            f"{folder}/{path.rpartition('/')[2]}": int(entry["size"]) for path, entry in listing.items()
        }
        there = [key for key in keys if lengths.get(key, 0) >= size]
        ends = {}
        for start in range(0, len(there), _BATCH):
            batch = there[start : start + _BATCH]
            paths, stops = [f"{root}/{key}" for key in batch], [lengths[key] for key in batch]
            found = system.cat_ranges(paths, [stop - size for stop in stops], stops, on_error="return")
            for key, data in zip(batch, found, strict=True):
                data = self._read(key) if isinstance(data, Exception) else data
                ends[key] = data and data[-size:]
        return [ends.get(key) for key in keys]

    def _is_file(self) -> bool:
        system, path = self._open("")
        return system.isfile(path)

    def _names(self, folder: str) -> list[str]:
        system, path = self._open(folder)
        try:
            entries = [entry.rstrip("/") for entry in system.ls(path, detail=False)]
        except (FileNotFoundError, NotADirectoryError):
            return []
        return [entry.rpartition("/")[2] for entry in entries if entry != path]

    def _write(self, key: str, parts: Sequence[bytes], durable: bool) -> None:
        system, path = self._open(key)
        try:
            system.pipe_file(path, b"".join(parts))
        except FileNotFoundError:
            raise NotADirectoryError("its bucket does not exist") from None

    def _create(self, key: str, data: bytes) -> None:
        system, path = self._open(key)
        with contextlib.suppress(FileExistsError):
            system.pipe_file(path, data, mode="create")

    def _remove(self, key: str) -> None:
        system, path = self._open(key)
        with contextlib.suppress(FileNotFoundError):
            system.rm(path, recursive=True)
        # s3fs says nothing of the keys that a bulk delete was refused. Deleting one alone gives the reason.
        if left := self._files_under(key):
            for file in left:
                with contextlib.suppress(FileNotFoundError):
                    system.rm_file(file)
            if self._files_under(key):
                raise PermissionError(f"{key} is still there")

    def _files_under(self, key: str) -> list[str]:
        system, path = self._open(key)
        return [file for file in system.find(path) if not file.endswith("/")]


class LocalFiles(Files):
    """On a disk, a file is written under another name and then renamed, so that none is ever half there."""

    def free_bytes(self) -> float:
        path = Path(self.address)
        return shutil.disk_usage(next(folder for folder in (path, *path.parents) if folder.exists())).free

    def used_bytes(self, key: str) -> int:
        path = Path(self.address, key)
        if path.is_symlink() or not path.exists():
            return 0
        found = [file.lstat() for file in (path, *path.rglob("*")) if not file.is_dir()]
        return sum(file.st_size for file in found if file.st_nlink == 1)  # a second link keeps the data

    def _open(self, key: str) -> tuple[Any, str]:
        return fsspec.filesystem("file"), Path(self.address, key).as_posix()

    def resolved(self) -> str:
        return Path(self.address).resolve().as_posix()

    def _read(self, key: str) -> bytes | None:
        try:
            return atomic.once_unlocked(Path(self.address, key).read_bytes)
        except (FileNotFoundError, NotADirectoryError):
            return None

    def _read_many(self, keys: Sequence[str]) -> list[bytes | None]:
        return [self._read(key) for key in keys]

    def _read_ends(self, folder: str, keys: Sequence[str], size: int) -> list[bytes | None]:
        return [atomic.once_unlocked(partial(self._read_end, key, size)) for key in keys]

    def _read_end(self, key: str, size: int) -> bytes | None:
        try:
            with open(os.path.join(self.address, key), "rb", buffering=0) as file:
                file.seek(max(file.seek(0, os.SEEK_END) - size, 0))
                return file.read(size)
        except (FileNotFoundError, NotADirectoryError):
            return None

    @contextlib.contextmanager
    def _staged(self, parts: Sequence[bytes], durable: bool) -> Iterator[Path]:
        staged = Path(self.address, SCRATCH, uuid.uuid4().hex)
        staged.parent.mkdir(parents=True, exist_ok=True)
        try:
            with staged.open("wb") as file:
                file.writelines(parts)
                if durable:
                    file.flush()
                    os.fsync(file.fileno())
            yield staged
        finally:
            with contextlib.suppress(OSError):  # a finished run clears what stays
                staged.unlink()

    def _write(self, key: str, parts: Sequence[bytes], durable: bool) -> None:
        with self._staged(parts, durable) as staged:
            target = Path(self.address, key)
            target.parent.mkdir(parents=True, exist_ok=True)
            atomic.replace(staged, target)

    def _create(self, key: str, data: bytes) -> None:
        target = Path(self.address, key)
        with self._staged([data], durable=True) as staged:
            try:
                target.hardlink_to(staged)
            except OSError:  # it exists, or this disk has no hard links
                if not target.exists():
                    atomic.replace(staged, target)

    def _remove(self, key: str) -> None:
        path = Path(self.address, key)
        remove = partial(shutil.rmtree, path) if path.is_dir() and not path.is_symlink() else path.unlink
        try:
            atomic.once_unlocked(remove)
        except FileNotFoundError:
            if os.path.lexists(path):  # another process took one file, and the rest are still there
                self._remove(key)


def locate(store: str | os.PathLike[str], options: Mapping[str, Any] | None = None) -> Files:
    """The files at a path or URL. Nothing is read yet."""
    if not isinstance(store, str | os.PathLike) or not os.fspath(store).strip():
        raise InputError(f"store = {store!r} is not a path or URL. Give one such as results.zarr.")
    text = os.fspath(store)
    protocol, rest = (
        (None, file_url.path_of(text)) if file_url.is_file_url(text) else fsspec.core.split_protocol(text)
    )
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
    return Files(text.rstrip("/"), name, dict(options or {}))
