"""`ecoepi models`: the catalogue, or one model's quantities and scenarios."""

import argparse

from ecoepi.catalog import all_ids, load
from ecoepi.cli.arguments import Commands
from ecoepi.cli.output import print_rows


def register(commands: Commands) -> None:
    parser = commands.add_parser("models", help="list the catalogue, or describe one model")
    parser.add_argument("model", nargs="?", help="a catalogue id or a model file")
    parser.set_defaults(run=run)


def run(options: argparse.Namespace) -> None:
    if options.model is None:
        rows = [(entry.id, entry.title, entry.form) for entry in map(load, all_ids())]
        print_rows("table", ("id", "title", "form"), rows)
        return
    model = load(options.model)
    print(model.title, model.text.strip(), *model.notes, sep="\n\n", end="\n\n")
    for heading, quantities in (("variable", model.variables), ("parameter", model.parameters)):
        values = [(q.name, model.start_texts.get(q.name, q.value), q.meaning) for q in quantities]
        print_rows("table", (heading, "default", "meaning"), values)
        print()
    if model.scenarios:
        print_rows("table", ("scenario", ""), [(s.name, s.description) for s in model.scenarios])
