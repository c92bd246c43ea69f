"""Compiled equations live as long as anything can call them, and are compiled once."""

import copy
import json
import pickle
import re
import weakref

import numba
import numpy as np
import pytest
import sympy

from ecoepi.model.compile.calling import MachineCode, call_native
from ecoepi.model.compile.native import NativeFunction, compiled
from ecoepi.runtime.caches import evict_all
from tests.runtime.processes import ROOT, output_of

x, a = sympy.symbols("x a")

A_CLASS_OPENS_ONE_LINK = """
import gc, json, sys, threading
from collections import Counter
import ecoepi
from ecoepi.model.compile.native import NativeFunction
from ecoepi.runtime.caches import evict_all
from tests.runtime.threads import started, together

sys.setswitchinterval(1e-4)
model = ecoepi.load("predator-disease")
builds, build = [], NativeFunction.__init__

def counted(self, *arguments):
    builds.append(repr(arguments))
    build(self, *arguments)

def diagram(zeros):
    found = ecoepi.continue_equilibria(model, "alpha", (0.01, 1), dict.fromkeys(zeros, 0))
    return found.to_frame().to_csv()

def evict():
    while not done.wait(0.03):
        evict_all()
        gc.collect()

diagram([])
gc.freeze()
NativeFunction.__init__ = counted
pairs, agree, done = [("h1", "h2"), ("h1", "c")], [], threading.Event()
counts = []
for threads in (1, 4):
    evict_all()
    gc.collect()
    builds.clear()
    together(lambda: diagram(pairs[0]), threads)
    counts.append(Counter(builds))
expected = [diagram(pair) for pair in pairs]
evicting = started(evict)
agree = [together(lambda: diagram(p), 4) == [e] * 4 for p, e in zip(pairs, expected)]
done.set()
evicting.result()
print(json.dumps([*counts, agree]))
"""


def test_threads_share_one_compilation_and_survive_eviction():
    alone, with_four, agree = json.loads(output_of(A_CLASS_OPENS_ONE_LINK))
    assert with_four == alone != {}
    assert agree == [True, True]


def test_evicted_code_is_freed_only_when_its_last_user_lets_go():
    function = compiled((a * x + 0.123,), (x,), (a,))
    engine = weakref.ref(function._engine)
    evict_all()
    assert function(np.array([[2.0]]), np.array([3.0])) == pytest.approx(6.123)
    del function
    assert engine() is None


def test_the_address_cannot_leave_its_owner():
    function = NativeFunction([x], [x], [])
    for duplicate in (copy.copy, copy.deepcopy, pickle.dumps):
        with pytest.raises(TypeError, match="cannot be copied"):
            duplicate(function)
    with pytest.raises(TypeError, match="cannot convert"):
        numba.njit(lambda code: code)(function)


def test_a_kernel_refuses_what_it_would_crash_on_or_misread():
    call = numba.njit(lambda code, state, output: call_native(code, 0.0, state, state, output, 0))
    function, state, output = NativeFunction([x], [x], []), np.ones(4), np.zeros((1, 1))
    with pytest.raises(numba.TypingError):
        call(function._entry_point, state, output)
    for misread in (state[::2], state.astype(int)):
        with pytest.raises(numba.TypingError, match="C-contiguous"):
            call(function, misread, output)
    with pytest.raises(AttributeError):
        call(MachineCode.__new__(MachineCode), state, output)


@pytest.mark.parametrize(
    ("pattern", "home"),
    [
        (r"lru_cache|cached_property|functools\.cache\b|from functools .*\bcache\b", "caches"),
        (r"_entry_point|get_function_address|\bctypes\b|inttoptr|cfunc\(", "calling"),
        (r"\bn?jit\(|@(numba\.)?(n?jit|vectorize|guvectorize)\b|cache=True", "kernels"),
    ],
    ids=["caches that race", "bare addresses", "Numba's own cache"],
)
def test_what_is_unsafe_stays_in_the_one_file_that_makes_it_safe(pattern, home):
    sources = (ROOT / "ecoepi").rglob("*.py")
    assert [p.stem for p in sources if re.search(pattern, p.read_text(encoding="utf-8"))] == [home]
