import tomllib
from dataclasses import replace
from pathlib import Path

import pytest

from ecoepi.errors import InputError
from ecoepi.lessons.reader import lessons, parse_lesson
from ecoepi.lessons.writer import lesson_to_toml
from ecoepi.web.shell.navigation import scene_at
from tests.web.asking import Visit

OWN = "x' = r*x*(1 - x) - x*y; y' = y*(x - d); r = 1; d = 0.5"
WORDS = {"title": 'A "small" one', "question": "And then?\nSay.", "answer": "<b>Gone</b> \\"}


def made(visit):
    visit.change(do="make-lesson").change(options={"scale": "log", "sliders": "d"})
    visit.change(do="capture", key="before")
    visit.change(do="type", name="d", text="1.4").change(do="capture", key="after")
    assert "title" in visit.change(do="save-lesson").reply["notice"]
    for key, text in WORDS.items():
        visit.change(do="lesson-words", key=key, text=text)
    return visit


@pytest.mark.parametrize("origin", [{"model": "two-prey"}, {"source": OWN}])
def test_a_captured_lesson_is_saved_and_travels_as_a_link(origin):
    visit = made(Visit(**origin))
    text = visit.change(do="save-lesson").reply["props"]["download"]["data"]["content"]
    lesson = parse_lesson(text)
    (step,) = lesson.steps
    assert (lesson.title, step.question, step.answer) == tuple(WORDS.values())
    assert (step.after.parameters["d"], step.sliders) == (1.4, ("d",))

    link = visit.change(do="run-lesson").reply["link"]
    pupil = Visit(**scene_at(link)[0])
    assert "And then?" in pupil.text
    assert "lesson_draft" not in link
    before = pupil.scene["parameters"]
    assert "Gone" in pupil.change(do="lesson-step", by=1).text
    assert pupil.scene["parameters"] == before | {"d": 1.4}
    assert [pin["parameters"] for pin in pupil.scene["pins"]] == [before]
    assert pupil.scene["options"]["scale"] == "log"


def test_a_scene_of_another_model_is_not_mixed_in():
    visit = made(Visit(model="two-prey")).change(model="lotka-volterra")
    assert "one model" in visit.change(do="capture", key="after").reply["notice"]
    assert visit.change(do="show-captured", key="after").scene["parameters"]["d"] == 1.4


@pytest.mark.parametrize("name", lessons())
def test_a_lesson_survives_being_written_in_the_first_format(name):
    text = lesson_to_toml(lessons()[name])
    assert parse_lesson(text).steps == lessons()[name].steps
    assert tomllib.loads(text)["format"] == 1 or lessons()[name].source


def test_the_second_format_stays_readable():
    text = (Path(__file__).parents[1] / "lessons" / "format-2.toml").read_text()
    lesson = parse_lesson(text)
    assert lesson.model.parameter_names == ("r", "d")
    assert [dict(start) for start in lesson.steps[0].after.starts] == [{"x": 0.2, "y": 0.1}]
    assert parse_lesson(lesson_to_toml(replace(lesson))).steps == lesson.steps
    with pytest.raises(InputError, match="its own model"):
        parse_lesson(text, False)
