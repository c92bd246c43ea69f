from pathlib import Path

import pytest

import ecoepi
from ecoepi.cli import main
from ecoepi.lessons.checking import mistakes
from ecoepi.lessons.reader import lessons, parse_lesson
from ecoepi.web.views import views_for

TEXT = (Path(__file__).parent / "format-1.toml").read_text()


@pytest.mark.parametrize("name", lessons())
def test_each_step_does_what_it_says(name):
    lesson = lessons()[name]
    assert all(step.expected and step.before != step.after for step in lesson.steps)
    assert {step.after.view for step in lesson.steps} <= {
        view.id for view in views_for(lesson.model)
    }
    assert list(mistakes(lesson)) == []


def test_the_numbers_that_the_harvesting_lesson_quotes():
    lesson = lessons()["3-harvesting"]
    settings = lesson.steps[0].before, lesson.steps[0].after, lesson.steps[1].after
    totals = [
        ecoepi.simulate(lesson.model, s.parameters, s.initial, [2000]).states[0, 1:].sum()
        for s in settings
    ]
    assert totals == pytest.approx([0.67, 0.83, 0.52], abs=0.005)


def test_a_stored_lesson_opens_whole():
    lesson = parse_lesson(TEXT)
    (step,) = lesson.steps
    assert (step.before.parameters["d"], step.after.parameters["d"]) == (0.3, 1.4)
    assert (step.after.initial["y"], step.after.horizon, step.after.options) == (
        2,
        40,
        {"scale": "log"},
    )
    assert list(mistakes(lesson)) == []


def test_a_wrong_prediction_is_caught(tmp_path, capsys):
    (path := tmp_path / "mine.toml").write_text(TEXT.replace("d = 1.4", "d = 0.4"))
    assert main(["lessons", str(path)]) == 1
    assert "Step 1 expects persisting" in capsys.readouterr().out


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("answer =", "anwser =", "answer is missing"),
        ("{ d = 1.4 }", "{ D = 1.4 }", r"steps\[1\].reveal: There is no parameter 'D'"),
        ('["d"]', "[[1]]", "no parameter or variable"),
        ("format = 1", "format =\xa01", "Line 2 holds a no-break space"),
        ('model = "', "model = “", "holds a curly quote"),
        ('model = "two-prey"', 'model = " "', "model is empty"),
        ("fate =", "faith =", "Did you mean"),
        ("format = 1\n", "format = 3\n", "Upgrade"),
    ],
)
def test_a_mistake_is_named(old, new, words):
    with pytest.raises(ecoepi.InputError, match=words):
        parse_lesson(TEXT.replace(old, new))


@pytest.mark.parametrize(
    ("setting", "cause"),
    [
        ('view = "bifurcations"', "There is no view 'bifurcations'"),
        ("horizon = 1e12", "The time horizon must be between"),
        ('options = { chnce = "on" }', "Did you mean chance?"),
    ],
)
def test_the_check_names_a_step_that_the_page_cannot_show(setting, cause, tmp_path, capsys):
    path = tmp_path / "lesson.toml"
    step = f'[[steps]]\nquestion = "q"\nanswer = "a"\n{setting}'
    path.write_text(f'format = 2\ntitle = "T"\nmodel = "lotka-volterra"\n{step}\n')
    assert main(["lessons", str(path)]) == 1
    assert cause in capsys.readouterr().out


def test_the_numbers_that_the_lesson_on_the_best_harvest_quotes():
    def herds(h):  # the roots of r (N/A − 1)(1 − N/K) = h
        root = (35**2 - 6000 * h) ** 0.5
        return 65 - root, 65 + root

    yields = [h * herds(h)[1] for h in (0.08, 0.16, 0.194, 0.15)]
    quoted = [
        *(f"{own:.1f}" for own in yields),
        *(f"{herds(h)[1]:.0f}" for h in (0.08, 0.16, 0.194, 0.15)),
    ]
    quoted += [f"{herds(0.194)[0]:.0f} animals", f"{35**2 / 6000 / 0.15 - 1:.0%}"]
    text = " ".join(
        step.text + step.question + step.answer for step in lessons()["11-best-harvest"].steps
    )
    assert [number for number in quoted if number not in text] == []
