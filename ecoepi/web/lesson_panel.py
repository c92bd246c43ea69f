"""The open lesson: its scene, a question, and then the answer."""

from typing import Any

from ecoepi.errors import InputError
from ecoepi.lessons.reader import Lesson, lessons, parse_lesson
from ecoepi.web.markup import Content, action, h, hint
from ecoepi.web.scene import Scene

# A built-in lesson is named by "lesson"; an opened file travels as "lesson_text".
_OPTIONS = ("lesson", "lesson_text", "lesson_step", "lesson_revealed", "sliders")


def going_to(
    lesson: Lesson, origin: dict[str, str], index: int, revealed: bool = False
) -> dict[str, Any]:
    """The change of scene that shows a step."""
    step = lesson.steps[index]
    setting = step.after if revealed else step.before
    place = {"lesson_step": str(index + 1), "lesson_revealed": "yes" if revealed else None}
    return {
        "reset": True,
        "model": lesson.model.id,
        "parameters": setting.parameters,
        "initial": {**lesson.model.start_texts, **setting.initial},
        "horizon": setting.horizon,
        "view": setting.view,
        "options": setting.options | origin | place | {"sliders": ",".join(step.sliders) or None},
    }


def lesson_choices() -> Content:
    return [
        (
            action(lesson.title, going_to(lesson, {"lesson": name}, 0))
            for name, lesson in lessons().items()
        ),
        h("button", "Open a lesson file…", id="lesson-open", type="button"),
        h("input", type="file", id="lesson-file", hidden=True),
    ]


def lesson_panel(scene: Scene) -> Content:
    origin = {k: v for k in _OPTIONS[:2] if isinstance(v := scene.options.get(k), str)}
    if not origin:
        return None
    leave = action(
        "Close", {"options": dict.fromkeys(_OPTIONS)}, cls="link", aria_label="Close the lesson"
    )
    try:
        lesson = (
            parse_lesson(origin["lesson_text"])
            if "lesson_text" in origin
            else lessons()[origin["lesson"]]
        )
    except (InputError, KeyError):
        return [h("p", "The lesson in this link is not available here."), leave]
    index = int(scene.option("lesson_step", [str(k + 1) for k in range(len(lesson.steps))])) - 1
    step, is_revealed = lesson.steps[index], bool(scene.options.get("lesson_revealed"))
    back = (
        action("Back", going_to(lesson, origin, index - (not is_revealed)))
        if index or is_revealed
        else None
    )
    if not is_revealed:
        onward: Content = action(
            "Reveal", going_to(lesson, origin, index, True), cls="primary", id="lesson-next"
        )
    elif index + 1 < len(lesson.steps):
        onward = action(
            "Next", going_to(lesson, origin, index + 1), cls="primary", id="lesson-next"
        )
    else:
        onward = hint("That is the end. Keep dragging!")
    return [
        h("header", h("h2", lesson.title), leave),
        hint(f"Step {index + 1} of {len(lesson.steps)}"),
        h("p", step.text),
        h("p", h("b", "Predict: "), step.question),
        h("p", step.answer if is_revealed else None, cls="answer", role="status"),
        h("footer", h("span", back), onward),
    ]
