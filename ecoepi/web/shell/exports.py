"""What the Export menu offers: the way to the figures, and files."""

import io
from zipfile import ZIP_DEFLATED, ZipFile

import dash_mantine_components as dmc
import numpy as np

from ecoepi.analysis.trajectory.run import usual_times
from ecoepi.errors import InputError, unknown_name
from ecoepi.export.latex import to_latex_document
from ecoepi.export.report import report_files
from ecoepi.export.script import to_script
from ecoepi.export.tables import BYTE_ORDER_MARK, equilibria_table, to_csv
from ecoepi.formats.sbml import model_to_sbml
from ecoepi.formats.source import model_to_source
from ecoepi.formats.xpp.writer import model_to_ode
from ecoepi.web.components import Child
from ecoepi.web.scene import Findings, Json, Scene, expect
from ecoepi.web.scene.files import scene_file
from ecoepi.web.shell.editor import text_of
from ecoepi.web.shell.header import item, menu, menu_content
from ecoepi.web.shell.page import Page
from ecoepi.web.view import needs_equilibria
from ecoepi.web.views.plan.job import plan_in

FILES = {
    "run.csv": "This run, as CSV",
    "equilibria.csv": "The stability table, as CSV",
    "parameters.csv": "The parameters and starts, as CSV",
    "report.zip": "A report with formulas and figures, as LaTeX",
    "model.tex": "Equations and table, as LaTeX",
    "run.py": "A SciPy script for this run",
    "model.txt": "The model, as text",
    "model.xml": "The model, as SBML",
    "model.ode": "The model, for XPPAUT",
}


def export_menu() -> Child:
    files = [item(text, {"do": "export", "name": name}) for name, text in FILES.items()]
    figures = item("Figures, as PDF, SVG or PNG…", {"do": "figure"})
    return menu("export", menu_content("Export", [figures, dmc.MenuDivider(), *files]))


def _file(page: Page, request: Json) -> None:
    name = expect(request.get("name"), str, "name")
    page.holds_axes = True
    if name == "report.zip":
        page.download_bytes(name, _report(page))
        return
    as_typed = text_of(page.scene) if name == "model.txt" else None  # with the user's remarks
    page.download(name, as_typed or file_text(page.scene, name))


def _report(page: Page) -> bytes:
    scene, archive = page.scene, io.BytesIO()
    plan, why_not = plan_in(scene)
    if why_not:
        page.extras["notice"] = why_not
    files = report_files(scene.model, scene.parameters, scene.initial, scene.horizon, plan)
    with ZipFile(archive, "w", ZIP_DEFLATED) as folder:
        for name, content in files.items():
            folder.writestr(name, content)
    return archive.getvalue()


def file_text(scene: Scene, name: str) -> str:
    model, findings = scene.model, Findings(scene)
    values = scene.parameter_values, scene.initial_values, scene.horizon
    match name:
        case "run.csv":
            times = usual_times(model, findings.solution.end)
            rows = np.column_stack([times, findings.solution.states_at(times)]).tolist()
            return BYTE_ORDER_MARK + to_csv(("t", *model.variable_names), rows)
        case "parameters.csv":
            now = [*model.parameters, *model.variables], [*scene.parameters, *scene.initial]
            listed = [
                (q.name + "(0)" * (q in model.variables), q.meaning, float(value))
                for q, value in zip(*now, strict=True)
            ]
            return BYTE_ORDER_MARK + to_csv(("name", "meaning", "value"), listed)
        case "equilibria.csv":
            found = needs_equilibria(findings)
            headings, cells = equilibria_table(found)
            cells += [
                [
                    c.name,
                    *(None if v else 0 for v in c.example.values()),
                    None,
                    f"{c.shape} of equilibria",
                ]
                for c in found.continua
            ]
            return BYTE_ORDER_MARK + to_csv(headings, [*cells, *([note] for note in found.notes)])
        case "model.tex":
            return to_latex_document(model, scene.parameter_values, findings.equilibria)
        case "run.py":
            if not len(findings.solution.pieces):
                raise InputError("This run cannot start, so there is nothing to reproduce.")
            return to_script(findings.solution)
        case "model.txt":
            return model_to_source(model, *values)
        case "model.xml":
            return model_to_sbml(model, *values)
        case "model.ode":
            return model_to_ode(model, *values)
        case "scene.json":
            return scene_file(scene)
    raise unknown_name("file", name, [*FILES, "scene.json"])


ACTIONS = {"export": _file}
