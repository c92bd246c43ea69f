import csv
import io
import runpy

import numpy as np
import pytest

import ecoepi
from ecoepi.catalog import all_ids
from ecoepi.cli import main
from ecoepi.web.scene import Scene
from ecoepi.web.shell.exports import file_text

HOSTILE = r'''x' = x*(1 - x) - x*y
y' = x*y - y/2
x(0) = 0.5 #: =HYPERLINK("x") \input{y} 100%
#: title = """ + exit() + """ \end{document} & $
'''
PAPERS_RUN = {"model": "shared-disease", "parameters": {"w12": 0.001}, "horizon": 3300}
SCENES = [{"model": name, "horizon": 15} for name in all_ids()] + [
    PAPERS_RUN | {"initial": {"x": 0.8, "y": 0.7, "z": 0.6, "w": 0.5}},
    {"model": "shared-disease", "initial": {"y": 0}, "horizon": 15},
    {"model": "infected-prey", "initial": {"y": 0, "z": 0}, "horizon": 15},
    {"source": HOSTILE, "horizon": 15},
    {
        "source": "lambda' = abs(sin(pi*t)) - max(lambda, 0.1)^1.5 + heav(t + 1)*exp(1)",
        "horizon": 3,
    },
]


def table(text):
    return list(csv.reader(io.StringIO(text.removeprefix("\ufeff"))))


@pytest.mark.parametrize("data", SCENES, ids=lambda data: data.get("model", "own"))
def test_the_script_reproduces_the_run(data, tmp_path, capsys):
    scene = Scene.from_json(data)
    (path := tmp_path / "run.py").write_text(file_text(scene, "run.py"))
    runpy.run_path(str(path))
    theirs, ours = table(capsys.readouterr().out), table(file_text(scene, "run.csv"))
    assert theirs[0] == ours[0] == ["t", *scene.model.variable_names]
    np.testing.assert_allclose(np.array(theirs[1:], float), np.array(ours[1:], float), rtol=1e-5)


def test_text_stays_text_in_csv_and_latex():
    scene = Scene.from_json({"source": HOSTILE})
    assert table(file_text(scene, "equilibria.csv"))[2][0].startswith("'=HYPERLINK")
    latex = file_text(scene, "model.tex")
    assert latex.count(r"\end{document}") == 1
    assert r"\textbackslash{}input\{y\} 100\%" in latex
    assert r"$-0.25 \pm  0.433i$" in latex


def test_a_line_of_equilibria_is_in_the_table():
    rows = table(file_text(Scene.from_json({"model": "infected-prey"}), "equilibria.csv"))
    assert rows[-1] == ["infected prey only", "0", "", "0", "", "line of equilibria"]


def test_the_command_exports_with_the_values_given(capsys):
    main(["export", "two-prey", "-p", "d=0.7"])
    assert ecoepi.parse(capsys.readouterr().out).parameter_vector()[-1] == 0.7
