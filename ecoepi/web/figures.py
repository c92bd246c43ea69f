"""Figures as plain Plotly dictionaries, and the colours and symbols that all views share."""

import base64
import html
import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ecoepi.analysis.stability.classifier import Stability
from ecoepi.model.definition import Array, Model, Quantity
from ecoepi.model.notation import name_to_text
from ecoepi.runtime.caches import shared
from ecoepi.runtime.kernels import kernel

Trace = dict[str, Any]
_PLAIN = frozenset((str, int, bool))

# The browser looks these up in assets/theme.css.
INK, MUTED, FAINT, PAPER, ACCENT = (
    f"var(--{n})" for n in ("ink", "muted", "faint", "paper", "accent")
)
GOOD, BAD, WARNING = (f"var(--{name})" for name in ("good", "bad", "warning"))
_PALETTE = ("green", "blue", "orange", "vermilion", "sky", "pink", "olive", "grey")
_ROLE_COLOURS = {
    ("prey", False): ("green", "vermilion"),
    ("prey", True): ("orange",),
    ("predator", False): ("blue",),
    ("predator", True): ("pink", "vermilion"),
}

# (Plotly symbol, filled, the same in text)
STABILITY_MARKS = {
    Stability.STABLE: ("circle", True, "●"),
    Stability.UNSTABLE: ("circle", False, "○"),
    Stability.MARGINAL: ("diamond", True, "◆"),
    Stability.UNDETERMINED: ("square", False, "□"),
}


@dataclass(frozen=True)
class Figure:
    """One layer of a plot. The live layer is drawn over those of jobs, and its layout wins.

    NumPy arrays may stand anywhere in `data`. The user's zoom and camera last while `revision`
    stays the same. `click` says what a click sets, for instance {"x": ["parameters", "a"]}.
    """

    data: list[Trace]
    layout: Mapping[str, Any] = field(default_factory=dict)
    revision: str = ""
    click: Mapping[str, Any] | None = None

    def to_json(self) -> dict[str, Any]:
        return {name: _encoded(value) for name, value in vars(self).items()}


NOTHING = Figure([], {"meta": "nothing"})  # hides its plot


def _encoded(value: Any) -> Any:
    # Most values are plain, and a call for each would double the time.
    if isinstance(value, dict):
        return {k: item if type(item) in _PLAIN else _encoded(item) for k, item in value.items()}
    if isinstance(value, (list, tuple)):
        return [item if type(item) in _PLAIN else _encoded(item) for item in value]
    if isinstance(value, float):
        return float(value) if math.isfinite(value) else None
    if isinstance(value, np.ndarray) and value.dtype.kind in "fiub":
        kind = _storage(value)
        data = base64.b64encode(value.astype(f"<{kind}").tobytes()).decode()
        return {"dtype": kind, "bdata": data, "columns": value.shape[1] if value.ndim == 2 else 0}
    return _encoded(value.tolist()) if isinstance(value, np.ndarray | np.generic) else value


def _storage(values: Array) -> str:
    """Single precision, where that loses nothing that could be seen."""
    if values.dtype.kind == "b" or values.dtype == np.uint8:
        return "u1"
    return "f4" if _fits_single_precision(values.astype(float).ravel()) else "f8"


@kernel
def _fits_single_precision(values: Array) -> bool:
    low, high = math.inf, 0.0
    for value in values:
        if value != 0 and math.isfinite(value):
            low, high = min(low, abs(value)), max(high, abs(value))
    return high == 0 or (low > 1e-36 and high < 1e36 and high - low > 1e-3 * high)


@shared()
def colours(model: Model) -> dict[str, str]:
    """One colour for each variable; a role keeps its colour from model to model."""
    chosen: dict[str, str] = {}
    for variable in sorted(model.variables, key=lambda variable: not variable.role):
        wanted = (*_ROLE_COLOURS.get((variable.role, variable.infected), ()), *_PALETTE)
        chosen[variable.name] = next(name for name in wanted if name not in chosen.values())
    return {name: f"var(--{chosen[name]})" for name in model.variable_names}


def label(quantity: Quantity) -> str:
    """Words and symbol, such as "infected prey (y)"."""
    symbol = name_to_text(quantity.name)
    return symbol if quantity.meaning == quantity.name else f"{quantity.meaning} ({symbol})"


def plain(text: str) -> str:
    """Text for a figure. Plotly would otherwise read tags and templates in it."""
    return html.escape(text, quote=False).replace("%{", "%\u200b{")


def axis(title: str, **settings: Any) -> dict[str, Any]:
    return {"title": {"text": plain(title)}, **settings}


def line(x: ArrayLike, y: ArrayLike, name: str, colour: str, **settings: Any) -> Trace:
    style = {
        "color": colour,
        "width": settings.pop("width", 3),
        "dash": settings.pop("dash", "solid"),
    }
    return {"mode": "lines", "x": x, "y": y, "name": plain(name), "line": style, **settings}


def stability_marker(stability: Stability, size: float = 13) -> dict[str, Any]:
    symbol, filled, _ = STABILITY_MARKS[stability]
    outline = {"color": INK, "width": 2}
    return {"symbol": symbol, "size": size, "color": INK if filled else PAPER, "line": outline}


def joined(lines: Iterable[Array], columns: int = 2) -> Array:
    """Polylines as one, with a row of NaN after each."""
    gap = np.full((1, columns), np.nan)
    return np.vstack([np.empty((0, columns)), *(part for line in lines for part in (line, gap))])


def round_up(value: float) -> float:
    """The next round number, so that an axis holds still while a slider moves."""
    if not value > 1e-290:
        return 1.0
    unit = 10.0 ** math.floor(math.log10(value))
    return next(
        step * unit for step in (1.2, 1.5, 2, 2.5, 3, 4, 5, 6, 8, 10, 12) if step * unit >= value
    )
