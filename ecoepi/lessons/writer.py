"""Write lesson files."""

from typing import Any

import tomli_w

from ecoepi.lessons.reader import Lesson, Setting


def lesson_to_toml(lesson: Lesson) -> str:
    """In the oldest format that can hold it, so that older installations open it too."""
    steps = []
    for step in lesson.steps:
        before, after = _table(step.before), _table(step.after)
        reveal = {
            key: _news(value, before[key]) for key, value in after.items() if value != before[key]
        }
        # A reveal keeps the options that it does not name, and an empty one is as good as none.
        if dropped := step.before.options.keys() - step.after.options.keys():
            reveal["options"] = reveal["options"] | dict.fromkeys(sorted(dropped), "")
        words = {"text": step.text, "question": step.question, "answer": step.answer}
        whole = words | {
            "sliders": step.sliders,
            **before,
            "reveal": reveal,
            "expect": step.expected,
        }
        steps.append({key: value for key, value in whole.items() if value})
    is_first_format = not lesson.source and all(
        step.text
        and not step.before.starts
        and not step.after.starts
        and all(step.after.options.values())
        and step.before.options.keys() <= step.after.options.keys()
        for step in lesson.steps
    )
    origin = {"source": lesson.source} if lesson.source else {"model": lesson.model.id}
    top = {"format": 1 if is_first_format else 2, "title": lesson.title, **origin, "steps": steps}
    return tomli_w.dumps(top, multiline_strings=True)


def _table(setting: Setting) -> dict[str, Any]:
    return vars(setting) | {"starts": list(setting.starts)}


def _news(value: Any, before: Any) -> Any:
    if not isinstance(value, dict):
        return value
    return {name: item for name, item in value.items() if before.get(name) != item}
