"""Export a figure of the open view: a preview, with its size and its labels.

The browser sends the figures with each request, since it alone has what jobs have drawn.
"""

import base64
import json
from contextlib import suppress
from dataclasses import replace

from dash import dcc, html

from ecoepi.analysis.trajectory.sampling import for_print
from ecoepi.errors import InputError
from ecoepi.export.tables import to_csv
from ecoepi.figures.figure import Figure
from ecoepi.figures.publication import FORMATS, labels_in, to_file
from ecoepi.figures.sizes import SIZES
from ecoepi.figures.tabulation import figure_table
from ecoepi.web.components import Child, action, group, typed
from ecoepi.web.scene import Json, Scene, expect
from ecoepi.web.scene.changes import title_of
from ecoepi.web.scene.sliders import written
from ecoepi.web.shell.page import Page, digest
from ecoepi.web.views import open_view
from ecoepi.web.views.shared.job_state import catching_damage

_SIZE, _LABELS = "figure_size", "figure_labels"  # options
_PREVIEW_PIXELS = 1100
_LONGEST_LABEL = 200


def _figure(page: Page, request: Json) -> None:
    """With "size", or a "label" and its "text", it sets that first. With "as" it gives a file."""
    given = expect(request.get("figures"), dict, "figures")
    page.holds_axes = True
    if "size" in request:
        page.change({"options": {_SIZE: request["size"]}})
    if "label" in request:
        old, new = (
            expect(request.get(key), str, key)[:_LONGEST_LABEL] for key in ("label", "text")
        )
        page.change({"options": {_LABELS: json.dumps(_labels(page.scene) | {old: new.strip()})}})
    with catching_damage("This figure cannot be drawn. Reload the page."):
        titles = {name: str(own["title"]) for name, own in given.items() if own["data"]}
        if not titles:
            raise InputError("This view has no figure.")
        name = request["plot"] if request.get("plot") in titles else next(iter(titles))
        figure = _smoothed(page, name, Figure(given[name]["data"], given[name]["layout"]))
        if (kind := request.get("as")) == "csv":
            page.download(f"{name}.csv", _tidy(figure))
        elif kind in FORMATS:
            page.download_bytes(f"{name}.{kind}", _file(page.scene, figure, str(kind)))
        else:
            page.open_dialog("Export a figure", _dialog(page.scene, figure, name, titles))


def _labels(scene: Scene) -> dict[str, str]:
    with suppress(ValueError, TypeError, AttributeError, RecursionError):
        return {old: str(new) for old, new in json.loads(scene.options.get(_LABELS, "")).items()}
    return {}


def _smoothed(page: Page, name: str, figure: Figure) -> Figure:
    """With the runs drawn again, in finer steps than a screen needs."""
    with for_print():
        reply = open_view(page.scene.model, page.scene.view).update(page.scene, page.findings())
    traces = reply.figures[name].data if name in reply.figures else []
    fine = {trace["meta"]: trace for trace in traces if trace.get("meta")}
    data = [
        trace | {k: own[k] for k in "xyz" if k in own}
        if own and own.get("mode") == "lines"
        else trace
        for trace in figure.data
        for own in ["uid" in trace and fine.get(trace.get("meta"))]  # a job's traces have no uid
    ]
    return replace(figure, data=data)


def _file(scene: Scene, figure: Figure, kind: str, is_preview: bool = False) -> bytes:
    size = SIZES[scene.option(_SIZE, SIZES)]
    size = replace(size, dots=_PREVIEW_PIXELS * 25.4 / size.width) if is_preview else size
    return to_file(figure, size, kind, _labels(scene), _caption(scene, figure))


def _caption(scene: Scene, figure: Figure) -> list[str]:
    """A figure's `meta` holds what the page says beside it."""
    values = scene.parameter_values | {f"{k}(0)": v for k, v in scene.initial_values.items()}
    listed = (f"{name}={written(v)}" for name, v in (values | {"horizon": scene.horizon}).items())
    title = title_of(scene) + (f" ({scene.model.form})" if scene.model.form else "")
    return [title, ", ".join(listed), *figure.layout.get("meta", {}).values()]


def _tidy(figure: Figure) -> str:
    (_, *axes), points = figure_table(figure)
    rows = []
    for series, *place in points:
        cells = [cell for pair in zip(axes, place, strict=False) for cell in pair]
        rows.append([series, *cells, *[None] * (6 - len(cells))])
    return to_csv(["series", "x_axis", "x", "y_axis", "y", "z_axis", "z"], rows)


def _dialog(scene: Scene, figure: Figure, name: str, titles: dict[str, str]) -> Child:
    asking, size, labels = (
        {"do": "figure", "plot": name},
        scene.option(_SIZE, SIZES),
        _labels(scene),
    )
    plots = [
        action(text, asking | {"plot": k}, aria_pressed=k == name) for k, text in titles.items()
    ]
    sizes = [
        action(own.words, asking | {"size": k}, aria_pressed=k == size) for k, own in SIZES.items()
    ]
    fields = [
        html.Label(
            [
                html.Span(f"The label {text}", className="spoken"),
                dcc.Input(
                    id=f"label-{digest([name, text])}",
                    value=labels.get(text, text),
                    placeholder=f"({text})",
                ),
            ],
            **typed(asking | {"label": text}),
        )
        for text in labels_in(figure)
    ]
    files = [action(kind.upper(), asking | {"as": kind}, "primary") for kind in FORMATS]
    picture = base64.b64encode(_file(scene, figure, "png", is_preview=True)).decode()
    choices = [
        group("Figure", plots) if len(plots) > 1 else None,
        group("Size", sizes),
        html.Fieldset([html.Legend("Labels"), *fields]),
        html.Div([*files, action("Its data, as CSV", asking | {"as": "csv"})], className="tools"),
    ]
    preview = html.Img(src=f"data:image/png;base64,{picture}", alt=f"Preview: {titles[name]}")
    return html.Div([preview, html.Div(choices, className="stack")], id="figure-dialog")


ACTIONS = {"figure": _figure}
