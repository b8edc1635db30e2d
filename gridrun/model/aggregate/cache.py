"""Tables that were dear to build, kept for the next block on the same distribution."""

from collections import OrderedDict
from collections.abc import Callable, Hashable
from dataclasses import replace
from threading import Lock

from gridrun.model.aggregate.table import LossTable


class TableCache:
    """The most recently used tables. They differ a thousandfold in size, so the bound is on their panels."""

    def __init__(self, most_panels: int) -> None:
        self._most_panels = most_panels
        self._tables: OrderedDict[Hashable, LossTable] = OrderedDict()
        self._lock = Lock()

    def get(self, key: Hashable, build: Callable[[], LossTable]) -> LossTable:
        with self._lock:
            table = self._tables.get(key)
        table = table or build()
        with self._lock:
            self._tables[key] = table
            self._tables.move_to_end(key)
            panels = sum(len(each.left) for each in self._tables.values())
            while panels > self._most_panels and len(self._tables) > 1:
                panels -= len(self._tables.popitem(last=False)[1].left)
        return replace(table)  # a shallow copy, so that its search keys are not kept too
