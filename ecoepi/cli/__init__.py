"""The `ecoepi` command. Each module here with a `register` function adds its subcommands."""

import argparse
import io
import os
import pkgutil
import sys
from collections.abc import Sequence
from importlib import import_module

from ecoepi.errors import InputError
from ecoepi.version import __version__

BAD_INPUT = 2


def main(arguments: Sequence[str] | None = None) -> int:
    parser = argparse.ArgumentParser(
        prog="ecoepi",
        description="Predator-prey models with disease and harvesting. "
        "With no command, start the dashboard.",
    )
    parser.add_argument("--version", action="version", version=f"ecoepi {__version__}")
    commands = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)
    for item in pkgutil.iter_modules(__path__):
        module = import_module(f"{__name__}.{item.name}")
        if hasattr(module, "register"):
            module.register(commands)

    words = list(sys.argv[1:] if arguments is None else arguments)
    if not words or (words[0].startswith("-") and words[0] not in ("-h", "--help", "--version")):
        words.insert(0, "serve")
    options = parser.parse_args(words)
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(encoding="utf-8")  # Windows would use a code page for files
    try:
        status = options.run(options) or 0
        sys.stdout.flush()
    except InputError as error:
        print(f"ecoepi: {error}", file=sys.stderr)
        return BAD_INPUT
    except BrokenPipeError:  # the reader, such as `head`, has seen enough
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 0
    return int(status)
