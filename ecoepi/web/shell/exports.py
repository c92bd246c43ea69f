"""What the Export menu offers: the view's figures, their data, and files."""

import dash_mantine_components as dmc
import numpy as np

from ecoepi.errors import InputError, unknown_name
from ecoepi.export.latex import to_latex_document
from ecoepi.export.script import to_script
from ecoepi.export.tables import BYTE_ORDER_MARK, equilibria_table, to_csv
from ecoepi.figures.figure import Figure
from ecoepi.figures.publication import SIZES, figure_table, for_publication
from ecoepi.formats.sbml import model_to_sbml
from ecoepi.formats.source import model_to_source
from ecoepi.formats.xpp.writer import model_to_ode
from ecoepi.web.components import Child
from ecoepi.web.scene import Findings, Json, Scene, expect
from ecoepi.web.scene.files import scene_file
from ecoepi.web.scene.sliders import written
from ecoepi.web.shell.editor import text_of
from ecoepi.web.shell.header import item, menu_content, tick_item
from ecoepi.web.shell.page import Page
from ecoepi.web.view import needs_equilibria

FILES = {
    "run.csv": "This run, as CSV",
    "equilibria.csv": "The stability table, as CSV",
    "model.tex": "Equations and table, as LaTeX",
    "run.py": "A SciPy script for this run",
    "model.txt": "The model, as text",
    "model.xml": "The model, as SBML",
    "model.ode": "The model, for XPPAUT",
}
_FORMATS = {"svg": "as SVG", "png": "as PNG", "csv": "their data, as CSV"}


def show_export_menu(page: Page) -> None:
    size = page.scene.option("figure_size", SIZES)
    page.show("export-menu", size, lambda: menu_content("Export", _items(size)))


def _items(chosen: str) -> list[Child]:
    return [
        dmc.MenuLabel("This view's figures"),
        *(item(text, {"do": "export-figures", "as": name}) for name, text in _FORMATS.items()),
        dmc.MenuLabel("Their size"),
        *(
            tick_item(size.words, {"options": {"figure_size": name}}, name == chosen)
            for name, size in SIZES.items()
        ),
        dmc.MenuDivider(),
        *(item(text, {"do": "export", "name": name}) for name, text in FILES.items()),
    ]


def _figures(page: Page, request: Json) -> None:
    """The browser sends them, since it alone has the layers that jobs have drawn."""
    given, scene = expect(request.get("figures"), dict, "figures"), page.scene
    figures = {name: Figure(f["data"], f["layout"]) for name, f in given.items() if f["data"]}
    page.holds_axes = True
    if not figures:
        raise InputError("This view has no figure.")
    if (kind := request.get("as")) == "csv":
        return page.download("figures.csv", _tidy(figures))
    size = SIZES[scene.option("figure_size", SIZES)]
    page.extras["pictures"] = [
        {
            "figure": for_publication(figure, size, _caption(scene, figure)),
            "options": {"format": kind, "scale": size.pixels if kind == "png" else 1},
            "name": page.file_name(f"{name}.{kind}"),
        }
        for name, figure in figures.items()
    ]


def _tidy(figures: dict[str, Figure]) -> str:
    rows = []
    for name, figure in figures.items():
        (_, *axes), points = figure_table(figure)
        for series, *place in points:
            cells = [cell for pair in zip(axes, place, strict=False) for cell in pair]
            rows.append([name, series, *cells, *[None] * (6 - len(cells))])
    return to_csv(["figure", "series", "x_axis", "x", "y_axis", "y", "z_axis", "z"], rows)


def _caption(scene: Scene, figure: Figure) -> list[str]:
    """A figure's `meta` holds what the page says beside it."""
    model = scene.model
    values = scene.parameter_values | {f"{k}(0)": v for k, v in scene.initial_values.items()}
    listed = (f"{name}={written(v)}" for name, v in (values | {"horizon": scene.horizon}).items())
    title = model.title + (f" ({model.form})" if model.form else "")
    return [title, ", ".join(listed), *figure.layout.get("meta", {}).values()]


def _file(page: Page, request: Json) -> None:
    name = expect(request.get("name"), str, "name")
    as_typed = text_of(page.scene) if name == "model.txt" else None  # with the user's remarks
    page.download(name, as_typed or file_text(page.scene, name))
    page.holds_axes = True


def file_text(scene: Scene, name: str) -> str:
    model, findings = scene.model, Findings(scene)
    values = scene.parameter_values, scene.initial_values, scene.horizon
    match name:
        case "run.csv":
            times = np.linspace(0, findings.solution.end, 1001)
            rows = np.column_stack([times, findings.solution.states_at(times)]).tolist()
            return BYTE_ORDER_MARK + to_csv(("t", *model.variable_names), rows)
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


ACTIONS = {"export": _file, "export-figures": _figures}
