"""The view of the best plan, without a browser."""

import base64
import io
import json
import zipfile

import pytest

from ecoepi.web.scene import Scene
from ecoepi.web.scene.links import read_link
from ecoepi.web.views.plan import job
from ecoepi.web.views.plan.choices import problem_in
from tests.web.asking import Visit, step

FISHERY = "x' = x*(1 - x) - u*x - w*x^2\nw = 0, u = 0\nx(0) = 0.2"


def visit():
    page = Visit(source=FISHERY, horizon=10).change(view="plan")
    return page.change(do="plan-option", name="plan_high:u", text="2")


def finished(scene):
    replies = [step(scene, "plan")]
    while replies[-1]["state"] is not None:
        replies.append(step(scene, "plan", replies[-1]["state"]))
    return replies


def test_the_offered_question_is_answered_in_steps_and_kept_in_the_link(monkeypatch):
    monkeypatch.setattr(job, "_STEP_SECONDS", 0)
    page = visit()
    *steps, last = finished(page.scene)
    fractions = [reply["fraction"] for reply in steps]
    assert len(steps) > 5
    assert fractions == sorted(fractions)
    said = json.dumps(last["parts"], ensure_ascii=False)
    assert "The plan gains 2.454" in said  # (10 − ln 12)/4 + 2 ln(4/3)
    assert "u is at 0 until t = 1.386, then on a singular arc (mean 0.5) until t = 8.901" in said
    assert {"u", "x", "constant:x"} <= {t["meta"] for t in last["figures"]["plan-plot"]["data"]}
    kept = read_link(page.reply["link"])[0]["options"]
    assert [kept[f"plan_{name}"] for name in ("controls", "high:u", "aim", "goal")] == [
        "u", "2", "maximize", "u*x",
    ]  # fmt: skip
    damaged = steps[-1]["state"] | {"tried": 9}
    assert "damaged" in step(page.scene, "plan", damaged)["problem"]


def test_an_offered_goal_follows_the_controls_and_a_typed_one_stays():
    page = visit().change(do="plan-control", name="", text="w")
    assert page.scene["options"]["plan_controls"] == "u,w"
    assert "w" in page.scene["options"]["plan_goal"]
    page.change(do="plan-option", name="plan_goal", text="u*x - u^2")
    page.change(do="plan-control", name="w", text="")
    assert page.scene["options"]["plan_goal"] == "u*x - u^2"
    page.change(do="plan-option", name="plan_goal", text="")
    assert page.scene["options"]["plan_goal"] == "u*x"


@pytest.mark.parametrize(
    ("name", "text", "reason"),
    [
        ("plan_goal", "u*<b>", "In 'u*<b>'"),
        ("plan_low:u", "much", "The lowest u must be a number"),
        ("plan_low:u", "3", "must run from low to high"),
    ],
)
def test_a_mistake_is_named_and_its_field_stays(name, text, reason):
    page = visit().change(do="plan-option", name=name, text=text)
    assert reason in page.text
    assert page.scene["options"][name] == text
    assert "plan" not in page.reply["jobs"]


def test_the_plan_is_in_the_files():
    page = visit()
    assert "t,u,x" in json.dumps(page.change(do="plan-table").reply)
    sent = page.change(view="explore").change(do="export", name="report.zip").reply["props"]
    (content,) = (
        props["data"]["content"]
        for props in sent.values()
        if "data" in props and "content" in props["data"]
    )
    with zipfile.ZipFile(io.BytesIO(base64.b64decode(content))) as folder:
        assert r"\mathcal{H}" in folder.read("report.tex").decode()


def test_without_the_editor_only_the_offered_goal_is_used(monkeypatch):
    monkeypatch.setenv("ECOEPI_EDITOR", "off")
    typed = {"plan_goal": "sin(B)", "plan_final": "cos(B)", "plan_aim": "minimize"}
    page = Visit(model="schaefer-fishery", view="plan", options=typed)
    goal = problem_in(Scene.from_json(page.scene)).goal
    assert (goal.is_gain, str(goal.running), goal.final) == (True, "B*E*q", 0)
    assert "and at the end" not in page.text
