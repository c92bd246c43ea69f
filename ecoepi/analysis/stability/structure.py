"""What the form of the equations shows: who affects whom, and where no cycle can be."""

from typing import TYPE_CHECKING

from ecoepi.analysis.display import frame_of
from ecoepi.analysis.equilibria.results import require_autonomous
from ecoepi.analysis.stability import food_web as links
from ecoepi.analysis.stability.dulac import dulac_planes
from ecoepi.model.definition import Model, Values, require_model
from ecoepi.model.discrete import as_differences

if TYPE_CHECKING:
    import pandas as pd

_EFFECTS = {1: "+", -1: "-", 0: "0", None: "either"}


def food_web(model: Model, parameters: Values | None = None) -> "pd.DataFrame":
    """Who affects whom, read from the signs of the terms.

    Args:
        model: From `ecoepi.load` or `ecoepi.parse`.
        parameters: Values by name. One that is 0 takes its links away.

    Returns:
        A table with a row for each link: "source", "target" and "effect". That is "+" or "-", or
        "either" where the terms do not show one sign.

    Example:
        >>> ecoepi.food_web(ecoepi.parse("x' = x - x*y; y' = x*y - y")).values.tolist()
        [['y', 'x', '-'], ['x', 'y', '+']]
    """
    model = require_model(model, parameters)
    names, found = (
        model.variable_names,
        links.food_web(as_differences(model).system, model.parameter_vector(parameters)),
    )
    rows = ((names[link.source], names[link.target], _EFFECTS[link.sign]) for link in found)
    return frame_of(rows, ("source", "target", "effect"))


def dulac_criterion(model: Model, parameters: Values | None = None) -> "pd.DataFrame":
    """Dulac's test for the absence of cycles, on each plane of two variables that no run leaves.

    Args:
        model: From `ecoepi.load` or `ecoepi.parse`.
        parameters: Values by name, in place of the model's own.

    Returns:
        A table with a row for each such "plane". "multiplier" and "divergence" are SymPy
        expressions. Where "rules_out_cycles" is true, no cycle has both variables positive; where
        it is false, nothing follows.

    Example:
        >>> model = ecoepi.parse("x' = x*(1 - x) - x*y; y' = x*y - y")
        >>> ecoepi.dulac_criterion(model).iloc[0].tolist()[:3]
        [('x', 'y'), 1/(x*y), -1/y]
    """
    model = require_model(model, parameters)
    require_autonomous(model)
    names = model.variable_names
    rows = (
        (
            tuple(names[k] for k in each.plane),
            each.multiplier,
            each.divergence,
            each.rules_out_cycles,
        )
        for each in dulac_planes(model.system, model.parameter_vector(parameters))
    )
    return frame_of(rows, ("plane", "multiplier", "divergence", "rules_out_cycles"))
