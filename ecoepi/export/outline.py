"""The analysis section of a paper, line by line. The page and the report both set it from this."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace

import sympy

from ecoepi.analysis.formulas.derivation import Derivation
from ecoepi.analysis.formulas.naming import renamed_inequality, with_names
from ecoepi.analysis.formulas.statements import R0, Clause, Inequality, Working, starred
from ecoepi.export.mathematics import inequality_to_latex, matrix_to_latex, to_latex, width
from ecoepi.model.infection import infected_classes
from ecoepi.model.infection.recognition import assumption
from ecoepi.model.notation import listed, name_to_text
from ecoepi.model.symbolic import Expr
from ecoepi.wording import formulas as words

_MOST_BOUNDS = 4
_WIDEST_MATRIX = 95  # characters; a wider one is given entry by entry
_LARGEST_MATRIX = 10  # columns, which is all that amsmath takes


@dataclass(frozen=True)
class Formula:
    latex: str
    value: Expr | None = None  # to show beside it


@dataclass(frozen=True)
class Condition:
    inequality: Inequality
    latex: str
    remark: str
    needs_the_state: bool = False


Line = str | Formula | Condition


@dataclass(frozen=True)
class Section:
    title: str
    lines: tuple[Line, ...]
    working: Working | None = None


def outline(derivation: Derivation) -> list[Section]:
    sections = [Section("R₀, the basic reproduction number", tuple(_r0(derivation)))]
    sections.append(Section("Notation", tuple(_notation(derivation))))
    if derivation.setting.premises or derivation.setting.definitions.keys() - {R0}:
        sections.reverse()
    for before, working in zip([None, *derivation.shown], derivation.shown, strict=False):
        lines = (*_state(derivation, working, before), *_conditions(derivation, working))
        sections.append(Section(working.name[0].upper() + working.name[1:], lines, working))
    rest = (*map(words.continuum, derivation.continua), *derivation.omitted)
    sections.append(Section("What has no formula here", rest))
    model = derivation.setting.model
    if not {"R0", "R_0"}.isdisjoint((*model.parameter_names, *model.variable_names)):
        sections = list(map(_with_r0_renamed, sections))
    return [section for section in sections if section.lines]


def _with_r0_renamed(section: Section) -> Section:
    """The model has an R₀ of its own, which need not be the reproduction number."""

    def renamed(line: Line) -> Line:
        if isinstance(line, str):
            return line.replace("R₀", "Rₑ")
        return replace(line, latex=line.latex.replace(to_latex(R0), "R_{e}"))

    title = section.title.replace("R₀, the basic", "Rₑ, the")
    return replace(section, title=title, lines=tuple(map(renamed, section.lines)))


def matrix_lines(name: str, matrix: Expr) -> Iterator[Line]:
    columns = [max(width(to_latex(entry)) + 2 for entry in own) for own in matrix.T.tolist()]
    if sum(columns) <= _WIDEST_MATRIX and len(columns) <= _LARGEST_MATRIX:
        yield Formula(rf"\mathbf{{{name}}} = {matrix_to_latex(matrix)}")
        return
    yield f"The entries of {name} that are not 0:"
    for (i, j), entry in sorted(matrix.todok().items()):
        yield Formula(rf"\mathbf{{{name}}}_{{{i + 1},{j + 1}}} = {to_latex(entry)}")


def _defined(definitions: Mapping[Expr, Expr]) -> Iterator[Formula]:
    for name, formula in definitions.items():
        yield Formula(
            f"{to_latex(name)} = {to_latex(formula)}", None if formula.is_Integer else name
        )


def _notation(derivation: Derivation) -> Iterator[Line]:
    setting = derivation.setting
    if setting.premises:
        yield "The start is taken to have"
        yield from (Formula(f"{to_latex(a)} = {to_latex(b)}") for a, b in setting.premises.items())
    if setting.shares:
        yield "These are shares, and are taken to stay below 1:"
        yield from (Condition(own, inequality_to_latex(own), "") for own in setting.shares)
    if names := {name: own for name, own in setting.definitions.items() if name != R0}:
        yield "For short, write"
        yield from _defined(names)


def _r0(derivation: Derivation) -> Iterator[Line]:
    if (found := derivation.reproducing) is None:
        return
    rename, model = with_names(derivation.groups), derivation.setting.model
    classes = [name_to_text(model.variable_names[k]) for k in infected_classes(model, model.system)]
    yield Formula(f"{to_latex(R0)} = {to_latex(rename(found.generations.r0))}", R0)
    yield words.next_generation(found.place, listed(classes))
    yield from [assumption(model.assumed_infected)] * bool(model.assumed_infected)
    yield from matrix_lines("F", rename(found.generations.new))
    yield from matrix_lines("V", rename(found.generations.removal))
    if found.bounds:
        yield words.below_the_threshold(len(found.bounds))
    for bound in (renamed_inequality(own, rename) for own in found.bounds[:_MOST_BOUNDS]):
        yield Condition(bound, inequality_to_latex(bound), "")


def _state(derivation: Derivation, working: Working, before: Working | None) -> Iterator[Line]:
    setting, equation = derivation.setting, working.polynomial or working.quadratic
    variables, aside = setting.system.variables, setting.space.running_totals
    if equation and not (working.quadratic and equation.coefficients[1] == 0):
        root = words.symbol_text(equation.root.name)
        powers = (equation.root**k for k in range(len(equation.coefficients) - 1, -1, -1))
        terms = (to_latex(c * x) for c, x in zip(equation.coefficients, powers, strict=True) if c)
        yield f"{root} is a root of"
        polynomial = Formula(" + ".join(terms).replace("+ -", "- ") + " = 0")
        yield Formula(polynomial.latex, equation.root) if working.polynomial else polynomial
        if before and before.helpers == working.helpers and working.helpers:
            yield f"with the same coefficients as for “{before.name}”."
        else:
            yield from _defined(working.helpers)
            last = equation.coefficients[-1]
            signs = [
                sign
                for sign, c in zip(equation.signs, equation.coefficients, strict=True)
                if c != 0
            ]
            yield words.descartes(
                signs, words.symbol_text(last.name) if last.is_Symbol else "the last"
            )
    elif equation:
        used = sympy.Tuple(*(side for own in working.inequalities for side in own.sides))
        yield from _defined({name: own for name, own in working.helpers.items() if used.has(name)})
    yield from _defined(working.state)
    absent = [x for k, x in enumerate(variables) if k not in (*working.present, *aside)]
    if absent:
        yield Formula(" = ".join([*(to_latex(starred(x)) for x in absent), "0"]))
    if working.r0 is not None and working.r0 not in (
        R0,
        with_names(derivation.groups)(setting.definitions.get(R0, R0)),
    ):
        yield "At this state the reproduction number is"
        yield Formula(to_latex(working.r0), working.r0)


def _conditions(derivation: Derivation, working: Working) -> Iterator[Line]:
    def lines(clause: Clause, needs_the_state: bool) -> Iterator[Line]:
        for own in clause:
            latex = inequality_to_latex(own)
            latex += (
                rf" \quad\allowbreak\Leftrightarrow\; {inequality_to_latex(own.solved)}"
                if own.solved
                else ""
            )
            doubt = (
                words.one_sided(truth)
                if (truth := derivation.one_sided.get(own)) is not None
                else ""
            )
            remark = "; ".join(
                filter(None, (words.purpose(own.reason), doubt * working.is_confirmed))
            )
            yield Condition(own, latex, remark, needs_the_state)

    for k, clause in enumerate(working.existence):
        yield "or if" if k else words.exists_if(len(clause))
        yield from lines(clause, False)
    if not working.is_confirmed:
        yield words.UNCONFIRMED
    if working.never_stable:
        yield words.never_stable(working.never_stable)
    elif working.stability is not None:
        yield words.stable_if(len(working.stability), working.existence != ((),))
        yield from lines(working.stability, True)
    if working.terms:
        yield words.COEFFICIENTS
        yield from _defined(working.terms)
    if working.eigenvalues:
        has_all = len(working.eigenvalues) == derivation.setting.dimension
        yield "Its eigenvalues are" if has_all else "Among its eigenvalues are"
        yield Formula(r",\allowbreak\quad ".join(map(to_latex, map(sympy.S, working.eigenvalues))))
