"""One warm process's resident memory over 50,000 frames of drags, and an update after every 25."""

import psutil

from benchmarks.measure import SIX_MODELS, report
from benchmarks.servers import drag_request, update_request
from ecoepi.cli.output import Cell
from ecoepi.web.server.warmup import warm_up
from ecoepi.web.shell.drag import drag_frame
from ecoepi.web.shell.replies import page_update

if __name__ == "__main__":
    warm_up()
    rows: list[list[Cell]] = []
    for step in range(50_001):
        model = SIX_MODELS[step % 6].id
        drag_frame(drag_request(model, step // 6))
        if step % 25 == 0:
            page_update(update_request(model, step // 6))
        if step % 10_000 == 0:
            rows.append([step, psutil.Process().memory_info().rss / 1e6])
    report(str(__doc__), ("updates", "MB"), rows)
