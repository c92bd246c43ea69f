"""XPPAUT's own example files, each read by ecoepi and run beside `xppaut -silent`."""

import re
import shutil
import subprocess
import sys
import tempfile
from collections import Counter
from pathlib import Path

import numpy as np

import ecoepi
from ecoepi.formats.toml_tables import decode
from ecoepi.numerics.arrays import Array

EXAMPLES = Path("/usr/share/doc/xppaut/examples")  # where Debian's package puts them
AGREEMENT = 1e-3  # of each variable's range
LONGEST = 10.0  # short enough that chaos does not part two accurate runs


def run_xppaut(text: str, options: str = "") -> Array:
    """Rows of time and the variables. `options` override the file's own."""
    with tempfile.TemporaryDirectory() as folder:
        body = re.split(r"(?im)^\s*d(?:one)?\s*$", text)[0]
        body = re.sub(r"(?im)^(only|set) (.*\\\n)*.*", "", body)  # they change what is written
        Path(folder, "model.ode").write_text(
            f"{body}\n@ {options}\ndone\n" if options else text, "latin-1", "replace"
        )
        subprocess.run(
            ["xppaut", "model.ode", "-silent", "-internset", "0"],
            cwd=folder,
            capture_output=True,
            timeout=120,
        )
        return np.loadtxt(Path(folder, "output.dat"), ndmin=2)


def compare(path: Path) -> str:
    try:
        model = ecoepi.load(path)
    except ecoepi.InputError as error:
        feature = re.search(r"uses (.*?)\. ecoepi", str(error))
        return f"refused: {feature[1] if feature else str(error).partition(': ')[2]}"
    span = min(model.horizon, LONGEST)
    # Many files ask for a coarse fixed step, so XPPAUT gets a fine one here.
    accuracy = f"meth=rungekutta, dt={span / 200_000}, nout=2000"
    if re.search(r"(?i)meth\w*=(cvode|gear|stiff)", path.read_text("latin-1")):
        accuracy = f"meth=cvode, dt={span / 100}, nout=1, toler=1e-11, atoler=1e-13"
    options = (
        f"{accuracy}, total={span}, t0=0, trans=0, bound=1e30, maxstor=1000, poimap=none, range=0"
    )
    try:
        table = run_xppaut(decode(path.read_bytes(), path.name), options)[:101]
    except OSError:
        return f"XPPAUT gives no run: {path.name}"
    theirs = table[:, 1 : 1 + len(model.variables)]
    run = ecoepi.simulate(model, times=table[:, 0])
    count = len(run.states)
    gap = (np.abs(run.states - theirs[:count]) / (np.abs(theirs).max(axis=0) + 1e-12)).max()
    is_same = gap < AGREEMENT and count == 101
    return (
        "agrees"
        if is_same
        else f"DIFFERS: {path.name}, by {gap:.2g} over {count} of 101 rows ({run.status})"
    )


if __name__ == "__main__":
    if not shutil.which("xppaut") or not EXAMPLES.is_dir():
        sys.exit("This needs Debian's xppaut package.")
    results = Counter(map(compare, sorted(EXAMPLES.rglob("*.ode"))))
    print(
        f"\n{__doc__}\n",
        *(f"{count:4}  {result}" for result, count in results.most_common()),
        sep="\n",
    )
