"""Two-parameter curves against AUTO-07p.

AUTO is handed a located point at the start of every fold, Hopf and cycle-fold curve, and the way
to go. It is spared the invasion curves, and on a curve of equilibria takes no more steps than
ecoepi has points. Its time is that of its executable, with an exact Jacobian and without compiling.
"""

import shutil
import subprocess
import sys
import tempfile
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from benchmarks.diagram import AUTO, compile_for_auto, run_auto
from benchmarks.measure import medians, report
from ecoepi.analysis.bifurcations.two_parameters.continuation import Search, plane_of
from ecoepi.analysis.bifurcations.two_parameters.results import ThresholdCurve, Thresholds
from ecoepi.analysis.continue_thresholds import continue_thresholds
from ecoepi.cli.output import Cell
from ecoepi.formats.text import parse
from ecoepi.model.definition import Model
from ecoepi.numerics.arrays import Array

_TREATED = "(10 + (p - 10)*q/(I + q))*I"
CASES = {
    "Bazykin": (
        "x' = x - x*y/(1 + p*x) - 0.01*x^2; y' = x*y/(1 + p*x) - y - q*y^2",
        (0.02, 1),
        (0.0002, 3.5),
    ),
    "hospital beds": (
        "new = 11.5*S*I/(S + I + R); S' = 20 - 0.1*S - new;"
        f"I' = new - 1.1*I - {_TREATED}; R' = {_TREATED} - 0.1*R",
        (10.405, 10.6),
        (0.005, 0.1),
    ),
    "budworm": ("x' = p*x*(1 - x/q) - x^2/(1 + x^2)", (0.1, 1), (2, 20)),
}
LIMIT, HOPF, CYCLE_LIMIT = 2, 3, 5  # AUTO's codes for its points
PERIOD = 11
_COMMON = dict(
    NPAR=36, JAC=-1, NPR=5000, MXBF=0, IID=0, ITMX=12, ITNW=7, NWTN=3, IADS=1, ISP=2, ILP=1, ISW=1,
    EPSL=1e-7, EPSU=1e-7, EPSS=1e-6, DSMIN=1e-10, NTST=20, NCOL=4, IAD=3,
)  # fmt: skip


class Auto:
    """Each run has a folder of its own, and may start from a labelled point of an earlier one."""

    def __init__(self, model: Model, found: Thresholds, folder: Path) -> None:
        compile_for_auto(model, folder)
        self.model, self.found, self.folder = model, found, folder
        self.axes = [model.parameter_names.index(name) + 15 for name in found.parameters]

    def run(self, start: tuple[Path, int] | None, **constants: Any) -> tuple[Path, Array]:
        """The folder, and rows of type, label and the free parameters."""
        folder = Path(tempfile.mkdtemp(dir=self.folder))
        constants |= {"NDIM": len(self.model.variables), "IRS": start[1] if start else 0}
        lines = (f"{name}={value!r}\n" for name, value in (_COMMON | constants).items())
        (folder / "fort.2").write_text("".join(lines))
        if start:
            shutil.copy(start[0] / "fort.8", folder / "fort.3")
        try:
            run_auto([folder])
        except subprocess.CalledProcessError:
            return folder, np.empty((0, 4))
        rows = map(str.split, (folder / "fort.7").read_text().splitlines())
        columns = 5 + 1 + len(self.model.variables)  # the second parameter follows the state
        table = [
            [*row[2:5], row[min(columns, len(row) - 1)]] for row in rows if row and row[0] != "0"
        ]
        return folder, np.array(table, float).reshape(-1, 4)

    def located(
        self, code: int, start: tuple[Path, int] | None, **constants: Any
    ) -> tuple[Path, int]:
        for sign in (1, -1):
            folder, rows = self.run(start, **constants | {"DS": sign * constants["DS"]})
            if len(labels := rows[np.abs(rows[:, 0]) % 10 == code, 1]):
                return folder, int(labels[0])
        raise LookupError("AUTO did not find its starting point.")

    def point_on(self, code: int, row: Array) -> tuple[Path, int]:
        """From both parameters and the state: a few steps away along the branch, and back."""
        step, settings = 1e-3 * float(np.linalg.norm(row[2:])), dict(IPS=1, ICP=self.axes[:1])
        parameters = dict(zip(self.axes, row.tolist(), strict=False))
        state = dict(enumerate(row[2:].tolist(), 1))
        folder, rows = self.run(
            None, **settings, DS=step, DSMAX=step, NMX=4, U=state, PAR=parameters
        )
        back = 0.77 * step  # so that no step lands on the point itself
        return self.located(
            code, (folder, int(rows[-1, 1])), **settings, DS=back, DSMAX=back, NMX=40
        )

    def along(self, curve: ThresholdCurve) -> tuple[Path, Array]:
        stops: dict[int, Any] = dict(zip(self.axes, map(list, self.found.ranges), strict=True))
        if curve.kind == "cycle-fold":
            start, settings = self._first_cycle_fold(curve), dict(IPS=2, ICP=[*self.axes, PERIOD])
            stops[PERIOD] = [] if curve.periods is None else [float(curve.periods[-1])]
            longest, count = float(np.linalg.norm(curve.states[0])) / 20, 500
        else:
            row = 2 if curve.endings[0] == "range" else -3
            code = HOPF if curve.kind == "hopf" else LIMIT
            start = self.point_on(code, _rows(curve)[row])
            moves = np.diff(_rows(curve), axis=0)
            longest, count = float(np.linalg.norm(moves, axis=1).mean()), len(moves)
            settings = dict(IPS=1, ICP=self.axes, STOP=["BT1"] * (code == HOPF))
        settings |= dict(ISW=2, DSMAX=longest, NMX=count, UZSTOP=stops)
        runs = [self.run(start, DS=sign * longest / 4, **settings) for sign in (1, -1)]
        return min(runs, key=lambda run: _distance(curve, run[1]))

    def _first_cycle_fold(self, curve: ThresholdCurve) -> tuple[Path, int]:
        """A Hopf point as far along as the curve's third point, then the fold of its family."""
        hopfs = np.vstack([_rows(other) for other in self.found.curves if other.kind == "hopf"])
        origin, target = curve.values[[0, 2]]
        beyond = hopfs[(hopfs[:, 1] - origin[1]) / (target[1] - origin[1]) > 0.5]
        row = beyond[np.argmin(np.abs(beyond[:, :2] / target - 1).sum(axis=1))]
        step = float(np.linalg.norm(row[2:])) / 2000
        settings = dict(IPS=2, DS=step, DSMAX=step)
        family = dict(ICP=[self.axes[0], PERIOD], NMX=2000, STOP=["LP1"])
        fold = self.located(CYCLE_LIMIT, self.point_on(HOPF, row), **family, **settings)
        folder, table = self.run(fold, ISW=2, ICP=[*self.axes, PERIOD], NMX=5, **settings)
        return folder, int(table[-1, 1])


def _rows(curve: ThresholdCurve) -> Array:
    return np.hstack([curve.values, curve.states])


def _distance(curve: ThresholdCurve, rows: Array) -> float:
    """How much of the curve a run missed, as the mean gap to its nearest point."""
    gaps = (curve.values[:, None] - rows[:, 2:]) / np.ptp(curve.values, axis=0)
    return float(np.linalg.norm(gaps, axis=2).min(axis=1, initial=np.inf).mean())


def equilibrium_curves(model: Model, *axes: Any) -> Thresholds:
    search = Search(plane_of(model, *axes))
    with np.errstate(all="ignore"):
        list(search.faces())
    return search.result()


def compare(name: str, folder: Path) -> list[list[Cell]]:
    text, across, up = CASES[name]
    model, axes = parse(text), (("p", across), ("q", up))
    found = continue_thresholds(model, *axes)
    auto = Auto(model, found, folder)
    runs = [(curve, *auto.along(curve)) for curve in found.curves if curve.kind != "invasion"]
    plain = [run for run in runs if run[0].kind != "cycle-fold"]
    rows: list[list[Cell]] = []
    for work, ours, theirs in (
        ("equilibria", equilibrium_curves, plain),
        ("and cycles", continue_thresholds, runs if len(runs) > len(plain) else []),
    ):
        if theirs:
            actions = partial(ours, model, *axes), partial(run_auto, [run[1] for run in theirs])
            our_time, auto_time = medians(*actions, rounds=5)
            steps = sum(len(run[2]) for run in theirs)
            gap = max(_distance(run[0], run[2]) for run in theirs)
            times = [1e3 * our_time, 1e3 * auto_time, auto_time / our_time]
            rows.append([name, work, len(theirs), steps, gap, *times])
    return rows


def main() -> None:
    if not (shutil.which("gfortran") and (AUTO / "lib").is_dir()):
        sys.exit("This needs AUTO-07p and gfortran: apt-get install auto-07p gfortran")
    rows = []
    for name in CASES:
        with tempfile.TemporaryDirectory() as folder:
            rows += compare(name, Path(folder))
    headings = ["model", "curves of", "AUTO's curves", "its steps", "mean gap to ours"]
    report("Two-parameter curves", [*headings, "ecoepi ms", "AUTO ms", "times faster"], rows)


if __name__ == "__main__":
    main()
