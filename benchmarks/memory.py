"""One warm process's resident memory over 50,000 slider updates."""

import psutil
from ecoepi.web.replies import live_update

from benchmarks.measure import SIX_MODELS, report
from benchmarks.servers import drag_request
from ecoepi.cli.output import Cell
from ecoepi.web.server.warmup import warm_up

if __name__ == "__main__":
    warm_up()
    rows: list[list[Cell]] = []
    for step in range(50_001):
        live_update(drag_request(SIX_MODELS[step % 6].id, step // 6))
        if step % 10_000 == 0:
            rows.append([step, psutil.Process().memory_info().rss / 1e6])
    report(str(__doc__), ("updates", "MB"), rows)
