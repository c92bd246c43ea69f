import base64

from ecoepi.web.scene import Scene
from tests.web.asking import Visit

SCRIPT = "k = 0.5;  % Sterberate für N\n[t, N] = ode45(@(t, N) -k*N, [0 30], 7);\nplot(t, N)"


def editing(**change):
    return Visit(model="two-prey").change(do="open-editor").change(**change)


def test_apply_turns_a_script_into_equations_that_follow_the_sliders():
    page = editing(do="edit", text=SCRIPT)
    scene = Scene.from_json(page.scene)
    assert (scene.parameter_values, scene.horizon) == ({"k": 0.5}, 30)
    assert "Line 3, plotting" in scene.source
    assert "k = 2  #: Sterberate" in page.change(parameters={"k": 2}).reply["text"]


def test_a_script_stays_as_it_is_until_apply():
    page = editing(do="edit", text=SCRIPT, is_typing=True)
    assert page.scene["model"] == "two-prey"
    assert "This is MATLAB" in page.text


def test_a_refused_script_is_kept_with_the_reason():
    page = editing(do="edit", text=SCRIPT.replace("-k*N", "-k*noise(t)"))
    assert page.scene["model"] == "two-prey"
    assert "Line 2: the function noise" in page.text


def test_a_file_from_windows_opens():
    data = base64.b64encode(SCRIPT.encode("cp1252")).decode()
    page = editing(do="open-file", name="decay.m", data=data)
    assert Scene.from_json(page.scene).model.parameters[0].meaning == "Sterberate für N"
