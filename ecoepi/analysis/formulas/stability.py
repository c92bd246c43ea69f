"""The conditions for an equilibrium to be stable, block by block of its Jacobian.

A block of one entry is an eigenvalue. Absent groups that feed one another form a block with no
negative entry off its diagonal, which is stable if the leading minors of −J are positive (Berman
and Plemmons, "Nonnegative Matrices in the Mathematical Sciences"). Any other block gets the
conditions of Routh and Hurwitz, in Liénard and Chipart's shorter form (Gantmacher, "The Theory of
Matrices"). A condition that is proved wherever the equilibrium exists is dropped.
"""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import count
from typing import Any

import numpy as np
import sympy

from ecoepi.analysis.equilibria.polynomials import (
    Polynomial,
    TooHard,
    coefficients,
    degree,
    work_done,
)
from ecoepi.analysis.formulas.existence import Found, sampled_points
from ecoepi.analysis.formulas.field import Ratio
from ecoepi.analysis.formulas.matrices import Matrix, Minors, characteristic
from ecoepi.analysis.formulas.setting import Setting
from ecoepi.analysis.formulas.signs import is_impossible, signs_at
from ecoepi.analysis.formulas.statements import Inequality, Working, length, numbered
from ecoepi.analysis.formulas.writing import Writer
from ecoepi.analysis.stability.routh_hurwitz import hurwitz_rows
from ecoepi.model.notation import listed
from ecoepi.model.symbolic import Expr
from ecoepi.model.totals import along_totals, free_variables
from ecoepi.numerics.eigenvalues import irreducible_blocks
from ecoepi.wording import formulas as words
from ecoepi.wording.communities import called

LARGEST_BLOCK = 6  # whose conditions are written down
_WORK_OF_A_FORM = 600_000
_WORK_OF_THE_PROOFS = 3_000_000
_LONGEST_INLINE = 45  # symbols; a longer condition is written with names for its coefficients
_LONGEST_COEFFICIENT = 70  # symbols; a longer one is written with names for the Jacobian's entries
_LONGEST_EIGENVALUE = 40
_MOST_PROBED = 150  # draws, at which a sign is looked at before a proof is tried
_MOST_SAMPLED_TERMS = 6000


class _NeverStable(Exception):
    """With the reason."""


def with_stability(
    setting: Setting, writer: Writer, found: Found, assumed: Sequence[Polynomial]
) -> Working:
    """May raise `TooHard`, `NotRational`, or `ZeroDivisionError` where there is no Jacobian."""
    if not found.solution.is_smooth:
        raise ZeroDivisionError
    test = _Test(setting, writer, found, assumed)
    blocks = sorted(test.blocks(), key=len)
    never = ""
    for block in blocks:
        try:
            if not never or len(block) == 1:
                test.add(block)
        except _NeverStable as reason:
            never = never or str(reason)
    working = replace(found.working, eigenvalues=tuple(test.eigenvalues))
    if never:
        return replace(working, stability=(), never_stable=never)
    return replace(working, stability=test.conditions(), terms=test.terms)


class _Test:
    def __init__(
        self, setting: Setting, writer: Writer, found: Found, assumed: Sequence[Polynomial]
    ) -> None:
        self.setting, self.writer, self.found, self.assumed = setting, writer, found, list(assumed)
        self.field, self.solution = writer.field, found.solution
        self.system = found.solution.system or setting.system
        self.indices = free_variables(self.system)
        self.matrix = self._jacobian()
        self.points = sampled_points(setting, self.field, bool(assumed), found.working)
        self.eigenvalues: list[Expr] = []
        self.terms: dict[Expr, Expr] = {}
        self.open: list[tuple[Inequality, Polynomial | None]] = []  # with what is then positive
        self._primes = count()
        self._for_proofs = _WORK_OF_THE_PROOFS  # what is left of it

    def _here(self, expression: Expr) -> Ratio:
        system, present = self.system, self.found.working.present
        absent = [k for k in range(len(system.variables)) if k not in present]
        return self.field.ratio(system.at_zero(sympy.S(expression), absent))

    def _jacobian(self) -> list[list[Ratio]]:
        """On the totals. At rest, xᵢ∂(fᵢ/xᵢ)/∂xᵢ may stand for ∂fᵢ/∂xᵢ."""
        system, field, present = self.system, self.field, self.found.working.present
        here, rows = self._here, []
        for i in self.indices:
            whole = system.jacobian[i]
            row = [here(whole[j] + along_totals(system, whole, j)) for j in self.indices]
            own = row[place := self.indices.index(i)]
            if i in present and not field.evident_sign(own.top):
                per_head = own - here(system.rates[i]) / field.whole(field.generators[i])
                is_plainer = (
                    not per_head or field.evident_sign(per_head.top) or len(per_head) < len(own)
                )
                row[place] = per_head if is_plainer else own
            rows.append(row)
        return rows

    def blocks(self) -> tuple[tuple[int, ...], ...]:
        pattern = np.array([[bool(entry) for entry in row] for row in self.matrix])
        return irreducible_blocks(pattern.tobytes()) if self.matrix else ()

    def closed(self, value: Ratio) -> Ratio | None:
        """In the parameters alone, if the equilibrium is a ratio of them and that can be had."""
        with suppress(TooHard), self.field.allowing(_WORK_OF_A_FORM):
            return self.solution.closed(value)
        return None

    def written(self, value: Ratio) -> Expr:
        forms = []
        for form in (self.closed(value), value):
            with suppress(TooHard), self.field.allowing(_WORK_OF_A_FORM):
                forms += [] if form is None else [self.writer.short(form)]
        if not forms:
            raise TooHard
        return min(forms, key=length)

    def add(self, block: tuple[int, ...]) -> None:
        matrix = [[self.matrix[i][j] for j in block] for i in block]
        members = [self.indices[k] for k in block]
        is_absent = set(members).isdisjoint(self.found.working.present)
        who = listed([called(self.setting.model, k) for k in members])
        reason = words.cannot_invade(who) if is_absent else ""
        has_determinant = len(block) <= LARGEST_BLOCK and self.add_slope(block, matrix)
        if len(block) == 1 and has_determinant:
            return
        if len(block) == 1:
            self.add_eigenvalue(matrix[0][0], reason, words.can_invade(who) * is_absent)
        elif is_absent and self._only_feed(matrix):
            minors = Minors([[-entry for entry in row] for row in matrix])
            for order in range(len(block), 0, -1):
                self.require(minors.leading(order), reason, words.can_invade(who))
        elif len(block) > LARGEST_BLOCK:
            raise TooHard
        else:
            self.add_polynomial(matrix, has_determinant)

    def add_slope(self, block: tuple[int, ...], matrix: Matrix) -> bool:
        """Whether the determinant's sign is settled by the slope of the polynomial p at its root.

        Along the curve that the other equations leave, each rate is gᵢp. So by Cramer's rule the
        determinant is p′ times that of the block with g in the root's column.
        """
        solution, field, working = self.solution, self.field, self.found.working
        members = [self.indices[k] for k in block]
        shown = working.polynomial or working.quadratic
        moving = [
            j
            for j, k in enumerate(self.indices)
            if k in solution.values and solution.root in solution.values[k].generators
        ]
        is_fed = any(self.matrix[i][j] for i in block for j in moving if j not in block)
        if not shown or solution.root not in members or is_fed:
            return False
        sign, factors = 0, [solution.polynomial]
        with suppress(TooHard), field.allowing(_WORK_OF_A_FORM * 3):
            root = field.generators[solution.root]
            upright = field.whole(
                sum(c * root**k for k, c in enumerate(solution.coefficients[::-1]))
            )
            rows = [[-entry for entry in row] for row in matrix]
            for row, k in zip(rows, members, strict=True):
                rate = self._here(self.system.rates[k]).at(solution.values)
                row[members.index(solution.root)] = -rate / upright
            sign, factors = self.sign_of(Minors(rows).leading(len(rows)))
        if factors or not sign:
            return False
        if sign * self.found.side < 0:
            raise _NeverStable(words.POSITIVE_EIGENVALUE)
        if not self.found.side:
            larger, smaller = (shown.expression.diff(shown.root), sympy.S.Zero)[::sign]
            self.open.append((Inequality(larger, smaller, words.hurwitz(1, 1, False)), None))
        return True

    def _only_feed(self, matrix: Matrix) -> bool:
        entries = [
            own for i, row in enumerate(matrix) for j, own in enumerate(row) if i != j and own
        ]
        return all(self.sign_of(entry) == (1, []) for entry in entries)

    def add_eigenvalue(self, value: Ratio, reason: str, failure: str = "") -> None:
        with suppress(TooHard):
            if length(form := self.written(value)) <= _LONGEST_EIGENVALUE:
                self.eigenvalues.append(form)
        self.require(
            -value, reason or words.NEGATIVE_EIGENVALUE, failure or words.POSITIVE_EIGENVALUE
        )

    def add_polynomial(self, matrix: Matrix, has_determinant: bool) -> None:
        try:
            with self.field.allowing(_WORK_OF_A_FORM):
                values = characteristic(matrix)
        except TooHard:
            self.add_hurwitz(None, matrix, has_determinant)
            return
        pieces = self._factored(values)
        for piece in sorted(pieces, key=len):
            if len(piece) == 1:
                self.add_eigenvalue(-piece[0], "")
            else:
                is_whole = len(pieces) == 1
                self.add_hurwitz(piece, matrix if is_whole else None, has_determinant and is_whole)

    def _factored(self, values: list[Ratio]) -> list[list[Ratio]]:
        """The characteristic polynomial's factors, each by its coefficients after the first."""
        field, unknown = self.field, self.field.unknown
        with suppress(TooHard), field.allowing(_WORK_OF_A_FORM):
            polynomial = field.whole(1)
            for value in values:
                own = value.at(self.solution.values) if self.solution.root is None else value
                polynomial = polynomial * field.whole(field.generators[unknown]) + own
            factors = [
                f
                for f, n in field.factors(polynomial.top)[1]
                if degree(f, unknown)
                for _ in range(n)
            ]
            if len(factors) > 1:
                parts = (coefficients(factor, unknown)[::-1] for factor in factors)
                return [[field.reduced(c, lead) for c in rest] for lead, *rest in parts]
        return [values]

    def add_hurwitz(
        self, values: list[Ratio] | None, matrix: Matrix | None, has_determinant: bool
    ) -> None:
        size = len(values or matrix or ())
        letter = self.setting.free_letter("adpABC") + "′" * next(self._primes)
        names = [numbered(letter, k) for k in range(1, size + 1)]
        tests = [(k, False) for k in range(size - 2 * has_determinant, 0, -2)] + [
            (k, True) for k in range(size - 1, 0, -2)
        ]
        for order, is_minor in sorted(tests, key=lambda test: (test[1] and test[0] > 1, test[0])):
            formula = (
                sympy.expand(_hurwitz(names, order, sympy.S.One)) if is_minor else names[order - 1]
            )
            value = None
            with suppress(TooHard), self.field.allowing(_WORK_OF_A_FORM):
                if values:
                    value = (
                        _hurwitz(values, order, self.field.whole(1))
                        if is_minor
                        else values[order - 1]
                    )
            reason = words.hurwitz(size, order, is_minor)
            if value is None or not self.require(
                value, reason, words.hurwitz_fails(size, order), True
            ):
                self._define(names, formula.free_symbols, values, matrix)
                self.open.append((Inequality(formula, sympy.S.Zero, reason), None))

    def _define(
        self, names: list[Expr], used: set[Expr], values: list[Ratio] | None, matrix: Matrix | None
    ) -> None:
        for k, name in enumerate(names):
            if name in used and name not in self.terms:
                forms = []
                with suppress(TooHard):
                    forms += [self.written(values[k])] if values else []
                if matrix and not (forms and length(forms[0]) <= _LONGEST_COEFFICIENT):
                    forms = [sympy.expand(characteristic(self._by_names(matrix))[k])]
                if not forms:
                    raise TooHard
                self.terms[name] = forms[0]

    def _by_names(self, matrix: Matrix) -> list[list[Expr]]:
        places = {
            id(own): (i, j) for i, row in enumerate(self.matrix, 1) for j, own in enumerate(row, 1)
        }
        letter, joint = self.setting.free_letter("JMj"), "," * (len(self.matrix) > 9)

        def named(entry: Ratio) -> Expr:
            if length(form := self.written(entry)) == 1:
                return form
            self.terms.setdefault(
                name := numbered(letter, joint.join(map(str, places[id(entry)]))), form
            )
            return name

        return [list(map(named, row)) for row in matrix]

    def require(self, value: Ratio, reason: str, failure: str, may_decline: bool = False) -> bool:
        """That it is above 0. It may decline if that would be too long to write."""
        closed = self.closed(value)
        if not (value if closed is None else closed):
            raise _NeverStable(words.ZERO_EIGENVALUE)
        options = []
        for form in sorted([value] if closed is None else [closed, value], key=len):
            with suppress(TooHard), self.field.allowing(_WORK_OF_A_FORM):
                sign, factors = self.sign_of(form)
                if not factors and sign < 0:
                    raise _NeverStable(failure)
                if not factors:
                    return True
                own = self.writer.positive(sign, factors, reason)
                # One in the parameters alone says more, and is worth some length.
                size = own.length / (2 if form is closed else 1)
                options.append((size, own, sign * factors[0] if len(factors) == 1 else None))
        if not options and not may_decline:
            raise TooHard
        _, inequality, polynomial = min(options, key=lambda o: o[0]) if options else (0, None, None)
        if not inequality or (may_decline and inequality.length > _LONGEST_INLINE):
            return False
        self.open.append((inequality, polynomial))
        return True

    def sign_of(self, value: Ratio) -> tuple[int, list[Polynomial]]:
        """As `Field.open_factors`, without the factors that keep their sign where it exists."""
        sign, factors = self.field.open_factors(value.top, value.bottom)
        known = [self._kept_sign(factor, []) for factor in factors]
        left = [factor for factor, own in zip(factors, known, strict=True) if not own]
        return sign * int(np.prod([own or 1 for own in known])), left

    def _kept_sign(self, polynomial: Polynomial, given: list[Polynomial]) -> int:
        if len(polynomial) > _MOST_SAMPLED_TERMS or self._for_proofs < 0:
            return 0
        points = self.points
        for own in given:
            points = points[signs_at(own, points) > 0]
        seen = set(
            signs_at(polynomial, points[: _MOST_PROBED if len(polynomial) > 200 else None]).tolist()
        )
        has_variables = any(
            degree(p, k) > 0 for p in (polynomial, *given) for k in self.found.working.present
        )
        equations = self.solution.equations if has_variables else ()
        for sign in (sign for sign in (1, -1) if -sign not in seen):
            cases = (
                [*self.assumed, *region, *given, -sign * polynomial]
                for region in self.found.regions
            )
            begun = work_done()
            is_proved = all(is_impossible(self.field, case, equations) for case in cases)
            self._for_proofs -= work_done() - begun
            if is_proved:
                return sign
        return 0

    def conditions(self) -> tuple[Inequality, ...]:
        """Without those that the others imply."""
        kept = list({own[0].sides[:2]: own for own in reversed(self.open)}.values())[::-1]
        for own in sorted(kept, key=lambda own: -length(own[0].larger - own[0].smaller)):
            others = [p for other in kept if other is not own and (p := other[1]) is not None]
            if own[1] is not None and others and self._kept_sign(own[1], others) > 0:
                kept.remove(own)
        return tuple(inequality for inequality, _ in kept)


def _hurwitz(values: Sequence[Any], order: int, one: Any) -> Any:
    rows = hurwitz_rows([one, *values], order)
    return Minors(
        [[one - one if type(own) is int else own for own in row] for row in rows]
    ).leading(order)
