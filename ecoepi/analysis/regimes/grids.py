"""`map_regimes` and `map_basins`."""

from collections.abc import Callable, Sequence
from concurrent.futures import Executor
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ecoepi.analysis.axes import Axis, name_on, read_axis
from ecoepi.analysis.bifurcations.sweep import INSET
from ecoepi.analysis.bifurcations.two_parameters.continuation import Search, plane_at
from ecoepi.analysis.bifurcations.two_parameters.field import Plane
from ecoepi.analysis.bifurcations.two_parameters.results import stretches
from ecoepi.analysis.equilibria.results import equilibria_at
from ecoepi.analysis.iterated.seasons.forcing import is_iterated
from ecoepi.analysis.outcomes.searches import run_end_of
from ecoepi.analysis.regimes.bands import Band, Result, basin_band, regime_band
from ecoepi.analysis.regimes.lattice import STRIDE
from ecoepi.analysis.regimes.outcomes import Curve, OutcomeMap, Regime, regime_words
from ecoepi.errors import InputError, shorten
from ecoepi.model.definition import Model, Quantity, Values, require_model
from ecoepi.numerics.arrays import Array
from ecoepi.runtime.progress import progress
from ecoepi.runtime.workers import workers

MAX_SIZE = 2000
BAND_ROWS = 3 * STRIDE + 1
_BORDER_KINDS = {"invasion": "transcritical", "crossing": "transcritical"}


def cell_centres(low: float, high: float, count: int, logarithmic: bool = False) -> Array:
    """Never exactly 0, where a term of the equations would drop out."""
    shares = (np.arange(count) + 0.5) / count
    centres = low * (high / low) ** shares if logarithmic else low + (high - low) * shares
    return np.where(centres == 0, INSET * (high - low), centres)


def map_regimes(
    model: Model, x: Axis, y: Axis, parameters: Values | None = None, initial: Values | None = None,
    size: int = 200, executor: Executor | None = None,
) -> OutcomeMap:  # fmt: skip
    """The stable equilibria and the fate of the run, over two parameters.

    With seasons or pulses, periodic states take the place of equilibria, and there are no curves.

    Args:
        model: From `ecoepi.load` or `ecoepi.parse`.
        x: The parameter across: a name, which takes its slider's range, or `(name, (low, high))`.
        y: The parameter upwards.
        parameters: Values by name, in place of the model's own.
        initial: Starts by name, in place of the model's own.
        size: The number of cells along each axis.
        executor: Shares out the work. By default, a thread for each core.

    Returns:
        An `OutcomeMap`, with the curves on which the regime changes.

    Example:
        >>> model = ecoepi.parse("x' = x*(1 - x/K) - x*y; y' = y*(x - d); K = 1, d = 2; x(0) = 0.5")
        >>> ecoepi.map_regimes(model, ("K", (1, 3)), ("d", (1.1, 3.1)), size=4).codes.shape
        (4, 4)
    """
    model = require_model(model, parameters, name_on(x), name_on(y))
    whole = _whole(model, model.parameters, "parameter", (x, y), parameters, initial, size)
    result = _computed(regime_band, whole, model.parameter_names, executor)
    if is_iterated(model):
        return result
    across, up = ((float(centres[0]), float(centres[-1])) for centres in (whole.x, whole.y))
    result.curves.extend(
        _borders(plane_at(model, whole.parameters, whole.initial, whole.axes, (across, up)))
    )
    return result


def _borders(plane: Plane) -> list[Curve]:
    """The stretches of the threshold curves along which a stable equilibrium changes."""
    search = Search(plane)
    with np.errstate(all="ignore"):
        list(search.faces())
    return [
        Curve(_BORDER_KINDS.get(curve.kind, curve.kind), curve.values[rows])
        for curve in search.curves
        for (changes_outcome, _), rows in stretches(curve)
        if changes_outcome
    ]


def map_basins(
    model: Model, x: Axis, y: Axis, parameters: Values | None = None, initial: Values | None = None,
    size: int = 200, executor: Executor | None = None,
) -> OutcomeMap:  # fmt: skip
    """Where the run ends, over the starts of two variables.

    Args:
        model: From `ecoepi.load` or `ecoepi.parse`.
        x: The variable across: a name, which takes its slider's range, or `(name, (low, high))`.
        y: The variable upwards.
        parameters: Values by name, in place of the model's own.
        initial: The starts of the other variables.
        size: The number of cells along each axis.
        executor: Shares out the work. By default, a thread for each core.

    Returns:
        An `OutcomeMap`.

    Example:
        >>> rivals = ecoepi.parse("x' = x*(1 - x - 2*y); y' = y*(1 - y - 3*x)")
        >>> len(ecoepi.map_basins(rivals, ("x", (0, 1)), ("y", (0, 1)), size=4).legend)
        2
    """
    model = require_model(model, parameters)
    whole = _whole(model, model.variables, "variable", (x, y), parameters, initial, size)
    return _computed(basin_band, whole, model.variable_names, executor)


def _whole(
    model: Model, quantities: Sequence[Quantity], what: str, axes: tuple[Axis, Axis],
    parameters: Values | None, initial: Values | None, size: int,
) -> Band:  # fmt: skip
    if not isinstance(size, int | np.integer) or not 2 <= size <= MAX_SIZE:
        raise InputError(f"size must be a whole number from 2 to {MAX_SIZE}, not {shorten(size)}.")
    (across, x), (up, y) = (_axis(quantities, what, axis, int(size)) for axis in axes)
    if across == up:
        raise InputError(f"Choose two different {what}s for the axes.")
    values, start = model.vectors(parameters, initial)
    # Each refuses a model that has no such states, and prepares before threads start.
    (run_end_of if is_iterated(model) else equilibria_at)(model, values, start)
    return Band(model, values, start, (across, up), x, y, BAND_ROWS * int(size))


def _axis(quantities: Sequence[Quantity], what: str, axis: Any, size: int) -> tuple[int, Array]:
    position, low, high, logarithmic = read_axis(quantities, what, axis)
    return position, cell_centres(low, high, size, logarithmic)


def _computed(
    work: Callable[[Band], Result], whole: Band, names: Sequence[str], executor: Executor | None
) -> OutcomeMap:
    fields = {name: value for name, value in vars(whole).items() if name != "model"}
    tasks = [
        (work, fields | {"y": whole.y[k : k + BAND_ROWS]})
        for k in range(0, len(whole.y), BAND_ROWS)
    ]
    regimes: dict[Regime, int] = {}
    rows, complete = [], True
    with workers(whole.model, executor) as team, progress("Mapping", len(tasks)) as bar:
        for own, codes, is_complete in team.map(_encoded_band, tasks):
            rows.append(
                np.array([regimes.setdefault(r, len(regimes)) for r in own], np.int16)[codes]
            )
            complete &= is_complete
            bar.advance()
    legend = [regime_words(whole.model, regime) for regime in regimes]
    across, up = (names[index] for index in whole.axes)
    return OutcomeMap(
        (across, up),
        whole.x,
        whole.y,
        np.concatenate(rows).reshape(len(whole.y), -1),
        legend,
        complete,
        model=whole.model,
        regimes=tuple(regimes),
    )


def _encoded_band(
    model: Model, work: Callable[[Band], Result], fields: dict[str, Any]
) -> tuple[list[Regime], NDArray[np.int16], bool]:
    cells, complete = work(Band(model, **fields))
    places = {regime: place for place, regime in enumerate(dict.fromkeys(cells))}
    return list(places), np.array([places[regime] for regime in cells], np.int16), complete
