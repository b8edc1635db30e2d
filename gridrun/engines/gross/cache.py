"""Caches for tables and panels that were dear to build, and that the next block of a sweep may need again."""

from abc import ABC, abstractmethod
from collections import OrderedDict
from collections.abc import Callable, Hashable
from dataclasses import replace
from threading import Lock
from typing import Generic, TypeVar
from weakref import WeakValueDictionary

from gridrun.engines.gross.panels import Panels
from gridrun.engines.gross.table import LossTable

Entry = TypeVar("Entry")


class _Cache(ABC, Generic[Entry]):
    """A cache of the most recently used entries, which threads may share.

    Entries differ a thousandfold in size, so the bound is on their panels and not on their number.
    """

    def __init__(self, most_panels: int) -> None:
        self._most_panels = most_panels
        self._panels_held = 0
        self._entries: OrderedDict[Hashable, Entry] = OrderedDict()  # the least recently used comes first
        self._lock = Lock()
        self._lock_of_key: WeakValueDictionary[Hashable, Lock] = WeakValueDictionary()

    @abstractmethod
    def _panel_count(self, entry: Entry) -> int: ...

    def get(self, key: Hashable, build: Callable[[], Entry]) -> Entry:
        """Return the entry for this key, and build it first if need be."""
        with self._lock:
            lock_of_key = self._lock_of_key.setdefault(key, Lock())
        with lock_of_key:  # a second thread waits, and so doubles neither the work nor the memory
            with self._lock:
                entry = self._entries.get(key)
            if entry is None:
                entry = build()
            self._mark_as_used(key, entry)
            return entry

    def _mark_as_used(self, key: Hashable, entry: Entry) -> None:
        with self._lock:
            if key not in self._entries:
                self._entries[key] = entry
                self._panels_held += self._panel_count(entry)
            self._entries.move_to_end(key)
            while self._panels_held > self._most_panels and len(self._entries) > 1:
                _, oldest = self._entries.popitem(last=False)
                self._panels_held -= self._panel_count(oldest)


class TableCache(_Cache[LossTable]):
    def _panel_count(self, entry: LossTable) -> int:
        return len(entry.left)

    def get(self, key: Hashable, build: Callable[[], LossTable]) -> LossTable:
        # A table stores its search keys as it is used. On a shallow copy they do not swell the cache.
        return replace(super().get(key, build))


class PanelCache(_Cache[list[Panels]]):
    def _panel_count(self, entry: list[Panels]) -> int:
        return 1 + sum(len(piece.left) for piece in entry)  # an empty entry must count too
