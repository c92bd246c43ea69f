"""The orbit diagram, with the largest Lyapunov exponent beneath it."""

import math
from collections.abc import Iterable, Sequence

import numpy as np

from ecoepi.analysis.chaos.orbits.diagram import OrbitDiagram
from ecoepi.figures.figure import Figure, Trace, compact, stacked
from ecoepi.figures.palette import INK, MUTED
from ecoepi.figures.traces import axis, line
from ecoepi.model.notation import name_to_text
from ecoepi.numerics.arrays import Array

_FALLING = "var(--vermilion)"
_SPLIT = (0.24, 0.29)  # of the height: where the exponent's panel ends, and the peaks' begins
_WIDEST_DASH = 1 / 250  # of the axis


def orbit_frame(
    parameter: str, variable: str, ends: tuple[float, float], is_log: bool, once_per_period: bool
) -> Figure:
    """The axes alone, given their words."""
    shown = f"{variable}, once a period" if once_per_period else f"peaks of {variable}"
    span = list(map(math.log10, ends) if is_log else ends)
    zero = {"zeroline": True, "zerolinecolor": MUTED, "nticks": 4, "automargin": "left"}
    layout = {
        "xaxis": axis(parameter, type="log" if is_log else "linear", range=span, anchor="y2"),
        "yaxis": axis(shown, domain=[_SPLIT[1], 1]),
        "yaxis2": axis("exponent", domain=[0, _SPLIT[0]], anchor="x", **zero),
        "showlegend": True,
        "margin": {"t": 34},
    }
    return Figure([], layout)


def orbit_layer(diagram: OrbitDiagram, is_known: Iterable[Array] | None = None) -> Figure:
    """Where the sweeps agree, the rising one hides the other.

    `is_known` says for each sweep which values have been reached.
    """
    values, traces = diagram.values, list[Trace]()
    rising, falling = (np.ones(len(values), bool),) * 2 if is_known is None else is_known
    sweeps = (
        ("falling", "swept down", _FALLING, diagram.falling, falling),
        ("rising", "swept up", INK, diagram.rising, rising),
    )
    for meta, name, colour, sweep, known in sweeps:
        peaks = sweep.peaks if sweep is diagram.rising else _not_hidden(diagram)
        dots = line(*_dashes(values, peaks), name, colour, width=1.6, meta=meta)
        dots["line"]["simplify"] = False
        exponents = line(
            values[known], sweep.exponents[known], "", colour, width=1.4, yaxis="y2",
            meta=f"{meta}-exponent", showlegend=False,
        )  # fmt: skip
        tip = {"hovertemplate": "%{y:.4g} at %{x:.3g}<extra></extra>"}
        traces += [dots | tip, exponents | tip]
    return Figure(traces, {"meta": {"facts": diagram.caption()}})


def orbit_figure(diagram: OrbitDiagram, log: bool = False) -> Figure:
    low, middle, high = np.quantile(diagram.values, [0, 0.5, 1]).tolist()
    is_log = low > 0 and not math.isclose(middle, (low + high) / 2, rel_tol=0.01)
    names = name_to_text(diagram.parameter), name_to_text(diagram.variable)
    frame = orbit_frame(*names, (low, high), is_log, diagram.once_per_period)
    scale = Figure([], {"yaxis": {"type": "log" if log else "linear"}})
    return stacked(orbit_layer(diagram), frame, scale)


def _not_hidden(diagram: OrbitDiagram) -> list[Array]:
    """The falling sweep's peaks, less the many that it only shares with the rising one."""
    pairs = zip(diagram.rising.peaks, diagram.falling.peaks, strict=True)
    return [own[:0] if len(own) > 1 and np.array_equal(own, other) else own for other, own in pairs]


def _dashes(values: Array, peaks: Sequence[Array]) -> tuple[Array, Array]:
    """Each peak as a short dash of one polyline. So many markers would take seconds to draw."""
    counts = list(map(len, peaks))
    widths = np.gradient(values) * min(1, _WIDEST_DASH * len(values))
    ends = np.array([-0.5, 0.5, np.nan])
    x = np.repeat(values[:, None] + widths[:, None] * ends, counts, axis=0)
    y = np.concatenate(peaks)[:, None] + 0 * ends
    return compact(x.ravel()), compact(y.ravel())
