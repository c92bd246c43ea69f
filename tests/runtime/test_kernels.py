"""Stored kernels are used again when nothing has changed, and never when something has."""

import importlib
import json
import sys

import pytest

from ecoepi.runtime import kernels
from tests.runtime.processes import output_of

FILES = {
    "top": """
from ecoepi.runtime.kernels import kernel
from sample import numbers
from sample.callee import scaled
from sample.machine import seven

@kernel
def total(pair):
    return scaled(x=pair.first, y=0) + numbers.OFFSET + numbers.TABLE[1] + seven()
""",
    "callee": """
from ecoepi.runtime.kernels import kernel
from sample.numbers import FACTOR

def shifted_by(step):
    return kernel(lambda x: x + step)

shifted = shifted_by(0)

@kernel
def scaled(x, y):
    return FACTOR * shifted(x) - y
""",
    "numbers": """
from collections import namedtuple
import numpy as np

FACTOR, OFFSET, TABLE, SEVEN = 10, 100, np.array([0, 1000]), 7
Pair = namedtuple("Pair", "first second")
""",
    "machine": """
import numba
from sample.numbers import SEVEN

@numba.extending.intrinsic
def seven(_context):
    return numba.int64(), lambda context, *_: context.get_constant(numba.int64, SEVEN)
""",
}
BEFORE = 1117


@pytest.fixture
def sample(tmp_path, monkeypatch):
    folder = tmp_path / "sample"
    folder.mkdir()
    for name, text in FILES.items():
        (folder / f"{name}.py").write_text(text)
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    monkeypatch.setattr(kernels, "_PACKAGE", folder)
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path / "store"))
    monkeypatch.delenv("ECOEPI_COMPILED", raising=False)
    return folder


def start_afresh():
    """The result, and how many kernels had to be compiled."""
    for name in [name for name in sys.modules if name.partition(".")[0] == "sample"]:
        del sys.modules[name]
    top, compiled = importlib.import_module("sample.top"), []
    with kernels.reporting_compilation(lambda: compiled.append(1)):
        return top.total(top.numbers.Pair(1, 2)), len(compiled)


def test_no_change_in_another_file_leaves_old_code_running(sample):
    assert start_afresh() == (BEFORE, 3)
    assert start_afresh() == (BEFORE, 0)
    for name, old, new, expected in [
        ("callee", "FACTOR * ", "2 * FACTOR * ", 1127),
        ("numbers", "= 10,", "= 20,", 1147),
        ("numbers", " 100,", " 200,", 1247),
        ("numbers", "1000", "2000", 2247),
        ("machine", "SEVEN)", "SEVEN + 1)", 2248),
        ("numbers", ", 7", ", 8", 2249),
        ("callee", "by(0)", "by(1)", 2289),
        ("numbers", "first second", "second first", 2329),
    ]:
        file = sample / f"{name}.py"
        file.write_text(file.read_text().replace(old, new))
        assert start_afresh()[0] == expected, (name, old)
    assert len(list(sample.parent.glob("store/*"))) == 3  # the old ones are gone


@pytest.mark.parametrize("damage", ["emptied", "cut", "one byte"])
def test_a_damaged_file_is_compiled_again(sample, damage):
    start_afresh()
    (file,) = sample.parent.glob("store/top.*")
    data = bytearray(file.read_bytes())
    data[len(data) // 4] ^= 0xFF
    file.write_bytes({"emptied": b"", "cut": file.read_bytes()[:-50], "one byte": data}[damage])
    assert start_afresh() == (BEFORE, 1)
    assert start_afresh() == (BEFORE, 0)


def test_with_nowhere_to_write_kernels_are_read_or_compiled(sample, monkeypatch):
    start_afresh()
    # Nothing can be made under a file. Permissions would not stop a test that runs as root.
    (blocked := sample / "__pycache__").touch()
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(blocked / "store"))
    monkeypatch.setattr(kernels.AppDirs, "user_cache_dir", "~/.cache/ecoepi")  # with no home
    monkeypatch.chdir(sample)
    files = set(sample.parent.rglob("*"))
    assert start_afresh() == start_afresh() == (BEFORE, 3)
    monkeypatch.setenv("ECOEPI_COMPILED", str(sample.parent / "store"))
    assert start_afresh() == (BEFORE, 0)
    assert set(sample.parent.rglob("*")) == files


def test_a_read_only_install_keeps_its_kernels_in_the_users_folder(sample, monkeypatch):
    (sample / "__pycache__").touch()
    monkeypatch.delenv("NUMBA_CACHE_DIR")
    monkeypatch.setattr(kernels.AppDirs, "user_cache_dir", str(sample.parent / "home"))
    assert start_afresh() == (BEFORE, 3)
    assert start_afresh() == (BEFORE, 0)


ALL_DIGESTS = """
import gc, json, ecoepi
from ecoepi.runtime import kernels
stores = [item for item in gc.get_objects() if type(item) is kernels._KernelStore]
print(json.dumps({s.name: kernels._digest(list(kernels.ingredients(s.function))) for s in stores}))
"""


def test_every_kernel_has_the_same_digest_in_every_process():
    first, second = (json.loads(output_of(ALL_DIGESTS, PYTHONHASHSEED=seed)) for seed in (1, 2))
    assert first == second
    assert len(set(first.values())) > 20
