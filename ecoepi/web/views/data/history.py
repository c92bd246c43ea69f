"""Earlier fits, for comparing AICs. Only those of the same measurements and errors compare."""

import json
from contextlib import suppress
from typing import NamedTuple

from ecoepi.analysis.fitting.results import Fit
from ecoepi.errors import InputError
from ecoepi.model.definition import checked_number
from ecoepi.web.scene import Json, Scene
from ecoepi.web.views.data.choices import fingerprint

HISTORY = "fit_history"
_MOST_KEPT = 10
_LONGEST_TITLE = 60


class Entry(NamedTuple):
    data: str  # a fingerprint of the measurements and the error model
    title: str
    free: str
    aic: float

    def is_same_fit(self, other: "Entry") -> bool:
        """Even if the model has been given another title since."""
        return self._replace(title="") == other._replace(title="")


def entry_for(fit: Fit) -> Entry:
    values = sorted(sorted(one.values.tolist()) for one in fit.problem.series)
    data = fingerprint(json.dumps([fit.error, values]))
    return Entry(
        data, fit.model.title[:_LONGEST_TITLE], ", ".join(fit.estimates), round(fit.aic, 2)
    )


def _entries(scene: Scene) -> list[Entry]:
    stored = scene.options.get(HISTORY)
    with suppress(InputError, TypeError, ValueError):
        rows = stored[-_MOST_KEPT:] if isinstance(stored, list) else []
        return [Entry(str(a), str(b), str(c), checked_number("AIC", d)) for a, b, c, d in rows]
    return []


def with_fit(scene: Scene, fit: Fit) -> Json:
    new = entry_for(fit)
    entries = [*(entry for entry in _entries(scene) if not entry.is_same_fit(new)), new]
    return {HISTORY: list(map(list, entries[-_MOST_KEPT:]))}


def comparable(scene: Scene, fit: Fit) -> list[Entry]:
    """With this fit among them, the best first."""
    new = entry_for(fit)
    alike = {new, *(e for e in _entries(scene) if e.data == new.data and not e.is_same_fit(new))}
    return sorted(alike, key=lambda entry: (entry.aic, entry))
