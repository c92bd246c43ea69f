"""A plan's section of a report: the problem, the Hamiltonian, the adjoints and the result."""

from collections.abc import Iterator

import numpy as np
import sympy

from ecoepi.analysis.harvesting.control.hamiltonian import conditions_of, is_linear_in
from ecoepi.analysis.harvesting.control.problem import Problem
from ecoepi.analysis.harvesting.control.results import Plan
from ecoepi.analysis.trajectory.sampling import for_print
from ecoepi.errors import InputError, shorten
from ecoepi.export.mathematics import to_latex
from ecoepi.export.outline import Formula, Line, Section
from ecoepi.export.report_figures import Illustration
from ecoepi.figures.plans import plan_figure
from ecoepi.figures.publication import to_file
from ecoepi.figures.sizes import SIZES
from ecoepi.model.definition import Model
from ecoepi.model.notation import name_to_latex, name_to_text
from ecoepi.model.symbolic import Expr
from ecoepi.numerics.arrays import Array
from ecoepi.wording import plans as words

_MOST_ARCS = 12  # of one control, in words


def plan_outline(plan: Plan) -> list[Section]:
    result = (
        plan.sentence,
        *arc_sentences(plan),
        " ".join(plan.notes),
        words.method(plan.problem.is_discrete),
    )
    return [
        Section("The problem", tuple(_problem(plan.problem))),
        Section("Pontryagin's conditions", tuple(condition_lines(plan.problem))),
        Section("The plan", result),
    ]


def plan_illustration(plan: Plan) -> Illustration:
    with for_print():
        content = to_file(plan_figure(plan), SIZES["page"], "pdf", {})
    return Illustration("plan.pdf", words.plan_caption(len(plan.controls)), content)


def plan_values(
    plan: object, model: Model, given: tuple[Array, Array] | None
) -> tuple[Array, Array]:
    """The parameters and the start of a report, which must be those that its plan was found for."""
    if not isinstance(plan, Plan):
        raise InputError(f"Give a plan from ecoepi.optimal_control, not {shorten(plan)}.")
    problem = plan.problem
    if (
        model.equations != plan.model.equations
        or model.parameter_names != plan.model.parameter_names
    ):
        raise InputError(words.ANOTHER_MODEL)
    parameters, initial = given or (problem.parameters, problem.initial)
    others = np.delete(parameters == problem.parameters, problem.indices)
    if not (others.all() and np.array_equal(initial, problem.initial)):
        raise InputError(words.OTHER_VALUES)
    return parameters, initial


def arc_sentences(plan: Plan) -> list[str]:
    """One for each control."""
    return [
        words.course(name, [arc[1:] for arc in plan.arcs if arc.control == name], _MOST_ARCS)
        for name in plan.controls
    ]


def _number(value: float) -> str:
    return to_latex(sympy.Rational(f"{value:.10g}"))


def _discounted(problem: Problem, formula: Expr, time: str) -> str:
    text = to_latex(formula)
    factor = rf"e^{{-{_number(problem.discount)} {time}}}" if problem.discount else ""
    return factor + (rf"\left({text}\right)" if formula.is_Add or text[0] == "-" else rf"\,{text}")


def _problem(problem: Problem) -> Iterator[Line]:
    goal, end = problem.goal, _number(problem.horizon)
    yield words.aim(goal.is_gain, [name_to_text(name) for name in problem.names])
    terms = []
    if goal.running != 0:
        running = _discounted(problem, goal.running, "t")
        terms.append(
            rf"\sum_{{t=0}}^{{{_number(problem.horizon - 1)}}} {running}"
            if problem.is_discrete
            else rf"\int_0^{{{end}}} {running}\,dt"
        )
    if goal.final != 0:
        terms.append(rf"{_discounted(problem, goal.final, 't')}\big|_{{t={end}}}")
    yield Formula("J = " + " + ".join(terms))
    yield "within the bounds"
    for name, low, high in zip(problem.names, problem.low, problem.high, strict=True):
        yield Formula(rf"{_number(low)} \le {name_to_latex(name)} \le {_number(high)}")


def condition_lines(problem: Problem) -> Iterator[Line]:
    found, end = conditions_of(problem), _number(problem.horizon)
    is_discrete, names = problem.is_discrete, problem.model.variable_names
    letter = (
        r"\psi"
        if any(n.startswith("lambda") for n in (*names, *problem.model.parameter_names))
        else r"\lambda"
    )
    costates = [rf"{letter}_{{{name_to_latex(name)}}}" for name in names]

    def summed(parts: tuple[Expr, ...]) -> str:
        """A term of its own, and then the factor of each costate."""
        own, *factors = parts
        later = "(t+1)" * is_discrete
        terms = [to_latex(own)] * (own != 0) + [
            _times(costate + later, factor)
            for costate, factor in zip(costates, factors, strict=True)
            if factor != 0
        ]
        return " + ".join(terms).replace("+ -", "- ") or "0"

    yield words.hamiltonian(problem.discount > 0)
    yield Formula(rf"\mathcal{{H}} = {summed(found.hamiltonian)}")
    yield "The adjoint equations are"
    for costate, parts in zip(costates, found.adjoints, strict=True):
        if is_discrete:
            yield Formula(f"{costate}(t) = {summed(parts)}")
        else:
            yield Formula(rf"\frac{{d{costate}}}{{dt}} = {summed(parts)}")
    yield "and they end at"
    pairs = zip(costates, found.ends, strict=True)
    yield Formula(r",\allowbreak\quad ".join(f"{c}({end}) = {to_latex(v)}" for c, v in pairs))
    for event, jumps in found.jumps:
        yield words.at_an_event(event)
        for costate, parts in zip(costates, jumps, strict=True):
            yield Formula(f"{costate}^{{-}} = {summed(parts)}")
    yield words.extremum(problem.goal.is_gain, is_discrete)
    for name, parts, control in zip(problem.names, found.slopes, problem.controls, strict=True):
        slope = rf"\frac{{\partial\mathcal{{H}}}}{{\partial {name_to_latex(name)}}}"
        yield Formula(f"{slope} = {summed(parts)}")
        if is_linear_in(problem, control) and not is_discrete:
            yield words.linear_in(name_to_text(name))


def _times(costate: str, factor: Expr) -> str:
    if factor.could_extract_minus_sign() and not factor.is_Add:
        return "-" + _times(costate, -factor)
    if factor.is_Add:
        return rf"{costate}\left({to_latex(factor)}\right)"
    return costate if factor == 1 else rf"{to_latex(factor)}\,{costate}"
