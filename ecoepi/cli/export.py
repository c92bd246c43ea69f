"""`ecoepi export`: a model in another format."""

import argparse

from ecoepi.analysis.equilibria.results import find_equilibria
from ecoepi.analysis.trajectory.solution import solve
from ecoepi.cli.arguments import Commands, add_command, read_setup
from ecoepi.export.latex import to_latex_document
from ecoepi.export.script import to_script
from ecoepi.formats.sbml import model_to_sbml
from ecoepi.formats.source import model_to_source
from ecoepi.formats.xpp.writer import model_to_ode


def register(commands: Commands) -> None:
    summary = "print a model as text, as SBML, for XPPAUT, as LaTeX or as a SciPy script"
    formats = ("text", "sbml", "ode", "latex", "scipy")
    add_command(commands, "export", summary, run, True, formats=formats)


def run(options: argparse.Namespace) -> None:
    setup = read_setup(options)
    model = setup.model
    vectors = model.vectors(setup.parameters, setup.initial)
    parameters = dict(zip(model.parameter_names, vectors[0].tolist(), strict=True))
    initial = dict(zip(model.variable_names, vectors[1].tolist(), strict=True))
    if options.format == "scipy":
        text = to_script(solve(model, *vectors, setup.horizon))
    elif options.format == "latex":
        has_equilibria = model.system.is_autonomous
        found = find_equilibria(model, parameters, initial) if has_equilibria else None
        text = to_latex_document(model, parameters, found)
    else:
        write = {"text": model_to_source, "sbml": model_to_sbml, "ode": model_to_ode}[
            options.format
        ]
        text = write(model, parameters, initial, setup.horizon)
    print(text, end="")
