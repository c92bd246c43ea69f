"""A resource stays a population if its uptake is written with min, max, abs or a condition."""

import numpy as np
import pytest

import ecoepi
from ecoepi.model.populations import populations_of

CHEMOSTAT = (
    "N'=N*(mu-D); R1'=D*(10-R1)-0.1*mu*N; R2'=D*(10-R2)-0.2*mu*N; f=R1/(K+R1); g=R2/(0.75+R2); "
    "K=1; D=0.25; N(0)=0.1; R1(0)=10; R2(0)=10; mu="
)
LIEBIG = ["min(f, g)", "if(f < g, f, g)", "-max(-f, -g)", "(f + g - abs(f - g))/2"]


def populations(text, **parameters):
    model = ecoepi.parse(text)
    return populations_of(model, *model.vectors(parameters, None))


@pytest.mark.parametrize("law", LIEBIG)
def test_liebigs_law_has_one_stable_state(law):
    assert populations(CHEMOSTAT + law) == {0, 1, 2}
    found = ecoepi.find_equilibria(ecoepi.parse(CHEMOSTAT + law))
    (stable,) = (point for point in found if point.stability == "stable")
    np.testing.assert_allclose(stable.vector, [48.75, 5.125, 0.25])


@pytest.mark.parametrize(
    ("uptake", "is_kept"),
    [
        ("y*min(x, c*y)", True),
        ("y*max(0, x - c)", True),
        ("y*max(0, x - c*y)", True),
        ("y*(x > c)", True),
        ("if(x > c*y, y, x)", True),
        ("y*min(1, x/c)", True),
        ("y*max(x, c)", False),
        ("y*(x < c)", False),
        ("y*abs(x - c)", False),
    ],
)
def test_a_loss_that_stops_at_zero_keeps_a_population(uptake, is_kept):
    assert (0 in populations(f"x' = 1 - x - {uptake}; y' = y*(1 - y); c = 0.5")) == is_kept


def test_a_threshold_below_zero_stops_nothing():
    assert 0 not in populations("x' = 1 - x - y*max(0, x - c*y); y' = y*(1 - y); c = 1", c=-1)


def test_liebigs_chemostat_has_runs_with_chance_and_one_outcome_in_each_cell():
    model = ecoepi.parse(CHEMOSTAT + LIEBIG[0])
    runs = ecoepi.simulate_stochastic(model, times=[0, 100], runs=50, size=200)
    assert runs.states.min() >= 0
    np.testing.assert_allclose(runs.states[:, -1].mean(axis=0), [48.75, 5.125, 0.25], rtol=0.1)
    found = ecoepi.map_regimes(model, ("D", (0.1, 1.2)), ("K", (0.5, 2)), size=8)
    assert "outcomes" not in " ".join(map(str, found.to_frame().to_numpy().ravel()))
