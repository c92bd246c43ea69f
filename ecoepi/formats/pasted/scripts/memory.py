"""Every change to a name or a vector, so that a branch can be tried and then taken back."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from ecoepi.formats.pasted.formulas import Expression
from ecoepi.formats.pasted.scripts.code import Code
from ecoepi.formats.pasted.scripts.values import (
    NotUnderstood,
    Scope,
    Unknown,
    Vector,
    either,
    either_entries,
    with_name,
)

Place = tuple[Scope | Vector, str]
Changes = dict[Place, Any]
_UNSET = object()


class Memory:
    def __init__(self) -> None:
        self._earlier: list[tuple[Place, Any]] = []

    def put(self, holder: Scope | Vector, name: str, value: Any) -> None:
        """A vector has one place, for all of its content."""
        self._earlier.append(((holder, name), _read((holder, name))))
        _write((holder, name), value)

    @contextmanager
    def trial(self) -> Iterator[Changes]:
        """Afterwards all is as before, and the mapping holds what had changed."""
        mark, changes = len(self._earlier), Changes()
        yield changes
        changes |= {place: _read(place) for place, _ in self._earlier[mark:]}
        while len(self._earlier) > mark:
            _write(*self._earlier.pop())

    def spoil(self, changes: Changes, reason: NotUnderstood) -> None:
        for place in changes:
            self.put(*place, Unknown(reason))

    def forget(self, changes: Changes, line: int) -> None:
        """What one call of the rates has changed is unknown to the next. A vector keeps its length
        if that call did, so one that each call fills anew can still be read."""
        for (holder, name), new in changes.items():
            what = f"a value that is kept between calls{f' ({name})' * bool(name)}"
            unknown, old = Unknown(NotUnderstood(what, line)), _read((holder, name))
            if _labels(old) is None or _labels(old) != _labels(new):
                self.put(holder, name, unknown)
            else:
                pairs = zip(old, new, strict=True)
                self.put(
                    holder, name, tuple((k, a if a is b else unknown) for (k, a), (_, b) in pairs)
                )

    def keep(self, changes: Changes) -> None:
        for place, value in changes.items():
            self.put(*place, value)

    def merge(self, condition: Expression, yes: Changes, no: Changes, line: int) -> None:
        for place in sorted(yes | no, key=lambda place: isinstance(place[0], Scope)):
            holder, name = place
            sides = [side.get(place, _read(place)) for side in (yes, no)]
            if isinstance(holder, Vector):
                merged: Any = either_entries(condition, *sides)
            else:
                # In R a name that a branch does not set is still found further out.
                outer = holder.holder(name)
                unset = NotUnderstood(f"{name}, which an if sets in some cases only,", line)
                otherwise = outer.names[name] if outer else Unknown(unset)
                first, second = (otherwise if side is _UNSET else side for side in sides)
                merged = with_name(either(condition, first, second), name, line)
            if isinstance(merged, Unknown):
                merged.reason.line = merged.reason.line or line
            self.put(holder, name, merged)


def _labels(content: Any) -> list[str] | None:
    """None for anything but the entries of a vector."""
    return [label for label, _ in content] if isinstance(content, tuple) else None


def _read(place: Place) -> Any:
    holder, name = place
    return holder.content if isinstance(holder, Vector) else holder.names.get(name, _UNSET)


def _write(place: Place, value: Any) -> None:
    holder, name = place
    if isinstance(holder, Vector):
        holder.content = value
    elif value is _UNSET:
        holder.names.pop(name, None)
    else:
        holder.names[name] = value


class Ledger:
    """Which statements each statement drew on, and so which of them the model came from."""

    def __init__(self) -> None:
        self.open: list[Code] = []
        self._needs: dict[Code, set[Code]] = {}
        self._writers: dict[Place, set[Code]] = {}

    @contextmanager
    def reading(self, statement: Code, gives_value: bool) -> Iterator[None]:
        self._needs.setdefault(statement, set()).update(self.open[-1:])
        if gives_value:
            self._need({statement})
        self.open.append(statement)
        try:
            yield
        finally:
            self.open.pop()

    def wrote(self, place: Place, replaces: bool = False) -> None:
        earlier = set() if replaces else self._writers.get(place, set())
        self._writers[place] = earlier | set(self.open[-1:])

    def read(self, place: Place) -> None:
        self._need(self._writers.get(place, set()))

    def _need(self, statements: set[Code]) -> None:
        if self.open:
            self._needs[self.open[-1]] |= statements

    def behind(self, statement: Code) -> set[Code]:
        found, waiting = set(), [statement]
        while waiting:
            if (next_one := waiting.pop()) not in found:
                found.add(next_one)
                waiting += self._needs.get(next_one, ())
        return found
