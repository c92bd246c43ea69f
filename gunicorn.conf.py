"""Settings that `gunicorn app:server` reads. docs/deployment.md lists the variables."""

import gc
import math
import os
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path, PurePosixPath


def _quotas(root: Path) -> Iterator[float]:
    """In cores, of this process's control group and those above it, in version 1 or 2."""
    groups = {PurePosixPath("/")}  # all that a container sees
    with suppress(OSError):
        for line in (root / "proc/self/cgroup").read_text().splitlines():
            _, controllers, path = line.split(":", 2)
            if {"", "cpu"} & set(controllers.split(",")):
                groups |= {PurePosixPath(path), *PurePosixPath(path).parents}
    for group in groups:
        for mount in ("", "cpu", "cpu,cpuacct"):
            folder = root / "sys/fs/cgroup" / mount / group.relative_to("/")
            for files in (["cpu.max"], ["cpu.cfs_quota_us", "cpu.cfs_period_us"]):
                with suppress(OSError, ValueError):  # no limit reads "max", or in version 1 "-1"
                    quota, period = " ".join((folder / f).read_text() for f in files).split()
                    if int(quota) > 0:
                        yield int(quota) / int(period)


def _usable_cores(root: Path = Path("/")) -> int:
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return math.ceil(min([cores or 1, *_quotas(root)]))


bind = f"{os.environ.get('ECOEPI_HOST', '127.0.0.1')}:{os.environ.get('PORT', '8050')}"
workers = int(os.environ.get("ECOEPI_WORKERS") or min(_usable_cores(), 8))
worker_class = "gthread"
threads = 64  # THREADS in ecoepi/runtime/turns.py, which lets only a few run at once
preload_app = True
graceful_timeout = 8  # inside the 10 s that Docker waits before it kills
keepalive = 30
control_socket_disable = True  # it would need a writable home
if os.path.isdir("/dev/shm"):
    worker_tmp_dir = "/dev/shm"


def on_starting(_server: object) -> None:
    """Runs before the port opens, so no check passes early and every worker is born warm."""
    from ecoepi.web.server.warmup import warm_up

    warm_up()
    gc.freeze()  # keeps the collector off the shared pages
