"""Show how the table was understood, with a way to correct each part of that."""

from collections.abc import Mapping
from contextlib import suppress
from typing import Any

from dash import dcc, html

from ecoepi.errors import InputError
from ecoepi.formats.tables import headings
from ecoepi.formats.tables.questions import Question
from ecoepi.formats.tables.series import MAX_EXPERIMENTS, POOLED
from ecoepi.formats.tables.table import Table
from ecoepi.web.components import Child, action, attributes, hint, options, table, typed
from ecoepi.web.views.data.choices import KEEP, WIDE, Data, fingerprint
from ecoepi.wording import tables as words

_ROWS_SHOWN, _COLUMNS_SHOWN = 5, 12
_MOST_SERIES_LISTED = 40
_MOST_LEVELS = 60  # of a column by which rows may be chosen
_DECIMALS = {"": "as the cells show", ".": "a point", ",": "a comma"}
_DATES = {"": "as the cells show"} | {f"{k}-first": f"{k} first" for k in ("day", "month", "year")}


def _select(part: str, label: str, choices: Mapping[str, str], chosen: str) -> Child:
    # A new id gives a new element, so that a list never shows what was chosen for another table.
    name = f"read-{fingerprint(repr((part, choices, chosen)))}"
    select = html.Select(options(choices, chosen), id=name, **typed({"do": "read", "part": part}))
    return html.Label([html.Span(label), select], className="choice")


def _field(
    change: Mapping[str, str], label: str, text: str, placeholder: str, **more: Any
) -> Child:
    name = f"data-field-{fingerprint(repr((change, text)))}"
    field = dcc.Input(id=name, value=text, placeholder=placeholder, autoComplete="off", **more)
    return html.Label([html.Span(label), field], className="choice", **typed(change))


def question(data: Data, error: InputError) -> list[Child]:
    """What stops the table from being read, with the answers where it has some."""
    if not isinstance(error, Question):
        return [html.P(str(error), className="problem", role="alert")]
    answers = [(error.option, key, f"Read it as {text}") for key, text in error.answers.items()]
    if error.option == "time":
        answers = [("time", name, name) for name in error.answers]
    if error.option == "experiments":
        column = next(iter(error.answers))
        levels = list(dict.fromkeys(data.table.labels(column)))[:MAX_EXPERIMENTS]
        answers = [(KEEP + column, level, f"Only {level}") for level in levels]
        answers += [("experiments", column, "Fit all, each with its own start")]
        answers += [("experiments", POOLED, "They are replicates")]
    buttons = [action(label, {"do": "read", "part": p, "text": key}) for p, key, label in answers]
    return [html.P(error.question, role="alert"), html.Div(buttons, className="tools")]


def measures(data: Data) -> list[Child]:
    """A field for each series. It offers the variables, and takes any expression."""
    try:
        observe = data.observe
    except InputError:
        return []
    names = data.model.variable_names
    offered = html.Datalist(
        [html.Option(value=text) for text in (*names, *(f"new({n})" for n in names))],
        id="measurable",
    )
    fields = [
        _field({"do": "measure", "name": name}, name, text, "not used", list="measurable")
        for name, text in list(observe.items())[:_MOST_SERIES_LISTED]
    ]
    advice = None if any(observe.values()) else hint(words.how_to_match(names))
    return [
        html.H3("What each series measures"),
        html.Div(fields, className="measures"),
        advice,
        offered,
    ]


def understood(data: Data) -> list[Child]:
    try:
        own = data.table
    except InputError:
        return []
    notes, time, long, origin = list(own.notes), data.said.get("time", ""), None, ""
    with suppress(InputError):
        time, long = data.arrangement.time, data.arrangement.long
        if shown := data.shown:
            found, notes = shown.measurements, shown.notes
            origin = found.moment(next(iter(found.origins)))
            counts = {one.label: len(one.values) for one in shown.series}
            notes = [words.summary(len(own.row_numbers), counts), *notes]
    sources = [data.example.source] if data.example else [data.said.get("opened", "")]
    return [
        *(hint(note) for note in (*sources, *notes) if note),
        html.Div(_controls(data, time, long, origin), className="tools reading"),
        _first_rows(own),
    ]


def _controls(data: Data, time: str, long: tuple[str, str] | None, origin: str) -> list[Child]:
    own, said = data.table, data.said
    kinds = own.kinds
    labelled = [name for name in own.names if kinds[name] == "labels"]
    numeric = {name: name for name in own.names if kinds[name] == "numbers" and name != time}
    levels = {
        name: found
        for name in own.names
        if name in labelled
        or headings.names_experiments(name)
        or name in data.model.parameter_names
        if 1 < len(found := list(dict.fromkeys(own.labels(name)))) <= _MOST_LEVELS
        if name not in (time, *(long or ()))
    }
    controls = [
        _select("time", "Time", ({} if time else {"": "choose"}) | {n: n for n in own.names}, time),
        _field(
            {"do": "read", "part": "start"},
            "t = 0 at",
            str(data.reading.start or ""),
            origin or "the first row",
        ),
    ]
    if labelled:
        choices = {WIDE: "the headings"} | {name: f"the column {name}" for name in labelled}
        controls.append(_select("names", "Series are named by", choices, long[0] if long else WIDE))
    if long:
        controls.append(_select("values", "Values", numeric, long[1]))
    for name, found in list(levels.items())[:_COLUMNS_SHOWN]:
        choices = {"": "all rows"} | {level: level for level in found if level}
        controls.append(_select(KEEP + name, name, choices, said.get(KEEP + name, "")))
    if levels:
        choices = {"": "ask if unclear", POOLED: "none: pool the rows"} | {
            n: f"by {n}" for n in levels
        }
        controls.append(_select("experiments", "Experiments", choices, said.get("experiments", "")))
    if "decimal" in said or own.has_ambiguous_numbers:
        controls.append(_select("decimal", "Decimal sign", _DECIMALS, said.get("decimal", "")))
    if "dates" in said:
        controls.append(_select("dates", "Dates", _DATES, said["dates"]))
    return controls


def _first_rows(own: Table) -> Child:
    names = own.names[:_COLUMNS_SHOWN]
    rows = [
        [str(number), *(own.columns[name][k] for name in names)]
        for k, number in enumerate(own.row_numbers[:_ROWS_SHOWN])
    ]
    shown = table(["Row", *names], rows, "first-rows")
    return html.Div(shown, role="group", **attributes(aria_label="The first rows"))
