import json
import multiprocessing
from concurrent.futures import ProcessPoolExecutor

import numpy as np
import pytest

import ecoepi
from ecoepi.cli import main
from tests.support import scipy_run

ASHINE = ecoepi.load("predator-disease")
SWITCH = ecoepi.parse("x' = x*(1 - x - 2*y); y' = y*(1 - y - 2*x); x(0) = 0.5; y(0) = 0.5")


def outcomes(found):
    return np.array(found.legend)[found.codes]


def test_every_cell_and_curve_agrees_with_the_closed_form_thresholds():
    found = ecoepi.map_regimes(ASHINE, ("h1", (0.22, 0.58)), "alpha", size=60)
    h1, alpha = np.meshgrid(found.x, found.y)
    invades, takes_all = 1.2 * (h1 - 0.2), 0.8 * (h1 - 0.2) / (1 - h1 / 0.6)
    expected = np.where(alpha > takes_all, "all predators infected", "coexistence")
    assert (outcomes(found) == np.where(alpha < invades, "disease-free", expected)).all()
    assert {curve.kind for curve in found.curves} == {"transcritical"}
    h1, alpha = np.vstack([curve.points for curve in found.curves]).T
    gaps = np.minimum(abs(alpha - 1.2 * (h1 - 0.2)), abs(alpha - 0.8 * (h1 - 0.2) / (1 - h1 / 0.6)))
    assert gaps.max() < 1e-6


def test_cycles_lie_beyond_the_hopf_curve_and_nowhere_else():
    model = ecoepi.load("holling-predator-disease")
    found = ecoepi.map_regimes(model, ("delta2", (0.05, 0.2)), ("e", (0.3, 0.6)), size=24)
    cycling = np.char.endswith(outcomes(found), "cycling")
    assert cycling[:, found.x < 0.13].all()
    assert not cycling[:, found.x > 0.134286].any()
    assert np.vstack([c.points for c in found.curves if c.kind == "hopf"])[:, 0] == pytest.approx(
        0.1342857
    )


def test_a_slow_transient_is_neither_extinction_nor_a_cycle():
    model = ecoepi.load("shared-disease")
    paper = model.scenario("The paper's numbers")
    found = ecoepi.map_regimes(
        model, ("w6", (0.05, 0.3)), ("w8", (0.1, 0.6)), paper.parameters, paper.initial, 6
    )
    assert set(found.legend) <= {"coexistence", "undecided from this start (stable: coexistence)"}
    assert "coexistence" in found.legend


def test_a_model_that_is_not_rational_is_mapped_and_labelled():
    model = ecoepi.parse("x' = x*(a*exp(-x) - b); a = 1; b = 1")
    found = ecoepi.map_regimes(model, ("a", (0.5, 2)), ("b", (0.6, 2.3)), size=8)
    a, b = np.meshgrid(found.x, found.y)
    assert ((outcomes(found) == "positive") == (a > b)).all()
    assert not found.complete


def test_the_watershed_of_a_symmetric_switch_is_the_diagonal():
    found = ecoepi.map_basins(SWITCH, ("x", (0, 1)), ("y", (0, 1.013)), size=70)
    x, y = np.meshgrid(found.x, found.y)
    assert (outcomes(found) == np.where(x > y, "x only", "y only")).all()
    assert len(found.to_frame()) == 4900


def test_the_bistable_scenario_agrees_with_scipy():
    model = ecoepi.load("holling-predator-disease")
    scenario = model.scenario("Two stable states")
    found = ecoepi.map_basins(model, "Y", "Z", scenario.parameters, scenario.initial, size=30)
    assert set(found.legend) == {"disease-free", "all predators infected"}
    for row, column in np.random.default_rng(9).integers(30, size=(12, 2)):
        start = {**scenario.initial, "Y": found.x[column], "Z": found.y[row]}
        _, infected, healthy = scipy_run(model, scenario.parameters, start, [3000])[0]
        assert (outcomes(found)[row, column] == "disease-free") == (healthy > infected)


def test_processes_and_dask_give_the_same_map():
    from distributed import Client

    def compute(executor):
        return outcomes(ecoepi.map_regimes(ASHINE, "h1", "alpha", size=30, executor=executor))

    expected = compute(None)
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        assert (compute(pool) == expected).all()
    with Client(n_workers=1, host="127.0.0.1", dashboard_address=None) as client:
        assert (compute(client.get_executor()) == expected).all()


@pytest.mark.parametrize(
    ("x", "size", "words"),
    [
        ("alpha", 9, "different"),
        ("q", 9, "no parameter"),
        (("a", (1, 0)), 9, "low to high"),
        (3, 9, "as a name"),
        ("a", 10**6, "size"),
    ],
)
def test_bad_axes_are_named(x, size, words):
    with pytest.raises(ecoepi.InputError, match=words):
        ecoepi.map_regimes(ASHINE, x, "alpha", size=size)


def test_the_commands(capsys):
    main(["regimes", "predator-disease", "h1=0.3:0.5", "alpha", "--size", "6", "--format", "json"])
    assert "disease-free" in json.loads(capsys.readouterr().out)["legend"]
    main(["basins", "predator-disease", "x", "y", "--size", "4"])
    assert "A coexistence" in capsys.readouterr().out
