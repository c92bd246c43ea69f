"""Multiply an equation out into signed terms, each of which is one kind of event.

A bracket stays whole where its parts are no events by themselves. In β(1 - p)SI or β(1 + a cos t)SI
it only scales a rate, and multiplying it out would make an event that undoes infections.
"""

import math
from collections import Counter
from collections.abc import Iterable, Sequence
from itertools import product
from typing import NamedTuple

import sympy

from ecoepi.model.definition import Model
from ecoepi.model.infection import implied_totals, infected_classes
from ecoepi.model.symbolic import TIME, Expr, Floor, If, Step

_MOST_TERMS = 256  # of one product; a larger one stays whole
_WAVES = (sympy.sin, sympy.cos, sympy.tanh)
_SOME_TIME = 0.37  # early, and on no round threshold


class Term(NamedTuple):
    sign: int
    rate: Expr

    @property
    def value(self) -> Expr:
        return self.sign * self.rate


def signed_terms(model: Model, index: int) -> list[Term]:
    """They add up to the equation of that variable."""
    rate = model.system.rates[index]
    written = model.summands[index] if model.summands else ()
    summands = written if sympy.Add(*written) == rate else (rate,)
    terms = _Expander(model, index).of_sum(
        [part for summand in summands for part in sympy.Add.make_args(summand)]
    )
    # In mu*N - mu*S, with N = S + I, the two mu*S cancel. In x - x, they are a birth and a death.
    for term in list(terms):
        opposite = Term(-term.sign, term.rate)
        if term in terms and opposite in terms and term.value not in summands:
            terms.remove(term)
            terms.remove(opposite)
    return terms


class _Expander:
    def __init__(self, model: Model, index: int) -> None:
        self.variables = model.system.variables
        self.moving = (TIME, *self.variables)
        self.own = self.variables[index]
        self.usual = dict(
            zip(model.system.parameters, (p.value for p in model.parameters), strict=True)
        )
        self.has_implied_hosts = index in infected_classes(model) and index in implied_totals(model)

    def of_sum(self, parts: Sequence[Expr]) -> list[Term]:
        groups = self._with_waves(_with_complements(parts))
        return [
            term
            for group in groups
            for term in (
                self._of(group[0]) if len(group) == 1 else [self._whole(sympy.Add(*group))]
            )
        ]

    def _of(self, expression: Expr) -> list[Term]:
        number, rest = expression.as_coeff_Mul()
        if number == 0:
            return []
        factors = [f for factor in sympy.Mul.make_args(rest) for f in self._unrolled(factor)]
        choices = [
            self._of_factor(factor, sympy.Mul(number, *factors[:k], *factors[k + 1 :]))
            for k, factor in enumerate(factors)
        ]
        if math.prod(map(len, choices)) > _MOST_TERMS:
            choices = [[Term(1, rest)]]
        alike = Counter(
            Term(
                int(sympy.sign(number)) * math.prod(term.sign for term in chosen),
                sympy.Mul(abs(number), *(term.rate for term in chosen)),
            )
            for chosen in product(*choices)
        )
        return [Term(sign, count * rate) for (sign, rate), count in alike.items()]

    def _unrolled(self, factor: Expr) -> list[Expr]:
        base, power = factor.as_base_exp()
        is_product = (
            base.is_Add and power.is_Integer and power > 1 and self._has_bare_variable(base)
        )
        return [base] * int(power) if is_product else [factor]

    def _of_factor(self, factor: Expr, beside: Expr) -> list[Term]:
        if isinstance(factor, If):
            return self._of_choice(*factor.args)
        if not factor.is_Add:
            return [Term(1, factor)]
        if self._only_scales(factor, beside):
            return [self._whole(factor)]
        return self.of_sum(factor.args)

    def _of_choice(self, condition: Expr, chosen: Expr, otherwise: Expr) -> list[Term]:
        first, second = (self.of_sum(sympy.Add.make_args(side)) for side in (chosen, otherwise))
        if len(first) == len(second) == 1 and first[0].sign == second[0].sign:
            return [Term(first[0].sign, If(condition, first[0].rate, second[0].rate))]
        return [
            *(Term(sign, If(condition, rate, 0)) for sign, rate in first),
            *(Term(sign, If(condition, 0, rate)) for sign, rate in second),
        ]

    def _only_scales(self, bracket: Expr, beside: Expr) -> bool:
        if len({_sign(part) for part in bracket.args}) == 1:
            return False
        if self._has_bare_variable(bracket):  # the N - I of those who can still be infected
            slope = bracket.diff(self.own)
            is_remainder = slope != 0 and not slope.has(*self.variables)
            return self.has_implied_hosts and is_remainder and bool(beside.has(*self.variables))
        is_moving = bracket.has(*self.moving)
        if is_moving and beside.as_independent(*self.variables, as_Add=False)[1] != self.own:
            return True
        whole, shares = bracket.as_coeff_Add()
        is_net_growth = not is_moving and beside == self.own  # (1 - h)*x
        is_share = whole != 0 and self._amplitude(sympy.Add.make_args(shares)) <= abs(whole)
        return bool(is_share) and not is_net_growth

    def _has_bare_variable(self, expression: Expr) -> bool:
        """One that is inside no function."""
        if expression.is_Function:
            return False
        return expression in self.variables or any(map(self._has_bare_variable, expression.args))

    def _with_waves(self, groups: list[list[Expr]]) -> list[list[Expr]]:
        """A wave joins the constant that it swings about, if that outweighs it."""
        alone = [g[0] for g in groups if len(g) == 1 and not self._has_bare_variable(g[0])]
        waves = [
            part
            for part in alone
            if any(isinstance(f, _WAVES) and f.has(*self.moving) for f in sympy.Mul.make_args(part))
        ]
        for sign in (_sign(waves[0]), -_sign(waves[0])) if waves else ():
            level = [part for part in alone if not part.has(*self.moving) and _sign(part) == sign]
            if level and self._amplitude(level) >= self._amplitude(waves):
                joined = [*level, *waves]
                return [joined, *(g for g in groups if len(g) > 1 or g[0] not in joined)]
        return groups

    def _amplitude(self, parts: Iterable[Expr]) -> float:
        """At the model's own values, with all that moves at 1."""
        total = 0.0
        for part in parts:
            ones = {f: 1 for f in part.atoms(sympy.Function) if f.has(*self.moving)}
            total += abs(self._usual_value(sympy.S(part.xreplace(ones)), 1.0))
        return total

    def _usual_value(self, expression: Expr, time: float) -> float:
        values = self.usual | dict.fromkeys(self.variables, 0.0) | {TIME: time}
        value = sympy.S(expression.xreplace({k: sympy.Float(v) for k, v in values.items()}))
        return float(value) if value.is_number and value.is_real else math.nan

    def _whole(self, bracket: Expr) -> Term:
        """Turned so that 1 - p and p - 1 are the same term with opposite signs."""
        value = self._usual_value(bracket, _SOME_TIME)
        if not abs(value) > 0:
            steady = bracket.as_independent(*self.moving, as_Add=True)[0]
            value = steady.as_coeff_Add()[0] or self._usual_value(steady, _SOME_TIME)
        is_turned = value < 0 if abs(value) > 0 else bracket.could_extract_minus_sign()
        return Term(-1, -bracket) if is_turned else Term(1, bracket)


def _sign(part: Expr) -> int:
    return -1 if part.as_coeff_Mul()[0] < 0 else 1


def _with_complements(parts: Sequence[Expr]) -> list[list[Expr]]:
    """Rejoin what SymPy has spread out: 5*(t < 3) as 5 - 5*Step(t - 3), and mod(t, 7) likewise."""
    waiting, groups = list(parts), []
    for part in parts:
        for factor in sympy.Mul.make_args(part):
            if part in waiting and isinstance(factor, Floor | Step | sympy.exp):
                full = factor.args[0] if isinstance(factor, Floor) else sympy.S.One
                partners = sympy.Add.make_args(sympy.expand_mul(-part / factor * full, deep=False))
                if all(partner in waiting for partner in partners):
                    groups.append([part, *partners])
                    for member in groups[-1]:
                        waiting.remove(member)
    return [*([part] for part in waiting), *groups]
