"""A plan over time, above the populations under it and under the best constant values."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from ecoepi.analysis.harvesting.control.results import Plan
from ecoepi.analysis.trajectory.run import Run
from ecoepi.analysis.trajectory.sampling import Samples
from ecoepi.figures import series
from ecoepi.figures.figure import Figure, Trace
from ecoepi.figures.palette import ACCENT, BAD, GOOD, INK, MUTED, WARNING, colours
from ecoepi.figures.panels import by_size
from ecoepi.figures.traces import axis, label, line, thinned
from ecoepi.model.notation import first_few, name_to_text
from ecoepi.numerics.arrays import Array

_TINTS = (ACCENT, INK, WARNING, BAD, GOOD)  # of the controls
_MOST_CONTROL_PANELS = 3  # more controls share one, each as a share of its range
_GAP = 0.05  # between panels, as a share of the plot
_CONTROL_HEIGHT = 0.75  # of a panel of populations
_MARGIN = 0.06  # of a control's axis, so that an arc on a bound stays in sight
_ROOM = 3  # times the plan's own span: a bound that is farther off is not shown
_CONSTANT = {"width": 1.5, "dash": "dot"}


def plan_figure(plan: Plan, columns: Sequence[int] = ()) -> Figure:
    """By default with all the variables."""
    model, constant = plan.model, plan.constant
    columns = columns or range(len(model.variables))
    panels = _control_panels(plan)
    heights = [_CONTROL_HEIGHT] * len(panels)
    for group in by_size(np.vstack([plan.run.states, constant.run.states]), columns):
        own, rival = (_curves(run, group) for run in (plan.run, constant.run))
        held = [run.states[:, list(group)] for run in (plan.run, constant.run)]
        title = axis(first_few([name_to_text(model.variable_names[k]) for k in group], 3))
        if len(group) == 1:
            title["title"]["font"] = {"color": colours(model)[model.variable_names[group[0]]]}
        upright = title | series.upright_axis(held, False, None, "plan")
        panels.append(([*map(_as_constant, rival), *own], upright))
        heights.append(1.0 + 0.25 * (len(group) > 1))
    data, layout = [], dict[str, Any](showlegend=False)
    unit, top = (1 - _GAP * (len(panels) - 1)) / sum(heights), 1.0
    for place, ((traces, upright), height) in enumerate(zip(panels, heights, strict=True)):
        name = f"y{place + 2}" if place else "y"  # y2 is kept for overlays
        data += [trace | {"yaxis": name} for trace in traces]
        domain = [max(top - unit * height, 0.0), top]
        layout[f"yaxis{name[1:]}"] = upright | {
            "domain": domain, "anchor": "x", "nticks": 4, "fixedrange": True,
        }  # fmt: skip
        layout["xaxis"] = axis("time", range=[0, plan.problem.horizon], anchor=name)
        top = domain[0] - _GAP
    key = line([np.nan], [np.nan], "with the best constant value", MUTED, **_CONSTANT)
    return Figure([*data, key | {"meta": "constant"}], layout, f"plan:{len(panels)}")


def _curves(run: Run, columns: Sequence[int]) -> list[Trace]:
    assert run.model is not None
    samples = Samples(*run.with_jumps(), False, run.model.system.is_discrete)
    # Dashes mark the infected elsewhere, and here would be taken for the constant's dots.
    curves = series.curves(run.model, samples, columns)
    return [curve | {"line": curve["line"] | {"dash": "solid"}} for curve in curves]


def _as_constant(curve: Trace) -> Trace:
    hover = curve["hovertemplate"] + ", with the constant value<extra></extra>"
    return curve | {
        "mode": "lines", "name": "", "showlegend": False, "meta": f"constant:{curve['meta']}",
        "line": curve["line"] | _CONSTANT, "hovertemplate": hover,
    }  # fmt: skip


def _control_panels(plan: Plan) -> list[tuple[list[Trace], dict[str, Any]]]:
    problem, panels = plan.problem, []
    are_shares = len(problem.indices) > _MOST_CONTROL_PANELS
    for c, (name, values) in enumerate(plan.controls.items()):
        low, high, tint = problem.low[c], problem.high[c], _TINTS[c % len(_TINTS)]
        times, level = plan.times, np.full(2, plan.constant.controls[name])
        if problem.is_discrete:  # each value holds for its step
            times, values = times.repeat(2)[1:-1], values[:-1].repeat(2)
        if are_shares:
            values, level = (values - low) / (high - low), (level - low) / (high - low)
        words = label(plan.model.parameters[problem.indices[c]])
        curve = line(times, values, words, tint, width=thinned(3, series.length_of(values) / 4))
        curve |= {"meta": name, "hovertemplate": "%{y:,.6~g} at t = %{x:,.5~g}"}
        ends = {"x": times[[0, -1]], "y": level}
        title = {"title": axis(name_to_text(name))["title"] | {"font": {"color": tint}}}
        reach = _reach(np.append(values, level), low, high)
        panels.append(([_as_constant(curve | ends), curve], title | {"range": reach}))
    if are_shares:
        upright = axis("share of its range", range=[-_MARGIN, 1 + _MARGIN])
        return [([trace for traces, _ in panels for trace in traces], upright)]
    return panels


def _reach(values: Array, low: float, high: float) -> list[float]:
    least, most = float(values.min()), float(values.max())
    room = _ROOM * (max(most - least, abs(most)) or high - low)
    bottom = float(low) if least - low <= room else least
    top = float(high) if high - most <= room else most
    margin = _MARGIN * (top - bottom or room)
    return [bottom - margin, top + margin]
