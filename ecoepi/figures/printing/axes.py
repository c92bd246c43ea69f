"""The panels of a figure, with their scales, ticks and titles."""

import math
from collections.abc import Mapping
from typing import Any

from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator, NullFormatter

from ecoepi.figures.figure import Figure, Trace, merged, template
from ecoepi.figures.palette import LIGHT
from ecoepi.figures.printing.marks import Pen, words_of
from ecoepi.wording.numbers import number

Settings = Mapping[str, Any]

_RAISED = str.maketrans("0123456789−", "⁰¹²³⁴⁵⁶⁷⁸⁹⁻")
_TICK_DIGITS = 10  # more would show the rounding of a tick's place
_NARROW_LOG = 1.5  # decades, within which 2 and 5 are labelled too


def draw_on(sheet: Any, figure: Figure, pen: Pen) -> None:
    """`sheet` is Matplotlib's figure."""
    if "scene" in figure.layout:
        space = _space(sheet, figure.layout["scene"], pen)
        for order, trace in enumerate(figure.data):
            pen.draw(space, trace, order, is_overlaid=False)
        return
    layout = figure.layout
    panels = _panels(sheet, layout)
    for (across, up), axes in panels.items():  # the scales first, since cells follow them
        for letter, name in (("x", across), ("y", up)):
            getattr(axes, f"set_{letter}scale")(_settings(layout, name).get("type", "linear"))
    for order, trace in enumerate(figure.data, start=3):
        across, up, is_overlaid = _home(trace, layout)
        pen.draw(panels[across, up], trace, order, is_overlaid)
    for (across, up), axes in panels.items():
        is_lowest = _settings(layout, across).get("anchor", "y") == up
        _finish(axes, "x", _settings(layout, across), is_lowest)
        _finish(axes, "y", _settings(layout, up), True)
    _decorate(next(iter(panels.values())), layout)
    sheet.align_ylabels()


def _settings(layout: Settings, name: str) -> Settings:
    """Of the axis that traces call "y3", for instance."""
    return layout.get(f"{name[0]}axis{name[1:]}", {})


def _home(trace: Trace, layout: Settings) -> tuple[str, str, bool]:
    up = trace.get("yaxis", "y")
    under = _settings(layout, up).get("overlaying")
    return trace.get("xaxis", "x"), under or up, bool(under)


def _panels(sheet: Any, layout: Settings) -> dict[tuple[str, str], Any]:
    """By the names of their two axes. The axes' domains give the grid."""
    uprights = dict.fromkeys(["y", *("y" + key[5:] for key in layout if key.startswith("yaxis"))])
    pairs = [
        (settings.get("anchor", "x"), name)
        for name in uprights
        if not (settings := _settings(layout, name)).get("overlaying")
    ]
    domains = {
        name: tuple(_settings(layout, name).get("domain", (0, 1))) for p in pairs for name in p
    }
    columns = sorted({domains[across] for across, _ in pairs})
    rows = sorted({domains[up] for _, up in pairs}, reverse=True)
    grid = sheet.add_gridspec(len(rows), len(columns), height_ratios=[b - a for a, b in rows])
    return {
        (across, up): sheet.add_subplot(
            grid[rows.index(domains[up]), columns.index(domains[across])]
        )
        for across, up in pairs
    }


def _finish(axes: Any, letter: str, settings: Settings, has_words: bool) -> None:
    axis, is_log = getattr(axes, f"{letter}axis"), settings.get("type") == "log"
    _set_range(axes, letter, settings)
    if settings.get("scaleanchor"):
        axes.set_aspect("equal", adjustable="box" if settings.get("range") else "datalim")
    if settings.get("zeroline"):
        (axes.axvline if letter == "x" else axes.axhline)(0, color=LIGHT["faint"], linewidth=0.5)
    if not settings.get("showline", True) or not settings.get("visible", True):
        axes.spines["bottom" if letter == "x" else "left"].set_visible(False)
        axis.set_tick_params(length=0)
    axis.set_visible(settings.get("visible", True))
    if settings.get("tickvals") is not None:
        axis.set_ticks(settings["tickvals"])
    elif not is_log:
        axis.set_major_locator(MaxNLocator(settings.get("nticks", 6), steps=[1, 2, 5, 10]))
    elif math.log10(max(axis.get_view_interval()) / min(axis.get_view_interval())) < _NARROW_LOG:
        axis.set_major_locator(LogLocator(subs=(1, 2, 5)))
    axis.set_minor_formatter(NullFormatter())
    if not (has_words and settings.get("showticklabels", True)):
        axis.set_major_formatter(NullFormatter())
    elif "ticktext" in settings:
        axis.set_ticklabels(list(map(words_of, settings["ticktext"])))
    else:
        axis.set_major_formatter(FuncFormatter(_tick))
    title = settings.get("title", {})
    colour = title.get("font", {}).get("color", LIGHT["ink"])
    axis.set_label_text(words_of(title.get("text", "")) * has_words, color=colour)


def _set_range(axes: Any, letter: str, settings: Settings) -> None:
    set_ends, ends = getattr(axes, f"set_{letter}lim"), settings.get("range")
    if ends is not None:
        set_ends([10.0**end for end in ends] if settings.get("type") == "log" else list(ends))
    elif settings.get("rangemode") == "tozero":
        low, high = getattr(axes, f"get_{letter}lim")()
        set_ends(min(low, 0), max(high, 0), auto=None)


def _tick(value: float, _position: object) -> str:
    digits, _, exponent = number(value, _TICK_DIGITS).partition("e")
    factor = "" if digits == "1" else f"{digits}×"
    return f"{factor}10{exponent.translate(_RAISED)}" if exponent else digits


def _decorate(axes: Any, layout: Settings) -> None:
    """Shaded stretches, and words above the plot. A line that follows a slider is left out."""
    for shape in layout.get("shapes", ()):
        if shape.get("type") == "rect":
            fill = {"facecolor": shape["fillcolor"], "alpha": shape["opacity"]}
            axes.axvspan(shape["x0"], shape["x1"], linewidth=0, **fill)
    for note in layout.get("annotations", ()):
        side = "right" if note["x"] > 0.5 else "left"
        axes.set_title(words_of(note["text"]), loc=side, color=note["font"]["color"])


def _space(sheet: Any, scene: Settings, pen: Pen) -> Any:
    eye = merged(template()["layout"]["scene"]["camera"], scene.get("camera", {}))["eye"]
    axes = sheet.add_subplot(projection="3d", computed_zorder=False)
    bearing, height = (
        math.atan2(eye["y"], eye["x"]),
        math.atan2(eye["z"], math.hypot(eye["x"], eye["y"])),
    )
    axes.view_init(math.degrees(height), math.degrees(bearing))
    axes.set_box_aspect((1, 1, 0.85), zoom=1.02)
    for letter in "xyz":
        axis, settings = getattr(axes, f"{letter}axis"), scene.get(f"{letter}axis", {})
        _set_range(axes, letter, settings)
        axis.set_major_locator(MaxNLocator(4, steps=[1, 2, 5, 10]))
        axis.set_major_formatter(FuncFormatter(_tick))
        axis.set_label_text(words_of(settings.get("title", {}).get("text", "")))
        axis.set_pane_color((1, 1, 1, 0))
        axis.set_tick_params(pad=-0.3 * pen.font_size)
        axis.labelpad = -0.6 * pen.font_size
    return axes
