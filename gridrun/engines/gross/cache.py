"""Tables and panels that were dear to build, kept for the next block on the same distribution."""

from abc import ABC, abstractmethod
from collections import OrderedDict
from collections.abc import Callable, Hashable
from dataclasses import replace
from threading import Lock
from typing import Generic, TypeVar
from weakref import WeakValueDictionary

from gridrun.engines.gross.panels import Panels
from gridrun.engines.gross.table import LossTable

Kept = TypeVar("Kept")


class _Cache(ABC, Generic[Kept]):
    """What was most recently used. Entries differ a thousandfold in size, so the bound is on their panels."""

    def __init__(self, most_panels: int) -> None:
        self._most_panels, self._held = most_panels, 0
        self._entries: OrderedDict[Hashable, Kept] = OrderedDict()
        self._lock = Lock()
        self._building: WeakValueDictionary[Hashable, Lock] = WeakValueDictionary()

    @abstractmethod
    def _panels(self, entry: Kept) -> int: ...

    def get(self, key: Hashable, build: Callable[[], Kept]) -> Kept:
        with self._lock:
            building = self._building.setdefault(key, Lock())
        with building:  # a second thread waits, and so doubles neither the work nor the memory
            with self._lock:
                entry = self._entries.get(key)
            return self._keep(key, build() if entry is None else entry)

    def _keep(self, key: Hashable, entry: Kept) -> Kept:
        with self._lock:
            if key not in self._entries:
                self._entries[key] = entry
                self._held += self._panels(entry)
            self._entries.move_to_end(key)
            while self._held > self._most_panels and len(self._entries) > 1:
                self._held -= self._panels(self._entries.popitem(last=False)[1])
        return entry


class TableCache(_Cache[LossTable]):
    def _panels(self, entry: LossTable) -> int:
        return len(entry.left)

    def get(self, key: Hashable, build: Callable[[], LossTable]) -> LossTable:
        return replace(super().get(key, build))  # a shallow copy, so that its search keys are not kept too


class PanelCache(_Cache[list[Panels]]):
    def _panels(self, entry: list[Panels]) -> int:
        return 1 + sum(len(piece.left) for piece in entry)
