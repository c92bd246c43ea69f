"""What users' own models can and cannot get."""

import gc

import numpy as np
import pytest

import ecoepi
from ecoepi.analysis.equilibria import locate, plan
from ecoepi.analysis.equilibria.polynomials import Budget, TooHard
from ecoepi.catalog import load_entry, local_models
from ecoepi.model.compile.native import NativeFunction
from ecoepi.runtime.deadlines import allowance
from ecoepi.web.scene import Scene
from ecoepi.web.views import views_for
from tests.web.asking import Visit, step

TEXTS = {
    "one variable, no parameter": "x' = x*(1 - x)",
    "forced": "x' = a*x*(1 - x) - x*y; y' = x*y - (1 + sin(t))*d*y; a = 1; d = 0.2",
    "Lorenz": "x' = s*(y - x); y' = x*(r - z) - y; z' = x*y - 8/3*z; s = 10; r = 28",
    "closed SIR": "S' = -b*S*I; I' = b*S*I - g*I; R' = g*I; b = 3e-8; g = 1; S(0) = 1e8; R(0) = 0",
    "not rational": "x' = 3x(1 - x) - x*y - q(1 - exp(-5x)); y' = -d*y + 3x*y; q = 0.5; d = 1",
}


@pytest.mark.parametrize("text", TEXTS.values(), ids=TEXTS)
def test_every_view_works_or_says_why_not(text):
    for view in views_for(Scene.from_json({"source": text}).model):
        scene = {"source": text, "view": view.id}
        reply = Visit(**scene).reply
        assert reply["props"]["sentence"]["children"]
        assert not reply["view_problem"] or "time t" in reply["view_problem"]
        for job in reply["jobs"]:
            assert "problem" not in step(scene, job), job


def test_a_conserved_total_is_a_continuum_at_any_scale():
    model = ecoepi.parse(TEXTS["closed SIR"])
    assert ("S", "R") in [
        continuum.variables for continuum in ecoepi.find_equilibria(model).continua
    ]
    assert ecoepi.simulate(model).states.sum(axis=1) == pytest.approx(1e8 + 1, rel=1e-8)


def test_lorenz_goes_negative_and_has_its_negative_equilibrium():
    model = ecoepi.parse(TEXTS["Lorenz"])
    assert ecoepi.simulate(model).states[:, 0].min() < -10
    found = sorted(point.state["x"] for point in ecoepi.find_equilibria(model))
    assert found == pytest.approx([-(72**0.5), 0, 72**0.5])


def test_a_step_function_is_integrated_across_its_jump():
    run = ecoepi.simulate(ecoepi.parse("x' = heav(t - 1) - 2*heav(t - 3); x(0) = 5"), times=[2, 4])
    assert run.states[:, 0] == pytest.approx([6, 6], abs=1e-7)


def test_past_the_deadline_the_search_takes_over(monkeypatch):
    with pytest.raises(TooHard), allowance(-1):
        Budget().spend(0)
    monkeypatch.setattr(locate, "EXACT_SECONDS", -1)
    monkeypatch.setattr(plan, "MAX_PREPARED_TERMS", -1)
    found = ecoepi.find_equilibria(ecoepi.parse("x' = x*(2 - x - y); y' = y*(x - 1)"))
    assert (found.complete, found[-1].state) == (False, pytest.approx({"x": 1, "y": 1}))


def test_a_chain_of_eight_is_solved_completely():
    rates = ["x0' = x0*(9 - x0 - x1)"] + [
        f"x{k}' = x{k}*(x{k - 1} - x{k}/9 - 0.1{f' - x{k + 1}' * (k < 7)})" for k in range(1, 8)
    ]
    found = ecoepi.find_equilibria(ecoepi.parse("\n".join(rates)))
    assert found.complete
    assert [len(point.present) for point in found] == list(range(9))


def test_too_high_a_degree_is_refused():
    with pytest.raises(ecoepi.InputError, match="degree"):
        ecoepi.parse("x' = (x + 1)^60*(x + 2)^60")


def test_compiled_code_is_freed():
    def alive():
        gc.collect()
        return sum(isinstance(item, NativeFunction) for item in gc.get_objects())

    def simulate_many(first, count):
        for k in range(first, first + count):
            ecoepi.simulate(ecoepi.parse(f"x' = -{k}*x"), times=[1e-3])

    simulate_many(1, 270)
    before = alive()
    simulate_many(271, 30)
    assert alive() <= before


def test_an_operators_folder_joins_the_catalogue(tmp_path, monkeypatch, caplog):
    (tmp_path / "decay.ode").write_text("x'=-x\ninit x=2")
    (tmp_path / "broken.toml").write_text("format = 1")
    (tmp_path / "two-prey.txt").write_text("x' = 1")
    monkeypatch.setenv("ECOEPI_CATALOG", str(tmp_path))
    local_models.cache_clear()
    try:
        assert ecoepi.simulate(load_entry("decay"), times=[1]).states[0, 0] == pytest.approx(
            2 / np.e
        )
        assert "On this server" in Visit(model="decay").change(do="open-library").text
        assert list(local_models()) == ["decay"]
        assert "broken.toml: equations is missing" in caplog.text
        assert "two-prey is taken" in caplog.text
    finally:
        local_models.cache_clear()


def test_a_share_that_is_multiplied_out_is_no_loss():
    model = ecoepi.parse(
        "S' = -b*S*I - b*q*S*A; I' = p*b*S*I + p*b*q*S*A - g*I; R' = g*(I + A)\n"
        "A' = b*S*I + b*q*S*A - p*b*S*I - p*b*q*S*A - g*A\n"
        "b = 2; p = 0.3; g = 0.5; q = 0.5; S(0) = 0.99; I(0) = 0.01; A(0) = 0; R(0) = 0"
    )
    assert model.assumed_infected == ("I", "A")
    assert ecoepi.reproduction_number(model) == pytest.approx(2 * (0.3 + 0.7 * 0.5) / 0.5)
