"""How a result shows itself in a notebook."""

from collections.abc import Iterable, Sequence
from html import escape
from typing import TYPE_CHECKING, Any, TypeVar

if TYPE_CHECKING:
    import pandas as pd

_MOST_ROWS = 40  # a longer table shows its two ends
_ROWS_AT_THE_ENDS = 10

Row = TypeVar("Row")


class Tabular:
    """A result that is a table. A notebook shows it under its caption, with all text escaped."""

    def to_frame(self) -> "pd.DataFrame":
        raise NotImplementedError

    def caption(self) -> str:
        return ""

    def shown_frame(self) -> "pd.DataFrame":
        """For a result whose summary says more than its rows."""
        return self.to_frame()

    def _repr_html_(self) -> str:
        frame, caption = self.shown_frame(), self.caption()
        table = frame.map(_cell).to_html(
            index=frame.index.name is not None or frame.index.dtype.kind != "i",
            max_rows=_ROWS_AT_THE_ENDS if len(frame) > _MOST_ROWS else None,
            show_dimensions="truncate",
            border=0,
        )
        parts = [f"<p>{escape(caption)}</p>"] * bool(caption) + [table] * bool(len(frame))
        # These classes keep Jupyter from typesetting a $ in a name or a note.
        return f'<div class="tex2jax_ignore mathjax_ignore">{"".join(parts)}</div>'


class Rows(Tabular, list[Row]):
    """A list of results, with `notes` on what it leaves out."""

    def __init__(self, rows: Iterable[Row] = (), notes: Iterable[str] = ()) -> None:
        super().__init__(rows)
        self.notes = tuple(notes)

    def caption(self) -> str:
        return " ".join(self.notes)


def frame_of(rows: Iterable[Sequence[Any]], columns: Sequence[str]) -> "pd.DataFrame":
    import pandas as pd  # slow to import, and the dashboard never needs it

    return pd.DataFrame(list(rows), columns=list(columns))


def _cell(value: Any) -> str:
    if isinstance(value, complex):
        return f"{value.real:.4g}{value.imag:+.4g}i" if value.imag else f"{value.real:.4g}"
    if isinstance(value, float):
        return "" if value != value else f"{value:.6g}"
    if isinstance(value, list | tuple) or getattr(value, "ndim", None):
        return ", ".join(map(_cell, value))
    return "" if value is None else str(value)
