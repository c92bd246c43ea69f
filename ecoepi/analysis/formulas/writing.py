"""Write a ratio as a person would: factored, with common parts taken out, and in terms of R₀."""

from collections.abc import Callable, Iterable
from contextlib import suppress
from dataclasses import dataclass

import sympy

from ecoepi.analysis.equilibria.polynomials import Polynomial, TooHard, coefficients, degree
from ecoepi.analysis.formulas.field import Field, Ratio, used_in
from ecoepi.analysis.formulas.statements import R0, Inequality, length, starred
from ecoepi.model.symbolic import Expr

MOST_TERMS = 400  # a longer polynomial is of no use to a reader
_MOST_GROUPED = 80  # terms, of a polynomial for which groupings are tried
_COST_OF_A_TERM = 400  # of making SymPy's expression, in products of terms
_MOST_REPLACED = 4  # parameters that are tried in turn, for R₀ to take their place


@dataclass(frozen=True)
class Threshold:
    """R₀ to this power is `value`."""

    value: Ratio
    power: int


class Writer:
    def __init__(self, field: Field, favourites: Iterable[Expr]) -> None:
        """`favourites` are the parameters that a condition is best solved for, the best first."""
        self.field, self.stars = field, {x: starred(x) for x in field.variables}
        self.favourites = [used_in(field.atoms[symbol])[0] for symbol in favourites]
        self.threshold: Threshold | None = None
        self._written: dict[str, Expr] = {}

    def meaning(self, index: int) -> Expr:
        """The spare unknown stands for R₀ here."""
        if index == self.field.unknown:
            return R0 ** (self.threshold.power if self.threshold else 1)
        return self.field.meanings[index].xreplace(self.stars)

    def plain(self, ratio: Ratio) -> Expr:
        if max(len(ratio.top), len(ratio.bottom)) > MOST_TERMS * 4:
            raise TooHard
        side = (
            -1
            if self.field.evident_sign(ratio.top) < 0 == self.field.evident_sign(ratio.bottom)
            else 1
        )
        (above, top), (below, bottom) = (
            self._factored(side * p) for p in (ratio.top, ratio.bottom)
        )
        return _product(above / below, top, bottom)

    def short(self, ratio: Ratio) -> Expr:
        """With R₀, if that is shorter."""
        forms = [self.plain(ratio)]
        for index, value in self._ways_to_r0():
            if index in ratio.generators and len(ratio) < _MOST_GROUPED:
                with suppress(TooHard):
                    forms.append(self.plain(ratio.at({index: value})))
        return min(forms, key=length)

    def _ways_to_r0(self) -> list[tuple[int, Ratio]]:
        """Parameters to which R₀ is proportional, each in terms of R₀ and the others."""
        if self.threshold is None:
            return []
        field, value, found = self.field, self.threshold.value, []
        for index in sorted(value.generators):
            rest = value / field.whole(field.generators[index])
            if index not in rest.generators:
                found.append((index, field.whole(field.generators[field.unknown]) / rest))
        return found[:_MOST_REPLACED]

    def positive(self, sign: int, factors: list[Polynomial], reason: str = "") -> Inequality:
        """That this sign times these factors is above 0."""
        if len(factors) != 1:
            product = _product(sympy.S.One, [self.polynomial(f) for f in factors], [])
            larger, smaller = (product, sympy.S.Zero)[::sign]
            return Inequality(larger, smaller, reason)
        polynomial = sign * factors[0]
        larger, smaller = (self.polynomial(part) for part in _sides(polynomial))
        solved = self.solved(polynomial) if not (larger.is_Symbol or smaller.is_Symbol) else None
        if side := self._side_of_r0(factors[0]) * sign:
            larger, smaller = (R0, sympy.S.One)[::side]
            solved = self.solved(polynomial)
        return Inequality(larger, smaller, reason, solved)

    def _side_of_r0(self, factor: Polynomial) -> int:
        """1 if it has the sign of R₀ − 1, and −1 for the opposite sign."""
        if self.threshold is None:
            return 0
        value = self.threshold.value
        sign, factors = self.field.open_factors(value.top - value.bottom, value.bottom)
        return sign if factors == [factor] else 0

    def solved(
        self, polynomial: Polynomial, among: Iterable[int] | None = None,
        sign_of: Callable[[Polynomial], int] | None = None,
    ) -> Inequality | None:  # fmt: skip
        """That it is above 0, as a bound on a parameter that it has in one power alone."""
        field, sign_of = self.field, sign_of or self.field.evident_sign
        used = [k for k in used_in(polynomial) if k != field.unknown]
        if any(map(field.variables_in, used)):
            return None  # the state would move with the parameter
        for index in (k for k in (self.favourites if among is None else among) if k in used):
            rest, *between, slope = coefficients(polynomial, index)
            is_hidden = any(
                field.meanings[k].has(field.meanings[index]) for k in used if k != index
            )
            if (
                is_hidden
                or not all(own.is_zero() for own in between)
                or not (side := sign_of(slope))
            ):
                continue
            bound = self.plain(field.reduced(-rest, slope))
            if between and (among is None or sign_of(rest) != -side):
                continue
            bound = (
                sympy.Pow(bound, sympy.Rational(1, len(between) + 1), evaluate=False)
                if between
                else bound
            )
            larger, smaller = (self.meaning(index), bound)[::side]
            return Inequality(larger, smaller, parameter=self.meaning(index))
        return None

    def square_root(self, square: Ratio) -> Expr:
        """With its positive squares taken out."""
        field, outside = self.field, self.field.whole(1)
        for polynomial, is_above in ((square.top, True), (square.bottom, False)):
            for factor, power in field.factors(polynomial)[1]:
                for _ in range(power // 2 * (field.evident_sign(factor) > 0)):
                    outside = (
                        outside * field.whole(factor) if is_above else outside / field.whole(factor)
                    )
        inside = self.short(square / (outside * outside))
        return self.plain(outside) * sympy.Pow(inside, sympy.S.Half, evaluate=inside.is_number)

    def polynomial(self, polynomial: Polynomial) -> Expr:
        return _product(*self._factored(polynomial), [])

    def _factored(self, polynomial: Polynomial) -> tuple[Expr, list[Expr]]:
        if polynomial.is_zero():
            return sympy.S.Zero, []
        number, factors = self.field.factors(polynomial)
        number, written = sympy.Rational(int(number.p), int(number.q)), []
        for factor, power in factors:
            # R₀ − 1 and not 1 − R₀, and otherwise whichever way round has more terms with a plus.
            signs = [value > 0 for value in factor.coeffs()]
            if degree(factor, self.field.unknown) == 1:
                is_turned = self.field.evident_sign(coefficients(factor, self.field.unknown)[1]) < 0
            else:
                is_turned = bool(number < 0 and power % 2 and not all(signs))
            number *= (-1) ** (power * is_turned)
            written.append(self._irreducible(-factor if is_turned else factor) ** power)
        return number, written

    def _irreducible(self, polynomial: Polynomial) -> Expr:
        if (key := str(polynomial)) not in self._written:
            if len(polynomial) > MOST_TERMS:
                raise TooHard
            self.field.budget.spend(_COST_OF_A_TERM * len(polynomial))
            self._written[key] = min(self._groupings(polynomial), key=length)
        return self._written[key]

    def _groupings(self, polynomial: Polynomial) -> Iterable[Expr]:
        terms = list(polynomial.terms())
        if len(terms) <= 2:
            yield sympy.Add(*(self._term(powers, number) for powers, number in terms))
            return
        gains, losses = _sides(polynomial)
        if not (gains.is_zero() or losses.is_zero()) and len(terms) <= _MOST_GROUPED:
            yield self.polynomial(gains) - self.polynomial(losses)
        counts = {k: sum(powers[k] > 0 for powers, _ in terms) for k in used_in(polynomial)}
        order = sorted(counts, key=lambda k: (-counts[k], k))
        for index in order[: 2 if len(terms) <= 12 else 1]:
            if counts[index] > 1:
                generator = self.field.generators[index]
                quotient, rest = divmod(polynomial, generator)
                yield self.polynomial(quotient * generator) + self.polynomial(rest)
        if counts[order[0]] == 1:
            yield sympy.Add(*(self._term(powers, number) for powers, number in terms))

    def _term(self, powers: tuple[int, ...], number: Polynomial) -> Expr:
        factors = (self.meaning(k) ** int(power) for k, power in enumerate(powers) if power)
        return sympy.Mul(sympy.Rational(int(number.p), int(number.q)), *factors)


def _sides(polynomial: Polynomial) -> tuple[Polynomial, Polynomial]:
    """Its positive terms, and minus its negative ones."""
    gains = polynomial.context().from_dict({m: c for m, c in polynomial.terms() if c > 0})
    return gains, gains - polynomial


def _product(number: Expr, above: list[Expr], below: list[Expr]) -> Expr:
    """SymPy would multiply a number into a lone bracket."""
    rest = sympy.Mul(*above, *(1 / factor for factor in below))
    if rest.is_Add and number not in (1, -1):
        return sympy.Mul(number, rest, evaluate=False)
    return number * rest
