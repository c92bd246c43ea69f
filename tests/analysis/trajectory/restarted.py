"""SciPy, restarted at each switch and event. It shares nothing with the engine."""

from types import SimpleNamespace

import numpy as np
from scipy.integrate import solve_ivp


def restarted(
    rates, start, times, breaks=(), timed=(), surface=None, when=(), method="DOP853", longest=0.1
):
    """The states at `times`, with counts of what was met on the way.

    `rates(t, y, middle, on)` reads its switches in time at `middle`, which lies between two of
    `breaks`. `on` is 1 where `surface`, (weights, level), has weights·y above the level.
    `timed` holds (time, change), and `when` holds (guard, change) for a guard that rises through 0.
    """
    y, t, end = np.array(start, float), 0.0, times[-1]
    weights, level = (np.array(surface[0], float), surface[1]) if surface else (0 * y, 1.0)
    edges = sorted({end, *(s for s in (*breaks, *(s for s, _ in timed)) if 0 < s < end)})
    rows, met = {}, SimpleNamespace(slides=0, events=0)

    def pushes(t, y):
        return [weights @ rates(t, y, middle, on) for on in (0, 1)]

    def motion(t, y):
        if side:
            return rates(t, y, middle, float(side > 0))
        below, above = pushes(t, y)
        share = below / (below - above)
        return (1 - share) * np.array(rates(t, y, middle, 0)) + share * np.array(
            rates(t, y, middle, 1)
        )

    def changed(y, change):
        new, met.events = np.array(change(*y), float), met.events + 1
        for guard, other in when:
            if other is not change and guard(*y) < 0 < guard(*new):
                new = changed(new, other)
        return new

    for edge in edges:
        middle, forced = (t + edge) / 2, None
        for change in (change for time, change in timed if time == t):
            y = changed(y, change)
        while t < edge:
            side = np.sign(weights @ y - level)
            scale = np.abs(weights) @ np.abs(y)
            if abs(weights @ y - level) < 1e-10 * scale:
                below, above = pushes(t, y)
                side = forced or (0 if above < 0 < below else np.sign(above + below))
            met.slides += side == 0
            # Each is set off a hair past its level, so that a start on the level does not count.
            exits = [lambda t, y, s=side, hair=1e-13 * scale: s * (level - weights @ y) - hair]
            if not side:
                exits = [lambda t, y: -pushes(t, y)[0], lambda t, y: pushes(t, y)[1]]
            guards = [*(lambda t, y, guard=guard: guard(*y) for guard, _ in when), *exits]
            for guard in guards:
                guard.terminal, guard.direction = True, 1
            result = solve_ivp(
                motion, (t, edge), y, method, dense_output=True, events=guards, rtol=1e-12,
                atol=1e-30 + 1e-16 * np.abs(y).max(), max_step=longest,
            )  # fmt: skip
            assert result.success
            rows |= {time: result.sol(time) for time in times if t <= time <= result.t[-1]}
            t, y, forced = result.t[-1], result.y[:, -1], None
            for index in (k for k, found in enumerate(result.t_events) if len(found)):
                if index < len(when):
                    y = changed(y, when[index][1])
                elif not side:
                    forced = 1 if index > len(when) else -1
    return np.array([rows[time] for time in times]), met
