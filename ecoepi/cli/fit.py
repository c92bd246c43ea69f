"""`ecoepi fit`."""

import argparse
import sys
from typing import Any

from ecoepi.analysis.fitting.estimate import fit
from ecoepi.analysis.fitting.examples import examples
from ecoepi.analysis.fitting.likelihood import ERRORS, SPREADS
from ecoepi.analysis.fitting.results import Fit
from ecoepi.cli.arguments import Commands, add_command, read_number, read_setup
from ecoepi.cli.output import print_json, print_note, print_rows
from ecoepi.errors import InputError, shorten
from ecoepi.export.fits import HEADINGS, estimate_rows, fit_document
from ecoepi.formats.tables.questions import Question
from ecoepi.formats.tables.reading import CHOICES
from ecoepi.wording.fitting import reading

_PASSED_ON = ("time", "end", "spread", "long", "experiments", "sheet", "encoding", "seed", *CHOICES)


def register(commands: Commands) -> None:
    parser = add_command(
        commands, "fit", "estimate parameters from a table of data", run, with_initial=True,
        formats=("table", "csv", "json", "methods"),
    )  # fmt: skip
    parser.epilog = "For an example, give only its name: hudson-bay or school-influenza."
    parser.add_argument(
        "data", nargs="?", help="a CSV, .xlsx, .xls or .ods file; - for standard input"
    )
    many: dict[str, Any] = {"action": "extend", "nargs": "+", "default": []}
    add = parser.add_argument
    add("--free", metavar="NAME", help="what to estimate, such as a b 'x(0)'", **many)
    add(
        "--observe",
        metavar="COLUMN=FORMULA",
        help="such as Hare=x, 'Cases=new(I)' or 'Beds=0.3*I(t - 3)'",
        **many,
    )
    add("--time", metavar="COLUMN")
    add("--start", help="the time or date of t = 0 (default: the earliest row's)")
    add("--end", help="the last time or date to use")
    add("--spread", choices=SPREADS, help="of the errors: shared (default), or one for each series")
    add("--error", choices=ERRORS, help="(default: normal)")
    add("--bounds", metavar="NAME=LOW:HIGH", help="either end may be left out", **many)
    add("--where", metavar="COLUMN=VALUE", help="keep only these rows", **many)
    add("--long", nargs=2, metavar=("NAMES", "VALUES"), help="the columns of a long table")
    add(
        "--experiments",
        metavar="COLUMN,...",
        help="fit them together; or 'replicates' to pool them",
    )
    add("--condition", metavar="EXPERIMENT:NAME=VALUE", help="a value that one sets", **many)
    add("--decimal", choices=(".", ","), metavar="SIGN", help="a point or a comma")
    add("--dates", choices=CHOICES["dates"])
    add("--order", choices=CHOICES["order"], help="for times that fall back")
    add("--blanks", choices=CHOICES["blanks"], help="for blank cells under most times")
    add("--gaps", choices=CHOICES["gaps"], help="for the new cases of absent rows")
    add("--extra", choices=CHOICES["extra"], help="the cell that has no heading")
    add("--sheet")
    add("--encoding")
    add("--seed", type=int, default=0)


def run(options: argparse.Namespace) -> None:
    try:
        result = _fitted(options)
    except Question as error:
        series = f"{error.columns[0]}=" if error.option == "observe" else ""
        answers = (
            f"--{error.option} '{series}{key}' for {text}" for key, text in error.answers.items()
        )
        only = ", or --where to keep one" * (error.option == "experiments")
        raise InputError(f"{error.question} Give {', or '.join(answers)}{only}.") from None
    if options.format == "json":
        print_json(fit_document(result))
    elif options.format == "methods":
        print(result.methods())
    else:
        print_rows(options.format, HEADINGS, estimate_rows(result))
        data = result.problem.measurements
        read = reading(result.problem.observe, data.time, [data.moment(e) for e in data.origins])
        findings = result.r0_sentence, result.stability.sentence * bool(result.stability.tried)
        for note in (result.headline(), read, *findings, *result.warnings, *result.notes):
            if note:
                print_note(options.format, note)


def _fitted(options: argparse.Namespace) -> Fit:
    free = [name for names in options.free for name in names.split(",") if name]
    conditions: dict[str, dict[str, float]] = {}
    for target, value in _pairs(options.condition, "Control:h=0"):
        experiment, _, name = target.rpartition(":")
        conditions.setdefault(experiment, {})[name] = read_number(name, value)
    where: dict[str, list[str]] = {}
    for column, value in _pairs(options.where, "Treatment=Mixture"):
        where.setdefault(column, []).append(value)
    given = {
        "free": free or None,
        "observe": dict(_pairs(options.observe, "Hare=x")) or None,
        "start": options.start,
        "error": options.error,
        "bounds": {n: _ends(n, text) for n, text in _pairs(options.bounds, "p=0:1")},
        "where": where,
        "conditions": conditions,
        **{name: getattr(options, name) for name in _PASSED_ON},
    }
    chosen = {name: value for name, value in given.items() if value is not None}
    if options.data is None:
        return _fitted_example(options, chosen)
    setup, data = read_setup(options), sys.stdin.buffer if options.data == "-" else options.data
    return fit(setup.model, data, parameters=setup.parameters, initial=setup.initial, **chosen)


def _fitted_example(options: argparse.Namespace, chosen: dict[str, Any]) -> Fit:
    if (example := examples().get(options.model)) is None:
        raise InputError(
            f"Give a file of data after the model, or name an example: {', '.join(examples())}."
        )
    print(f"ecoepi: {example.source}", file=sys.stderr)
    own = {name: getattr(example, name) for name in ("free", "observe", "start", "error")}
    for option, texts in (("parameters", options.parameter), ("initial", options.initial)):
        own[option] = {name: read_number(name, value) for name, value in _pairs(texts, "a=0.5")}
    return fit(example.model, example.table, **own | chosen)


def _pairs(texts: list[str], example: str) -> list[tuple[str, str]]:
    for text in texts:
        if "=" not in text:
            raise InputError(f"Write {shorten(text)} with an equals sign, as in {example}.")
    return [(name.strip(), value.strip()) for name, value in (t.split("=", 1) for t in texts)]


def _ends(name: str, text: str) -> list[float | None]:
    return [read_number(f"A bound of {name}", end) if end else None for end in text.split(":")]
