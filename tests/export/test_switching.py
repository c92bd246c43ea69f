import runpy

import numpy as np
import pytest

import ecoepi
from benchmarks.xppaut import run_xppaut
from ecoepi.formats.xpp.reader import model_from_ode
from ecoepi.web.scene import Scene
from ecoepi.web.shell.exports import file_text
from tests.export.switching_models import MODELS
from tests.export.test_exports import table
from tests.formats.test_xpp import needs_xppaut

PULSE = ("x' = exp(-((t - 70.3)/0.003)^2) - x/50; x(0) = 0", 100)
COINCIDING = (MODELS["swaps"][0].replace("4.5", "4"), 9)


def exported(text, horizon, name):
    return file_text(Scene.from_json({"source": text, "horizon": horizon}), name)


@pytest.fixture
def run(tmp_path, capsys):
    def rows_of(script):
        (path := tmp_path / "run.py").write_text(script)
        runpy.run_path(str(path))
        return np.array(table(capsys.readouterr().out)[1:], float)

    return rows_of


@pytest.mark.parametrize(
    "case", [*MODELS.values(), PULSE, COINCIDING], ids=[*MODELS, "smooth pulse", "coinciding"]
)
def test_the_script_reproduces_the_run(case, run):
    ours = np.array(table(exported(*case, "run.csv"))[1:], float)
    np.testing.assert_allclose(run(exported(*case, "run.py")), ours, rtol=1e-6, atol=1e-12)


@pytest.mark.parametrize(
    ("name", "last"), [("seasons", 19.138064), ("yearly", 0.48973858), ("halving", 1.3443888)]
)
def test_the_script_reaches_known_values(name, last, run):
    assert run(exported(*MODELS[name], "run.py"))[-1, 1] == pytest.approx(last, rel=1e-7)


def test_the_scripts_start_follows_its_parameters(run):
    text = "S' = -0.3*S*I/N; I' = 0.3*S*I/N - I/10; R' = I/10; N = 1000; S(0) = N - 1; R(0) = 0"
    rows = run(exported(text, 70, "run.py").replace("'N': 1000.0", "'N': 1e6"))
    assert rows[-1, 2] == pytest.approx(288126.6, rel=1e-6)


def test_the_script_says_that_it_cannot_slide(run):
    script = exported("N' = 0.5*N*(1 - N/100) - 0.4*N*(N > 50); N(0) = 10", 10, "run.py")
    with pytest.raises(SystemExit, match=r"t = 4\.394.*slides"):
        run(script)


@needs_xppaut
@pytest.mark.parametrize("case", MODELS.values(), ids=MODELS)
def test_an_ode_file_agrees_in_xppaut_and_when_read_back(case):
    text, model = exported(*case, "model.ode"), ecoepi.parse(case[0])
    times, size = np.linspace(0, case[1], 2001), len(model.variables)
    ours = ecoepi.simulate(model, times=times).states
    scale = np.abs(ours).max(axis=0)
    assert (np.abs(run_xppaut(text)[:2001, 1 : size + 1] - ours) / scale).max() < 2e-4
    again = ecoepi.simulate(model_from_ode(text), times=times).states[:, :size]
    assert (np.abs(again - ours) / scale).max() < 1e-6


@needs_xppaut
def test_an_ode_files_start_follows_its_parameters():
    text = exported("S' = -S; N = 10; S(0) = N - 1", 1, "model.ode").replace("N=10", "N=50")
    assert run_xppaut(text)[2000, 1] == pytest.approx(49 / np.e, rel=1e-5)
    assert model_from_ode(text).vectors({"N": 7}, None)[1].tolist() == [6]


@needs_xppaut
def test_a_flags_changes_are_made_in_turn():
    text = (
        "x'=1\ny'=-y\ninit y=2\nglobal 1 x-.7123 {y=y+1;x=y/9;y=y*x}\nglobal -1 {y-.4} {y=2*x}\n"
        "@ total=3, dt=1e-5, nout=1000, meth=rungekutta\ndone\n"
    )
    theirs = run_xppaut(text)
    ours = ecoepi.simulate(model_from_ode(text), times=theirs[:, 0]).states
    np.testing.assert_allclose(ours, theirs[:, 1:], atol=1e-4)


def test_the_latex_document_shows_events():
    latex = exported(*MODELS["vaccination"], "model.tex")
    assert r"\usepackage[T1]{fontenc}" in latex
    assert r"\text{at } t = \mathit{day}\colon\quad S \leftarrow 0.4\,S" in latex
