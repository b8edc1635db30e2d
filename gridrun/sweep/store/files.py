"""The files of a store, in an object store or any other file system. Every write is all or nothing."""

import contextlib
import logging
import time
import warnings
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, TypeVar

import dask.config
import fsspec

from gridrun.errors import GridrunWarning, RunError
from gridrun.sweep.store import faults

OWN = "_gridrun"  # the folder for gridrun's bookkeeping
SCRATCH = f"{OWN}/tmp"
BATCH = 256  # files asked for at once: enough to hide an object store's latency, and few to hold in memory
_RETRY_SECONDS = 30  # outlasts throttling and a short outage
# Seconds between tries, doubling: a hiccup costs little time, and an outage few requests.
_FIRST_PAUSE, _LONGEST_PAUSE = 0.1, 4

T = TypeVar("T")


class _NoConditionalWrite(Exception):
    """The server cannot write a file on the condition that it is absent."""


@dataclass(frozen=True)
class Files:
    """Files by key, in any file system of fsspec. It pickles as an address, and connects where it is used."""

    address: str
    name: str  # for messages: as the user wrote it
    options: Mapping[str, Any] = field(default_factory=dict, repr=False)
    retry_seconds: float = 0

    def patient(self) -> "Files":
        """The same files, with faults retried. A run is worth waiting for; a look at a store is not."""
        return replace(self, retry_seconds=float(dask.config.get("gridrun.retry-seconds", _RETRY_SECONDS)))

    def impatient(self) -> "Files":
        return replace(self, retry_seconds=0)

    def read(self, key: str) -> bytes | None:
        return self._retried("read", self._read, key)

    def read_many(self, keys: Sequence[str]) -> Iterator[bytes | None]:
        for start in range(0, len(keys), BATCH):
            yield from self._retried("read", self._read_many, keys[start : start + BATCH])

    def read_ends(self, folder: str, keys: Sequence[str], size: int) -> list[bytes | None]:
        """The last `size` bytes of some files of one folder."""
        return self._retried("read", self._read_ends, folder, keys, size)

    def names(self, folder: str = "") -> list[str]:
        return self._retried("list", self._names, folder)

    def write(self, key: str, *parts: bytes, durable: bool = False) -> None:
        self._retried("write to", self._write, key, parts, durable)

    def create(self, key: str, data: bytes) -> None:
        """Write a file unless it exists: of two that try at once, one wins.

        A server that cannot decide that gets a plain write, and the user a warning.
        """
        try:
            self._retried("write to", self._create, key, data)
        except _NoConditionalWrite:
            if self.read(key) is None:
                self.write(key, data)
            warnings.warn(
                f"The server of the store {self.name} does not take conditional writes (If-None-Match). So "
                "nothing guards against two different sweeps that create this store at the same moment. "
                "Start one at a time.",
                GridrunWarning,
                stacklevel=2,
            )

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
        deadline, pause = time.monotonic() + self.retry_seconds, _FIRST_PAUSE
        while True:
            try:
                return action(*arguments)
            except _NoConditionalWrite:
                raise
            except Exception as error:
                problem = f"Cannot {verb} the store {self.name}: {faults.in_words(error)}"
                if faults.is_lasting(error) or time.monotonic() >= deadline:
                    raise RunError(f"{problem}.") from error
                if pause == _FIRST_PAUSE:
                    logging.getLogger("gridrun").warning(
                        "%s. Retrying for %g s.", problem, self.retry_seconds
                    )
            time.sleep(pause)
            pause = min(2 * pause, _LONGEST_PAUSE)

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
        for start in range(0, len(there), BATCH):
            batch = there[start : start + BATCH]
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
        try:
            system.pipe_file(path, data, mode="create")
        except OSError as error:
            if faults.is_unsupported(error):
                raise _NoConditionalWrite from error
            if not faults.is_already_there(error):
                raise

    def _remove(self, key: str) -> None:
        system, path = self._open(key)
        try:
            system.rm(path, recursive=True)
        except FileNotFoundError:
            pass
        except OSError as error:
            if not faults.is_unsupported(error):  # without bulk deletes, the files go one by one below
                raise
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
