"""Run as a script in any version's folder: for each task named on a line, print its best time."""

import sys
import time
from collections.abc import Callable
from itertools import count

import numpy as np

import ecoepi
from ecoepi.web.shell.drag import drag_frame, packed
from ecoepi.web.shell.replies import page_update

SECONDS = 0.02  # for each round
_MOVES = count()


def task(kind: str, name: str) -> Callable[[], object]:
    model = ecoepi.load(name)
    first, second = model.parameters[:2]
    across, up = model.variable_names[:2]
    times = np.linspace(0, model.horizon, 1001)
    verdict = page_update({"change": {"model": name}})["verdict"] if kind == "frame" else None

    def moved() -> float:
        """A new value each time, so that no cache has the answer."""
        return first.value * (1 + 1e-6 * next(_MOVES))

    def frame() -> bytes:
        scene = {"model": name, "parameters": {first.name: moved()}}
        slide = {"name": second.name, "position": 0.5, "verdict": verdict}
        return packed(drag_frame({"scene": scene} | slide))

    def update() -> object:
        scene = {"model": name, "parameters": {first.name: moved()}}
        return page_update({"state": {"scene": scene}})

    tasks: dict[str, Callable[[], object]] = {
        "trajectory": lambda: ecoepi.simulate(model, times=times),
        "equilibria": lambda: ecoepi.find_equilibria(model),
        "diagram": lambda: ecoepi.continue_equilibria(model, first.name, first.range),
        "basins": lambda: ecoepi.map_basins(model, across, up, size=25),
        "regimes": lambda: ecoepi.map_regimes(model, first.name, second.name, size=25),
        "outcome": lambda: ecoepi.find_outcome(model),
        "orbits": lambda: ecoepi.orbit_diagram(model, first.name, size=25),
        "thresholds": lambda: ecoepi.continue_thresholds(model, first.name, second.name),
        "frame": frame,
        "update": update,
    }
    return tasks[kind]


def best_time(work: Callable[[], object]) -> float:
    times: list[float] = []
    while sum(times) < SECONDS:
        begin = time.process_time()
        work()
        times.append(time.process_time() - begin)
    return min(times)


if __name__ == "__main__":
    for line in sys.stdin:
        print(best_time(task(*line.split())), flush=True)
