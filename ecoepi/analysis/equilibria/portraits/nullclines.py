"""`nullclines`."""

from ecoepi.analysis.axes import Axis, read_axis
from ecoepi.analysis.equilibria.portraits.phase_plane import Plane
from ecoepi.analysis.equilibria.results import require_autonomous
from ecoepi.errors import InputError
from ecoepi.model.definition import Model, Values, require_model
from ecoepi.numerics.arrays import Array


def nullclines(
    model: Model, x: Axis, y: Axis, parameters: Values | None = None, initial: Values | None = None
) -> dict[str, list[Array]]:
    """The lines on which the rate of each of two variables is zero, as in the phase portrait.

    Args:
        model: From `ecoepi.load` or `ecoepi.parse`.
        x: The variable across: a name, which takes its slider's range, or `(name, (low, high))`.
        y: The variable upwards.
        parameters: Values by name, in place of the model's own.
        initial: The values at which the other variables are held. By default, their starts.

    Returns:
        For each of the two names, a list of lines, each an array with a row of (x, y) for each
        point. They are traced on a grid of 61 by 61, so they are for drawing, not for digits.

    Example:
        >>> model = ecoepi.parse("x' = x - x*y; y' = x*y - 2*y")
        >>> found = ecoepi.nullclines(model, ("x", (1, 3)), ("y", (0.5, 2)))
        >>> [sorted(set(line[:, 0].round(6).tolist())) for line in found["y"]]
        [[2.0]]
    """
    model = require_model(model, parameters)
    require_autonomous(model)
    sides = [read_axis(model.variables, "variable", axis) for axis in (x, y)]
    (across, up), (width, height) = (s.position for s in sides), ((s.low, s.high) for s in sides)
    if across == up:
        raise InputError("Choose two different variables for the axes.")
    values, held = model.vectors(parameters, initial)
    lines = Plane(model.system, values, (across, up), held, (width, height)).nullclines()
    return {model.variable_names[k]: own for k, own in zip((across, up), lines, strict=True)}
