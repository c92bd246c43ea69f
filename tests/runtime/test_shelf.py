"""The cache of bytes that forked workers share."""

import multiprocessing
import os
from hashlib import blake2b

import pytest

from ecoepi.runtime.shelf import KEY_BYTES, Shelf


def key(number):
    return blake2b(str(number).encode(), digest_size=KEY_BYTES).digest()


def content(number):
    return key(number) * (1 + number % 100)


def found(shelf, number):
    return shelf.find(key(number), lambda _label: True)


def test_labels_tell_the_records_of_one_key_apart():
    shelf = Shelf(100_000)
    for label in (b"a", b"b", b"c"):
        shelf.put(key(1), label, label * 9)
    assert shelf.find(key(1), b"b".__eq__) == (b"b", b"b" * 9)
    assert shelf.find(key(1), b"d".__eq__) is None
    assert found(shelf, 1) == (b"c", b"c" * 9)
    assert found(shelf, 2) is None


def test_it_keeps_the_newest_records_that_its_bytes_allow():
    shelf = Shelf(100_000)
    for number in range(1000):
        shelf.put(key(number), b"", content(number))
    kept = [number for number in range(1000) if found(shelf, number)]
    assert all(found(shelf, number)[1] == content(number) for number in kept)
    assert 80_000 < sum(len(content(number)) for number in kept) <= 100_000
    assert min(kept) > 850
    shelf.put(key(-1), b"", bytes(50_000))
    assert found(shelf, -1) is None
    assert all(found(shelf, number) for number in kept)


def test_a_spoiled_record_is_not_found():
    shelf = Shelf(100_000)
    shelf.put(key(1), b"label", b"content")
    for place in range(shelf._ring.find(b"content") + len(b"content")):
        shelf._ring[place] ^= 1
        assert found(shelf, 1) is None
        shelf._ring[place] ^= 1
    assert found(shelf, 1) == (b"label", b"content")


def write_and_read(shelf, first):
    for number in range(first, 6000, 2):
        shelf.put(key(number), b"", content(number))
        for other in range(max(number - 3, 0), number + 3):
            assert found(shelf, other) in (None, (b"", content(other)))


@pytest.mark.skipif(not hasattr(os, "fork"), reason="Only forked workers share it.")
def test_processes_that_write_at_once_share_it_and_never_read_a_wrong_record():
    shelf, forking = Shelf(100_000), multiprocessing.get_context("fork")
    writers = [forking.Process(target=write_and_read, args=(shelf, first)) for first in (0, 1)]
    for writer in writers:
        writer.start()
    for writer in writers:
        writer.join(60)
    assert [writer.exitcode for writer in writers] == [0, 0]
    assert any(found(shelf, number) for number in range(5900, 6000))
