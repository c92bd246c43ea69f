"""`find_periodic_states`, which joins the judge's run and the search around it."""

from ecoepi.analysis.iterated.results import PeriodicStates, states_around
from ecoepi.analysis.outcomes.effort import USUAL
from ecoepi.analysis.outcomes.searches import run_end_of
from ecoepi.model.definition import Model, Values, require_model
from ecoepi.numerics.arrays import Array


def find_periodic_states(
    model: Model, parameters: Values | None = None, initial: Values | None = None
) -> PeriodicStates:
    """What takes the place of equilibria in a model that is periodic in time.

    They come from a search, which may miss some. It covers states that lack populations, unstable
    ones, and subharmonics, which repeat only after several forcing periods.

    Args:
        model: One with `sin`, `cos`, `mod` or `floor` of `t`, or with an `every` event.
        parameters: Values by name, in place of the model's own.
        initial: Starts by name. They set any conserved totals, and the state that their run
            approaches is always listed.

    Returns:
        `PeriodicStates`. If the model is not periodic, it raises `InputError` with the reason.

    Example:
        >>> model = ecoepi.parse("x' = x*(1 - x); every 1: x = x/2")
        >>> [(state.name, state.stability.value) for state in ecoepi.find_periodic_states(model)]
        [('origin, constant', 'unstable'), ('positive, every year', 'stable')]
    """
    model = require_model(model, parameters)
    return periodic_states_at(model, *model.vectors(parameters, initial))


def periodic_states_at(model: Model, parameters: Array, initial: Array) -> PeriodicStates:
    return states_around(run_end_of(model, parameters, initial, USUAL), is_wide=True)
