"""Which populations can be present together at rest, judged by the signs of the terms alone.

Sixteen populations have 65,536 combinations. In most, some class is fed and cannot lose, or loses
and is not fed, and so there is nothing to solve. A set of variables is a bit mask here.
"""

from collections.abc import Iterable, Mapping
from typing import NamedTuple

import numpy as np
import sympy
from numpy.typing import NDArray

from ecoepi.model.algebra import evident_sign, terms_of
from ecoepi.model.populations import Indices
from ecoepi.model.symbolic import Expr
from ecoepi.model.system import System
from ecoepi.model.totals import resting_conditions

Masks = NDArray[np.int64]

_MOST_MASKS = 1 << 17  # at any stage; only variables that never change can bring more


class _Term(NamedTuple):
    sign: int | None  # where all that it needs is present; None if it may be either, or 0
    needs: int
    divisors: list[list[int]]  # of each, what each of its terms needs


def possible_communities(
    system: System, negative: tuple[bool, ...], signed: Indices
) -> tuple[list[tuple[int, ...]], bool]:
    """The smallest first, each with all of `signed`; and whether those are all that there are."""
    size = len(system.variables)
    bits = {x: 1 << k for k, x in enumerate(system.variables) if k not in signed}
    values = {p.name: -1.0 for p, flag in zip(system.parameters, negative, strict=True) if flag}
    reader = _TermReader(system.variables, bits, values)
    waiting = [
        (sum(bit for x, bit in bits.items() if condition.has(x)), reader.terms(condition))
        for condition in dict.fromkeys((*system.rates, *resting_conditions(system)))
    ]
    masks, decided, is_whole = np.array([sum(1 << k for k in signed)]), 0, True
    for bit in sorted(bits.values(), key=lambda bit: system.rates[bit.bit_length() - 1] != 0):
        masks, decided = np.concatenate([masks, masks | bit]), decided | bit
        for _, terms in (pair for pair in waiting if not pair[0] & ~decided):
            masks = masks[_can_vanish(terms, masks)]
        waiting = [pair for pair in waiting if pair[0] & ~decided]
        if len(masks) > _MOST_MASKS:
            masks, is_whole = masks[-_MOST_MASKS:], False
    found = (tuple(k for k in range(size) if mask >> k & 1) for mask in masks.tolist())
    return sorted(found, key=lambda present: (len(present), present)), is_whole


def _can_vanish(terms: list[_Term], masks: Masks) -> NDArray[np.bool_]:
    gains, losses, is_open = (np.zeros(len(masks), bool) for _ in range(3))
    for sign, needs, divisors in terms:
        acts = masks & needs == needs
        for divisor in divisors:  # 0/0 is left to those who take limits
            is_open |= ~np.any([masks & each == each for each in divisor], axis=0)
        outcome = is_open if sign is None else gains if sign > 0 else losses
        outcome |= acts
    return is_open | (gains == losses)


class _TermReader:
    def __init__(
        self, variables: tuple[Expr, ...], bits: Mapping[Expr, int], values: Mapping[str, float]
    ) -> None:
        self.variables, self.bits, self.values = variables, bits, values
        self.signed = [x for x in variables if x not in bits]

    def terms(self, expression: Expr) -> list[_Term]:
        return [self.term(term) for term in terms_of(expression, self.variables)]

    def term(self, term: Expr) -> _Term:
        needs, divisors, signs = 0, list[list[int]](), []
        for factor in sympy.Mul.make_args(term):
            base, exponent = factor.args if factor.is_Pow else (factor, sympy.S.One)
            power = None if exponent.has(*self.variables) else evident_sign(exponent, self.values)
            if base in self.bits and power == 1:
                needs |= self.bits[base]
                continue
            if not factor.has(*self.bits):
                signs.append(None if factor.has(*self.signed) else self.sign_of(factor))
            elif power == -1:
                parts = self.terms(base)
                divisors += [[part.needs for part in parts]]
                divisors += [divisor for part in parts for divisor in part.divisors]
                signs.append(1 if all(part.sign == 1 for part in parts) else None)
            else:
                if factor.has(sympy.log) or any(map(self.may_divide, factor.atoms(sympy.Pow))):
                    divisors.append([sum(bit for x, bit in self.bits.items() if factor.has(x))])
                signs.append(1 if isinstance(factor, sympy.exp) else None)
        return _Term(_product(signs), needs, divisors)

    def sign_of(self, constant: Expr) -> int | None:
        return evident_sign(constant, self.values) or None

    def may_divide(self, power: Expr) -> bool:
        return power.base.has(*self.bits) and not power.exp.is_positive


def _product(signs: Iterable[int | None]) -> int | None:
    signs = list(signs)
    return None if None in signs else (-1) ** signs.count(-1)
