"""`derive` and what it returns."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import numpy as np
import sympy

from ecoepi.analysis.display import Tabular, frame_of
from ecoepi.analysis.formulas.derivation import Derivation, derived
from ecoepi.analysis.formulas.setting import Setting
from ecoepi.analysis.formulas.statements import Clause, Inequality, Working, starred, written_out
from ecoepi.model.algebra import evident_sign
from ecoepi.model.definition import Model, Values, require_model
from ecoepi.model.infection.recognition import assumption
from ecoepi.model.symbolic import Expr
from ecoepi.numerics.arrays import Array
from ecoepi.runtime.caches import lazy
from ecoepi.wording import formulas as words
from ecoepi.wording.equilibria import why_not_at_rest

if TYPE_CHECKING:
    import pandas as pd


def _in_parameters(setting: Setting, formula: Expr) -> Expr:
    signed = zip(setting.system.parameters, np.sign(setting.parameters).tolist(), strict=True)
    sizes = {sympy.Abs(p): int(sign) * p for p, sign in signed}  # as from the root of p²
    return written_out(sympy.S(formula), setting.starts | setting.definitions).xreplace(sizes)


def _relation(setting: Setting, inequality: Inequality) -> Expr:
    larger, smaller = (_in_parameters(setting, side) for side in inequality.sides[:2])
    return (
        sympy.Lt(smaller, larger, evaluate=False)
        if smaller.is_Symbol
        else sympy.Gt(larger, smaller, evaluate=False)
    )


def _may_be_complex(part: Expr) -> bool:
    is_root = part.is_Pow and not part.exp.is_Integer
    return bool((is_root or part.func is sympy.log) and evident_sign(part.args[0], {}) != 1)


def _kept_real(part: Expr) -> Expr:
    return part.func(sympy.Abs(part.args[0], evaluate=False), *part.args[1:], evaluate=False)


@dataclass(frozen=True, eq=False, repr=False)
class EquilibriumFormula:
    """One equilibrium, in SymPy's expressions of the model's parameters.

    Attributes:
        name: In biological words. Those of one name are numbered.
        state: The value of each variable, by name. A running total has none.
        exists: The condition for every population in it to be positive.
        stable: The condition for all its eigenvalues to have negative real parts, where it exists.
            It is None if that could not be derived.
        polynomial: None, or an expression that is 0 at `root`. Each of its real roots may then be
            an equilibrium, and the state and the conditions are in that root.
        root: The variable that the polynomial is in.
        eigenvalues: Those that are simple.
        r0: R₀ at this state, if it is free of disease.

    Example:
        >>> point = ecoepi.derive(ecoepi.parse("x' = r*x*(1 - x/K) - h*x; h = 0.2")).equilibria[-1]
        >>> point.state, point.exists, point.stable
        ({'x': K*(-h + r)/r}, r > h, True)
    """

    _setting: Setting
    _working: Working

    def __repr__(self) -> str:
        return f"<EquilibriumFormula {self.name!r}>"

    @property
    def name(self) -> str:
        return self._working.name

    @lazy
    def root(self) -> Expr | None:
        polynomial, variables = self._working.polynomial, self._setting.system.variables
        return polynomial and next(x for x in variables if starred(x) == polynomial.root)

    def _full(self, formula: Expr) -> Expr:
        working = self._working
        own = written_out(sympy.S(formula), working.helpers | working.closed | working.terms)
        own = own.xreplace({starred(x): x for x in self._setting.system.variables})
        return _in_parameters(self._setting, sympy.S(own))

    def _all_of(self, clause: Clause) -> Expr:
        """Roots and logarithms are kept real, so that it has a value where the state has none."""

        def side(formula: Expr) -> Expr:
            return self._full(formula).replace(_may_be_complex, _kept_real)

        return sympy.And(
            *(sympy.Gt(side(own.larger), side(own.smaller), evaluate=False) for own in clause)
        )

    @lazy
    def state(self) -> dict[str, Expr]:
        variables, aside = self._setting.system.variables, self._setting.space.running_totals
        return {
            x.name: self._full(starred(x)) if k in self._working.present else sympy.S.Zero
            for k, x in enumerate(variables)
            if k not in aside
        }

    @lazy
    def exists(self) -> Expr:
        return sympy.Or(*map(self._all_of, self._working.existence))

    @lazy
    def stable(self) -> Expr | None:
        if (clause := self._working.stability) is None:
            return None
        return sympy.false if self._working.never_stable else self._all_of(clause)

    @lazy
    def polynomial(self) -> Expr | None:
        return self._working.polynomial and self._full(self._working.polynomial.expression)

    @lazy
    def eigenvalues(self) -> tuple[Expr, ...]:
        return tuple(map(self._full, self._working.eigenvalues))

    @lazy
    def r0(self) -> Expr | None:
        return None if self._working.r0 is None else self._full(self._working.r0)


@dataclass(frozen=True, eq=False, repr=False)
class Formulas(Tabular):
    """What `derive` gives. Its symbols bear the model's names.

    Attributes:
        r0: R₀ at the disease-free state that the start leads to. None where there is none, or
            where it could not be derived.
        F, V: The matrices of new infections and of removals there, by infected class.
        thresholds: By parameter, the bound on it that puts that R₀ below 1. A p that occurs as
            1 − p is taken to be below 1 there.
        jacobian: The matrix of the rates' derivatives.
        equilibria: Each `EquilibriumFormula`, those with the fewest populations first.
        complete: Whether these are all the isolated equilibria.
        omitted: What could not be derived, and why.
        notes: What else to know, such as the lines of equilibria.

    Example:
        >>> sis = ecoepi.parse("S' = m - b*S*I - m*S; I' = b*S*I - (g + m)*I; b = 3; m = 0.1")
        >>> formulas = ecoepi.derive(sis)
        >>> formulas.r0, formulas.thresholds["b"], formulas.complete
        (b/(g + m), b < g + m, True)
    """

    model: Model
    derivation: Derivation | None = field(default=None)

    def __repr__(self) -> str:
        return f"<Formulas of {self.model.title!r}: {len(self.equilibria)} equilibria>"

    def _of_r0(self, part: str) -> Expr | None:
        if not (self.derivation and (own := self.derivation.reproducing)):
            return None
        return _in_parameters(self.derivation.setting, getattr(own.generations, part))

    r0 = property(lambda self: self._of_r0("r0"))
    F = property(lambda self: self._of_r0("new"))
    V = property(lambda self: self._of_r0("removal"))

    @lazy
    def thresholds(self) -> dict[str, Expr]:
        if not (self.derivation and (own := self.derivation.reproducing)):
            return {}
        return {
            str(bound.parameter): _relation(self.derivation.setting, bound) for bound in own.bounds
        }

    @lazy
    def jacobian(self) -> Expr:
        return sympy.ImmutableMatrix(self.model.system.jacobian)

    @lazy
    def equilibria(self) -> tuple[EquilibriumFormula, ...]:
        own = self.derivation
        return (
            tuple(EquilibriumFormula(own.setting, working) for working in own.general)
            if own
            else ()
        )

    @property
    def complete(self) -> bool:
        return bool(self.derivation and self.derivation.has_all_states)

    @property
    def omitted(self) -> tuple[str, ...]:
        if self.derivation is None:
            return (words.not_at_rest(why_not_at_rest(self.model)),)
        return tuple(self.derivation.omitted)

    @property
    def notes(self) -> tuple[str, ...]:
        own = self.derivation
        if own is None:
            return ()
        assumed = self.model.assumed_infected if own.reproducing else ()
        lines = map(words.continuum, own.continua)
        return (*lines, *[assumption(assumed)] * bool(assumed), words.checked(own.compared))

    def caption(self) -> str:
        return " ".join(
            [*([] if self.r0 is None else [f"R₀ = {self.r0}."]), *self.notes, *self.omitted]
        )

    def _rows(self) -> Iterator[list[str]]:
        for point in self.equilibria:
            state = ", ".join(f"{name} = {value}" for name, value in point.state.items())
            state += "" if point.polynomial is None else f", where {point.polynomial} = 0"
            yield [
                point.name,
                state,
                str(point.exists),
                "not derived" if point.stable is None else str(point.stable),
            ]

    def to_frame(self) -> "pd.DataFrame":
        """One row for each equilibrium, with its formulas as text."""
        return frame_of(self._rows(), ("name", "state", "exists", "stable"))


def derive(
    model: Model, parameters: Values | None = None, initial: Values | None = None
) -> Formulas:
    """R₀, the equilibria, and the conditions for each to exist and to be stable, in symbols.

    They hold for all positive parameters, but on the conditions' own boundaries. Each has been
    compared with the numerical engine at random parameters, and what disagrees is left out.

    Args:
        model: From `ecoepi.load` or `ecoepi.parse`.
        parameters: Values by name. They pick the disease-free state of `.r0`, and one that is
            negative is taken to stay so.
        initial: Starts by name. They set the conserved totals.

    Returns:
        `Formulas`.

    Example:
        >>> seir = ecoepi.parse(
        ...     "S' = mu*(1 - S) - beta*S*I; E' = beta*S*I - (sigma + mu)*E;"
        ...     "I' = sigma*E - (gamma + mu)*I; mu = 0.01; beta = 3"
        ... )
        >>> ecoepi.derive(seir).r0
        beta*sigma/((gamma + mu)*(mu + sigma))
    """
    model = require_model(model, parameters)
    return formulas_at(model, *model.vectors(parameters, initial))


def formulas_at(model: Model, parameters: Array, initial: Array) -> Formulas:
    if not model.system.is_autonomous:
        return Formulas(model)
    return Formulas(model, derived(Setting.of(model, parameters, initial)))
