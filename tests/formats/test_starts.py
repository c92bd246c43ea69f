import pytest

import ecoepi
from ecoepi.cli import main
from ecoepi.lessons import reader
from ecoepi.web.scene import Scene
from ecoepi.web.scene.changes import values_in
from ecoepi.web.shell.lessons import going_to
from tests.formats.test_conditions import through_the_editor

FILE = '''format = 1
equations = """
S' = -β*S*I
I' = β*S*I
I(0) = seed
at t = day: S = S/2
"""
[variables]
S = { meaning = "healthy", initial = "N - I(0)" }
I = { meaning = "sick", infected = true }
[parameters]
"β" = { value = 0.001 }
N = { value = 100 }
seed = { value = 2 }
day = { value = 5, harvest = true }
[[scenarios]]
name = "Few are left"
initial = { S = 7 }
[[scenarios]]
name = "City"
parameters = { N = 1000 }
'''


@pytest.fixture
def path(tmp_path):
    (path := tmp_path / "town.toml").write_text(FILE, encoding="utf-8")
    return path


def test_a_file_keeps_its_formulas_and_events(path):
    model = ecoepi.load(path)
    assert model.scenario("City").initial == {"S": 998, "I": 2}
    again = through_the_editor(model)
    assert (again.starts, again.system.events) == (model.starts, model.system.events)
    assert (again.variables, again.parameters) == (model.variables, model.parameters)
    assert r"S(0) &= N -I\left(0\right)" in model.latex


@pytest.mark.parametrize(
    ("flags", "start"),
    [
        (["--scenario", "City", "-p", "N=50"], "N - I(0) "),
        (["--scenario", "Few are left", "-p", "N=50"], "7 "),
        (["-i", "S=3"], "3 "),
    ],
)
def test_on_the_command_line_a_start_follows_until_it_is_set(path, capsys, flags, start):
    main(["export", str(path), *flags])
    assert f"S(0) = {start}" in capsys.readouterr().out


def test_a_later_scenario_follows_though_the_first_does_not(path):
    model = ecoepi.load(path)
    first, city = (values_in(model, scenario) for scenario in model.scenarios)
    for scenario, start in ((first, 7), (city, 48)):
        data = {"source": FILE, "initial": scenario["initial"], "parameters": {"N": 50}}
        assert Scene.from_json(data).initial_values["S"] == start


def test_a_lessons_reveal_moves_the_start(path, monkeypatch):
    monkeypatch.setattr(reader, "load_entry", lambda _: ecoepi.load(path))
    lesson = reader.parse_lesson(
        'format = 1\ntitle = "a"\nmodel = "town"\n[[steps]]\ntext = "a"\nquestion = "a"\n'
        'answer = "a"\nscenario = "City"\nreveal = { parameters = { N = 30 } }'
    )
    change = going_to(lesson, {}, 0, revealed=True)
    assert Scene.from_json(change | {"source": FILE}).initial_values == {"S": 28, "I": 2}


def test_a_start_inside_the_equations_is_that_start():
    model = ecoepi.parse("x' = (N - x)/y(0); y' = 0; N = x(0) + y(0); x(0) = 2*a; y(0) = 4; a = 3")
    for read in (model, through_the_editor(model)):
        run = ecoepi.simulate(read, {"a": 5}, times=[0, 200])
        assert run.states[:, 0] == pytest.approx([10, 14])
