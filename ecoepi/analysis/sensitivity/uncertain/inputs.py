"""The uncertain values, with their ranges, and the model's other values around them."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from ecoepi.analysis.fitting.unknowns import read_name
from ecoepi.errors import InputError, shorten
from ecoepi.model.definition import Model, Values, checked_number
from ecoepi.model.notation import plain_name
from ecoepi.numerics.arrays import Array
from ecoepi.wording import uncertainty as words

MOST_RANGES = 30
LOG = "log"
_GOLDEN = 0.6180339887  # its multiples are spread evenly, and no two are equal


class Range(NamedTuple):
    name: str  # "beta", or "I(0)" for a start
    slot: int  # among the parameters, and then the starts
    low: float
    high: float
    is_log: bool = False  # it is uniform in the logarithm

    def at(self, shares: Array) -> Array:
        if self.is_log:
            return np.asarray(self.low * (self.high / self.low) ** shares)
        return self.low + (self.high - self.low) * shares


@dataclass(frozen=True)
class Inputs:
    ranges: tuple[Range, ...]
    parameters: tuple[tuple[str, float], ...]  # the others that were given
    initial: tuple[tuple[str, float], ...]  # likewise; the rest follow their formulas

    @property
    def slots(self) -> list[int]:
        return [own.slot for own in self.ranges]

    def at(self, shares: Array) -> Array:
        """A row of values for each point of the unit cube."""
        return np.column_stack([own.at(u) for own, u in zip(self.ranges, shares.T, strict=True)])

    @property
    def typical(self) -> Array:
        """Values well inside the ranges, at which no two rates balance."""
        shares = 0.3 + 0.4 * (_GOLDEN * np.arange(1, len(self.ranges) + 1) % 1)
        return self.at(np.array([shares], float))[0]

    def trial(self, count: int) -> Array:
        """A few rows of values, half of them near corners of the ranges."""
        shares = np.random.default_rng(0).uniform(size=(count, len(self.ranges)))
        shares[::2] = 0.001 + 0.998 * (0.98 * shares[::2].round() + 0.02 * shares[::2])
        return self.at(shares)

    def setting(self, model: Model, row: Array) -> tuple[dict[str, float], dict[str, float]]:
        """The parameters and starts for one row of values, as `simulate` takes them."""
        parameters, initial = dict(self.parameters), dict(self.initial)
        for slot, value in zip(self.slots, row.tolist(), strict=True):
            if (index := slot - len(model.parameters)) < 0:
                parameters[model.parameter_names[slot]] = value
            else:
                initial[model.variable_names[index]] = value
        return parameters, initial

    def all_parameters(self, model: Model, rows: Array) -> Array:
        """A row of them for each row of values."""
        table = np.tile(
            model.parameter_vector(self.setting(model, self.typical)[0]), (len(rows), 1)
        )
        for slot, column in zip(self.slots, rows.T, strict=True):
            if slot < len(model.parameters):
                table[:, slot] = column
        return table


def read_inputs(
    model: Model, ranges: object, parameters: Values | None, initial: Values | None
) -> Inputs:
    """A caller's arguments, checked."""
    if not isinstance(ranges, Mapping) or not ranges:
        raise InputError(words.ranges_wanted(shorten(ranges)))
    if len(ranges) > MOST_RANGES:
        raise InputError(f"At most {MOST_RANGES} values can be uncertain at once.")
    read = tuple(_range(model, *pair) for pair in ranges.items())
    names = [own.name for own in read]
    for k, own in enumerate(read):
        if own.slot in (other.slot for other in read[:k]):
            raise InputError(f"{names[k]} has two ranges. Give it one.")
    model.vectors(parameters, initial)
    given = (
        tuple((plain_name(name), float(value)) for name, value in own.items())
        for own in ({} if values is None else values for values in (parameters, initial))
    )
    return Inputs(read, *given)


def _range(model: Model, typed: object, given: Any) -> Range:
    slot, name, experiment = read_name(model, typed)
    parts = list(given) if isinstance(given, tuple | list) or np.ndim(given) == 1 else []
    if experiment is not None or len(parts) < 2 or parts[2:] not in ([], [LOG]):
        raise InputError(words.range_wanted(name, shorten(given)), name)
    low, high = (checked_number(f"The range of {name}", end) for end in parts[:2])
    if not low < high:
        raise InputError(words.not_ascending(name, low, high), name)
    if low < 0 and not (*model.parameters, *model.variables)[slot].may_be_negative:
        raise InputError(f"{name} cannot be negative. Start its range at 0 or more.", name)
    if parts[2:] and low <= 0:
        raise InputError(f"On a log scale the range of {name} starts above 0.", name)
    return Range(name, slot, low, high, bool(parts[2:]))
