"""Draw a map of outcomes band by band: coarse first, then fine. Regimes and basins share this."""

import base64
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ecoepi.analysis.maps.bands import Band, Result
from ecoepi.analysis.maps.grids import cell_centres
from ecoepi.analysis.maps.lattice import STRIDE, Ledger
from ecoepi.analysis.maps.outcomes import KINDS, UNDECIDED, LongRun, Regime, regime_words
from ecoepi.errors import InputError
from ecoepi.model.definition import Array, Model, Quantity
from ecoepi.web import figures
from ecoepi.web.figures import Figure, axis, label, round_up
from ecoepi.web.job_state import DAMAGED, array_in, count_in
from ecoepi.web.markup import Content, card, choice, h, hint, job_status, plot, slot
from ecoepi.web.scene import Scene
from ecoepi.web.view import Progress, Reply

ROWS = STRIDE + 1
COARSE, FINE = 4 * ROWS, 20 * ROWS
STEPS = (COARSE + FINE) // ROWS
LONG_RUNS, BAND_SECONDS = 400, 2.5  # in one band, and in one step
_PENDING = 255
_LETTERS = "ABCDEFGHJKLMNPQRSTUVWXYZ"
# Light enough for black letters. Paul Tol's "light" and "pale" colour-blind-safe schemes.
_FILLS = (
    "#77aadd",
    "#ee8866",
    "#44bb99",
    "#eedd88",
    "#ffaabb",
    "#99ddff",
    "#bbcc33",
    "#c9b3e6",
    "#aaaa00",
    "#cceeff",
    "#ccddaa",
    "#ffcccc",
)
_GREYS = ("#dddddd", "#bdbdbd")


@dataclass(frozen=True)
class MapView:
    name: str  # of the job; the plot, slots and options are named after it
    part: str  # of the scene that the axes set: "parameters" or "initial"
    quantities: Callable[[Model], Sequence[Quantity]]  # in the model's order
    preferred: Callable[[Model], list[str]]  # for the axes, best first
    work: Callable[[Band], Result]

    def layout(self, title: str, explanation: str, *further_jobs: str) -> Content:
        notes = (
            slot(f"{self.name}-{part}", cls="stack tight") for part in ("answer", "legend", "note")
        )
        side = h("div", notes, cls="stack tight", tabindex=0)
        tools = [job_status(self.name, *further_jobs), slot(f"{self.name}-tools", cls="tools")]
        body = h("div", plot(f"{self.name}-plot", title), side, cls="beside")
        return card(title, body, hint(explanation), tools=tools, cls="fill")

    def values(self, scene: Scene) -> Array:
        return scene.parameters if self.part == "parameters" else scene.initial

    def axes(self, scene: Scene) -> tuple[int, int]:
        names, order = [q.name for q in self.quantities(scene.model)], self.preferred(scene.model)
        across = scene.option(f"{self.name}_x", order)
        up = scene.option(f"{self.name}_y", [name for name in order if name != across])
        return names.index(across), names.index(up)

    def spans(self, scene: Scene) -> list[tuple[float, float, bool]]:
        """Each axis's ends, and whether it is logarithmic. They widen to hold the sliders."""
        spans = []
        for index in self.axes(scene):
            quantity, value = self.quantities(scene.model)[index], self.values(scene)[index]
            low, high = quantity.range
            spans.append(
                (low, round_up(value) if value > max(high, 0) else high, quantity.logarithmic)
            )
        return spans

    def grid(self, scene: Scene, size: int) -> tuple[Array, Array]:
        x, y = (cell_centres(low, high, size, is_log) for low, high, is_log in self.spans(scene))
        return x, y

    def revision(self, scene: Scene) -> str:
        return str(self.axes(scene))

    def key(self, scene: Scene) -> object:
        """Moving the two sliders on the axes only moves the marker."""
        others = self.values(scene).copy()
        others[list(self.axes(scene))] = 0
        rest = scene.initial if self.part == "parameters" else scene.parameters
        return [self.axes(scene), self.spans(scene), others.tolist(), rest.tolist()]

    def frame(self, scene: Scene) -> tuple[Content, Figure]:
        """The axis pickers, and the live layer with the marker."""
        quantities = self.quantities(scene.model)
        labels, chosen = (
            {q.name: label(q) for q in quantities},
            [quantities[k] for k in self.axes(scene)],
        )
        tools = [
            choice(f"{self.name}_{c}", word, labels, q.name)
            for c, word, q in zip("xy", ("Across", "Up"), chosen, strict=True)
        ]
        layout: dict[str, Any] = {"showlegend": False}
        for name, quantity, (low, high, is_log) in zip(
            ("xaxis", "yaxis"), chosen, self.spans(scene), strict=True
        ):
            ends = np.log10([low, high]).tolist() if is_log else [low, high]
            layout[name] = axis(
                label(quantity), range=ends, type="log" if is_log else "linear", showgrid=False
            )
        x, y = self.values(scene)[list(self.axes(scene))].tolist()
        ring = {"size": 16, "color": "#ffffff", "line": {"color": "#000000", "width": 4}}
        marker = {
            "mode": "markers",
            "x": [x],
            "y": [y],
            "marker": ring,
            "meta": "now",
            "hoverinfo": "skip",
        }
        click = {c: [self.part, q.name] for c, q in zip("xy", chosen, strict=True)}
        return tools, Figure([marker], layout, self.revision(scene), click)

    def step(self, scene: Scene, state: Any) -> Progress:
        done, codes, regimes = _restored(state)
        size, first = (
            (COARSE, done * ROWS) if done * ROWS < COARSE else (FINE, done * ROWS - COARSE)
        )
        x, y = self.grid(scene, size)
        runs = _runs_so_far(state, regimes)
        ledger = Ledger(dict(runs))
        band = Band(
            scene.model,
            scene.parameters,
            scene.initial,
            self.axes(scene),
            x,
            y[first : first + ROWS],
            LONG_RUNS,
            BAND_SECONDS,
            ledger,
        )
        cells, complete = self.work(band)
        if done and (size, first) != (FINE, 0):  # the fine bands replace the coarse ones
            complete = complete and state.get("complete") is True
        places = {regime: k for k, regime in enumerate(dict.fromkeys([*regimes, *cells]))}
        block = np.array([min(places[cell], _PENDING) for cell in cells]).reshape(ROWS, size)
        zoom = FINE // size
        # Another step on the same band, for as long as that decides more of it.
        goes_on = bool(ledger.postponed) and len(runs) < len(ledger.runs) < LONG_RUNS
        is_new = ~np.isin(np.arange(block.size), list(ledger.postponed) * goes_on).reshape(
            block.shape
        )
        block, is_new = (part.repeat(zoom, axis=0).repeat(zoom, axis=1) for part in (block, is_new))
        codes[first * zoom : (first + ROWS) * zoom][is_new] = block[is_new]
        done += not goes_on
        regimes = list(places)[:_PENDING]
        following = {
            "done": done,
            "runs": [[cell, places[r]] for cell, r in ledger.runs.items() if goes_on],
            "complete": bool(complete),
            "codes": base64.b64encode(codes.tobytes()).decode(),
            "regimes": [
                [k, KINDS.index(s.kind), s.face, s.rank, s.negative]
                for k, r in enumerate(regimes)
                for s in r
            ],
        }
        reply = self._drawn(scene, codes, regimes, complete)
        return Progress(reply, following if done < STEPS else None, done / STEPS)

    def _drawn(
        self, scene: Scene, codes: NDArray[np.uint8], regimes: list[Regime], complete: bool
    ) -> Reply:
        x, y = self.grid(scene, FINE)
        shown = sorted(
            (k for k in np.unique(codes).tolist() if k < len(regimes)),
            key=lambda k: (UNDECIDED in regimes[k], regimes[k]),
        )
        fills = [
            _GREYS[len(regimes[k]) > 1] if UNDECIDED in regimes[k] else _FILLS[k % len(_FILLS)]
            for k in shown
        ]
        ranks = np.full(256, len(shown), np.uint8)
        ranks[shown] = np.arange(len(shown))
        colours = [*fills, figures.PAPER]
        scale = [
            [(k + edge) / len(colours), fill] for k, fill in enumerate(colours) for edge in (0, 1)
        ]
        picture: dict[str, Any] = {
            "type": "heatmap",
            "x": x,
            "y": y,
            "z": ranks[codes],
            "colorscale": scale,
            "meta": "outcomes",
        }
        picture |= {
            "zmin": -0.5,
            "zmax": len(colours) - 0.5,
            "showscale": False,
            "hoverinfo": "x+y",
        }
        letters = [_LETTERS[k % len(_LETTERS)] for k in range(len(shown))]
        rows, columns = np.array([_heart(codes == k) for k in shown], int).reshape(-1, 2).T
        tags = {"mode": "text", "x": x[columns], "y": y[rows], "text": letters, "hoverinfo": "skip"}
        tags |= {"textfont": {"color": "#000000", "size": 20, "weight": 700}}
        legend = [
            h(
                "li",
                h("span", letter, cls="swatch", style=f"--tint: {fill}"),
                regime_words(scene.model, regimes[k]),
                cls="keyed",
            )
            for k, letter, fill in zip(shown, letters, fills, strict=True)
        ]
        doubt = (
            None
            if complete
            else hint("The equilibria come from a search, and are not known to be complete.")
        )
        figure = Figure([picture, tags], {}, self.revision(scene))
        return Reply(
            {f"{self.name}-legend": [h("ul", legend, cls="checks"), doubt]},
            {f"{self.name}-plot": figure},
        )


def _heart(region: Array) -> tuple[int, ...]:
    """The cell farthest inside the region, for its letter."""
    from scipy.ndimage import distance_transform_edt  # slow to import

    depth = distance_transform_edt(np.pad(region, 1))[1:-1, 1:-1]
    return tuple(map(int, np.unravel_index(depth.argmax(), depth.shape)))


def _runs_so_far(state: Any, regimes: list[Regime]) -> dict[int, Regime]:
    if state is None:
        return {}
    rows = (
        array_in(state, "runs", -1, 2, most=2 * LONG_RUNS).clip(0, FINE * ROWS).astype(int).tolist()
    )
    return {cell: regimes[place] for cell, place in rows if place < len(regimes)}


def _restored(state: Any) -> tuple[int, NDArray[np.uint8], list[Regime]]:
    if state is None:
        return 0, np.full((FINE, FINE), _PENDING, np.uint8), []
    done, entries = count_in(state, "done", STEPS - 1), array_in(state, "regimes", -1, 5, most=2000)
    try:
        codes = np.frombuffer(base64.b64decode(state.get("codes")), np.uint8).reshape(FINE, FINE)
    except (TypeError, ValueError):
        raise InputError(DAMAGED) from None
    regimes: dict[int, Regime] = {}
    for k, kind, face, rank, negative in entries.clip(0, 255).astype(int).tolist():
        regimes[k] = (*regimes.get(k, ()), LongRun(KINDS[kind % len(KINDS)], face, rank, negative))
    return done, codes.copy(), list(regimes.values())
