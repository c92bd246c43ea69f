import numpy as np
import pytest

import ecoepi
from ecoepi.analysis.trajectory.sampling import MOST_POINTS, Samples
from ecoepi.analysis.trajectory.solution import solve

SPIKES = ecoepi.parse("x' = x - x*y; y' = x*y - y; x(0) = 20; y(0) = 1")  # x peaks at 20
CIRCLE = ecoepi.parse("x' = y; y' = -x; x(0) = 1; y(0) = 0")


def samples(model, end, window=None):
    return Samples.of(solve(model, model.parameter_vector(), model.initial_vector(), end), window)


def test_every_narrow_peak_is_drawn_at_its_height():
    _, x = samples(SPIKES, 2000).series(0)
    peaks = x[1:-1][(x[1:-1] > x[:-2]) & (x[1:-1] > x[2:]) & (x[1:-1] > 1)]
    assert len(peaks) == int(2000 / spike_period())
    assert peaks == pytest.approx(20, rel=2e-3)


def spike_period():
    times = np.linspace(10, 40, 30001)
    return times[ecoepi.simulate(SPIKES, times=times).states[:, 0].argmax()]


def test_more_swings_than_pixels_become_an_envelope_without_beats():
    times, x = samples(CIRCLE, 30_000).series(0)
    assert len(times) <= MOST_POINTS
    assert np.abs(x[1:-1]).min() > 0.998


def test_a_zoom_brings_the_detail_back():
    times, x = samples(CIRCLE, 30_000, (20_000, 20_020)).series(0)
    between = np.linspace(20_000, 20_020, 999)
    assert np.abs(np.interp(between, times, x) - np.cos(between)).max() < 0.01  # a pixel or so


@pytest.mark.parametrize(("end", "is_cut"), [(20, False), (20_000, True)])
def test_an_orbit_has_no_chords_across_it(end, is_cut):
    path, cut = samples(CIRCLE, end).path([0, 1])
    midpoints = (path[1:, 1:] + path[:-1, 1:]) / 2
    assert cut == is_cut
    assert np.nanmin(np.hypot(*midpoints.T)) > 0.995


def test_an_early_transient_survives_a_long_horizon():
    _, short = samples(ecoepi.load("two-prey"), 50).series(2)
    _, long = samples(ecoepi.load("two-prey"), 1e7).series(2)
    assert long.max() == pytest.approx(short.max(), rel=1e-3)
