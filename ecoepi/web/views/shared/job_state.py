"""A job's state on its way to the browser, and checked on its way back.

A job declares its state as a `Record` of named fields, each with its shape and bounds. `encode`
turns values into JSON, and `decode` gives them back or says that the state is damaged.
"""

import base64
import math
import zlib
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any, NamedTuple, Protocol

import numpy as np
from numpy.typing import DTypeLike, NDArray

from ecoepi.errors import InputError

DAMAGED = "The state of this computation is damaged. Move a slider to start it again."
_SIGNS_OF_DAMAGE = (
    LookupError, TypeError, ValueError, AttributeError, ArithmeticError, AssertionError, zlib.error,
)  # fmt: skip


class Field(Protocol):
    def encode(self, value: Any) -> Any: ...

    def decode(self, sent: Any) -> Any: ...


def require(is_sound: object) -> None:
    """For what must hold between the fields of a state."""
    if not is_sound:
        raise InputError(DAMAGED)


@contextmanager
def catching_damage(message: str = DAMAGED) -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except _SIGNS_OF_DAMAGE as error:
        raise InputError(message) from error


def entry_in(state: object, name: str, field: Field) -> Any:
    """One field ahead of the rest, whose shapes depend on it."""
    return field.decode(state.get(name) if isinstance(state, dict) else None)


@dataclass(frozen=True)
class Real:
    above: float = -math.inf

    def encode(self, value: float) -> float:
        return float(value)

    def decode(self, sent: Any) -> float:
        require(isinstance(sent, int | float))
        with catching_damage():
            require(self.above < float(sent) < math.inf)
        return float(sent)


@dataclass(frozen=True)
class Count:
    most: int
    least: int = 0

    def encode(self, value: int) -> int:
        return int(value)

    def decode(self, sent: Any) -> int:
        require(isinstance(sent, int | float) and self.least <= sent <= self.most)
        return int(sent)


@dataclass(frozen=True)
class OneOf:
    """Sent as its place among the choices."""

    choices: Sequence[Any]

    def encode(self, value: Any) -> int:
        return self.choices.index(value)

    def decode(self, sent: Any) -> Any:
        return self.choices[Count(len(self.choices) - 1).decode(sent)]


FLAG = OneOf((False, True))


class UpTo(NamedTuple):
    """An array's first length, where that varies."""

    most: int
    least: int = 0


class Numbers:
    """An array, sent as lists. Its numbers are finite, unless `is_finite` is false."""

    def __init__(
        self,
        length: int | UpTo,
        *row: int,
        within: tuple[float, float] = (-math.inf, math.inf),
        is_positive: bool = False,
        is_finite: bool = True,
        dtype: DTypeLike = np.float64,
    ) -> None:
        self.length, self.row = length if isinstance(length, UpTo) else UpTo(length, length), row
        self.within, self.is_positive, self.is_finite = within, is_positive, is_finite
        self.dtype = np.dtype(dtype)

    def encode(self, value: Any) -> Any:
        return np.asarray(value).tolist()

    def decode(self, sent: Any) -> NDArray[Any]:
        with catching_damage():
            values = self.unchecked(sent)
            if values.shape == (0,):
                values = values.reshape(0, *self.row)
            require(self.length.least <= len(values) <= self.length.most)
        require(values.shape[1:] == self.row)
        require(not self.is_finite or np.isfinite(values).all())
        require(not ((values < self.within[0]) | (values > self.within[1])).any())
        require(not self.is_positive or (values > 0).all())
        return values.astype(self.dtype)

    def unchecked(self, sent: Any) -> NDArray[Any]:
        return np.array(sent, float)


class Packed(Numbers):
    """A large array, sent as compressed bytes. No more is unpacked than its shape allows."""

    def encode(self, value: Any) -> str:
        return base64.b64encode(zlib.compress(np.asarray(value, self.dtype).tobytes(), 1)).decode()

    def unchecked(self, sent: Any) -> NDArray[Any]:
        row_bytes, unpacker = math.prod(self.row) * self.dtype.itemsize, zlib.decompressobj()
        data = unpacker.decompress(base64.b64decode(sent), self.length.most * row_bytes + 1)
        require(unpacker.eof)
        length = len(data) // row_bytes if row_bytes else self.length.most
        return np.frombuffer(data, self.dtype).reshape(length, *self.row)


@dataclass(frozen=True)
class Many:
    each: Field
    most: int

    def encode(self, value: Any) -> list[Any]:
        return list(map(self.each.encode, value))

    def decode(self, sent: Any) -> list[Any]:
        require(isinstance(sent, list) and len(sent) <= self.most)
        return list(map(self.each.decode, sent))


@dataclass(frozen=True)
class Maybe:
    present: Field

    def encode(self, value: Any) -> Any:
        return None if value is None else self.present.encode(value)

    def decode(self, sent: Any) -> Any:
        return None if sent is None else self.present.decode(sent)


class Record:
    """Named fields, taken from a mapping or from attributes, and given back through `build`."""

    def __init__(self, build: Callable[..., Any] = dict, /, **fields: Field) -> None:
        self.build, self.fields = build, fields

    def encode(self, value: Any) -> Any:
        values = (
            value if isinstance(value, Mapping) else {n: getattr(value, n) for n in self.fields}
        )
        return {name: field.encode(values[name]) for name, field in self.fields.items()}

    def decode(self, sent: Any) -> Any:
        require(isinstance(sent, dict) and sent.keys() == self.fields.keys())
        return self.build(**{name: field.decode(sent[name]) for name, field in self.fields.items()})


class Row(Record):
    """A record of which there are many, so its names are not sent."""

    def encode(self, value: Any) -> Any:
        return list(super().encode(value).values())

    def decode(self, sent: Any) -> Any:
        require(isinstance(sent, list) and len(sent) == len(self.fields))
        return super().decode(dict(zip(self.fields, sent, strict=True)))
