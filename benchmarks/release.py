"""Smooth models: this version's processor time over that of the last release, in turns."""

import os
import subprocess
import tempfile
from contextlib import ExitStack
from pathlib import Path
from sys import executable

import numpy as np

from benchmarks.measure import SIX_MODELS, report
from ecoepi.cli.output import Cell

FIRST_RELEASE, RELEASE = "5bf4e43", "2ce41e1"
ROOT = Path(__file__).parents[1]
MODELS = [model.id for model in SIX_MODELS]
ROUNDS = {
    "trajectory": 41,
    "equilibria": 41,
    "diagram": 41,
    "basins": 15,
    "regimes": 5,
    "outcome": 21,
    "orbits": 5,
    "thresholds": 5,
    "frame": 21,
    "update": 11,
}


def unpacked_release(commit: str = RELEASE) -> Path:
    """Kept between runs, with its compiled kernels."""
    folder = Path(tempfile.gettempdir()) / f"ecoepi-{commit}"
    if not folder.exists():
        subprocess.check_call(["git", "clone", "-q", "--no-checkout", ROOT, folder])
        subprocess.check_call(["git", "checkout", "-q", commit], cwd=folder)
    return folder


def worker_in(folder: Path) -> "subprocess.Popen[str]":
    # -P keeps the script's own folder off the path, so each imports the ecoepi of `folder`.
    command = [executable, "-P", str(ROOT / "benchmarks" / "timed_tasks.py")]
    settings = os.environ | {"PYTHONPATH": str(folder), "OPENBLAS_NUM_THREADS": "1"}
    pipe = subprocess.PIPE
    worker = subprocess.Popen(command, env=settings, stdin=pipe, stdout=pipe, text=True)
    if hasattr(os, "sched_setaffinity"):  # shared cores differ in speed by more than the target
        os.sched_setaffinity(worker.pid, {min(os.sched_getaffinity(0))})
    return worker


def timed(worker: "subprocess.Popen[str]", task: str) -> float:
    assert worker.stdin
    assert worker.stdout
    print(task, file=worker.stdin, flush=True)
    return float(worker.stdout.readline())


if __name__ == "__main__":
    rows: list[list[Cell]] = []
    with ExitStack() as stack:
        workers = [stack.enter_context(worker_in(f)) for f in (ROOT, unpacked_release())]
        for kind, rounds in ROUNDS.items():
            rows.append([kind])
            for name in MODELS:
                times = [[timed(w, f"{kind} {name}") for w in workers] for _ in range(rounds)]
                # Neighbouring turns meet the machine in the same state.
                rows[-1].append(round(float(np.median([now / then for now, then in times])), 2))
    report(str(__doc__), ("work", *MODELS), rows)
