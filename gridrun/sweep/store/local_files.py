"""The files of a store on a disk. Each is written under another name and renamed, so none is half there."""

import contextlib
import os
import shutil
import uuid
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from pathlib import Path

from gridrun import atomic
from gridrun.sweep.store.files import SCRATCH, Files, T


class LocalFiles(Files):
    def free_bytes(self) -> float:
        path = Path(self.address)
        return shutil.disk_usage(next(folder for folder in (path, *path.parents) if folder.exists())).free

    def used_bytes(self, key: str) -> int:
        path = Path(self.address, key)
        if path.is_symlink() or not path.exists():
            return 0
        found = [file.lstat() for file in (path, *path.rglob("*")) if not file.is_dir()]
        return sum(file.st_size for file in found if file.st_nlink == 1)  # a second link keeps the data

    def _is_file(self) -> bool:
        return os.path.isfile(self.address)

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

    def _names(self, folder: str) -> list[str]:
        try:
            return os.listdir(os.path.join(self.address, folder))
        except (FileNotFoundError, NotADirectoryError):
            return []

    @contextlib.contextmanager
    def _staged(self, parts: Sequence[bytes], durable: bool) -> Iterator[str]:
        staged = os.path.join(self.address, SCRATCH, uuid.uuid4().hex)
        try:
            with _in_its_folder(staged, lambda: open(staged, "wb")) as file:
                file.writelines(parts)
                if durable:
                    file.flush()
                    os.fsync(file.fileno())
            yield staged
        finally:
            with contextlib.suppress(OSError):  # a finished run clears what stays
                os.unlink(staged)

    def _write(self, key: str, parts: Sequence[bytes], durable: bool) -> None:
        with self._staged(parts, durable) as staged:
            target = os.path.join(self.address, key)
            _in_its_folder(target, partial(atomic.replace, staged, target))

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


def _in_its_folder(path: str, make: Callable[[], T]) -> T:
    """The folder is nearly always there, and asking first would take as long as writing a small file."""
    try:
        return make()
    except FileNotFoundError:
        os.makedirs(os.path.dirname(path), exist_ok=True)
        return make()
