"""A whole diagram against AUTO-07p, on the reference sweeps.

AUTO is handed a point on every branch, as if its user knew them all, and takes as many steps as the
diagram has cells. Its time is that of its executable, with an exact Jacobian and without compiling.
"""

import json
import os
import shutil
import subprocess
import sys
import tempfile
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import sympy

from benchmarks.measure import medians, report
from ecoepi.analysis.bifurcations.results import Branch, Diagram
from ecoepi.analysis.bifurcations.sweep import CELLS
from ecoepi.analysis.continue_equilibria import continue_equilibria
from ecoepi.catalog import load
from ecoepi.cli.output import Cell
from ecoepi.model.compile.native import NativeFunction
from ecoepi.model.definition import Model

AUTO = Path(os.environ.get("AUTO_DIR", "/usr/lib/auto-07p"))
SWEEPS = Path(__file__).parents[1] / "tests" / "reference" / "bifurcations.json"

_PROGRAM = """subroutine func(ndim, u, icp, par, ijac, f, dfdu, dfdp)
implicit double precision (a-h, o-z)
dimension u(ndim), icp(*), par(*), f(ndim), dfdu(ndim, ndim)
{rates}
if (ijac == 0) return
{jacobian}
end
""" + "".join(f"subroutine {name}\nend\n" for name in ("stpnt", "bcnd", "icnd", "fopt", "pvls"))

_CONSTANTS = """NDIM={size}, NPAR=36, IPS=1, IRS=0, ILP=1, ICP=[{index}], ISP=2, ISW=1, JAC=-1
NMX=5000, NPR=5000, MXBF=0, IID=0, ITMX=12, ITNW=7, NWTN=3, IADS=1
EPSL=1e-7, EPSU=1e-7, EPSS=1e-6, DS={first!r}, DSMIN=1e-9, DSMAX={longest!r}
U={state}
PAR={parameters}
UZSTOP={stops}
"""


def compile_for_auto(model: Model, folder: Path) -> None:
    system = model.system
    names = {x: sympy.Symbol(f"u({k})") for k, x in enumerate(system.variables, 1)}
    names |= {p: sympy.Symbol(f"par({k + 14})") for k, p in enumerate(system.parameters, 1)}

    def code(target: str, expression: sympy.Expr) -> str:
        return f"{target} = " + sympy.fcode(expression.xreplace(names), source_format="free")

    rates = [code(f"f({i})", rate) for i, rate in enumerate(system.rates, 1)]
    jacobian = [
        code(f"dfdu({i}, {j})", entry)
        for i, row in enumerate(system.jacobian, 1)
        for j, entry in enumerate(row, 1)
    ]
    source = _PROGRAM.format(rates="\n".join(rates), jacobian="\n".join(jacobian))
    (folder / "model.f90").write_text(source)
    objects = sorted(map(str, (AUTO / "lib").glob("*.o")))
    flags = ["-O2", "-fopenmp", "-ffree-line-length-none", "-o", "model"]
    subprocess.run(["gfortran", "model.f90", *objects, *flags], cwd=folder, check=True)


def constants_for(model: Model, given: dict[str, float], diagram: Diagram, branch: Branch) -> str:
    """One run along the branch, from its lower end to a little past its upper one."""
    (low, high), index = diagram.range, model.parameter_names.index(diagram.parameter)
    margin = 1e-3 * np.ptp(branch.values)
    row = int(np.searchsorted(branch.values, branch.values[0] + margin))
    start = float(branch.values[row])
    parameters = model.parameter_vector({**given, diagram.parameter: start}).tolist()
    stops = [max(low, float(branch.values[0])), min(high, float(branch.values[-1] + margin))]
    return _CONSTANTS.format(
        size=len(model.variables),
        index=index + 15,  # AUTO keeps some of the first 14 for itself
        first=(high - low) / CELLS / 10,
        longest=_length(branch) / max(CELLS * float(np.ptp(branch.values)) / (high - low), 10),
        state=dict(enumerate(branch.states[row].tolist(), 1)),
        parameters=dict(enumerate(parameters, 15)),
        stops={index + 15: stops},
    )


def _length(branch: Branch) -> float:
    steps = np.diff(np.column_stack([branch.values, branch.states]), axis=0)
    return float(np.linalg.norm(steps, axis=1).sum())


def run_auto(folders: list[Path]) -> None:
    for folder in folders:
        subprocess.check_call(
            [folder.parent / "model"],
            cwd=folder,
            env={"OMP_NUM_THREADS": "1"},  # threads only slow down so small a problem
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
        )


def read_auto(folders: list[Path]) -> tuple[int, list[float]]:
    """How many points AUTO computed, and the values of its branch, fold and Hopf points."""
    lines = (line for folder in folders for line in (folder / "fort.7").read_text().splitlines())
    rows = [row for row in map(str.split, lines) if row and row[0] != "0"]
    return len(rows), [float(row[4]) for row in rows if row[2] in ("1", "2", "3")]


def compare(sweep: dict[str, Any], folder: Path) -> list[Cell]:
    model, given = load(sweep["model"]), sweep["parameters"]
    ours = partial(continue_equilibria, model, sweep["parameter"], sweep["range"], given)
    diagram = ours()
    compile_for_auto(model, folder)
    folders = []
    for number, branch in enumerate(diagram.branches):
        is_smooth = np.isfinite(_jacobian_at(model, given, branch)).all()
        if is_smooth:  # AUTO cannot follow an equilibrium that has no Jacobian
            folders.append(folder / str(number))
            folders[-1].mkdir()
            (folders[-1] / "fort.2").write_text(constants_for(model, given, diagram, branch))
    our_time, auto_time = medians(ours, partial(run_auto, folders))
    count, values = read_auto(folders)
    points = diagram.special_points
    confirmed = sum(any(abs(point.value - v) < 1e-5 for v in values) for point in points)
    name = f"{model.id}, {diagram.parameter}"
    branches = f"{len(folders)} of {len(diagram.branches)}"
    times = [1e3 * our_time, 1e3 * auto_time, auto_time / our_time]
    return [name, branches, count, f"{confirmed} of {len(points)}", *times]


def _jacobian_at(model: Model, given: dict[str, float], branch: Branch) -> np.ndarray:
    system = model.system
    entries = [entry for row in system.jacobian for entry in row]
    function = NativeFunction(entries, system.variables, system.parameters)
    return function(branch.states[:1], model.parameter_vector(given))


def main() -> None:
    if not (shutil.which("gfortran") and (AUTO / "lib").is_dir()):
        sys.exit("This needs AUTO-07p and gfortran: apt-get install auto-07p gfortran")
    rows = []
    for sweep in json.loads(SWEEPS.read_text()):
        with tempfile.TemporaryDirectory() as folder:
            rows.append(compare(sweep, Path(folder)))
    headings = ["sweep", "AUTO's branches", "its steps", "points it confirms"]
    report("A whole diagram", [*headings, "ecoepi ms", "AUTO ms", "times faster"], rows)


if __name__ == "__main__":
    main()
