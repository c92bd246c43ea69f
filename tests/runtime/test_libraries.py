"""FLINT, mpmath and SymPy keep state for the whole process, and cannot be interrupted."""

import math
import sys
import threading

import flint
import mpmath
import pytest
import sympy

from ecoepi.runtime.algebra import share_sympy
from ecoepi.runtime.deadlines import OutOfTime, check_deadline, deadline
from ecoepi.runtime.locks import FLINT_PRECISION_LOCK
from ecoepi.runtime.turns import taking_turns
from tests.runtime.threads import PATIENCE, started, together


def test_a_slow_request_lends_out_flint_and_gets_its_precision_back():
    inside, done, usual = threading.Event(), threading.Event(), flint.ctx.prec

    def slow():
        seen = set()
        with taking_turns(), FLINT_PRECISION_LOCK, FLINT_PRECISION_LOCK, flint.ctx.workprec(900):
            inside.set()
            with deadline(PATIENCE):
                while not done.is_set():
                    check_deadline()
                    seen.add(flint.ctx.prec)
        return seen

    seen = started(slow)
    assert inside.wait(PATIENCE)
    for _ in range(5):
        with FLINT_PRECISION_LOCK:
            assert flint.ctx.prec == usual
            with flint.ctx.workprec(20):
                assert not done.wait(0.005)
                assert flint.ctx.prec == 20
    done.set()
    assert seen.result(PATIENCE) == {900}
    assert flint.ctx.prec == usual


def test_threads_do_not_spoil_each_others_precision_in_sympy(request):
    share_sympy()
    interval, usual = sys.getswitchinterval(), mpmath.mp.prec
    request.addfinalizer(lambda: sys.setswitchinterval(interval))
    sys.setswitchinterval(1e-6)
    number, bits = sympy.tanh(sympy.Rational(1, 2)), [2, 2, 60, 60]

    def evaluate():
        precision = bits.pop()
        values = {float(number._eval_evalf(precision)) for _ in range(1000)}
        return precision == 2 or list(values) == [pytest.approx(math.tanh(0.5), rel=1e-15)]

    assert together(evaluate, 4) == [True] * 4
    assert mpmath.mp.prec == usual


def expand_a_power(name):
    return sympy.expand((sympy.Symbol(name) + sympy.Symbol("y") + 1) ** 12)


def test_a_deadline_stops_sympy_in_the_middle_of_a_call():
    share_sympy()
    with deadline(-1), pytest.raises(OutOfTime):
        expand_a_power("stopped")
    assert len(expand_a_power("stopped").args) == 91


def test_an_import_is_never_stopped_half_way(tmp_path, monkeypatch):
    share_sympy()
    text = "from tests.runtime.test_libraries import expand_a_power as f\nvalue = f('imported')"
    (tmp_path / "loaded_late.py").write_text(text)
    monkeypatch.syspath_prepend(tmp_path)
    with deadline(-1):
        import loaded_late
    assert len(loaded_late.value.args) == 91
