"""A cache that is bounded in bytes, for results whose sizes differ a hundredfold."""

import threading
from collections import OrderedDict
from collections.abc import Hashable
from typing import Generic, TypeVar

T = TypeVar("T")


class Shelf(Generic[T]):
    """Holds a few variants under each key. The key that was used longest ago goes first."""

    def __init__(self, most_bytes: int, most_variants: int) -> None:
        self.most_bytes, self.most_variants, self.size = most_bytes, most_variants, 0
        self._variants: OrderedDict[Hashable, list[tuple[T, int]]] = OrderedDict()
        self._lock = threading.Lock()

    def under(self, key: Hashable) -> list[T]:
        """The newest first."""
        with self._lock:
            if key not in self._variants:
                return []
            self._variants.move_to_end(key)
            return [value for value, _ in self._variants[key]]

    def put(self, key: Hashable, value: T, size: int) -> None:
        if size * self.most_variants > self.most_bytes:
            return  # its like would push out everything else
        with self._lock:
            variants = self._variants[key] = [(value, size), *self._variants.pop(key, ())]
            self.size += size
            if len(variants) > self.most_variants:
                self.size -= variants.pop()[1]
            while self.size > self.most_bytes:
                self.size -= sum(size for _, size in self._variants.popitem(last=False)[1])
