"""A plan in a report, on the command line and in a figure."""

import csv
import json
import math

import pytest
import sympy

import ecoepi
from ecoepi.analysis.harvesting.control.hamiltonian import conditions_of
from ecoepi.analysis.harvesting.control.problem import pose
from ecoepi.cli import main
from ecoepi.export.plans import condition_lines

FISHERY = "x' = x*(1 - x) - u*x\nu = 0\nx(0) = 0.2"
VALUE = (10 - math.log(12)) / 4 + 2 * math.log(4 / 3)
ASKED = ["--control", "u=0:2", "--maximize", "u*x", "--horizon", "10"]


@pytest.fixture
def file(tmp_path):
    (path := tmp_path / "fishery.txt").write_text(FISHERY)
    return str(path)


def test_the_adjoint_equations_are_the_textbook_ones():
    model = ecoepi.parse(FISHERY)
    (x,), (u,) = model.system.variables, model.system.parameters
    problem = pose(model, {"u": (0, 2)}, maximize="u*x", final="x^2", discount=0.5)
    found = conditions_of(problem)
    assert found.adjoints == ((-u, sympy.Rational(1, 2) - 1 + 2 * x + u),)
    assert (found.slopes, found.ends) == (((x, -x),), (2 * x,))
    lines = [getattr(line, "latex", line) for line in condition_lines(problem)]
    assert r"\frac{\partial\mathcal{H}}{\partial u} = x - x\,\lambda_{x}" in lines
    assert "singular" in lines[-1]


def test_those_of_a_map_and_of_an_event_too():
    model = ecoepi.parse("x(t+1) = 2*u*x; u = 1")
    (u,) = model.system.parameters
    found = conditions_of(pose(model, {"u": (0, 1)}, minimize="x", horizon=3, discount=1))
    assert found.adjoints == ((1, 2 * u / sympy.E),)
    pulsed = ecoepi.parse(f"{FISHERY}\nevery 1: x = 3*x")
    assert conditions_of(pose(pulsed, {"u": (0, 1)}, minimize="x")).jumps[0][1] == ((0, 3),)


def test_the_formats_of_the_command_agree_with_the_closed_form(file, capsys):
    assert not main(["plan", file, *ASKED, "--format", "json"])
    document = json.loads(capsys.readouterr().out)
    assert document["value"] == pytest.approx(VALUE, rel=1e-7)
    assert [arc["kind"] for arc in document["arcs"]] == ["low", "singular", "high"]
    assert not main(["plan", file, *ASKED, "--format", "csv"])
    rows = csv.DictReader(capsys.readouterr().out.splitlines())
    assert [float(row["u"]) for row in rows] == document["controls"]["u"]
    assert not main(["plan", file, "--control", "u=0:2", "--horizon", "10"])
    assert "To maximize u*x: the value is 2.454137." in capsys.readouterr().out
    assert main(["plan", file, "--control", "u=0"]) == 2
    assert "NAME=LOW:HIGH" in capsys.readouterr().err


def test_the_report_gains_a_section_and_a_figure(file, tmp_path):
    assert not main(["report", file, str(tmp_path / "out"), *ASKED])
    text = (tmp_path / "out" / "report.tex").read_text()
    for part in (r"\mathcal{H} = ", r"\frac{d\lambda_{x}}{dt}", "singular arc", "plan.pdf"):
        assert part in text
    assert (tmp_path / "out" / "plan.pdf").read_bytes().startswith(b"%PDF")


def test_a_plan_belongs_to_its_model_and_its_values(tmp_path):
    model = ecoepi.parse(FISHERY)
    plan = ecoepi.optimal_control(model, {"u": (0, 2)}, maximize="u*x", horizon=10)
    with pytest.raises(ecoepi.InputError, match="another model"):
        ecoepi.report(ecoepi.parse("x' = -u*x"), tmp_path, plan=plan)
    with pytest.raises(ecoepi.InputError, match="other parameters or starts"):
        ecoepi.report(model, tmp_path, initial={"x": 0.5}, plan=plan)
    traces = {trace.meta: trace for trace in ecoepi.plot(plan).data}
    assert max(traces["u"].y) == 2
    assert traces["constant:x"].y[-1] == pytest.approx(plan.constant.run.states[-1, 0])
