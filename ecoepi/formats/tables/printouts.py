"""Take away what R and pandas print around a table, and refuse one that they cut short."""

import re

from ecoepi.errors import InputError
from ecoepi.wording import tables as words

_OUTPUT = re.compile(r"\s*#[#>](?: |$)")  # knitr's and reprex's mark on each line
_TWO_NUMBERS = re.compile(r"\d[\s,;|]+[-+.]?\d")
_TYPES = re.compile(r"\s*+(?:<(?!NA>)[\w:]++>\s*+)++|Key: <.*>\s*+")
_COUNTED = re.compile(r"^(\s*+\d++):(?=\s)")  # data.table's row numbers
_DOTS = re.compile(r"\s*+\.{2,3}+(?:\s++\.{2,3}+)++\s*+|\s*+(?:\.\.\.|…|⋮)\s*+")
_OMITTED = re.compile(r"# (?:ℹ|i|…|\.\.\.)(?: with)? [\d,]+ more (?:row|variable)| ?\[ reached ")
_SHAPE = re.compile(r"\[\d+ rows x \d+ columns\]")
_STAMP = re.compile(r"\d{4}-\d\d-\d\d \d\d:\d\d\S*|-?\d+ days(?: \+?\d\d:\d\d\S*)?(?=\s|$)")
_SERIES_END = re.compile(r"(?:Freq: \S+, )?(?:Name: (.+), )?dtype: \S+\s*")
_FEWEST_LINES = 3
INNER_SPACE = "\ue000"  # stands for a space within a cell, where spaces part the cells


def plain_lines(lines: list[str]) -> list[str]:
    """Each keeps its number, and the cells keep their alignment."""
    marked = [bool(_OUTPUT.match(line)) for line in lines]
    with_numbers = [own for own, x in zip(marked, lines, strict=True) if _TWO_NUMBERS.search(x)]
    if sum(marked) >= _FEWEST_LINES and with_numbers and all(with_numbers):
        lines = [
            _OUTPUT.sub("", line, count=1) if is_output else line and f"# {line}"
            for is_output, line in zip(marked, lines, strict=True)
        ]
    counted = [k for k, line in enumerate(lines) if _COUNTED.match(line)]
    is_data_table = len(counted) > 1 and lines[counted[0]].split()[0] == "1:"
    has_shape = any(map(_SHAPE.match, lines))
    for k, line in enumerate(lines):
        lacks_rows = is_data_table and counted[0] < k < counted[-1] and line.strip() == "---"
        lacks_columns = has_shape and " ... " in line
        if lacks_rows or lacks_columns or _DOTS.fullmatch(line) or _OMITTED.match(line):
            raise InputError(words.truncated(k + 1))
    if is_data_table:
        lines = [_COUNTED.sub(r"\1 ", line) for line in lines]
    return _with_stamps_whole(_series_as_table(["" if _TYPES.fullmatch(x) else x for x in lines]))


def _series_as_table(lines: list[str]) -> list[str]:
    """pandas prints the name of a Series under it, and that of its index above."""
    filled = [k for k, line in enumerate(lines) if line.strip()]
    if len(filled) < _FEWEST_LINES or not (end := _SERIES_END.fullmatch(lines[filled[-1]])):
        return lines
    first, lines = filled[0], lines[: filled[-1]]
    if not re.match(r"\s*[-+]?\d", lines[first]):
        lines[first] = f'"{lines[first].strip()}" "{end[1] or "value"}"'
    return lines


def _with_stamps_whole(lines: list[str]) -> list[str]:
    """A date with its clock, or "2 days 06:00:00", is one cell unless its parts have headings."""
    at = next((k for k, line in enumerate(lines) if _STAMP.search(line)), 0)
    heading = next((line for line in lines[:at] if line.strip()), "")
    if not heading or re.search(r"[,;|\t]", lines[at]) or not (stamp := _STAMP.search(lines[at])):
        return lines
    spans = [word.span() for word in re.finditer(r"\S+", heading)]
    over_it = sum(start < stamp.end() and end > stamp.start() for start, end in spans)
    if over_it > 1 and len(lines[at].split()) <= len(spans) + heading.startswith(" "):
        return lines
    return [_STAMP.sub(lambda found: found[0].replace(" ", INNER_SPACE), line) for line in lines]
