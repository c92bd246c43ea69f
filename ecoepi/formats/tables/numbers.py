"""Numbers as people type them, with either decimal sign and any mark between thousands."""

import re
import unicodedata
from collections.abc import Iterable

import numpy as np
from numpy.typing import NDArray

from ecoepi.formats.tables.headings import vocabulary
from ecoepi.numerics.arrays import Array

POINT, COMMA = ".", ","

_MISSING = vocabulary(
    "na n/a n.a. n.a nan null none nil nd n.d. n/d <na> nat missing k.a. \\n "
    "- -- --- – — . .. ... ? * "
    "#n/a #na #nv #n/d #div/0! #value! #ref! #num! #name? #null! #wert! #zahl!"
) | {"", "no data", "not available", "not recorded", "not measured"}
_SIGNS = str.maketrans({"−": "-", "–": "-", "’": "'", "٫": "."})
_SPACED = re.compile(r"[-+]?[1-9]\d{0,2}(?:[ ']\d{3})+(?:[.,]\d+)?")
_UNGROUPED = re.compile(r"[-+]?(?:\d+[.,]?\d*|[.,]\d+)(?:e[-+]?\d+)?")
_EITHER_WAY = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")
_GROUPED = {  # by the decimal sign; lakhs are grouped in twos
    POINT: re.compile(r"[-+]?[1-9]\d{0,2}(?:(?:,\d{3})+|(?:,\d\d)+,\d{3})(?:\.\d*)?"),
    COMMA: re.compile(r"[-+]?[1-9]\d{0,2}(?:\.\d{3})+(?:,\d*)?"),
}
_TIMES_TEN = re.compile(r"\s*[x×*·]\s*10\^\(?([-+]?\d+)\)?$")
_RAISED = re.compile("[⁻⁰¹²³⁴-⁹]+")
_LONGEST_NUMBER = 60
_MISSING_CODES = (-99, -999, -9999, -99999, -99.9, -99.99, -999.9, -9999.9)


def is_missing(cell: str) -> bool:
    return cell.lower() in _MISSING


def _tidied(cell: str) -> str:
    if not cell.isascii():
        cell = unicodedata.normalize("NFKC", _RAISED.sub(r"^\g<0>", cell)).translate(_SIGNS)
    cell = cell.lower().removesuffix("%").rstrip()
    if "^" in cell:
        cell = _TIMES_TEN.sub(r"e\1", cell)
    return re.sub("[ ']", "", cell) if _SPACED.fullmatch(cell) else cell


def is_number(cell: str) -> bool:
    return read_number(cell, POINT) is not None


def is_ambiguous(cell: str) -> bool:
    """As 1,234 is: a little over one, or over a thousand."""
    return bool(_EITHER_WAY.fullmatch(_tidied(cell)))


def read_number(cell: str, decimal: str) -> float | None:
    """None for what is no number. `decimal` decides only what `is_ambiguous`."""
    if len(cell) > _LONGEST_NUMBER:
        return None
    text = _tidied(cell)
    if _EITHER_WAY.fullmatch(text):
        sign = decimal
    elif _UNGROUPED.fullmatch(text):
        sign = COMMA if COMMA in text else POINT
    elif (sign := next((s for s, form in _GROUPED.items() if form.fullmatch(text)), "")) == "":
        return None
    value = float(text.replace(POINT if sign == COMMA else COMMA, "").replace(COMMA, POINT))
    return value / 100 if cell.endswith("%") else value


def decimal_signs(cells: Iterable[str]) -> set[str]:
    """Those that the cells prove. A cell with an exponent proves nothing: see `exact_text`."""
    signs = set()
    for cell in set(cells):
        if (POINT not in cell and COMMA not in cell) or len(cell) > _LONGEST_NUMBER:
            continue
        text = _tidied(cell)
        if "e" in text or _EITHER_WAY.fullmatch(text) or text[-1] in ".,":
            continue
        if _UNGROUPED.fullmatch(text):
            signs.add(COMMA if COMMA in text else POINT)
        else:
            signs |= {sign for sign, form in _GROUPED.items() if form.fullmatch(text)}
    return signs


def exact_text(value: float, is_among_typed: bool = False) -> str:
    """A stored number as a cell that has one reading.

    Among numbers that were typed as text, it must not pass for a sign of their decimal mark.
    """
    text = repr(float(value)).removesuffix(".0")
    is_marked = POINT in text and "e" not in text and (is_among_typed or is_ambiguous(text))
    return text + "e0" * is_marked


def are_codes(values: Array) -> NDArray[np.bool_]:
    """For "missing", as -999 is among values that are otherwise never negative."""
    found = np.isin(values, _MISSING_CODES)
    return (
        found if (values[~found] >= 0).any() and not (values[~found] < 0).any() else found & False
    )
