"""The models whose disturbances cannot be followed, refused by name."""

from ecoepi.analysis.trajectory.variational import state_jumps
from ecoepi.errors import InputError
from ecoepi.model.definition import Model
from ecoepi.model.system import System
from ecoepi.wording import cycles as words


def refuse_events(system: System, results: str) -> None:
    if system.is_discrete:
        raise InputError(words.refusal_of_steps(results))
    if system.events:
        raise InputError(words.refusal_of_events(results, system.events[0].text))


def refuse_events_and_forcing(system: System) -> None:
    refuse_events(system, words.CYCLES)
    if not system.is_autonomous:
        raise InputError(words.refusal_of_forcing())


def switch_error(model: Model, results: str) -> InputError:
    jumps = state_jumps(model.system)
    named = zip(model.variable_names, model.system.variables, strict=True)
    names = [name for name, x in named if any(jump.has(x) for jump in jumps)]
    return InputError(words.refusal_of_switches(results, names))
