"""An axis as a caller gives it: a name, which takes its slider's range, or (name, (low, high))."""

from collections.abc import Sequence
from typing import Any, NamedTuple

from ecoepi.errors import InputError, shorten, unknown_name
from ecoepi.model.definition import Quantity, checked_number
from ecoepi.model.notation import plain_name

Axis = str | tuple[str, tuple[float, float]]


class Side(NamedTuple):
    position: int  # among the parameters, or the variables
    low: float
    high: float
    logarithmic: bool


def name_on(axis: object) -> object:
    return axis[0] if isinstance(axis, tuple | list) and axis else axis


def read_axis(quantities: Sequence[Quantity], what: str, axis: Any) -> Side:
    try:
        typed, ends = (axis, None) if isinstance(axis, str) else (axis[0], (*axis[1],))
    except (TypeError, IndexError, KeyError):
        typed, ends = None, ()
    if ends is not None and len(ends) != 2:
        raise InputError(f"Give an axis as a name or as (name, (low, high)), not {shorten(axis)}.")
    names = [quantity.name for quantity in quantities]
    if (name := plain_name(str(typed))) not in names:
        raise unknown_name(what, name, names)
    quantity = quantities[names.index(name)]
    low, high = (checked_number(f"The range of {name}", end) for end in ends or quantity.range)
    if not low < high or (low < 0 and not quantity.may_be_negative):
        floor = "" if quantity.may_be_negative else ", and not below 0"
        raise InputError(f"The range of {name} must run from low to high{floor}.")
    return Side(names.index(name), low, high, quantity.logarithmic and not ends)
