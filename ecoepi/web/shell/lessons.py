"""The open lesson: its scene, a question, and then the answer."""

import dash_mantine_components as dmc
from dash import html

from ecoepi.errors import InputError, unknown_name
from ecoepi.lessons.reader import Lesson, Setting, lessons, parse_lesson
from ecoepi.web.components import Child, action, hint
from ecoepi.web.scene import Json, Scene
from ecoepi.web.settings import editor_is_on
from ecoepi.web.shell.header import item, menu, menu_content
from ecoepi.web.shell.page import Page

# A built-in lesson is named by "lesson"; any other travels as "lesson_text".
OPTIONS = ("lesson", "lesson_text", "lesson_step", "lesson_revealed", "sliders")
LONGEST = 200_000  # characters, since it travels with every request


def lesson_menu() -> Child:
    items = [
        *(item(own.title, {"do": "lesson", "name": name}) for name, own in lessons().items()),
        dmc.MenuDivider(),
        item("Make a lesson…", {"do": "make-lesson"}),
    ]
    return menu("lessons", menu_content("Lessons", items))


def lesson_from(text: str) -> Lesson:
    if len(text) > LONGEST:
        raise InputError(f"A lesson opened here may hold {LONGEST:,} characters. Split it.")
    return parse_lesson(text, editor_is_on())


def showing(lesson: Lesson, setting: Setting) -> Json:
    """The change of scene."""
    origin = {"source": lesson.source} if lesson.source else {"model": lesson.model.id}
    return origin | {
        "reset": True,
        "parameters": setting.parameters,
        "initial": {**lesson.model.start_texts, **setting.initial},
        "horizon": setting.horizon,
        "view": setting.view,
        "starts": list(setting.starts),
        "options": setting.options,
    }


def going_to(lesson: Lesson, origin: Json, index: int, revealed: bool = False) -> Json:
    """The change of scene that shows a step. Its reveal keeps the earlier run for comparison."""
    step = lesson.steps[index]
    before, change = showing(lesson, step.before), showing(lesson, step.after)
    earlier = {part: before[part] for part in ("parameters", "initial")}
    if not revealed:
        change = before
    elif not earlier.items() <= change.items():
        change["pins"] = [earlier]
    place = {"lesson_step": str(index + 1), "lesson_revealed": "yes" if revealed else None}
    sliders = {"sliders": ",".join(step.sliders) or None}
    return change | {"options": change["options"] | origin | place | sliders}


def open_lesson(scene: Scene) -> tuple[Lesson, Json, int, bool] | None:
    """With where it comes from, the step, and whether that is revealed."""
    origin = {k: v for k in OPTIONS[:2] if isinstance(v := scene.options.get(k), str)}
    if not origin:
        return None
    if "lesson_text" in origin:
        lesson = lesson_from(origin["lesson_text"])
    elif (name := origin["lesson"]) in lessons():
        lesson = lessons()[name]
    else:
        raise unknown_name("lesson", name, lessons())
    index = int(scene.option("lesson_step", [str(k + 1) for k in range(len(lesson.steps))])) - 1
    return lesson, origin, index, bool(scene.options.get("lesson_revealed"))


def show_lesson(page: Page) -> None:
    key = [page.scene.options.get(name) for name in OPTIONS[:-1]]
    page.show("lesson", key, lambda: _panel(page.scene))


def _panel(scene: Scene) -> list[Child]:
    leave = action(
        "Close", {"options": dict.fromkeys(OPTIONS)}, "link", aria_label="Close the lesson"
    )
    try:
        opened = open_lesson(scene)
    except InputError:
        return [html.P("The lesson in this link is not available here."), leave]
    if opened is None:
        return []
    lesson, _, index, is_revealed = opened
    step, is_over = lesson.steps[index], is_revealed and index + 1 == len(lesson.steps)
    back = action("Back", {"do": "lesson-step", "by": -1}, title="Page Up")
    onward = action(
        "Next" if is_revealed else "Reveal",
        {"do": "lesson-step", "by": 1},
        "primary",
        id="lesson-next",
        title="Page Down",
    )
    return [
        html.Header([html.H2(lesson.title), leave]),
        hint(f"Step {index + 1} of {len(lesson.steps)}"),
        html.P(step.text),
        html.P([html.B("Predict: "), step.question]),
        html.P(step.answer if is_revealed else "", className="answer", role="status"),
        html.Footer(
            [
                html.Span(back if index or is_revealed else None),
                hint("That is the end. Keep dragging!") if is_over else onward,
            ]
        ),
    ]


def start(page: Page, lesson: Lesson, origin: Json) -> None:
    page.change(going_to(lesson, origin, 0))
    page.is_arriving = False  # the lesson says what is shown


def _built_in(page: Page, request: Json) -> None:
    if not isinstance(name := request.get("name"), str) or name not in lessons():
        raise unknown_name("lesson", name, lessons())
    start(page, lessons()[name], {"lesson": name})


def _step(page: Page, request: Json) -> None:
    if (opened := open_lesson(page.scene)) is None:
        return
    lesson, origin, index, is_revealed = opened
    place = 2 * index + is_revealed + (1 if request.get("by") == 1 else -1)
    if 0 <= place < 2 * len(lesson.steps):
        page.change(going_to(lesson, origin, place // 2, bool(place % 2)))
        page.is_arriving = False


ACTIONS = {"lesson": _built_in, "lesson-step": _step}
