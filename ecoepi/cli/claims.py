"""`ecoepi claims`: the model's paper against computation."""

import argparse
import sys
import textwrap
from dataclasses import asdict

from ecoepi.cli.arguments import Commands, add_command, read_setup
from ecoepi.cli.output import print_json, print_rows
from ecoepi.papers.claim import Claim
from ecoepi.papers.library import case_for, check_claims, paper_of
from ecoepi.papers.paper import Entry
from ecoepi.wording import claims as words
from ecoepi.wording.numbers import state_text

_COLUMNS = ("location", "statement", "verdict", "evidence", "correction", "here")
_ADDED_COLUMNS = ("flaw", "hypotheses", "note")
_WIDTH = 100


def register(commands: Commands) -> None:
    add_command(commands, "claims", "check the results in a model's paper", run, with_initial=True)


def run(options: argparse.Namespace) -> None:
    setup = read_setup(options)
    paper, source = paper_of(setup.model), setup.model.citation
    if options.format in ("json", "csv"):
        _print_data(check_claims(setup.model, setup.parameters, setup.initial), options.format)
        if paper is not None:
            print(words.TRANSCRIPTIONS, file=sys.stderr)  # apart from the data
        return
    if paper is None or source is None:
        print("This model has no paper in the catalogue, so there is nothing to check.")
        return
    case = case_for(paper, setup.model, setup.parameters, setup.initial)
    broken = paper.broken_by(case) if case else []
    entries = paper.entries(None if broken else case)
    _print(f'{source.authors}, "{source.title}".')
    _print(f"{words.assumed_throughout(paper.assumptions)} {paper.reading}")
    _print(words.TRANSCRIPTIONS)
    if broken:
        print()
        _print(words.outside_assumptions(broken))
    for entry in entries:
        _print_entry(entry)
    print()
    for label, meaning in words.MEANINGS.items():
        if any(entry.claim.label == label for entry in entries):
            _print(f"{label.upper()}: {meaning}")


def _print_data(claims: list[Claim], form: str) -> None:
    if form == "json":
        print_json(list(map(asdict, claims)))
        return
    rows = (
        [getattr(c, name) for name in _COLUMNS] + [c.flaw or "", "; ".join(c.hypotheses), c.note]
        for c in claims
    )
    print_rows("csv", (*_COLUMNS, *_ADDED_COLUMNS), rows)


def _print(text: str, indent: str = "") -> None:
    print(textwrap.fill(text, _WIDTH, initial_indent=indent, subsequent_indent=indent))


def _print_entry(entry: Entry) -> None:
    claim = entry.claim
    print()
    _print(f"{claim.label.upper()}  {claim.location}: {claim.statement}")
    details = [words.given(entry.own_hypotheses), claim.evidence, claim.note]
    if (example := claim.counterexample) and state_text(example.parameters) not in claim.evidence:
        values, start = state_text(example.parameters), state_text(example.initial)
        details.append(f"Counterexample: {values}, from {start}.")
    details += [f"Correction: {c.statement} {c.evidence}" for c in entry.corrections]
    for text in filter(None, [*details, claim.here]):
        _print(text, "    ")
    if claim.table:
        print_rows("table", claim.table[0], claim.table[1:])
