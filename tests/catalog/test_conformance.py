"""What must hold for every model in the catalogue."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import ecoepi
from ecoepi.analysis.equilibria.locate import locate
from ecoepi.catalog import family_of, model_ids
from ecoepi.model.state_space import state_space
from tests.support import python_rates, scattered, scipy_run


@pytest.fixture(params=model_ids())
def model(request):
    return ecoepi.load(request.param)


def test_everything_is_described(model):
    assert len(model.scenarios) >= 3
    assert all([model.summary, model.form, model.citation.authors, model.citation.title])
    assert all(scenario.description for scenario in model.scenarios)
    assert all(q.meaning != q.name for q in (*model.variables, *model.parameters))
    assert all(variable.role for variable in model.variables)
    assert model.form_note or family_of(model.id) == model.id
    assert model.notes == ()


def test_every_scenario_is_within_reach_of_the_sliders(model):
    for scenario in model.scenarios:
        values = {**scenario.parameters, **scenario.initial}
        for quantity in (*model.variables, *model.parameters):
            low, high = quantity.range
            assert values[quantity.name] == 0 or low <= values[quantity.name] <= high


def test_the_opening_scenario_keeps_the_papers_assumptions(model):
    assert all(assumption.holds(model.scenarios[0].parameters) for assumption in model.assumptions)


def test_the_opening_run_agrees_with_scipy(model):
    opening = model.scenarios[0]
    setting = opening.parameters, opening.initial, np.linspace(0, opening.horizon, 30)
    assert_allclose(ecoepi.simulate(model, *setting).states, scipy_run(model, *setting), rtol=1e-5)


def test_equilibria_have_zero_residual(model):
    generator, checked = np.random.default_rng(1), 0
    for _ in range(15):
        parameters = scattered(model, generator, 1.0)
        rates = python_rates(model, parameters)
        for point in ecoepi.find_equilibria(model, parameters):
            if point.eigenvalues is not None and point.vector.any():
                # Far smaller than what a change in the ninth digit of any coordinate would leave.
                nudged = [rates(point.vector * (1 + 1e-9 * e)) for e in np.eye(len(point.state))]
                assert np.abs(rates(point.vector)).max() <= 0.01 * np.abs(nudged).max()
                checked += 1
    assert checked >= 8


def test_the_fast_and_exact_solvers_agree_at_scales_far_apart(model):
    generator = np.random.default_rng(2)
    for _ in range(12):
        parameters = model.parameter_vector(scattered(model, generator, 3.5))
        fast, exact = (
            locate(state_space(model, parameters, None), exact_only=flag) for flag in (False, True)
        )
        assert fast.complete
        assert_allclose(
            sorted(map(list, fast.points)), sorted(map(list, exact.points)), rtol=1e-10, atol=0
        )


def test_runs_stay_non_negative_and_finite(model):
    generator = np.random.default_rng(3)
    for _ in range(20):
        start = model.initial_vector() * generator.choice([0, 1e-9, 1, 1, 3], len(model.variables))
        initial = dict(zip(model.variable_names, start, strict=True))
        times = np.linspace(0, model.horizon / 5, 50)
        run = ecoepi.simulate(model, scattered(model, generator, 0.7), initial, times)
        assert np.isfinite(run.states).all()
        assert (run.states >= 0).all()
        assert (len(run.times) == len(times)) == (run.status == "finished") == (not run.message)


def test_verdicts_agree_with_perturbed_runs(model):
    generator, checked = np.random.default_rng(4), 0
    for _ in range(20):
        parameters = scattered(model, generator, 0.5)
        found = ecoepi.find_equilibria(model, parameters)
        for point in (p for p in found if p.eigenvalues is not None and p.stability != "marginal"):
            size = np.where(point.vector > 0, point.vector, model.initial_vector())
            start = point.vector + 1e-7 * size * generator.uniform(0.5, 1, len(size))
            initial = dict(zip(model.variable_names, start, strict=True))
            span = 9 / abs(point.eigenvalues[-1].real)
            run = ecoepi.simulate(model, parameters, initial, np.linspace(0.9 * span, span, 20))
            growth = np.abs((run.states - point.vector) / size).max() / 1e-7
            assert growth < 0.5 if point.stability == "stable" else growth > 10
            checked += 1
    assert checked >= 8
