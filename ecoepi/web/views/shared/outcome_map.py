"""Draw a map of outcomes band by band: coarse first, then fine. Regimes and basins share this."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
from dash import html
from numpy.typing import NDArray

from ecoepi.analysis.iterated.seasons.forcing import is_iterated
from ecoepi.analysis.outcomes.fates import Fate
from ecoepi.analysis.regimes.bands import Band, Result
from ecoepi.analysis.regimes.grids import cell_centres
from ecoepi.analysis.regimes.lattice import STRIDE, LongRuns
from ecoepi.analysis.regimes.outcomes import UNDECIDED, LongRun, Regime
from ecoepi.figures import maps
from ecoepi.figures.extents import round_up
from ecoepi.figures.figure import Figure
from ecoepi.figures.traces import label
from ecoepi.model.definition import Model, Quantity
from ecoepi.numerics.arrays import Array
from ecoepi.web.components import Child, card, choice, graph, hint, job_status, stack
from ecoepi.web.scene import Findings, Scene
from ecoepi.web.scene.sliders import slider_of
from ecoepi.web.view import Frame, Progress, Reply
from ecoepi.web.views.shared.job_state import FLAG, Count, Many, OneOf, Packed, Record, Row, require
from ecoepi.wording.periodic_diagrams import incomplete

ROWS = STRIDE + 1
COARSE, FINE = 4 * ROWS, 20 * ROWS


class Plan(NamedTuple):
    coarse: int  # cells along each side; both divide FINE
    fine: int
    long_runs: int  # in one band
    seconds: float  # for those, in one step

    @property
    def steps(self) -> int:
        return (self.coarse + self.fine) // ROWS


FOR_FLOWS = Plan(COARSE, FINE, 400, 2.5)
FOR_MAPS = Plan(COARSE // 2, FINE // 2, ROWS * FINE // 2, 0.4)  # each cell needs a long run
_PENDING = 255
_MOST_LONG_RUNS = 2000  # in all the regimes of a state
_BITS = Count(2**32)
_LONG_RUN = Row(
    LongRun,
    fate=OneOf(list(Fate)),
    face=_BITS,
    rank=_BITS,
    negative=_BITS,
    is_on_a_switch=FLAG,
    periods=_BITS,
)
_STATE = Record(
    done=Count(FOR_FLOWS.steps - 1),
    runs=Many(Row(cell=Count(FINE * ROWS), regime=_BITS), FINE * ROWS),  # of a band under way
    complete=FLAG,
    codes=Packed(FINE, FINE, dtype=np.uint8),  # each cell's place in the regimes
    regimes=Many(Many(_LONG_RUN, _MOST_LONG_RUNS), _PENDING),
)


@dataclass(frozen=True)
class MapView:
    name: str  # of the job; the plot, slots and options are named after it
    part: str  # of the scene that the axes set: "parameters" or "initial"
    quantities: Callable[[Model], Sequence[Quantity]]  # in the model's order
    preferred: Callable[[Model], list[str]]  # for the axes, best first
    work: Callable[[Band], Result]
    if_plain: Callable[[], list[Child]] = list  # to say of a finished map of one colour

    def layout(self, title: str, explanation: str, *further_jobs: str) -> Child:
        notes = [stack(f"{self.name}-{part}") for part in ("answer", "legend", "note")]
        side = html.Div(notes, className="stack tight", tabIndex=0)
        pickers = html.Div(id=f"{self.name}-tools", className="tools")
        body = html.Div([graph(f"{self.name}-plot", title), side], className="beside")
        tools = [job_status(self.name, *further_jobs), pickers]
        return card(title, body, hint(explanation), tools=tools, class_name="fill")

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
            quantity = slider_of(scene, self.quantities(scene.model)[index].name).quantity
            value = float(self.values(scene)[index])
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

    def update(self, scene: Scene, findings: Findings) -> Reply:
        quantities = self.quantities(scene.model)
        labels = {quantity.name: label(quantity) for quantity in quantities}
        tools = [
            choice(f"{self.name}_{letter}", word, labels, quantities[index].name)
            for letter, word, index in zip("xy", ("Across", "Up"), self.axes(scene), strict=True)
        ]
        return Reply({f"{self.name}-tools": tools}, self.drag(scene, findings).figures)

    def drag(self, scene: Scene, _findings: Findings) -> Frame:
        """The axes, and a ring at the present values."""
        axes = self.axes(scene)
        chosen = [slider_of(scene, self.quantities(scene.model)[k].name).quantity for k in axes]
        ends = [(low, high) for low, high, _ in self.spans(scene)]
        ring = maps.ring(*self.values(scene)[list(axes)].tolist())
        frame = maps.map_frame([ring], zip(chosen, ends, strict=True))
        click = {c: [self.part, q.name] for c, q in zip("xy", chosen, strict=True)}
        figure = replace(frame, revision=self.revision(scene), click=click)
        return Frame({f"{self.name}-plot": figure})

    def step(self, scene: Scene, state: Any) -> Progress:
        state, plan = _restored(state), FOR_MAPS if is_iterated(scene.model) else FOR_FLOWS
        require(state["done"] < plan.steps)
        done, codes, regimes = state["done"], state["codes"], list(map(tuple, state["regimes"]))
        size, first = plan.coarse, done * ROWS
        if first >= plan.coarse:
            size, first = plan.fine, first - plan.coarse
        x, y = self.grid(scene, size)
        runs = {
            r["cell"]: regimes[r["regime"]] for r in state["runs"] if r["regime"] < len(regimes)
        }
        long_runs = LongRuns(dict(runs))
        band = Band(
            scene.model,
            scene.parameters,
            scene.initial,
            self.axes(scene),
            x,
            y[first : first + ROWS],
            plan.long_runs,
            plan.seconds,
            long_runs,
        )
        cells, complete = self.work(band)
        if done and (size, first) != (plan.fine, 0):  # the fine bands replace the coarse ones
            complete = complete and state["complete"]
        places = {regime: k for k, regime in enumerate(dict.fromkeys([*regimes, *cells]))}
        block = np.array([min(places[cell], _PENDING) for cell in cells]).reshape(ROWS, size)
        zoom = FINE // size
        # Another step on the same band, for as long as that decides more of it.
        goes_on = bool(long_runs.postponed) and len(runs) < len(long_runs.runs) < plan.long_runs
        is_new = ~np.isin(np.arange(block.size), list(long_runs.postponed) * goes_on).reshape(
            block.shape
        )
        block, is_new = (part.repeat(zoom, axis=0).repeat(zoom, axis=1) for part in (block, is_new))
        codes[first * zoom : (first + ROWS) * zoom][is_new] = block[is_new]
        done += not goes_on
        regimes = list(places)[:_PENDING]
        following = {
            "done": done,
            "runs": [
                {"cell": cell, "regime": places[r]} for cell, r in long_runs.runs.items() if goes_on
            ],
            "complete": complete,
            "codes": codes,
            "regimes": regimes,
        }
        reply = self._drawn(scene, codes, regimes, complete, done == plan.steps)
        return Progress(
            reply, _STATE.encode(following) if done < plan.steps else None, done / plan.steps
        )

    def _drawn(
        self, scene: Scene, codes: NDArray[np.uint8], regimes: list[Regime], complete: bool,
        is_done: bool,
    ) -> Reply:  # fmt: skip
        shown = sorted(
            (k for k in np.unique(codes).tolist() if k < len(regimes)),
            key=lambda k: (UNDECIDED in regimes[k], regimes[k]),
        )
        key = maps.key_of(scene.model, [regimes[k] for k in shown])
        ranks = np.full(256, len(shown), np.uint8)
        ranks[shown] = np.arange(len(shown))
        entries = [
            html.Li([html.Span(letter, className="swatch", style={"--tint": fill}), words])
            for letter, fill, words in key
        ]
        legend = [
            html.Ul(entries, className="checks keyed"),
            None if complete else hint(incomplete(is_iterated(scene.model))),
            *(self.if_plain() if is_done and len(key) == 1 else ()),
        ]
        figure = Figure(maps.regions(*self.grid(scene, FINE), ranks[codes], key))
        return Reply({f"{self.name}-legend": legend}, {f"{self.name}-plot": figure})


def _restored(sent: object) -> dict[str, Any]:
    if sent is None:
        codes = np.full((FINE, FINE), _PENDING, np.uint8)
        return {"done": 0, "runs": [], "complete": True, "codes": codes, "regimes": []}
    state: dict[str, Any] = _STATE.decode(sent)
    require(all(state["regimes"]) and sum(map(len, state["regimes"])) <= _MOST_LONG_RUNS)
    return state
