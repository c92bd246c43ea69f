"""A cache of bytes, in a fixed block of memory that all processes forked from its maker share.

Records go round a ring, so the oldest is written over. A lock between processes would stay shut
if its holder were killed, so there is none. A record carries checksums instead, and one that two
writers have spoiled is simply not found.
"""

import mmap
import struct
import threading
from collections.abc import Callable
from zlib import crc32

KEY_BYTES = 16
_WAYS = 32  # places in the index for the keys of one bucket
_BYTES_A_BUCKET = 16_000
_LARGEST_SHARE = 32  # a record of more than this part of the ring would push out too many others
_HEAD = struct.Struct(f"<{KEY_BYTES}s4I")  # key, and lengths and checksums of label and content


class Shelf:
    """One key may have several records, which their short labels tell apart."""

    def __init__(self, size: int) -> None:
        self._buckets = size // _BYTES_A_BUCKET + 1
        self._ring = mmap.mmap(-1, max(size, 1))
        # How far writing had got after each record's first byte, and last how far it has got now.
        self._index = memoryview(mmap.mmap(-1, 8 * (self._buckets * _WAYS + 1))).cast("Q")
        self._lock = threading.Lock()

    def find(self, key: bytes, suits: Callable[[bytes], bool]) -> tuple[bytes, bytes] | None:
        """The label and content of the newest record that suits."""
        ring, oldest = self._ring, max(self._index[-1] - len(self._ring), 0)
        for mark in sorted((m for m in self._bucket(key).tolist() if m > oldest), reverse=True):
            start = (mark - 1) % len(ring)
            owner, label_size, size, label_sum, whole_sum = _HEAD.unpack_from(ring, start)
            if owner != key:
                continue
            middle = start + _HEAD.size + label_size
            label = ring[start + _HEAD.size : middle]
            if crc32(label, crc32(key)) == label_sum and suits(label):
                content = ring[middle : middle + size]
                if crc32(content, label_sum) == whole_sum:
                    return label, content
        return None

    def put(self, key: bytes, label: bytes, content: bytes) -> None:
        """`key` is a digest of `KEY_BYTES` bytes."""
        label_sum, room = crc32(label, crc32(key)), len(self._ring)
        head = _HEAD.pack(key, len(label), len(content), label_sum, crc32(content, label_sum))
        record = head + label + content
        if len(record) * _LARGEST_SHARE > room:
            return
        with self._lock:
            written = self._index[-1]
            if written % room + len(record) > room:
                written += -written % room
            self._index[-1] = written + len(record)
            self._ring[written % room : written % room + len(record)] = record
            bucket = self._bucket(key)
            marks = bucket.tolist()
            bucket[marks.index(min(marks))] = written + 1

    def _bucket(self, key: bytes) -> memoryview:
        first = int.from_bytes(key[:8]) % self._buckets * _WAYS
        return self._index[first : first + _WAYS]
