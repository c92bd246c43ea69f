"""30 users drag at once under gunicorn on loopback, beside release 2ce41e1 and an idle server.

The idle server computes nothing, and is asked for each frame, as the release is.
The users are hands.js, which needs Node. Every run has scenes that no server has seen, so it begins
with nothing kept. Name "link" or "scenes" to run only that part.
"""

import json
import random
import subprocess
import sys
from collections.abc import Callable
from contextlib import ExitStack
from http.client import HTTPConnection
from itertools import count
from typing import NamedTuple

import numpy as np
import psutil

from benchmarks.measure import SIX_MODELS, report
from benchmarks.release import ROOT, unpacked_release
from benchmarks.servers import CALLBACK, IDLE, REAL, Json, callback_body, post, serving
from ecoepi.cli.output import Cell
from ecoepi.model.definition import Model
from ecoepi.web.scene import Scene
from ecoepi.web.scene.sliders import sliders_of
from ecoepi.web.shell.replies import page_update

USERS, SECONDS = 30, 10
MOVES = 30  # a second; a page hears of no more than it can draw
PACES = (10, MOVES)  # moves that are heard in a second, from a slow browser and a quick one
PIXELS, PIXELS_A_MOVE = 170, 3.0  # the length of a track, and the speed of drag.py's mouse
SHORTEST_SWING = 30  # pixels
_KEPT_UP = 0.75  # of the moves
_UNSEEN = count(1)

Hand = Callable[[random.Random, float], list[float]]  # its pixel at each move, from the thumb's


def to_and_fro(chance: random.Random, thumb: float) -> list[float]:
    """Turns at random places all over the track."""
    path = [thumb]
    while len(path) < SECONDS * MOVES:
        if abs((goal := chance.uniform(0, PIXELS)) - path[-1]) > SHORTEST_SWING:
            path += np.arange(path[-1], goal, np.copysign(PIXELS_A_MOVE, goal - path[-1])).tolist()
    return path


def one_way(chance: random.Random, _thumb: float) -> list[float]:
    """Crosses the track once, so no frame that the browser has shown is of use again."""
    return list(np.linspace(0, PIXELS, SECONDS * MOVES)[:: chance.choice((-1, 1))].tolist())


class Server(NamedTuple):
    port: int
    process: "subprocess.Popen[bytes]"
    is_released: bool
    is_idle: bool = False

    def update(self, request: Json) -> Json:
        if self.is_idle:  # it has only one stored update, and reads no scene
            return dict(json.loads(json.dumps(page_update(request), default=str)))
        reply = post(HTTPConnection("127.0.0.1", self.port), CALLBACK, callback_body(request))
        return dict(json.loads(reply)["response"]["page-reply"]["data"])


def workers_of(server: Server) -> list[psutil.Process]:
    return list(psutil.Process(server.process.pid).children())


def new_link(model: Model) -> Json:
    other = model.parameters[1]
    return {"model": model.id, "parameters": {other.name: other.value * (1 + 1e-4 * next(_UNSEEN))}}


def user(server: Server, link: Json, hand: Hand, seed: int) -> Json:
    """Has opened the link, and put the first slider where the hand begins."""
    chance, scene = random.Random(seed), Scene.from_json(link)
    slider = sliders_of(scene)[0]
    low, high, step = (slider.track[key] for key in ("min", "max", "step"))
    positions = [float(f"{x:.12g}") for x in np.arange(low, high + step / 2, step)]
    thumb = PIXELS * (slider.position_of(slider.value_in(scene)) - low) / (high - low)
    path = [positions[round(round(x) / PIXELS * (len(positions) - 1))] for x in hand(chance, thumb)]
    page = server.update({"state": {"scene": link}})
    change = {"do": "slide", "name": slider.name, "position": path[0]}
    page = server.update({"state": page["state"], "change": change, "extents": page["extents"]})
    state = {"scene": page["state"]["scene"]} | {key: page[key] for key in ("extents", "verdict")}
    track = {"name": slider.name, "positions": positions, "path": path}
    return track | {"state": state, "delay": 300 * chance.random()}


def run(
    server: Server,
    links: list[Json],
    hand: Hand,
    moves: int = MOVES,
    seconds: int = SECONDS,
    first_seed: int = 0,
) -> Json:
    plan = {"port": server.port, "is_released": server.is_released, "seconds": seconds}
    users = [user(server, link, hand, first_seed + k) for k, link in enumerate(links)]
    users = [one | {"path": one["path"][:: MOVES // moves]} for one in users]
    given = json.dumps(plan | {"moves": moves, "users": users}).encode()
    command = ["node", str(ROOT / "benchmarks" / "hands.js")]
    totals = dict(json.loads(subprocess.check_output(command, input=given)))
    if (pace := totals["ticks"] / len(users) / seconds) < _KEPT_UP * moves and seconds == SECONDS:
        print(f"The hands moved only {pace:.0f} times a second: Node lacked processor time.")
    return totals


def high(times: list[float]) -> float:
    return float(np.quantile(times, 0.95)) if times else 0.0


def one_link(ours: Server, released: Server, idle: Server) -> None:
    rows: list[list[Cell]] = []
    for pace in PACES:
        links = [new_link(SIX_MODELS[0])] * USERS
        least = high(run(idle, links, to_and_fro, pace)["waits"])
        for title, server, seed in (
            ("now, a first class", ours, 0),
            ("now, the next class", ours, USERS),
            ("release", released, 0),
        ):
            own = run(server, links, to_and_fro, pace, first_seed=seed)
            late, drawn = high(own["waits"]), own["drawn"] / SECONDS
            rows.append([pace, title, late, least, late / least, drawn, own["failures"]])
    report(
        "One link. 95th percentiles of the wait from a move of the hand until the picture has "
        "caught up with it.",
        ("moves/s", "", "wait, ms", "idle", "ratio", "frames/s", "failures"),
        rows,
    )


def own_scenes(ours: Server, released: Server) -> None:
    rows: list[list[Cell]] = []
    for hand in (to_and_fro, one_way):
        links = [new_link(SIX_MODELS[k % 6]) for k in range(USERS)]
        now, then = run(ours, links, hand), run(released, links, hand)
        rows.append([hand.__name__.replace("_", " ")])
        for kind in ("drawn", "fetched"):
            rows[-1] += [now[kind] / SECONDS, then[kind] / SECONDS, now[kind] / then[kind]]
        size = max(worker.memory_info().rss for worker in workers_of(ours)) / 1e6
        rows[-1] += [now["failures"] + then["failures"], size]
    report(
        "30 different scenes. Frames drawn in a second, and those among them that were at a "
        "position which that user had not seen before.",
        ("hands", "drawn", "release", "ratio", "new", "release", "ratio", "failures", "worker, MB"),
        rows,
    )


if __name__ == "__main__":
    parts = sys.argv[1:] or ["link", "scenes"]
    with ExitStack() as stack:

        def started(is_released: bool, is_idle: bool = False) -> Server:
            folder = unpacked_release() if is_released else ROOT
            # A real hand does not wait for the server's cores.
            served = stack.enter_context(
                serving(*(IDLE if is_idle else REAL), folder=folder, niceness=10)
            )
            server = Server(*served, is_released, is_idle)
            run(server, list(map(new_link, SIX_MODELS * 2)), to_and_fro, seconds=2)
            return server

        ours, released = started(False), started(True)
        if "link" in parts:
            one_link(ours, released, started(True, is_idle=True))
        if "scenes" in parts:
            own_scenes(ours, released)
