"""What the view's buttons and fields do."""

import re
from contextlib import suppress

import numpy as np

from ecoepi.analysis.fitting.examples import examples
from ecoepi.analysis.fitting.matching import match
from ecoepi.analysis.fitting.results import Fit
from ecoepi.errors import InputError, unknown_name
from ecoepi.export.fits import HEADINGS, estimate_rows
from ecoepi.export.tables import to_csv
from ecoepi.formats.tables.sources import text_of
from ecoepi.formats.tables.workbooks.book import is_workbook, sheet_texts
from ecoepi.web.scene import Findings, Json, Scene, expect
from ecoepi.web.scene.changes import changed
from ecoepi.web.scene.links import TABLE, TABLE_LEFT_OUT
from ecoepi.web.view import Action
from ecoepi.web.views.data import choices
from ecoepi.web.views.data.choices import Data, data_in
from ecoepi.web.views.data.history import HISTORY
from ecoepi.web.views.data.running import LAND, NO_FIT, RUN, fit_in, landing, problem_in
from ecoepi.wording import tables as words

_LONGEST_FORMULA = 500
_MOST_SHEETS = 40


def _needed(scene: Scene) -> Data:
    if (data := data_in(scene)) is None:
        raise InputError("Open a table of data first.")
    return data


def _needed_fit(scene: Scene) -> Fit:
    if (fit := fit_in(scene, _needed(scene))) is None:
        raise InputError("Press Fit first.")
    return fit


def _without_data(scene: Scene) -> Json:
    measures = (
        name for name in scene.options if name.startswith((choices.MEASURES, choices.BOUND))
    )
    own = choices.EXAMPLE, choices.READING, choices.FREE, choices.SHEETS, choices.FORMULA_FOR
    return dict.fromkeys([TABLE, TABLE_LEFT_OUT, *own, *measures]) | NO_FIT


def _with_horizon(scene: Scene, options: Json) -> Json:
    """So that the other views show the same stretch of time as the data."""
    with suppress(InputError):
        if shown := _needed(changed(scene, {"options": options})).shown:
            change = {"options": options, "horizon": max(float(s.times[-1]) for s in shown.series)}
            changed(scene, change)
            return change
    return {"options": options}


def _opening(
    scene: Scene, text: str, notes: list[str], sheets: list[list[str]] | None = None
) -> Json:
    """A file that holds no table leaves the present one as it is."""
    options: Json = {TABLE: text, TABLE_LEFT_OUT: None}
    if not (TABLE_LEFT_OUT in scene.options and choices.reading_of(scene, text)):  # else awaited
        said = {"opened": " ".join(notes)} if notes else {}
        options = _without_data(scene) | options | choices.with_reading(text, said)
    options[choices.SHEETS] = sheets
    _ = _needed(changed(scene, {"options": options})).table
    return _with_horizon(scene, options)


def _opening_workbook(scene: Scene, data: bytes) -> Json:
    """The browser keeps the other sheets that there is room for, so that one can be chosen."""
    sheets = sheet_texts(data, lambda name: match(scene.model, name))
    is_awaited = TABLE_LEFT_OUT in scene.options
    taken = next((s for s in sheets if is_awaited and choices.reading_of(scene, s.text)), sheets[0])
    kept, room, too_large = list[list[str]](), choices.MAX_TABLE - len(taken.text), []
    for sheet in sheets:
        if len(sheet.text) <= room and len(kept) < _MOST_SHEETS:
            kept.append([sheet.name, sheet.text, " ".join(sheet.notes)])
            room -= len(sheet.text)
        elif sheet is not taken:
            too_large.append(sheet.name)
    is_offered = len(kept) > 1 and any(name == taken.name for name, *_ in kept)
    others = too_large if is_offered else [s.name for s in sheets if s is not taken]
    notes = [words.sheets_not_offered(taken.name, others)] * bool(others) + taken.notes
    return _opening(scene, taken.text, notes, kept if is_offered else None)


def _sheet(findings: Findings, request: Json) -> Json:
    scene, name = findings.scene, expect(request.get("text"), str, "text")
    if name not in (sheets := choices.sheets_in(scene)):
        raise unknown_name("sheet", name, sheets)
    text, notes = sheets[name]
    return _opening(scene, text, [notes] * bool(notes), scene.options[choices.SHEETS])


def opening_table(scene: Scene, data: bytes) -> Json:
    """The change that a file with a table makes."""
    return _opening_workbook(scene, data) if is_workbook(data) else _opening(scene, *text_of(data))


def _paste(findings: Findings, request: Json) -> Json:
    text = expect(request.get("text"), str, "text")
    return _opening(findings.scene, text, []) if text.strip() else {}


def _example(findings: Findings, request: Json) -> Json:
    if not isinstance(name := request.get("name"), str) or name not in examples():
        raise unknown_name("example", name, examples())
    example = examples()[name]
    options = _without_data(findings.scene) | {choices.EXAMPLE: name, choices.ERROR: example.error}
    return {"source": example.equations, "reset": True, "options": options}


def _remove(findings: Findings, _request: Json) -> Json:
    """A lesson's example may lie over the user's own table, which then comes back."""
    options = _without_data(findings.scene)
    if _needed(findings.scene).example and TABLE in findings.scene.options:
        return {
            "options": {
                k: None for k in options if k not in (TABLE, choices.READING, choices.SHEETS)
            }
        }
    return {"options": options | {HISTORY: None}}


def _read(findings: Findings, request: Json) -> Json:
    data = _needed(findings.scene)
    part, text = (expect(request.get(key), str, key) for key in ("part", "text"))
    said = {**data.said, part: text.strip()}
    if part in ("names", "values"):  # each needs the other
        numeric = [name for name, kind in data.table.kinds.items() if kind == "numbers"]
        with suppress(InputError):
            said = dict(zip(("names", "values"), data.arrangement.long or (), strict=False)) | said
        said.setdefault("values", (numeric or data.table.names)[-1])
    kept = {key: value for key, value in said.items() if value or key == "start"}
    return _with_horizon(findings.scene, choices.with_reading(data.text, kept) | NO_FIT)


def _measure(findings: Findings, request: Json) -> Json:
    name, text = (expect(request.get(key), str, key) for key in ("name", "text"))
    if len(text) > _LONGEST_FORMULA:
        raise InputError(f"What a series measures may take {_LONGEST_FORMULA} characters.")
    scene, asked = findings.scene, {choices.FORMULA_FOR: None}
    if text == choices.A_FORMULA:
        return {"options": {choices.FORMULA_FOR: name}}
    if not re.search(r"[-+*/^(]", text):  # such as "predators"
        text = match(scene.model, text) or text
    return _with_horizon(scene, {choices.MEASURES + name: text} | asked | NO_FIT)


def _bound(_findings: Findings, request: Json) -> Json:
    name, end, text = (
        expect(request.get(key), str, key).strip() for key in ("name", "end", "text")
    )
    choices.read_bound(name, text)  # for its refusal
    return {"options": {f"{choices.BOUND}{end}:{name}": text or None} | NO_FIT}


def _tick(findings: Findings, request: Json) -> Json:
    free = set(choices.free_in(findings.scene, _needed(findings.scene)))
    free ^= {expect(request.get("name"), str, "name")}
    return {"options": {choices.FREE: ",".join(sorted(free))} | NO_FIT}


def _fit(findings: Findings, _request: Json) -> Json:
    scene = findings.scene
    problem_in(scene, _needed(scene))  # for its refusals
    # A fit that was cancelled starts anew only if its name changes.
    name = f"{LAND} again" if scene.options.get(RUN) == LAND else LAND
    return {"options": NO_FIT | {RUN: name}}


def _land(findings: Findings, request: Json) -> Json:
    fit = _needed_fit(findings.scene)
    point = fit.point
    if (index := request.get("rival")) in range(len(fit.rivals)):
        values = zip(
            fit.problem.unknowns, fit.rivals[int(index or 0)].estimates.values(), strict=True
        )
        point = np.array([unknown.coordinate(value) for unknown, value in values])
    change = landing(findings.scene, fit.problem, point)
    return change | {"initial": dict(fit.model.start_texts) | change["initial"]}


def _estimates(findings: Findings, _request: Json) -> Json:
    text = to_csv(HEADINGS, estimate_rows(_needed_fit(findings.scene)))
    return {"download": ("estimates.csv", text)}


def _methods(findings: Findings, _request: Json) -> Json:
    example = _needed(findings.scene).example
    source = f" Data: {example.source}" if example else ""
    return {"download": ("methods.txt", _needed_fit(findings.scene).methods() + source + "\n")}


ACTIONS: dict[str, Action] = {
    "paste": _paste,
    "example": _example,
    "remove-data": _remove,
    "read": _read,
    "measure": _measure,
    "sheet": _sheet,
    "bound": _bound,
    "tick": _tick,
    "fit": _fit,
    "land": _land,
    "save-estimates": _estimates,
    "save-methods": _methods,
}
