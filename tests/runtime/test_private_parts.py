"""Without the private parts of Numba and SymPy that the engine uses, it is only slower."""

import subprocess
import sys

from numba.core import compiler

from ecoepi.runtime import kernels

WITHOUT_SYMPYS_METHOD = """
import importlib, sympy
from unittest import mock
from ecoepi.runtime import algebra

with mock.patch.object(sympy, "Function", type("Function", (), {})):
    importlib.reload(algebra)
algebra.share_sympy()
assert sympy.Expr.evalf is algebra._evaluate_alone
print(sympy.exp(1).evalf(3))
"""


def test_a_kernel_that_cannot_be_stored_is_compiled_all_the_same(monkeypatch):
    monkeypatch.delattr(compiler.CompileResult, "_rebuild")
    doubled = kernels.kernel(lambda x: 2 * x)
    assert not isinstance(doubled._cache, kernels._KernelStore)
    assert doubled(2.5) == 5


def test_the_public_evaluation_of_sympy_takes_the_lock_instead():
    output = subprocess.check_output([sys.executable, "-c", WITHOUT_SYMPYS_METHOD], text=True)
    assert output.strip() == "2.72"
