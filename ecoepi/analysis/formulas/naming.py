"""Give names to the sums of parameters that come up again and again, or that are very long."""

from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace

import sympy

from ecoepi.analysis.formulas.statements import Clause, Inequality, Working, length
from ecoepi.model.symbolic import Expr

_SHORTEST_NAMED = 3  # symbols; a textbook leaves σ + μ as it is
_WORTH_A_NAME = 9  # symbols saved
_FILLS_A_LINE = 36  # symbols
_MOST_NAMES = 12


def groups_in(
    formulas: Sequence[Expr], constants: set[Expr], names: Iterator[Expr]
) -> dict[Expr, Expr]:
    """By name, sums in `constants` alone. Each may use the names before it."""
    found: dict[Expr, Expr] = {}
    formulas = list(formulas)
    while len(found) < _MOST_NAMES:
        counts = Counter(part for formula in formulas for part in _brackets(formula))
        allowed = constants | found.keys()
        worthy = [
            part
            for part, count in counts.items()
            if part.free_symbols <= allowed and (size := length(part)) >= _SHORTEST_NAMED
            if (count - 1) * (size - 1) >= _WORTH_A_NAME or size > _FILLS_A_LINE
        ]
        if not worthy:
            break
        # The inner ones first, so that those around them are judged as they will be read.
        group = min(worthy, key=lambda part: (length(part), -counts[part], str(part)))
        found[name := next(names)] = group
        formulas = [formula.xreplace({group: name}) for formula in formulas]
    return found


def _brackets(formula: Expr) -> Iterator[Expr]:
    for part in formula.args:
        if part.is_Add:
            yield part
        yield from _brackets(part)


def with_names(groups: dict[Expr, Expr]) -> Callable[[Expr], Expr]:
    def rename(formula: Expr) -> Expr:
        for name, group in groups.items():
            formula = formula.xreplace({group: name})
        return sympy.S(formula)

    return rename


def formulas_of(working: Working) -> Iterator[Expr]:
    yield from (*working.definitions.values(), *working.eigenvalues)
    yield from (side for inequality in working.inequalities for side in inequality.sides[:2])


def renamed_inequality(own: Inequality, rename: Callable[[Expr], Expr]) -> Inequality:
    solved = own.solved and renamed_inequality(own.solved, rename)
    return replace(own, larger=rename(own.larger), smaller=rename(own.smaller), solved=solved)


def renamed(working: Working, rename: Callable[[Expr], Expr]) -> Working:
    def clause(own: Clause) -> Clause:
        return tuple(renamed_inequality(inequality, rename) for inequality in own)

    state, helpers, terms = (
        {name: rename(formula) for name, formula in own.items()}
        for own in (working.state, working.helpers, working.terms)
    )
    return replace(
        working, state=state, helpers=helpers, terms=terms,
        existence=tuple(map(clause, working.existence)),
        stability=working.stability and clause(working.stability),
        eigenvalues=tuple(map(rename, working.eigenvalues)),
        r0=None if working.r0 is None else rename(working.r0),
    )  # fmt: skip
