"""The analysis in symbols, with each condition true or false at the present values."""

from collections.abc import Iterator

from dash import html

from ecoepi.export.outline import Condition, Formula, Line, Section
from ecoepi.model.definition import Model
from ecoepi.web.components import Child, action, card, formula, hint
from ecoepi.web.scene import Findings, Scene
from ecoepi.web.view import Frame, Question, Reply, View, needs_equilibria
from ecoepi.web.views.formulas.readings import TONES, Readings, analysis_of
from ecoepi.wording import formulas as words


def layout(model: Model) -> list[Child]:
    if not model.system.is_autonomous:
        return []  # `update` says why
    derivation, sections = analysis_of(model)
    scope = [words.scope(derivation.setting.negative_names), words.checked(derivation.compared)]
    report = action("Download a report, as LaTeX", {"do": "export", "name": "report.zip"}, "offer")
    lead = [hint(" ".join(scope)), report, html.P(id="formulas-caution", className="problem")]
    cards = [_card(f"formulas-{k}", section) for k, section in enumerate(sections)]
    return [html.Div(lead, className="card lead"), html.Div(cards, className="columns formulas")]


def _card(name: str, section: Section) -> Child:
    lines = [_line(f"{name}-{k}", line) for k, line in enumerate(section.lines)]
    return card(section.title, *lines, tools=list(_badges(name)) if section.working else ())


def _badges(name: str) -> Iterator[Child]:
    """Only texts change during a drag, so each tone has its own, which is hidden while empty."""
    return (html.Span(id=f"{name}-{tone}", className=f"badge {tone}") for tone in TONES)


def _line(name: str, line: Line) -> Child:
    if isinstance(line, str):
        return html.P(line)
    beside: list[Child] = []
    if isinstance(line, Condition):
        beside = [*_badges(name), html.Span(line.remark, className="hint")]
    elif isinstance(line, Formula) and line.value is not None:
        beside = [html.Span(id=name, className="present")]
    return html.Div([formula(line.latex), *beside], className="statement")


def _texts(scene: Scene, findings: Findings) -> dict[str, str]:
    found = needs_equilibria(findings)
    derivation, sections = analysis_of(scene.model)
    readings = Readings(derivation.setting, scene.parameters, scene.initial)
    texts = {"formulas-caution": readings.caution()}
    for k, section in enumerate(sections):
        texts |= {f"formulas-{k}{key}": text for key, text in readings.of(section, found)}
    return texts


def update(scene: Scene, findings: Findings) -> Reply:
    return Reply(_texts(scene, findings))


def drag(scene: Scene, findings: Findings) -> Frame:
    return Frame(texts=_texts(scene, findings))


VIEW = View("formulas", "Formulas", Question.WHY, 25, layout, update, drag=drag)
