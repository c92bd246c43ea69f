"""`continue_thresholds`, which joins the curves of equilibria and the folds of cycles."""

import numpy as np

from ecoepi.analysis.axes import Axis
from ecoepi.analysis.bifurcations.two_parameters.continuation import Search, plane_of
from ecoepi.analysis.bifurcations.two_parameters.results import (
    Thresholds,
)
from ecoepi.analysis.cycles.folds import follow_cycle_fold
from ecoepi.model.definition import Model, Values
from ecoepi.runtime.progress import progress


def continue_thresholds(
    model: Model, x: Axis, y: Axis, parameters: Values | None = None, initial: Values | None = None
) -> Thresholds:
    """The fold, Hopf and invasion curves over two parameters, and the special points on them.

    It needs no starting point. From each generalized Hopf point it follows the fold of cycles too.

    Args:
        model: From `load` or `parse`.
        x: The first parameter, as `(name, (low, high))`, or as a name for its slider's range.
        y: The second parameter, likewise.
        parameters: Values of the others, by name, in place of the model's own.
        initial: Starting values by name. They matter only through the totals that they conserve.

    Returns:
        A `Thresholds`, with `.curves` and `.special_points`.

    Example:
        >>> budworm = ecoepi.parse("x' = r*x*(1 - x/K) - x^2/(1 + x^2)")
        >>> found = ecoepi.continue_thresholds(budworm, ("r", (0.1, 1)), ("K", (2, 20)))
        >>> [(point.kind, round(point.values["K"], 5)) for point in found.special_points]
        [('cusp', 5.19615)]
    """
    search = Search(plane_of(model, x, y, parameters, initial))
    with progress("Following thresholds", None, "points") as bar, np.errstate(all="ignore"):
        for count in search.faces():
            bar.advance(count)
        while search.waiting:
            cycles, ending = [], ""
            for step in follow_cycle_fold(search.waiting[0]):
                cycles += [step.cycle] if step.cycle else []
                ending = step.ending
                bar.advance()
            search.add_cycle_fold(cycles, ending)
    return search.result()
