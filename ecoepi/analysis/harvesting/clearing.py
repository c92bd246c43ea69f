"""`clearing_harvests`."""

from ecoepi.analysis.axes import Axis, name_on, read_axis
from ecoepi.analysis.equilibria.results import require_autonomous
from ecoepi.analysis.harvesting.ranges import clearing_ranges
from ecoepi.analysis.harvesting.removal import harvests
from ecoepi.analysis.iterated.seasons.forcing import is_iterated
from ecoepi.analysis.regimes.grids import cell_centres
from ecoepi.errors import InputError
from ecoepi.model.definition import Model, Values, require_model
from ecoepi.model.infection import infected_classes
from ecoepi.wording import criteria as words

_VALUES = 200  # as many as a regime map has across


def clearing_harvests(
    model: Model,
    harvest: Axis | None = None,
    parameters: Values | None = None,
    initial: Values | None = None,
) -> list[tuple[float, float]]:
    """How much harvesting clears the disease without losing a species.

    Args:
        model: One with a variable that is marked as infected.
        harvest: The parameter to vary: a name, which takes its slider's range, or
            `(name, (low, high))`. By default the model's first harvest, that of the infected.
        parameters: Values of the others by name, in place of the model's own.
        initial: Starts by name, in place of the model's own.

    Returns:
        The lowest and highest of 200 values in each stretch where every outcome is healthy and
        keeps every species. A value whose outcome stays undecided is in no stretch.

    Example:
        >>> model = ecoepi.parse(
        ...     "S' = S*(r - S - I - h); I' = I*(S - 1 - h); r = 2, h = 0; I(0) = 0.1  #: infected"
        ... )
        >>> ((low, high),) = ecoepi.clearing_harvests(model, ("h", (0, 3)))
        >>> round(low, 1), round(high, 1)
        (0.5, 2.0)
    """
    model = require_model(model, parameters, name_on(harvest))
    if not is_iterated(model):
        require_autonomous(model)
    if not infected_classes(model):
        raise InputError(words.NO_DISEASE)
    if harvest is None:
        if not harvests(model):
            raise InputError(words.NO_HARVEST)
        harvest = model.parameter_names[harvests(model)[0]]
    index, low, high, logarithmic = read_axis(model.parameters, "parameter", harvest)
    if len(model.parameters) < 2:
        raise InputError(words.NEEDS_TWO_PARAMETERS)
    values = cell_centres(low, high, _VALUES, logarithmic)
    other = (index + 1) % len(model.parameters)  # a map has two axes, and this one is held
    return clearing_ranges(model, *model.vectors(parameters, initial), (index, other), values)
