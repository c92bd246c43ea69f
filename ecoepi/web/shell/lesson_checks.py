"""Whether the page can show a lesson's steps as they are written."""

from collections.abc import Iterator
from difflib import get_close_matches
from typing import Any

from ecoepi.errors import InputError, shorten, unknown_name
from ecoepi.lessons.reader import Lesson, Setting
from ecoepi.web.scene import Findings, Scene
from ecoepi.web.shell.jobs import job_keys, jobs_of
from ecoepi.web.shell.lessons import showing
from ecoepi.web.views import views_for

_A_SLIP_OF_THE_PEN = 0.85  # difflib's likeness of two names


class _Watched(dict[str, Any]):
    """Options that remember which of their names were asked for. A view declares none."""

    def __init__(self, options: dict[str, str]) -> None:
        super().__init__(options)
        self.asked: set[str] = set()

    def get(self, name: str, default: Any = None) -> Any:
        self.asked.add(name)
        return super().get(name, default)

    def __contains__(self, name: object) -> bool:
        self.asked.add(str(name))
        return super().__contains__(name)


def faults_on_the_page(lesson: Lesson) -> Iterator[str]:
    for number, step in enumerate(lesson.steps, start=1):
        try:
            _show(lesson, step.before)
            _show(lesson, step.after)
        except InputError as error:
            yield f"Step {number}: {error}"


def _show(lesson: Lesson, setting: Setting) -> None:
    options, views = _Watched(setting.options), {v.id: v for v in views_for(lesson.model)}
    scene = Scene.from_json(showing(lesson, setting) | {"options": options})
    if setting.view and setting.view not in views:
        raise unknown_name("view", setting.view, views)
    if not options:
        return
    view = views[setting.view or next(iter(views))]
    job_keys(scene, jobs_of(view))
    view.update(scene, Findings(scene))
    for name in sorted(options.keys() - options.asked):
        if meant := get_close_matches(name, options.asked - options.keys(), 1, _A_SLIP_OF_THE_PEN):
            raise InputError(f"There is no option {shorten(name)}. Did you mean {meant[0]}?")
