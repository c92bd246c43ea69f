"""Run every benchmark, or those named on the command line."""

import pkgutil
import subprocess
import sys
from pathlib import Path

_SUPPORT = ("__main__", "measure", "servers", "timed_tasks")
NAMES = [
    m.name for m in pkgutil.iter_modules([str(Path(__file__).parent)]) if m.name not in _SUPPORT
]

if unknown := set(sys.argv[1:]) - set(NAMES):
    sys.exit(f"There is no benchmark {unknown.pop()!r}. Choose from: {', '.join(NAMES)}.")
# Each in a process of its own, so that none inherits another's caches or memory.
sys.exit(
    max(subprocess.call([sys.executable, "-m", f"benchmarks.{n}"]) for n in sys.argv[1:] or NAMES)
)
