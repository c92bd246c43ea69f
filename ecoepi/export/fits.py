"""A fit's estimates as a table, and the whole result as plain data."""

import math
from typing import Any

from ecoepi.analysis.fitting.intervals import Profile
from ecoepi.analysis.fitting.results import Fit
from ecoepi.export.tables import Cell
from ecoepi.wording.fitting import ends_shown

HEADINGS = ("name", "estimate", "low", "high", "identifiable")


def estimate_rows(fit: Fit) -> list[list[Cell]]:
    """An end that is not closed reads "open" or "not found". R₀ comes last, where there is one."""

    def row(name: str, profile: Profile, is_determined: bool) -> list[Cell]:
        shown = ends_shown(profile.interval, profile.named_ends)
        return [name, profile.estimate, *shown, "yes" if is_determined else "no"]

    rows = [row(n, profile, n not in fit.unidentifiable) for n, profile in fit.profiles.items()]
    if fit.r0:
        rows.append(row("R0 (derived)", fit.r0, set(fit.r0.ends) == {"closed"}))
    return rows


def fit_document(fit: Fit) -> dict[str, Any]:
    """For JSON, which has no infinity and no NaN: those are null."""

    def finite(*values: float) -> list[float | None]:
        return [value if math.isfinite(value) else None for value in values]

    r0 = fit.r0 and {
        "estimate": finite(fit.r0.estimate)[0],
        "interval": finite(*fit.r0.interval),
        "ends": fit.r0.ends,
    }
    return {
        "failed": fit.failed,
        "reading": fit.reading,
        "estimates": fit.estimates,
        "intervals": {name: finite(*ends) for name, ends in fit.intervals.items()},
        "ends": {name: profile.ends for name, profile in fit.profiles.items()},
        "unidentifiable": fit.unidentifiable,
        "error": fit.error,
        "spread": fit.spread,
        "sum_of_squares": fit.sum_of_squares,
        "log_likelihood": fit.log_likelihood,
        "aic": fit.aic,
        "r0": r0,
        "stability": {"holds": fit.stability.holds, "sentence": fit.stability.sentence},
        "rivals": [vars(rival) for rival in fit.rivals],
        "observe": dict(fit.problem.observe),
        "warnings": fit.warnings,
        "notes": fit.notes,
        "methods": fit.methods(),
    }
