"""Check a job's state, which has been through the browser."""

import numpy as np

from ecoepi.errors import InputError
from ecoepi.numerics.arrays import Array

DAMAGED = "The state of this computation is damaged. Move a slider to start it again."


def array_in(state: object, key: str, *shape: int, most: int = 10_000) -> Array:
    """Finite numbers of this shape. A length of -1 stands for any up to `most`."""
    try:
        values = np.array(state[key] if isinstance(state, dict) else None, float)
        if shape and shape[0] == -1 and values.shape == (0,):
            values = values.reshape(0, *shape[1:])
        wanted = tuple(
            min(n, most) if k == -1 else k for k, n in zip(shape, values.shape, strict=True)
        )
    except (KeyError, TypeError, ValueError, OverflowError):
        raise InputError(DAMAGED) from None
    if values.shape != wanted or not np.isfinite(values).all():
        raise InputError(DAMAGED)
    return values


def count_in(state: object, key: str, most: int) -> int:
    value = float(array_in(state, key))
    if not 0 <= value <= most:
        raise InputError(DAMAGED)
    return int(value)


def list_in(state: object, key: str, most: int) -> list[object]:
    """Its entries are still to be checked."""
    entries = state.get(key) if isinstance(state, dict) else None
    if not isinstance(entries, list) or len(entries) > most:
        raise InputError(DAMAGED)
    return entries
