"""The model's equations, with each symbol marked so that pointing at its slider lights it."""

import re

from dash import html

from ecoepi.model.definition import Model
from ecoepi.model.notation import name_to_latex, name_to_text
from ecoepi.runtime.caches import shared
from ecoepi.web.components import Child, card, cited, short_citation, tex
from ecoepi.web.scene import Json

# What may hold a symbol's letters without being that symbol.
_PASSED_OVER = (
    r"\\(?:text|operatorname|begin|end|mathit)\{[^}]*\}(?:\{ll\})?|_\{[^}]*\}|\\[a-zA-Z]+"
)


@shared()
def marked_rows(model: Model) -> list[str]:
    names = {name_to_latex(name): name for name in (*model.parameter_names, *model.variable_names)}
    symbols = "|".join(map(re.escape, sorted(names, key=len, reverse=True)))
    pattern = re.compile(
        rf"\\frac\{{d(?={symbols})|\}}\{{dt\}}|({symbols})(?![a-zA-Z]|_\{{)|{_PASSED_OVER}"
    )

    def marked(match: re.Match[str]) -> str:
        # An empty token that has a class: MathJax's \class is not in the copy that Dash ships.
        token = rf'\mmlToken{{mi}}[class="symbol-{names.get(match[1])}"]{{}}'
        return f"{{{token}{match[1]}}}" if match[1] else match[0]

    return [pattern.sub(marked, row) for row in model.latex_rows]


def equations(model: Model) -> list[Child]:
    return [tex(row, display=True) for row in marked_rows(model)]


def lead(model: Model) -> Json:
    """What the model is about, and whose it is, for the first screen."""
    source = f" ({short_citation(model.citation)})" if model.citation else ""
    text = model.summary.removesuffix(".") + source + "." if model.summary else source.strip(" ()")
    return {"children": text, "hidden": not text}


def about(model: Model) -> list[Child]:
    meanings = [
        html.Li([html.Var(name_to_text(variable.name)), f" {variable.meaning}"])
        for variable in model.variables
        if variable.meaning != variable.name
    ]
    words = [html.P(model.form_note)] if model.form_note else []
    citation = html.P(cited(model.citation), id="citation") if model.citation else None
    if not (meanings or words or citation):
        return []
    return [card("About this model", *words, html.Ul(meanings), citation, class_name="about")]
