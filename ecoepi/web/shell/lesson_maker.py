"""Make a lesson by capturing scenes and typing questions.

The draft is an option of the scene, so a reload or a bookmark keeps it.
"""

import json
from dataclasses import asdict, dataclass, field

from dash import dcc, html, remount

from ecoepi.errors import InputError
from ecoepi.lessons.reader import MAX_STEPS, Lesson, Setting, Step
from ecoepi.lessons.writer import lesson_to_toml
from ecoepi.web.components import Child, action, group, hint, typed
from ecoepi.web.scene import Json, Scene, expect
from ecoepi.web.scene.changes import NAME, ROOM_OPTIONS
from ecoepi.web.scene.values import HORIZON, model_of
from ecoepi.web.shell import lessons
from ecoepi.web.shell.controls import chosen_sliders
from ecoepi.web.shell.page import Page
from ecoepi.web.views import open_view

_OPTION = "lesson_draft"
_WORDS = {"text": "What the class sees", "question": "What to predict", "answer": "The answer"}
_SCENES = {"before": "the question", "after": "the reveal"}


@dataclass
class Draft:
    title: str = ""
    origin: Json = field(default_factory=dict)  # the model, once a scene is captured
    steps: list[Json] = field(default_factory=lambda: [{}])
    at: int = 0
    is_open: bool = True

    @classmethod
    def of(cls, scene: Scene) -> "Draft":
        try:
            draft = cls(**json.loads(scene.options[_OPTION]))
            for step in draft.steps:
                for key in _WORDS:
                    expect(step.get(key, ""), str, key)
            expect(draft.origin, dict, "origin")
            expect(draft.steps[draft.at], dict, "A step")
        except (KeyError, IndexError, TypeError, ValueError, AttributeError):
            return cls(is_open=False)
        return draft

    @classmethod
    def from_lesson(cls, lesson: Lesson) -> "Draft":
        origin = {"source": lesson.source} if lesson.source else {"model": lesson.model.id}
        return cls(lesson.title, origin, [asdict(step) for step in lesson.steps])

    def keep(self, page: Page) -> None:
        page.change({"options": {_OPTION: json.dumps(asdict(self))}})

    def lesson(self) -> Lesson:
        """Raises an `InputError` that names what is still missing."""
        if not self.title.strip():
            raise InputError("Give the lesson a title.")
        steps = []
        for number, step in enumerate(self.steps, start=1):
            needs = {"before": "a captured scene", "question": "a question", "answer": "an answer"}
            if missing := [words for key, words in needs.items() if not step.get(key)]:
                raise InputError(f"Step {number} still needs {missing[0]}.")
            before, after = (Setting(**(step.get(key) or step["before"])) for key in _SCENES)
            text, question, answer = (step.get(key, "") for key in _WORDS)
            steps.append(
                Step(
                    text, question, answer, step["sliders"], before, after, step.get("expected", {})
                )
            )
        return Lesson(self.title, model_of(self.origin), tuple(steps), self.origin.get("source"))


def show_maker(page: Page) -> None:
    draft = Draft.of(page.scene)
    # Not the words, or the field that is being typed in would be drawn again.
    shape = [[key in step for key in _SCENES] for step in draft.steps]
    page.show("lesson-maker", [draft.is_open, draft.at, shape], lambda: _panel(draft))


def _panel(draft: Draft) -> Child:
    if not draft.is_open:
        return None
    step = draft.steps[draft.at]

    def words(key: str, label: str, text: str) -> Child:
        entry = dcc.Textarea(id=f"lesson-{key}", value=text, rows=1 if key == "title" else 2)
        return html.Label([label, entry], **typed({"do": "lesson-words", "key": key}))

    def scene(key: str) -> Child:
        request = {"do": "capture", "key": key}
        if key not in step:
            return action(f"Capture this scene for {_SCENES[key]}", request)
        show = action("Show", {"do": "show-captured", "key": key}, "link")
        return hint(
            f"✓ Scene for {_SCENES[key]}. ", show, " ", action("Capture again", request, "link")
        )

    places = [
        action(str(k + 1), {"do": "lesson-place", "at": k}, aria_pressed=k == draft.at)
        for k in range(len(draft.steps))
    ]
    add = action("+", {"do": "lesson-place", "at": len(places)}, aria_label="Add a step")
    remove = action("Remove this step", {"do": "remove-step"}, "link")
    close = action(
        "Close", {"do": "make-lesson", "is_open": False}, "link", aria_label="Close the draft"
    )
    save = action("Save as a file", {"do": "save-lesson"})
    run = action("Open it, to share as a link", {"do": "run-lesson"}, "primary")
    return remount(
        html.Div(
            [
                html.Header([html.H2("Make a lesson"), close]),
                words("title", "Title", draft.title),
                html.Header([group("Steps", [*places, add]), remove]),
                scene("before"),
                *(words(key, _WORDS[key], step.get(key, "")) for key in ("text", "question")),
                scene("after"),
                words("answer", _WORDS["answer"], step.get("answer", "")),
                html.Footer([save, run]),
            ],
            className="contents",
        )
    )


def _make(page: Page, request: Json) -> None:
    draft = Draft.of(page.scene)
    opened = lessons.open_lesson(page.scene)
    if opened and "lesson_text" in opened[1] and _OPTION not in page.scene.options:
        draft = Draft.from_lesson(opened[0])
    draft.is_open = bool(request.get("is_open", True))
    page.change({"options": dict.fromkeys(lessons.OPTIONS[:-1])})
    draft.keep(page)


def _words(page: Page, request: Json) -> None:
    draft, text = Draft.of(page.scene), expect(request.get("text"), str, "text").strip()
    if (key := request.get("key")) == "title":
        draft.title = text
    elif isinstance(key, str) and key in _WORDS:
        draft.steps[draft.at][key] = text
    draft.keep(page)


def _capture(page: Page, request: Json) -> None:
    scene, draft = page.scene, Draft.of(page.scene)
    key, step = "after" if request.get("key") == "after" else "before", draft.steps[draft.at]
    others = [s for s in draft.steps for k in _SCENES if k in s and (s is not step or k != key)]
    if others and draft.origin != scene.origin:
        raise InputError(
            "A lesson is about one model, and its other scenes are of another. "
            "Press Show at one of them to go back to it."
        )
    ignored, data = (*ROOM_OPTIONS, *lessons.OPTIONS, "lock", NAME), scene.to_json()
    setting = Setting(
        scene.parameter_values,
        {k: value for k, value in scene.initial_values.items() if k not in scene.following},
        scene.horizon,
        open_view(scene.model, scene.view).id,
        {
            k: str(v)
            for k, v in scene.options.items()
            if isinstance(v, str | bool) and k not in ignored
        },
        data["starts"],
    )
    sliders = [name for name in chosen_sliders(scene) if name != HORIZON]
    step |= {key: asdict(setting), "sliders": sliders, "expected": {}}
    draft.origin = scene.origin
    draft.keep(page)


def _show_captured(page: Page, request: Json) -> None:
    draft = Draft.of(page.scene)
    step = draft.steps[draft.at]
    lesson = Lesson("", model_of(draft.origin), (), draft.origin.get("source"))
    change = lessons.showing(lesson, Setting(**step[request["key"]]))
    page.change(
        change | {"options": change["options"] | {"sliders": ",".join(step["sliders"]) or None}}
    )
    page.is_arriving = False


def _place(page: Page, request: Json) -> None:
    draft = Draft.of(page.scene)
    if request.get("at") == len(draft.steps) < MAX_STEPS:
        draft.steps.append({})
    draft.at = next((k for k in range(len(draft.steps)) if k == request.get("at")), draft.at)
    draft.keep(page)


def _remove(page: Page, _request: Json) -> None:
    draft = Draft.of(page.scene)
    del draft.steps[draft.at]
    draft.steps, draft.at = draft.steps or [{}], max(draft.at - 1, 0)
    page.shown.pop("lesson-maker", None)
    draft.keep(page)


def _text(draft: Draft) -> str:
    text = lesson_to_toml(draft.lesson())
    lessons.lesson_from(text)  # what is handed out must open
    return text


def _save(page: Page, _request: Json) -> None:
    page.download("lesson.toml", _text(Draft.of(page.scene)))


def _run(page: Page, _request: Json) -> None:
    draft = Draft.of(page.scene)
    text = _text(draft)
    # The lesson itself is the draft from here on: `_make` reads it back.
    lessons.start(page, lessons.lesson_from(text), {"lesson_text": text, _OPTION: None})
    page.extras["notice"] = "The page's address now holds the lesson. Share gives it as a link."


ACTIONS = {
    "make-lesson": _make,
    "lesson-words": _words,
    "capture": _capture,
    "show-captured": _show_captured,
    "lesson-place": _place,
    "remove-step": _remove,
    "save-lesson": _save,
    "run-lesson": _run,
}
