"""`report`: a model's analysis as a LaTeX document with its figures."""

import math
import os
import re
from collections.abc import Iterator, Sequence
from pathlib import Path

from ecoepi.analysis.equilibria.results import Equilibria, equilibria_at
from ecoepi.analysis.formulas.results import Formulas, formulas_at
from ecoepi.analysis.harvesting.control.results import Plan
from ecoepi.errors import InputError
from ecoepi.export.latex import escaped, in_mathematics
from ecoepi.export.mathematics import breakable
from ecoepi.export.outline import Condition, Formula, Line, matrix_lines, outline
from ecoepi.export.plans import plan_illustration, plan_outline, plan_values
from ecoepi.export.report_figures import Illustration, illustrations
from ecoepi.model.definition import Model, Values, checked_number, require_model
from ecoepi.model.notation import name_to_latex
from ecoepi.numerics.arrays import Array
from ecoepi.version import __version__
from ecoepi.wording import formulas as words
from ecoepi.wording import report_methods
from ecoepi.wording.numbers import eigenvalue_list, number

MAIN_FILE = "report.tex"
_MOST_JACOBIAN_ENTRIES = 150
# It needs only packages that every LaTeX has. A formula is a paragraph, so that TeX breaks its
# lines, and one that cannot be broken is scaled down.
_PREAMBLE = r"""\documentclass[a4paper]{article}
\usepackage[T1]{fontenc}
\IfFileExists{lmodern.sty}{\usepackage{lmodern}}{}
\usepackage{amsmath,graphicx,array,longtable}
\usepackage[margin=17.5mm,bottom=25mm]{geometry}
\setlength{\parindent}{0pt}
\setlength{\parskip}{4pt}
\setlength{\emergencystretch}{3em}
\newcommand{\formula}[2][]{{\raggedright\interlinepenalty=9000
  \leftskip=2em\hangindent=2em\lineskiplimit=3pt\lineskip=3pt
  $\displaystyle #2$\ifx\relax#1\relax\else\quad{\small(#1)}\fi\par}}
\newcommand{\fitted}[1]{\sbox0{$\displaystyle #1$}\formula{\ifdim\wd0>0.94\linewidth
  \resizebox{0.94\linewidth}{!}{\usebox0}\else\usebox0\fi}}
\newcolumntype{P}[1]{>{\raggedright\arraybackslash}p{#1\linewidth}}
\begin{document}"""


def report(
    model: Model,
    folder: str | os.PathLike[str],
    parameters: Values | None = None,
    initial: Values | None = None,
    horizon: float | None = None,
    plan: Plan | None = None,
) -> Path:
    """Write report.tex and its figures to a folder. pdflatex compiles it as it stands.

    It has the model, its values, what `derive` gives, the table of equilibria, the main figures,
    and the methods with their references.

    Args:
        model: From `ecoepi.load` or `ecoepi.parse`.
        folder: It is made if need be. An earlier report in it is replaced.
        parameters, initial: Values by name, in place of the model's own.
        horizon: The time at which the run in the figures ends.
        plan: From `optimal_control`, for this model. It adds a section with the Hamiltonian, the
            adjoint equations and the plan, whose values are then the default ones.

    Returns:
        The path of report.tex.

    Example:
        >>> import tempfile
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     ecoepi.report(ecoepi.parse("x' = r*x*(1 - x/K); x(0) = 0.1"), folder).name
        'report.tex'
    """
    model = require_model(model, parameters)
    if not (end := model.horizon if horizon is None else checked_number("horizon", horizon)) > 0:
        raise InputError("The horizon must be above 0.")
    values = model.vectors(parameters, initial)
    if plan is not None:
        values = plan_values(plan, model, None if parameters is initial is None else values)
        end = plan.problem.horizon if horizon is None else end
    files = report_files(plan.model if plan else model, *values, end, plan)
    try:
        Path(folder).mkdir(parents=True, exist_ok=True)
        for name, content in files.items():
            Path(folder, name).write_bytes(content)
    except OSError as error:
        raise InputError(f"Cannot write to {folder}: {error.strerror}.") from None
    return Path(folder, MAIN_FILE)


def report_files(
    model: Model, parameters: Array, initial: Array, horizon: float, plan: Plan | None = None
) -> dict[str, bytes]:
    formulas = formulas_at(model, parameters, initial)
    found = equilibria_at(model, parameters, initial) if model.system.is_autonomous else None
    figures, missing = illustrations(formulas, parameters, initial, horizon, found)
    figures += [plan_illustration(plan)] if plan else []
    lines = [
        _PREAMBLE,
        rf"\section*{{\raggedright {escaped(model.title)}}}",
        *_model(model, parameters, initial),
        *_analysis(formulas),
        *(() if found is None else _equilibria(found)),
        *(() if plan is None else _plan(plan)),
        r"\section{Figures}",
        *map(escaped, missing),
        *(_figure(own, k) for k, own in enumerate(figures, 1)),
        *_methods(formulas, found, figures),
        r"\end{document}",
    ]
    text = "\n\n".join(filter(None, lines)) + "\n"
    return {MAIN_FILE: text.encode()} | {own.file: own.content for own in figures}


def line_to_latex(line: Line) -> str:
    if isinstance(line, str):
        return escaped(line) + r"\nopagebreak" * (not line.endswith("."))
    remark = f"[{{{escaped(line.remark)}}}]" if isinstance(line, Condition) and line.remark else ""
    if r"\begin{" in line.latex:
        return rf"\fitted{{{line.latex}}}"
    return rf"\formula{remark}{{{breakable(line.latex)}}}"


def _model(model: Model, parameters: Array, initial: Array) -> Iterator[str]:
    yield r"\section{The model}"
    yield escaped(model.summary)
    if source := model.citation:
        parts = (
            escaped(source.authors),
            rf"\emph{{{escaped(source.title)}}}",
            escaped(source.published),
        )
        yield "It is from " + ", ".join(filter(None, parts)) + "."
    yield from (line_to_latex(Formula(row)) for row in model.latex_rows)
    named = zip((*model.variables, *model.parameters), (*initial, *parameters), strict=True)
    rows = [
        [
            f"${name_to_latex(q.name)}{'(0)' * (q in model.variables)}$",
            in_mathematics(number(value, 10)),
            escaped(q.meaning) * (q.meaning != q.name),
        ]
        for q, value in named
    ]
    yield _table(
        ["Symbol", "Value", "Meaning" * any(row[2] for row in rows)], (0.22, 0.17, 0.53), rows
    )


def _table(headings: Sequence[str], shares: Sequence[float], rows: Sequence[Sequence[str]]) -> str:
    return "\n".join([
        rf"\begin{{longtable}}{{{''.join(f'P{{{share}}}' for share in shares)}}}",
        r"\hline " + " & ".join(headings) + r" \\ \hline \endhead",
        *("{}" + " & ".join(row) + r" \\" for row in rows),
        r"\hline \end{longtable}",
    ])  # fmt: skip


def _analysis(formulas: Formulas) -> Iterator[str]:
    yield r"\section{Analysis}"
    if formulas.derivation is None:
        yield from map(escaped, formulas.omitted)
        return
    yield escaped(words.scope(formulas.derivation.setting.negative_names))
    yield r"\subsection*{The Jacobian}"
    if len(formulas.jacobian.todok()) > _MOST_JACOBIAN_ENTRIES:
        yield "It has too many entries to print."
    else:
        order = ", ".join(f"${name_to_latex(name)}$" for name in formulas.model.variable_names)
        yield rf"Its rows and columns are in the order {order}.\nopagebreak"
        yield from map(line_to_latex, matrix_lines("J", formulas.jacobian))
    for section in outline(formulas.derivation):
        title = "Equilibrium: " + section.working.name if section.working else section.title
        yield rf"\subsection*{{\raggedright {escaped(title)}}}"
        yield from map(line_to_latex, section.lines)


def _equilibria(found: Equilibria) -> Iterator[str]:
    def pieces(texts: Iterator[str]) -> str:
        return ", ".join(rf"\mbox{{{text}}}" for text in texts)

    rows = [
        [
            escaped(point.name),
            pieces(
                f"${name_to_latex(name)} = {{}}${in_mathematics(number(value))}"
                for name, value in point.state.items()
                if not math.isnan(value)
            ),
            "--"
            if point.eigenvalues is None
            else pieces(map(in_mathematics, re.split(r",\s+", eigenvalue_list(point.eigenvalues)))),
            f"{point.stability} ({point.kind})",
        ]
        for point in found
    ]
    # A table may break the page before its first row, and leave the heading behind.
    yield r"\ifdim\dimexpr\pagegoal-\pagetotal\relax<10\baselineskip\newpage\fi"
    yield r"\section{The equilibria at these values}"
    headings = ["Equilibrium", "State", "Eigenvalues", "Verdict"]
    yield _table(headings, (0.18, 0.29, 0.28, 0.15), rows) if rows else "There is no isolated one."
    yield from (escaped(f"There is a {c.shape} of equilibria: {c.name}.") for c in found.continua)
    yield from map(escaped, found.notes)


def _plan(plan: Plan) -> Iterator[str]:
    yield r"\section{The best plan over time}"
    for section in plan_outline(plan):
        yield rf"\subsection*{{{escaped(section.title)}}}"
        yield from map(line_to_latex, section.lines)


def _figure(own: Illustration, position: int) -> str:
    """It does not float, so one run of pdflatex is enough."""
    return "\n".join([
        r"\begin{minipage}{\linewidth}",
        rf"\includegraphics[width=\linewidth,height=0.8\textheight,keepaspectratio]{{{own.file}}}\par",
        rf"\textbf{{Figure {position}.}} {escaped(own.caption)}",
        r"\end{minipage}\bigskip",
    ])  # fmt: skip


def _methods(
    formulas: Formulas, found: Equilibria | None, figures: list[Illustration]
) -> Iterator[str]:
    derivation = formulas.derivation
    text, references = report_methods.paragraph(
        __version__,
        compared=derivation.compared if derivation and derivation.shown else 0,
        has_r0=formulas.r0 is not None,
        is_complete=None if found is None else found.complete,
        has_diagram=any(own.file == "diagram.pdf" for own in figures),
        is_discrete=formulas.model.system.is_discrete,
    )
    yield r"\section{Methods}"
    yield escaped(text)
    if references:
        yield r"\section*{References}"
    yield from (rf"\hangindent=2em {escaped(reference)}" for reference in references)
