"""One process's resident memory while a thousand different models pass through it."""

import psutil

from benchmarks.measure import report
from ecoepi.cli.output import Cell
from ecoepi.web.shell.replies import page_update

if __name__ == "__main__":
    rows: list[list[Cell]] = []
    for k in range(1, 1001):
        page_update(
            {"change": {"source": f"x' = x*(1 - x) - a*x*y; y' = a*x*y - y*(0.1 + y/{k}); a = 1"}}
        )
        if k % 200 == 0:
            rows.append([k, psutil.Process().memory_info().rss / 1e6])
    report(str(__doc__), ("models", "MB"), rows)
