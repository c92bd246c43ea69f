"""The files that the Export menu offers."""

import numpy as np

from ecoepi.errors import InputError, unknown_name
from ecoepi.export.latex import to_latex_document
from ecoepi.export.script import to_script
from ecoepi.export.tables import equilibria_table, to_csv
from ecoepi.model.formats.source import model_to_source
from ecoepi.model.formats.xpp.writer import model_to_ode
from ecoepi.web.findings import Findings
from ecoepi.web.markup import Content, h
from ecoepi.web.scene import Scene
from ecoepi.web.view import needs_equilibria

FILES = {
    "run.csv": "This run, as CSV",
    "equilibria.csv": "The stability table, as CSV",
    "model.tex": "Equations and table, as LaTeX",
    "run.py": "A SciPy script for this run",
    "model.txt": "The model, as text",
    "model.ode": "The model, for XPPAUT",
}
_PICTURES = {"svg": "This view's figures, as SVG", "png": "This view's figures, as PNG"}
_BYTE_ORDER_MARK = "\ufeff"  # without it, Excel misreads anything beyond ASCII


def export_choices() -> Content:
    return [
        h("button", text, type="button", data_export=name)
        for name, text in (_PICTURES | FILES).items()
    ]


def file_text(scene: Scene, name: str) -> str:
    model, findings = scene.model, Findings(scene)
    values = scene.parameter_values, scene.initial_values, scene.horizon
    match name:
        case "run.csv":
            times = np.linspace(0, findings.solution.end, 1001)
            rows = np.column_stack([times, findings.solution.states_at(times)]).tolist()
            return _BYTE_ORDER_MARK + to_csv(("t", *model.variable_names), rows)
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
            return _BYTE_ORDER_MARK + to_csv(headings, [*cells, *([note] for note in found.notes)])
        case "model.tex":
            return to_latex_document(model, scene.parameter_values, findings.equilibria)
        case "run.py":
            if not len(findings.solution.pieces):
                raise InputError("This run cannot start, so there is nothing to reproduce.")
            return to_script(findings.solution)
        case "model.txt":
            return model_to_source(model, *values)
        case "model.ode":
            return model_to_ode(model, *values)
    raise unknown_name("file", name, FILES)
