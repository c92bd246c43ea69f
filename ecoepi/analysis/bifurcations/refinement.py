"""Choose where to slice next, in a cell whose two sides hold different equilibria.

This is a safeguarded secant method on a test function: the real part that changes sign, or at a
fold the squared distance between the two equilibria. New slices go either side of the estimate.
"""

from itertools import combinations
from typing import NamedTuple

import numpy as np

from ecoepi.analysis.bifurcations.slices import Points
from ecoepi.numerics.arrays import Array, Integers
from ecoepi.runtime.deadlines import check_deadline

PRECISION = 1e-9  # the relative width of the final bracket
# Across this, a lone eigenvalue that passes zero is so nearly linear that interpolation gives some
# twelve digits.
PLAIN_PRECISION = 1e-6
_MIRRORED = 0.05  # how nearly two crossing branches' small eigenvalues cancel, if undisturbed
_CLEARLY_COMPLEX = 1e4  # times its change across the cell; a smaller pair may be about to turn real
_UNMOVED = 1e-4  # relative change of a state across a cell in which interpolation is safe
# Uneven, so that no slice falls on a round number, where special points like to be.
SPLITS = (0.2468013, 0.5031416, 0.7527183)


class _Row(NamedTuple):
    face: int
    unstable: int
    neutral: int
    place: int  # among all the points

    @property
    def signature(self) -> tuple[int, int, int]:
        """What stays the same along a branch, between special points."""
        return self.face, self.unstable, self.neutral


class Refiner:
    """`slices` gives, for each of `points`, its place in `values`."""

    def __init__(self, points: Points, slices: Integers, values: Array, span: float) -> None:
        self.points, self.slices, self.values, self.span = points, slices, values, span

    def within(self, cell: int, is_alone: bool) -> list[float]:
        """New values inside the cell; none if its change is located well enough."""
        check_deadline()
        start, stop = self.values[cell : cell + 2].tolist()
        width, scale = stop - start, min(max(-start, stop), 10 * self.span)
        below, above = self._rows(cell), self._rows(cell + 1)
        vanished, gained = _unmatched(below, above), _unmatched(above, below)
        share, is_plain = self._crossing(vanished, gained)
        precision = PLAIN_PRECISION if is_plain and is_alone else PRECISION
        if _is_rounding(vanished, gained):
            precision = PLAIN_PRECISION
        if width <= precision * scale:
            return []
        reach = width
        if share is None:
            share, reach = self._fold(cell, below, above)
        if share is None or not 0 < share < 1 or start < 0 < stop:
            return [start + width * split for split in SPLITS]
        error, least = min(0.3 * reach / scale, 0.1), 0.4 * precision * scale / width
        shares = [share - max(error, least), share + max(error, least)]
        if error < least:  # the last round: two more show how a branch ends
            shares += [share - 4 * least, share + 4 * least]
        inside = [s for s in shares if 0 < s < 1]
        if len(inside) < 4:  # a guard against slow progress, should the estimate be poor
            inside += SPLITS if len(inside) < len(shares) else SPLITS[1:2]
            if abs(share - 0.5) > 0.35:  # an estimate at the very edge tends to fall short
                inside.append(2 * share - round(share))
        return [start + width * s for s in inside]

    def _rows(self, number: int) -> list[_Row]:
        points, rows = self.points, (self.slices == number).nonzero()[0]
        columns = (points.faces[rows], points.unstable[rows], points.neutral[rows], rows)
        return list(map(_Row, *(column.tolist() for column in columns)))

    def _crossing(self, vanished: list[_Row], gained: list[_Row]) -> tuple[float | None, bool]:
        """Where a real part passes zero, and whether that plainly explains all of the change."""
        pairs = [(a, b) for a in vanished for b in gained if a.face == b.face]
        pairs = [(a, b) for a, b in pairs if a.unstable != b.unstable and a.neutral == b.neutral]
        if not pairs:
            return None, False
        a, b = pairs[0]
        column = -max(a.unstable, b.unstable)
        first, second = (complex(self.points.spectra[row.place, column]) for row in (a, b))
        if not first.real * second.real < 0:
            return None, False
        others = [row for row in (*vanished, *gained) if row not in (a, b)]
        if len(others) == 1:
            host, eigenvalue = (b, first) if others[0] in vanished else (a, second)
            is_plain = abs(a.unstable - b.unstable) == 1 and self._leaves(
                others[0], host, eigenvalue
            )
        else:  # a Hopf point
            is_complex = abs(first.imag) > _CLEARLY_COMPLEX * abs(first - second)
            is_plain = not others and is_complex and abs(a.unstable - b.unstable) == 2
        is_plain = is_plain and all(self._is_unmoved(a, row) for row in (b, *others))
        # Until the cell is narrow, aim for the wider bracket in the hope that it will do.
        values = self.points.values
        is_wide = abs(values[b.place] / values[a.place] - 1) > PLAIN_PRECISION
        return first.real / (first.real - second.real), is_plain or is_wide

    def _leaves(self, branch: _Row, host: _Row, eigenvalue: complex) -> bool:
        """Whether `branch` leaves as at a transcritical point, with no fold very near.

        It then has the stability that `host` has on the side without it, and a small eigenvalue
        that mirrors the host's `eigenvalue` on its own side.
        """
        if branch.unstable != host.unstable or not _contains(branch.face, host.face):
            return False
        gap = min(abs(value + eigenvalue) for value in self.points.spectra[branch.place].tolist())
        return gap < _MIRRORED * abs(eigenvalue)

    def _is_unmoved(self, row: _Row, other: _Row) -> bool:
        first, second = (self.points.states[each.place].tolist() for each in (row, other))
        return all(abs(x - y) <= _UNMOVED * x for x, y in zip(first, second, strict=True) if x > 0)

    def _fold(self, cell: int, below: list[_Row], above: list[_Row]) -> tuple[float | None, float]:
        """The squared distance between the two equilibria falls linearly to zero at a fold."""
        near, far = (cell, cell - 1) if len(below) > len(above) else (cell + 1, cell + 2)
        if abs(len(below) - len(above)) != 2 or not 0 <= far < len(self.values):
            return None, 0.0
        inner, outer = (self._closest_pair(self._rows(number)) for number in (near, far))
        if not 0 < inner < outer < np.inf:
            return None, 0.0
        start, stop, here, there = self.values[[cell, cell + 1, near, far]].tolist()
        guess = here + (here - there) * inner / (outer - inner)
        return (guess - start) / (stop - start), 3 * abs(guess - there)

    def _closest_pair(self, rows: list[_Row]) -> float:
        pairs = ((a, b) for a, b in combinations(rows, 2) if a.face == b.face)
        gaps = (self.points.states[a.place] - self.points.states[b.place] for a, b in pairs)
        return min((float(gap @ gap) for gap in gaps), default=np.inf)


def _contains(face: int, other: int) -> bool:
    return face & other == other


def _is_rounding(vanished: list[_Row], gained: list[_Row]) -> bool:
    """Whether a real part only becomes too small to have a sign."""
    if not len(vanished) == len(gained) == 1:
        return False
    return vanished[0].face == gained[0].face and vanished[0].neutral != gained[0].neutral


def _unmatched(rows: list[_Row], others: list[_Row]) -> list[_Row]:
    mine, theirs = [row.signature for row in rows], [row.signature for row in others]
    return [row for row, key in zip(rows, mine, strict=True) if mine.count(key) > theirs.count(key)]
