"""A figure with its key and its caption, as the bytes of a file."""

import io
import textwrap
import threading
import warnings
from collections.abc import Mapping, Sequence
from typing import Any

import matplotlib
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure as Sheet

from ecoepi.figures.figure import Figure, Trace
from ecoepi.figures.palette import LIGHT
from ecoepi.figures.printing.axes import draw_on
from ecoepi.figures.printing.marks import Pen, words_of
from ecoepi.figures.sizes import Size

_INCH = 25.4  # millimetres
_LETTER_WIDTH = 0.55  # in sizes of the type
_SMALLER = 0.875  # the type of ticks, of the key and of the caption
_MOST_COLUMNS = 6
_drawing = threading.Lock()  # Matplotlib's settings are those of the whole process


def printed(
    figure: Figure, key: Mapping[str, Trace], caption: Sequence[str], size: Size, kind: str
) -> bytes:
    """`kind` is "pdf", "svg" or "png". The same figure always gives the same bytes."""
    file, pen = io.BytesIO(), Pen(size.font_size)
    undated = {"pdf": {"CreationDate": None}, "svg": {"Date": None}}.get(kind, {})
    with _drawing, matplotlib.rc_context(_style(size.font_size)), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph|constrained_layout|Data has no positive")
        sheet = Sheet((size.width / _INCH, size.height / _INCH), layout="constrained")
        FigureCanvasAgg(sheet)
        draw_on(sheet, figure, pen)
        room = _add_key(sheet, key, pen) if key else 0
        if size.has_caption:
            _add_caption(sheet, caption, pen)
        else:  # a journal fixes only the width
            sheet.set_figheight(sheet.get_figheight() + room)
        sheet.savefig(file, format=kind, dpi=size.dots, metadata=undated)
    return file.getvalue()


def _style(font_size: float) -> dict[Any, Any]:
    line = font_size / 16
    # Not the user's own style. A backend that was set here would outlast the context.
    usual = {k: matplotlib.rcParamsDefault[k] for k in matplotlib.rcParamsDefault if k != "backend"}
    return usual | {
        "font.size": font_size,
        "text.parse_math": False,  # a label stays text, whatever it holds
        "text.color": LIGHT["ink"],
        "pdf.fonttype": 42,  # journals refuse Type 3
        "svg.fonttype": "none",
        "svg.hashsalt": "ecoepi",
        "path.simplify_threshold": 0.01,
        "axes.spines.top": False,
        "axes.spines.right": False,
        "axes.linewidth": line,
        "axes.titlesize": _SMALLER * font_size,
        "grid.color": LIGHT["rule"],
        "grid.linewidth": line,
        **{f"{axis}tick.labelsize": _SMALLER * font_size for axis in "xy"},
        **{f"{axis}tick.{kind}.width": line for axis in "xy" for kind in ("major", "minor")},
        **{f"{axis}tick.major.size": 0.35 * font_size for axis in "xy"},
    }


def _letters_across(sheet: Any, font_size: float) -> int:
    return int(72 * sheet.get_figwidth() / (_LETTER_WIDTH * font_size))


def _add_key(sheet: Any, key: Mapping[str, Trace], pen: Pen) -> float:
    """In as few rows as fit. Gives its height in inches."""
    size = _SMALLER * pen.font_size
    names = [textwrap.fill(words_of(name), _letters_across(sheet, size) - 6) for name in key]
    samples = list(map(pen.sample, key.values()))
    spacing = {
        "handlelength": 1.5,
        "handletextpad": 0.4,
        "columnspacing": 0.9,
        "labelspacing": 0.25,
    }
    for columns in range(min(len(key), _MOST_COLUMNS), 0, -1):
        legend = sheet.legend(
            samples, names, loc="outside upper center", ncols=columns, fontsize=size,
            frameon=False, borderpad=0, borderaxespad=0.2, **spacing,
        )  # fmt: skip
        box = legend.get_window_extent()
        if columns == 1 or box.width <= 0.98 * sheet.bbox.width:
            break
        legend.remove()
    return float(box.height / sheet.dpi)


def _add_caption(sheet: Any, caption: Sequence[str], pen: Pen) -> None:
    size = min(_SMALLER * pen.font_size, 10)
    lines = [
        line for text in caption for line in textwrap.wrap(text, _letters_across(sheet, size) - 4)
    ]
    if lines:
        sheet.supxlabel("\n".join(lines), x=0.01, ha="left", fontsize=size, color=LIGHT["muted"])
