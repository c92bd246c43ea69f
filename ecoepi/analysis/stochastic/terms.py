"""Read an equation, as it was written, into signed terms. Each is one kind of event.

A factor without variables, or one that keeps one sign, scales an event and is never split. The
parts of β(1 - p)SI or β(1 + a cos t)SI would be events that undo infections. A bracket that weighs
gains against losses, as in rx(1 - x/K) and (b - d)x, is split, so births and deaths stay apart.

`model.infection.terms.gains_and_losses` cannot serve here. It starts from the rate as SymPy has
merged it, in which mN - mS has lost its deaths, and it multiplies out brackets that scale an event.
"""

import math
from collections import Counter
from itertools import product
from typing import NamedTuple

import sympy

from ecoepi.analysis.stochastic.signs import kept_sign, usual_sign
from ecoepi.model.algebra import sign_by_form
from ecoepi.model.definition import Model
from ecoepi.model.infection import implied_totals, infected_classes
from ecoepi.model.infection.terms import births_by_all, coefficient_and_shape, shape_of
from ecoepi.model.symbolic import Expr, If
from ecoepi.model.written import Written

_MOST_TERMS = 256  # of one product; a larger one stays whole


class Term(NamedTuple):
    sign: int
    rate: Expr


Placed = tuple[int, Term]  # in the equation of that variable


class Equation:
    """The terms add up to the equation of one variable, times its own size: they are amounts.

    The other attributes are the choices that were made.
    """

    def __init__(self, model: Model, index: int) -> None:
        self.model, self.variables = model, model.system.variables
        self.own, rate = self.variables[index], model.system.rates[index]
        self.has_implied_hosts = index in infected_classes(model) and index in implied_totals(model)
        self.split: list[Expr] = []  # differences of parameters, read as births less deaths
        self.net: list[Expr] = []  # differences that could be so too, and are read as one rate
        self.crowded: list[Expr] = []  # brackets such as 1 - x/K, read as births less deaths
        self.births: list[Expr] = []  # sums of gains, of which some could be transfers
        written = model.written[index] if model.written else None
        written = written if written and written.value == rate else Written.of(rate)
        while written.kind == "helper":
            (written,) = written.parts
        summands = written.parts if written.kind == "sum" else (written,)
        terms = [term for summand in summands for term in self._terms(summand, sympy.S.One)]
        terms = self._with_shares_taken_off(self._with_births_by_all(terms))
        self.terms = [Term(sign, model.own_sizes[index] * rate) for sign, rate in terms]

    def _terms(self, part: Written, beside: Expr, is_named: bool = False) -> list[Term]:
        """`beside` is what multiplies `part`, in its term of the equation."""
        if part.value == 0 and part.kind != "sum":
            return []
        match part.kind:
            case "helper":
                return self._terms(part.parts[0], beside, is_named=True)
            case "product":
                return self._of_product(part, beside, is_named)
            case "choice":
                return self._of_choice(part, beside)
            case "sum" if beside.has(*self.variables) and self._cancels_a_variable(part):
                return self._terms(Written.of(part.value), beside, is_named)
            case "sum" if self._is_split(part, beside, is_named):
                return [term for summand in part.parts for term in self._terms(summand, beside)]
        return [self._whole(part.value)] if part.value != 0 else []

    def _of_product(self, written: Written, beside: Expr, is_named: bool) -> list[Term]:
        values = [factor.value for factor in written.parts]
        choices = [
            self._terms(factor, sympy.Mul(beside, *values[:k], *values[k + 1 :]), is_named)
            for k, factor in enumerate(written.parts)
        ]
        if math.prod(map(len, choices)) > _MOST_TERMS:
            return [self._whole(written.value)]
        alike = Counter(
            Term(math.prod(sign for sign, _ in chosen), sympy.Mul(*(rate for _, rate in chosen)))
            for chosen in product(*choices)
        )
        return [Term(sign, count * rate) for (sign, rate), count in alike.items()]

    def _of_choice(self, choice: Written, beside: Expr) -> list[Term]:
        condition = choice.parts[0].value
        first, second = (self._terms(side, beside) for side in choice.parts[1:])
        if len(first) == len(second) == 1 and first[0].sign == second[0].sign:
            return [Term(first[0].sign, If(condition, first[0].rate, second[0].rate))]
        return [
            *(Term(sign, If(condition, rate, 0)) for sign, rate in first),
            *(Term(sign, If(condition, 0, rate)) for sign, rate in second),
        ]

    def _is_split(self, bracket: Written, beside: Expr, is_named: bool) -> bool:
        value, summands = bracket.value, [part.value for part in bracket.parts]
        if set(map(sign_by_form, summands)) in ({1}, {-1}):
            return True  # that changes no chance, and lets each part find its other half
        shape = shape_of(self.model.system, beside)
        is_share = 1 in summands or -1 in summands
        if not any(summand.has(*self.variables) for summand in summands):
            is_split = beside == self.own and not is_named
        elif self._is_remainder(bracket, beside):
            return False
        else:
            is_a_list = shape in (1, self.own) and not (is_named or is_share)
            if is_a_list or not kept_sign(self.model, value):
                self.crowded += [value] * self._may_be_free_places(bracket, beside)
                return True
            is_split = False
        is_a_difference = len({s.could_extract_minus_sign() for s in summands}) == 2
        if is_a_difference and is_split:
            self.split.append(value)
        elif is_a_difference and not is_share and shape.free_symbols == {self.own}:
            self.net.append(value)
        return is_split

    def _may_be_free_places(self, bracket: Written, beside: Expr) -> bool:
        """As M - n in cn(M - n) may: then it would slow the births, and kill no one."""
        is_a_difference = (
            len({part.value.could_extract_minus_sign() for part in bracket.parts}) == 2
        )
        is_of_two = len(bracket.parts) == 2 and bracket.value.has(self.own)
        return (
            is_a_difference
            and is_of_two
            and beside.has(self.own)
            and not beside.could_extract_minus_sign()
        )

    def _cancels_a_variable(self, bracket: Written) -> bool:
        """As N - I does, where N = S + I."""
        written = set().union(*(part.value.free_symbols for part in bracket.parts))
        return bool(written.intersection(self.variables) - bracket.value.free_symbols)

    def _is_remainder(self, bracket: Written, beside: Expr) -> bool:
        """Whether it is a class with no equation of its own: a whole, less the other classes."""
        slopes = [bracket.value.diff(x) for x in self.variables if bracket.value.has(x)]
        if not bracket.value.has(self.own) or any(slope.has(*self.variables) for slope in slopes):
            return False
        # β(N - I) - γ holds one, but is a rate per head.
        nobody = dict.fromkeys(self.variables, sympy.S.Zero)
        wholes = [part.value for part in bracket.parts if part.value.xreplace(nobody) != 0]
        if any(w.has(*self.variables) for w in wholes) or (beside == self.own and len(wholes) > 1):
            return False
        if not beside.has(*self.variables):  # split, the other classes would each take from this
            return len(slopes) > 1 and len(set(slopes)) == 1
        return self.has_implied_hosts

    def _whole(self, factor: Expr) -> Term:
        """Turned so that 1 - p and p - 1 are the same term with opposite signs."""
        number, rest = factor.as_coeff_Mul()
        sign = usual_sign(self.model, rest) if rest.is_Add else 1
        return Term(sign * int(sympy.sign(number)), abs(number) * (sign * rest))

    def _with_births_by_all(self, terms: list[Term]) -> list[Term]:
        """μS + μI, in the equation of S, is one kind of birth. Its μI is no transfer from I."""
        gains = [term.rate for term in terms if term.sign > 0]
        for per_head, births in births_by_all(self.model.system, self.own, gains).items():
            parents = sympy.Add(*(rate / per_head for rate in births))
            together = sympy.Mul(per_head, parents, evaluate=not per_head.is_Number)
            self.births.append(together)
            terms = [Term(1, together), *(t for t in terms if t.sign < 0 or t.rate not in births)]
        return terms

    def _with_shares_taken_off(self, terms: list[Term]) -> list[Term]:
        """F - pF is (1 - p)F. Nor is a loss an event, beside a gain like it, if others cause it."""
        for share in list(terms):
            whole = next((term for term in terms if self._is_share_of(share, term)), None)
            if whole and share in terms:
                rest = sympy.factor_terms(whole.rate - share.rate)
                terms = [term for term in terms if term is not whole and term is not share]
                terms.append(Term(whole.sign, rest))
                if rest.free_symbols.intersection(self.variables) == {self.own}:
                    self.net.append(whole.sign * (whole.rate - share.rate))
        return terms

    def _is_share_of(self, share: Term, whole: Term) -> bool:
        if share.sign == whole.sign or (ratio := share.rate / whole.rate).has(*self.variables):
            return False
        coefficient = coefficient_and_shape(self.model.system, whole.rate)[0].free_symbols
        is_multiple = coefficient and ratio.free_symbols and not ratio.free_symbols & coefficient
        causes = share.rate.free_symbols.intersection(self.variables)
        is_foreign = share.sign < 0 and causes and self.own not in causes
        return bool(is_multiple or is_foreign) and kept_sign(self.model, 1 - ratio) > 0
