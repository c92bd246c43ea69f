"""New and Open. A file is opened as what it is: a scene, a lesson, a model or a table."""

from contextlib import suppress
from pathlib import PurePath

from ecoepi.errors import InputError, shorten
from ecoepi.formats.files import decode_model, is_lesson_file, is_model_name, looks_like_a_model
from ecoepi.formats.tables.workbooks.book import is_workbook
from ecoepi.model.definition import Model
from ecoepi.web.scene import Json
from ecoepi.web.scene.changes import DATA_OPTIONS, NAME, options_among, uploaded
from ecoepi.web.scene.files import is_scene_file, opening_file
from ecoepi.web.shell import editor, lessons
from ecoepi.web.shell.page import Page
from ecoepi.web.views.data.actions import opening_table
from ecoepi.web.views.data.choices import is_waiting

BLANK = (
    "# One equation for each variable\ndx/dt = r*x*(1 - x/K)\n\n"
    "# Values\nr = 1\nK = 10\n\n# Starts\nx(0) = 0.5\n"
)
_TABLE_SUFFIXES = (".csv", ".tsv", ".xls", ".xlsx", ".ods")


def _new(page: Page, _request: Json) -> None:
    editor.start_from(page, BLANK)
    page.editor = {"draft": None}


def _open(page: Page, request: Json) -> None:
    data, name = uploaded(request)
    page.close_dialog()
    try:
        if is_scene_file(data):
            page.change(opening_file(data))
            page.editor, page.is_arriving = {}, False  # it stays as it was saved
        elif (text := _as_text(data, name)) is None:
            page.change(opening_table(page.scene, data) | {"view": "data"})
        elif is_lesson_file(text):
            lessons.start(page, lessons.lesson_from(text), {"lesson_text": text})
        else:
            request["text"] = text  # so that the editor can show one that is refused
            _open_model(page, text, name)
    except InputError as error:
        raise InputError(f"{shorten(name)}: {error}") from None


def _as_text(data: bytes, name: str) -> str | None:
    """None for a table, whose reader also names what is wrong with a file of no known kind."""
    if is_workbook(data) or name.lower().endswith(_TABLE_SUFFIXES):
        return None
    if is_model_name(name):
        return decode_model(data, name)
    with suppress(InputError):
        text = decode_model(data, name)
        return text if looks_like_a_model(text) else None
    return None


def _open_model(page: Page, text: str, name: str) -> None:
    table = options_among(page.scene, DATA_OPTIONS) if is_waiting(page.scene) else {}
    editor.start_from(page, text, name)
    title = PurePath(name).stem if page.scene.model.title == Model.title else None
    page.change({"options": table | {NAME: title}, "view": "data" if table else ""})


ACTIONS = {"new": _new, "open-file": _open}
