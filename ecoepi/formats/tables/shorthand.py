"""Write out a column of times that is in a code, or that gives each time only once."""

from dataclasses import replace
from itertools import pairwise

from ecoepi.formats.tables import coded_times, headings, roles
from ecoepi.formats.tables.questions import Question
from ecoepi.formats.tables.reading import MISSING, REPEATED, Reading
from ecoepi.formats.tables.table import Table
from ecoepi.wording import tables as words


def written_out(table: Table, time: str, reading: Reading) -> Table:
    clocks = roles.clocks(table, time)
    for clock in clocks:
        table = _decoded(table, clock, coded_times.code_of(reading.dates))
    if len(clocks) > 1 or time in table.parts:
        return table
    return _carried_down(table, time, reading.blanks)


def _with(table: Table, time: str, cells: list[str], note: str) -> Table:
    return replace(table, columns=table.columns | {time: cells}, notes=(*table.notes, note))


def _decoded(table: Table, time: str, code: str | None) -> Table:
    cells = table.columns[time]
    if code == coded_times.NUMBERS or time in table.parts:
        return table
    if not (codes := coded_times.possible(time, cells)):
        return table
    cell = next(iter(next(iter(codes.values()))))
    if code is None or code not in codes:
        answers = {own: words.CODES[own] for own in (*codes, coded_times.NUMBERS)}
        question = words.coded(table.place(time, cells.index(cell)), cell, list(codes))
        raise Question(question, "dates", answers)
    note = words.decoded(time, cell, codes[code][cell])
    table = replace(table, coded=(*table.coded, time))
    return _with(table, time, [codes[code].get(own, own) for own in cells], note)


def _carried_down(table: Table, time: str, blanks: str | None) -> Table:
    """A few blank times are just missing. Blanks under most times are a way of writing."""
    cells, filled = table.columns[time], table.labels(time)
    starts = [k + 1 for k, (cell, below) in enumerate(pairwise(cells)) if cell and not below]
    is_habit = len(starts) > 1 and 2 * len(starts) >= sum(map(bool, cells))
    if not is_habit or blanks == MISSING:
        return table
    if blanks != REPEATED and not _are_told_apart(table, filled):
        question = words.blank_times(table.place(time, starts[0]))
        raise Question(question, "blanks", words.BLANK_TIMES)
    return _with(table, time, filled, words.carried_down(time))


def _are_told_apart(table: Table, times: list[str]) -> bool:
    """Whether the rows at each of these times are the same few replicates or treatments."""
    names = [
        name
        for name, kind in table.kinds.items()
        if kind == "labels" or headings.names_replicates(name) or headings.names_experiments(name)
    ]
    labels = table.joint_labels(names)
    is_each_once = len(set(zip(times, labels, strict=True))) == len(times)
    in_one_block = sum(a != b for a, b in pairwise(times)) < len(set(times))
    return is_each_once and in_one_block and 2 * len(set(labels)) <= len(times)
