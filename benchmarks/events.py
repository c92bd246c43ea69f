"""Timed events and seasons, beside the same work without them. Each ratio should be at most 3."""

import json
import time
from functools import partial

import numpy as np

import ecoepi
from benchmarks.measure import SIX_MODELS, medians, report
from benchmarks.servers import DRAG, drag_request
from benchmarks.update import POSITIONS, posting
from ecoepi.cli.output import Cell
from ecoepi.model.definition import Model
from ecoepi.web.server.app import create_app
from ecoepi.web.server.frames import FrameServer
from ecoepi.web.shell.drag import drag_frame

PREY = "x' = x*(1 - x/3) - a*x*y/(1 + x); y' = x*y/(1 + x) - m*y; a = 1; m = 0.3"
MEASLES = "S' = 0.02 - 476*S*I - 0.02*S; I' = 476*S*I - 28.02*I; S(0) = 0.06; I(0) = 0.001"
OUTBREAK = "S' = -b*S*I; I' = b*S*I - g*I; R' = g*I; b = 0.5; g = 0.1; I(0) = 0.001; R(0) = 0"
SEASONAL = MEASLES.replace("476", "476*(1 + 0.15*cos(2*pi*t))")
DATES = "; ".join(f"at t = {day - 0.5}: x = 0.95*x" for day in range(1, 101))
RUNS = {  # the equations, a hundred events, and the horizon
    "Harvested prey": (PREY, "every 1: x = 0.95*x", 100),
    "Pulse vaccination": (MEASLES, "every 0.3: S = 0.98*S", 30),
    "The same with seasons": (SEASONAL, "every 0.3: S = 0.98*S", 30),
    "An outbreak, with R from 0": (OUTBREAK, "every 1: S = 0.99*S, R = R + 0.01*S", 100),
    "A count that is reset": (f"{OUTBREAK}; C' = b*S*I; C(0) = 0", "every 1: C = 0", 100),
    "A hundred dates": (PREY, DATES, 100),
    "One decay, with doses": ("C' = -0.3*C", "every 1: C = C + 1", 100),
}
SEASONAL_MODELS = ("seasonal-sir", "pulse-vaccination")


def both(name: str) -> list[Model]:
    equations, events, _ = RUNS[name]
    return [ecoepi.parse(equations), ecoepi.parse(f"{equations}; {events}")]


def run_row(name: str) -> list[Cell]:
    times = np.linspace(0, RUNS[name][2], 1001)
    runs = [partial(ecoepi.simulate, model, times=times) for model in both(name)]
    smooth, timed = medians(*runs, rounds=41, clock=time.process_time)
    return [name, len(runs[1]().events), 1e3 * smooth, 1e3 * timed, timed / smooth]


def fit_row(name: str, column: str, free: list[str]) -> list[Cell]:
    """Each model is fitted to its own run, with 5% of noise."""
    times, fits = np.linspace(0, RUNS[name][2], 41), []
    noise = np.exp(0.05 * np.random.default_rng(0).standard_normal(len(times)))
    for model in both(name):
        values = ecoepi.simulate(model, times=times).to_frame()[column] * noise
        fits.append(partial(ecoepi.fit, model, {"t": times, column: values}, free))
    smooth, timed = medians(*fits, rounds=3, clock=time.process_time)
    return [name, smooth, timed, timed / smooth]


def frame_rows() -> list[list[Cell]]:
    """Each time is the mean over a slider. The autonomous one is the median of the papers' six."""
    server = create_app().server
    server.view_functions["drag"] = FrameServer(drag_frame, most_bytes=0).respond  # keeps nothing
    positions = POSITIONS[::20]

    def sweep(model: str) -> partial[list[int]]:
        bodies = [json.dumps(drag_request(model, step)).encode() for step in positions]
        return partial(lambda post: [post() for _ in bodies], posting(server, DRAG, bodies))

    models = [*SEASONAL_MODELS, *(model.id for model in SIX_MODELS)]
    times = 1e3 * np.array(medians(*map(sweep, models), rounds=9, clock=time.process_time))
    times /= len(positions)
    usual = float(np.median(times[len(SEASONAL_MODELS) :]))
    return [[name, own, own / usual] for name, own in zip(models, times.tolist(), strict=True)]


if __name__ == "__main__":
    headings = ("run", "events", "without, ms", "with, ms", "ratio")
    report(str(__doc__), headings, list(map(run_row, RUNS)))
    fits = [fit_row("Harvested prey", "x", ["a", "m"])]
    fits.append(fit_row("An outbreak, with R from 0", "I", ["b", "g"]))
    report("A whole fit of two values", ("fit", "without, s", "with, s", "ratio"), fits)
    report("A frame of a drag, on the server", ("model", "ms", "ratio"), frame_rows())
