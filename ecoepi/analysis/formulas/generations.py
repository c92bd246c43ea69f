"""R₀ in symbols: the spectral radius of FV⁻¹ (van den Driessche and Watmough, "Reproduction numbers
and sub-threshold endemic equilibria for compartmental models of disease transmission")."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass

import sympy

from ecoepi.analysis.equilibria.polynomials import NotRational, TooHard, coefficients, degree
from ecoepi.analysis.formulas.field import Ratio
from ecoepi.analysis.formulas.matrices import Matrix, characteristic, solved
from ecoepi.analysis.formulas.pieces import without_switches
from ecoepi.analysis.formulas.setting import Setting
from ecoepi.analysis.formulas.statements import length
from ecoepi.analysis.formulas.writing import Threshold, Writer
from ecoepi.analysis.reproduction.first_cases import for_the_first_cases
from ecoepi.analysis.reproduction.next_generation import generation_entries
from ecoepi.model.infection import infected_classes
from ecoepi.model.symbolic import Expr


@dataclass(frozen=True, eq=False)
class Generations:
    """At one disease-free state."""

    new: Expr  # the matrix F
    removal: Expr  # V
    r0: Expr
    threshold: Threshold | None  # where a power of R₀ is a ratio


def generations_at(
    setting: Setting, writer: Writer, present: tuple[int, ...], values: Mapping[int, Ratio]
) -> Generations:
    """`values` are those of the healthy that are known. It raises what `with_stability` does."""
    model, field = for_the_first_cases(setting.model, setting.parameters), writer.field
    size = len(infected_classes(model, model.system))
    absent = tuple(k for k in range(len(field.variables)) if k not in present)
    if (entries := generation_entries(model, model.system, absent)) is None:
        raise ZeroDivisionError

    def here(expression: Expr) -> Ratio:
        return field.ratio(without_switches(expression, lambda test: here(test).evident_sign)).at(
            values
        )

    ratios = list(map(here, entries))
    rows = [ratios[k : k + size] for k in range(0, len(ratios), size)]
    new, removal = rows[:size], rows[size:]
    entered = [i for i, row in enumerate(new) if any(row)]
    if not entered:
        raise NotRational
    # Only the classes that new cases enter give eigenvalues other than 0.
    unit = [[field.whole(int(i == k)) for k in entered] for i in range(size)]
    stays = solved(removal, unit)
    routes = [
        [[new[i][j] * stays[j][c] for j in range(size)] for c in range(len(entered))]
        for i in entered
    ]
    matrix = [[sum(parts, field.whole(0)) for parts in row] for row in routes]
    r0, threshold = _spectral_radius(writer, matrix)
    if threshold and threshold.power == 1:  # perhaps as a sum over the ways of passing it on
        own = [part for k, row in enumerate(routes) for part in row[k] if part]
        if not sum(own, -threshold.value):
            with suppress(TooHard):
                r0 = min(r0, sympy.factor_terms(sympy.Add(*map(writer.plain, own))), key=length)
    shown = (
        sympy.ImmutableMatrix([list(map(writer.plain, row)) for row in own])
        for own in (new, removal)
    )
    return Generations(next(shown), next(shown), r0, threshold)


def _spectral_radius(writer: Writer, matrix: Matrix) -> tuple[Expr, Threshold | None]:
    """The largest real root of the characteristic polynomial, as Perron and Frobenius show."""
    field, unknown = writer.field, writer.field.unknown
    polynomial = field.whole(1)
    for value in characteristic(matrix):
        polynomial = polynomial * field.whole(field.generators[unknown]) + value
    roots: list[tuple[Expr, Threshold | None]] = []
    for factor, _ in field.factors(polynomial.top)[1]:
        if not (order := degree(factor, unknown)) or factor == field.generators[unknown]:
            continue
        *lower, lead = coefficients(factor, unknown)
        constant, *middle = (field.reduced(-own, lead) for own in lower)
        if not any(middle):
            value = writer.plain(constant)
            root = (
                value if order == 1 else sympy.Pow(value, sympy.Rational(1, order), evaluate=False)
            )
            if field.open_factors(constant.top, constant.bottom) != (-1, []):
                roots.append((root, Threshold(constant, order)))
        elif order == 2:
            trace, minus_determinant = writer.plain(middle[0]), writer.plain(constant)
            radical = sympy.sqrt(trace**2 + 4 * minus_determinant, evaluate=False)
            roots.append((sympy.Mul(sympy.S.Half, trace + radical, evaluate=False), None))
        else:
            raise TooHard
    if len(roots) == 1:
        return roots[0]
    if not roots:
        return sympy.S.Zero, None
    return sympy.Max(*(root for root, _ in roots), evaluate=False), None
