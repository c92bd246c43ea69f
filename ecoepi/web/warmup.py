"""Compile and prepare before the first visitor has to wait for it."""

import threading

from ecoepi.catalog import model_ids
from ecoepi.web.replies import live_update
from ecoepi.web.scene import DEFAULT_MODEL


def warm_up(in_background: bool = False) -> None:
    """Prepare the opening model now, and the rest of the catalogue now or in a thread."""
    _open(DEFAULT_MODEL)
    if in_background:
        threading.Thread(target=_open, args=model_ids(), daemon=True).start()
    else:
        _open(*model_ids())


def _open(*names: str) -> None:
    for name in names:
        live_update({"scene": {"model": name}})
