"""How far an axis of the portrait or the phase line reaches."""

from ecoepi.model.definition import Array
from ecoepi.web.figures import round_up
from ecoepi.web.findings import Findings
from ecoepi.web.scene import Interval, Scene

# An equilibrium farther out than this many times the run's reach would shrink the run to a dot.
_FARTHEST_SHOWN = 4.0


def extent_of(
    column: int,
    runs: list[Array],
    findings: Findings,
    scene: Scene,
    farthest: float = _FARTHEST_SHOWN,
) -> Interval:
    low = min(states[:, column].min() for states in runs)
    high = max(states[:, column].max() for states in runs)
    reach = max(-low, high)
    for row in findings.rows:
        value = row.equilibrium.vector[column]
        if abs(value) / farthest <= reach or row.key == scene.options.get("selected"):
            low, high = min(low, value), max(high, value)
    bottom = -round_up(-1.05 * low) if low < 0 else 0.0
    return bottom, round_up(1.05 * high) if high > 0 or not bottom else -0.05 * bottom
