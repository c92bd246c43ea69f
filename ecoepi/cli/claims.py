"""`ecoepi claims`: the model's paper against computation."""

import argparse
import textwrap
from dataclasses import asdict

from ecoepi.cli.arguments import Commands, add_command, read_setup
from ecoepi.cli.output import print_json, print_rows
from ecoepi.papers.claim import Claim
from ecoepi.papers.library import check_claims, paper_of
from ecoepi.wording.numbers import state_text

_COLUMNS = ("location", "statement", "verdict", "evidence", "correction", "here")


def register(commands: Commands) -> None:
    add_command(commands, "claims", "check the results in a model's paper", run, with_initial=True)


def run(options: argparse.Namespace) -> None:
    setup = read_setup(options)
    claims, paper = (
        check_claims(setup.model, setup.parameters, setup.initial),
        paper_of(setup.model),
    )
    if options.format == "json":
        print_json(list(map(asdict, claims)))
    elif options.format == "csv":
        print_rows(
            "csv", _COLUMNS, ([getattr(claim, name) for name in _COLUMNS] for claim in claims)
        )
    elif paper is None or (source := setup.model.citation) is None:
        print("This model has no paper in the catalogue, so there is nothing to check.")
    else:
        print(textwrap.fill(f'{source.authors}, "{source.title}". {paper.reading}', 100))
        for claim in claims:
            _print_claim(claim)


def _print_claim(claim: Claim) -> None:
    print(
        "\n" + textwrap.fill(f"{claim.verdict.upper()}  {claim.location}: {claim.statement}", 100)
    )
    details = [claim.evidence, claim.correction and f"Correction: {claim.correction}", claim.here]
    if (example := claim.counterexample) and state_text(example.parameters) not in claim.evidence:
        details.append(f"Counterexample: {state_text(example.parameters)}.")
    for text in filter(None, details):
        print(textwrap.fill(text, 100, initial_indent="    ", subsequent_indent="    "))
    if claim.table:
        print_rows("table", claim.table[0], claim.table[1:])
