"""Show how the table was understood, with a way to correct each part of that."""

from collections.abc import Mapping
from contextlib import suppress

from dash import html

from ecoepi.analysis.fitting.observables import NEW_CASES, TOTAL_CASES
from ecoepi.errors import InputError
from ecoepi.figures.traces import label
from ecoepi.formats.tables import headings
from ecoepi.formats.tables.questions import Question
from ecoepi.formats.tables.reading import POOLED
from ecoepi.formats.tables.series import MAX_EXPERIMENTS
from ecoepi.formats.tables.table import Table
from ecoepi.model.definition import Model
from ecoepi.model.notation import listed
from ecoepi.web.components import (
    Child,
    Children,
    action,
    attributes,
    field,
    hint,
    options,
    table,
    typed,
)
from ecoepi.web.scene import Scene
from ecoepi.web.scene.links import TABLE
from ecoepi.web.views.data.choices import (
    A_FORMULA,
    FORMULA_FOR,
    KEEP,
    WIDE,
    Data,
    fingerprint,
    sheets_in,
)
from ecoepi.web.views.data.plot import colours_of, dotted
from ecoepi.wording import tables as words
from ecoepi.wording.fitting import KINDS_OF_CASES, left_aside

_ROWS_SHOWN, _COLUMNS_SHOWN = 5, 12
_MOST_SERIES_LISTED = 40
_MOST_CROSSED = 3  # columns of treatments that are offered together
_MOST_LEVELS = 60  # of a column by which rows may be chosen
_DECIMALS = {"": "as the cells show", ".": "a point", ",": "a comma"}
_ASKED = {  # the parts that show once they have been answered: a label, and the choices
    "dates": ("Dates", {f"{k}-first": f"{k} first" for k in ("day", "month", "year")}
              | {"iso-weeks": "ISO weeks", "epi-weeks": "epidemiological weeks"} | words.CODES),
    "order": ("Falling times", {"continued": "go on", "sorted": "are as written"}),
    "blanks": ("Blank times", {"repeated": "repeat the one above", "missing": "are missing"}),
    "gaps": ("Absent counts", {"missing": "are missing", "included": "are in the next row"}),
    "extra": ("No heading has", {"first": "the first column", "last": "the last column"}),
}  # fmt: skip


def _select(
    request: Mapping[str, str], title: Children, choices: Mapping[str, str], chosen: str
) -> Child:
    # A new id gives a new element, so that a list never shows what was chosen for another table.
    name = f"read-{fingerprint(repr((request, choices, chosen)))}"
    select = html.Select(options(choices, chosen), id=name, **typed(request))
    return html.Label([html.Span(title), select], className="choice")


def _part(part: str, title: str, choices: Mapping[str, str], chosen: str) -> Child:
    return _select({"do": "read", "part": part}, title, choices, chosen)


def question(data: Data, error: InputError) -> list[Child]:
    """What stops the table from being read, with the answers where it has some."""
    if not isinstance(error, Question):
        return [html.P(str(error), className="problem", role="alert")]
    answers = [(error.option, key, f"Read it as {text}") for key, text in error.answers.items()]
    if error.option == "time":
        answers = [("time", name, name) for name in error.answers]
    if error.option == "experiments":
        column, (apart, pooled) = error.columns[0], error.answers
        levels = [level for level in dict.fromkeys(data.table.labels(column)) if level]
        named = f"{column} " * (len(error.columns) > 1 or data.table.kinds[column] != "labels")
        answers = [(KEEP + column, own, f"Only {named}{own}") for own in levels[:MAX_EXPERIMENTS]]
        answers += [("experiments", apart, "Fit all, each with its own start")]
        answers += [("experiments", pooled, "They are replicates")]
    buttons = [action(text, {"do": "read", "part": p, "text": key}) for p, key, text in answers]
    if error.option == "observe":
        buttons = [
            action(
                text[:1].upper() + text[1:],
                {"do": "measure", "name": error.columns[0], "text": key},
            )
            for key, text in error.answers.items()
        ]
    return [html.P(error.question, role="alert"), html.Div(buttons, className="tools answers")]


def sheet_choice(scene: Scene) -> Child:
    if not (sheets := sheets_in(scene)):
        return None
    chosen = next(name for name, (text, _) in sheets.items() if text == scene.options[TABLE])
    return _select({"do": "sheet"}, "Sheet", {name: name for name in sheets}, chosen)


def measures(scene: Scene, data: Data) -> list[Child]:
    """A list for each series. Its last entry brings a field that takes any expression."""
    try:
        observe = data.observe
    except InputError:
        return []
    offered, tints = _measurable(data.model), colours_of(scene, data)
    rows: list[Child] = []
    for name, text in list(observe.items())[:_MOST_SERIES_LISTED]:
        request = {"do": "measure", "name": name}
        is_formula = text not in offered or scene.options.get(FORMULA_FOR) == name
        rows.append(
            _select(
                request, dotted(name, tints.get(name)), offered, A_FORMULA if is_formula else text
            )
        )
        if is_formula:
            rows += [
                field(request, f"{name} =", text, ""),
                hint(words.formulas(data.model.variable_names)),
            ]
    advice = None if any(observe.values()) else hint(words.HOW_TO_MATCH)
    return [html.H3("What each series measures"), advice, html.Div(rows, className="measures")]


def _measurable(model: Model) -> dict[str, str]:
    """By formula, the words that the page uses for it."""
    offered = {"": "not used"} | {variable.name: label(variable) for variable in model.variables}
    for species in dict.fromkeys(v.species for v in model.variables if v.species):
        if len(classes := [v.name for v in model.variables if v.species == species]) > 1:
            offered[" + ".join(classes)] = f"{species}, all classes ({' + '.join(classes)})"
    if model.has_disease:
        offered |= {NEW_CASES: KINDS_OF_CASES[0], TOTAL_CASES: "a running total of cases"}
    return offered | {A_FORMULA: "a formula…"}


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
            notes += [left_aside(found.idle)] if found.idle else []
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
    treatments = said.get("experiments", "").split(",")
    levels = {
        name: found
        for name in own.names
        if name in labelled
        or headings.names_experiments(name)
        or name in (*data.model.parameter_names, *treatments)
        or KEEP + name in said
        if 1 < len(found := list(dict.fromkeys(own.labels(name)))) <= _MOST_LEVELS
        if name not in (time, *(long or ()))
    }
    controls = [
        _part("time", "Time", ({} if time else {"": "choose"}) | {n: n for n in own.names}, time),
        field(
            {"do": "read", "part": "start"},
            "t = 0 at",
            str(data.reading.start or ""),
            origin or "the first row",
        ),
        field({"do": "read", "part": "end"}, "Fit up to", said.get("end", ""), "the last row"),
    ]
    if labelled:
        choices = {WIDE: "the headings"} | {name: f"the column {name}" for name in labelled}
        controls.append(_part("names", "Series are named by", choices, long[0] if long else WIDE))
    if long:
        controls.append(_part("values", "Values", numeric, long[1]))
    for name, found in list(levels.items())[:_COLUMNS_SHOWN]:
        choices = {"": "all rows"} | {level: level for level in found if level}
        controls.append(_part(KEEP + name, name, choices, said.get(KEEP + name, "")))
    if levels or "experiments" in said:
        choices = {"": "ask if unclear", POOLED: "none: pool the rows"} | {
            n: f"by {n}" for n in levels
        }
        if 1 < len(levels) <= _MOST_CROSSED:
            choices[",".join(levels)] = f"by {listed(list(levels))}"
        if (chosen := said.get("experiments", "")) not in choices:
            choices[chosen] = f"by {listed([name for name in treatments if name != POOLED])}"
        controls.append(_part("experiments", "Experiments", choices, chosen))
    if "decimal" in said or own.has_ambiguous_numbers:
        controls.append(_part("decimal", "Decimal sign", _DECIMALS, said.get("decimal", "")))
    for part, (title, choices) in _ASKED.items():
        if part in said:
            controls.append(_part(part, title, {"": "ask if unclear"} | choices, said[part]))
    return controls


def _first_rows(own: Table) -> Child:
    names = own.names[:_COLUMNS_SHOWN]
    rows = [
        [str(number), *(own.columns[name][k] for name in names)]
        for k, number in enumerate(own.row_numbers[:_ROWS_SHOWN])
    ]
    shown = table(["Row", *names], rows, "first-rows")
    return html.Div(shown, role="group", **attributes(aria_label="The first rows"))
