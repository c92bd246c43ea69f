"""Make SymPy fit to serve several users at once.

One call to SymPy can take hours, as it does on tanh nested twenty deep, and offers no way to stop
it. But all its work makes new expressions, so the deadline is checked there. This changes SymPy
for the whole process, so only the server asks for it.
"""

import sys
from itertools import count
from types import FrameType
from typing import Any

import sympy

from ecoepi.runtime.caches import shared
from ecoepi.runtime.deadlines import check_deadline
from ecoepi.runtime.locks import MPMATH_PRECISION_LOCK

_EXPRESSIONS_PER_CHECK = 32  # about a millisecond of SymPy's work
_make = sympy.Basic.__new__
# The private method is the narrowest place for the lock. The public one also holds up all sums.
_OWNER, _METHOD = (
    (sympy.Function, "_eval_evalf")
    if hasattr(sympy.Function, "_eval_evalf")
    else (sympy.Expr, "evalf")
)
_evaluate = getattr(_OWNER, _METHOD)
_made = count()


@shared()
def share_sympy() -> None:
    sympy.Basic.__new__ = staticmethod(_make_in_time)
    setattr(_OWNER, _METHOD, _evaluate_alone)


def _make_in_time(kind: type, *arguments: Any) -> Any:
    if not next(_made) % _EXPRESSIONS_PER_CHECK and not _is_importing():
        check_deadline()
    return _make(kind, *arguments)


def _evaluate_alone(expression: Any, *arguments: Any, **options: Any) -> Any:
    """SymPy sets mpmath's one precision here, and two threads would restore each other's."""
    with MPMATH_PRECISION_LOCK:
        return _evaluate(expression, *arguments, **options)


def _is_importing() -> bool:
    """SymPy imports its parts on first use, and half an import could spoil them for everyone."""
    frame: FrameType | None = sys._getframe()
    while frame is not None:
        if frame.f_code.co_name == "_find_and_load":
            return True
        frame = frame.f_back
    return False
