"""Settings that `gunicorn app:server` reads. docs/deployment.md lists the variables."""

import gc
import math
import os
import shutil
from pathlib import Path


def _usable_cores() -> int:
    """The cores this process may run on, within a container's CPU quota."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    try:
        quota, period = Path("/sys/fs/cgroup/cpu.max").read_text().split()
        return min(cores or 1, math.ceil(int(quota) / int(period)))
    except (OSError, ValueError):  # no limit is set
        return cores or 1


bind = f"{os.environ.get('ECOEPI_HOST', '127.0.0.1')}:{os.environ.get('PORT', '8050')}"
workers = int(os.environ.get("ECOEPI_WORKERS") or min(_usable_cores(), 8))
# Threads let a slider update pass a piece of long work, whose kernels release the GIL.
worker_class = "gthread"
threads = 4
preload_app = True
graceful_timeout = 8  # inside the 10 s that Docker waits before it kills
keepalive = 30
control_socket_disable = True  # it would need a writable home
if os.path.isdir("/dev/shm"):
    worker_tmp_dir = "/dev/shm"

# Numba uses its cache only where it can write, so an image's compiled code is copied out.
if compiled := os.environ.get("ECOEPI_COMPILED"):
    shutil.copytree(compiled, os.environ["NUMBA_CACHE_DIR"], dirs_exist_ok=True)


def on_starting(_server: object) -> None:
    """Runs before the port opens, so no check passes early and every worker is born warm."""
    from ecoepi.web.server.warmup import warm_up

    warm_up()
    gc.freeze()  # keeps the collector off the shared pages
