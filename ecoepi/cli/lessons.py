"""`ecoepi lessons`: check lessons against the engine."""

import argparse
from pathlib import Path

from ecoepi.cli.arguments import Commands
from ecoepi.lessons.checking import mistakes
from ecoepi.lessons.reader import lessons, read_lesson


def register(commands: Commands) -> None:
    parser = commands.add_parser("lessons", help="check that lessons do what they say")
    parser.add_argument("files", nargs="*", type=Path, help="default: every installed lesson")
    parser.set_defaults(run=run)


def run(options: argparse.Namespace) -> int:
    from ecoepi.web.shell.lesson_checks import faults_on_the_page  # Dash is slow to import

    status = 0
    for lesson in map(read_lesson, options.files) if options.files else lessons().values():
        found = list(faults_on_the_page(lesson)) or list(mistakes(lesson))
        checked = sum(bool(step.expected) for step in lesson.steps)
        verdict = "does not agree" if found else f"{checked} of {len(lesson.steps)} steps checked"
        print(f"{lesson.title}: {verdict}", *found, sep="\n    ")
        status |= bool(found)
    return status
