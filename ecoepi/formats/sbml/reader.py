"""From an SBML document to equation text, step by step."""

import re

from ecoepi.errors import InputError, shorten
from ecoepi.formats.sbml import notes
from ecoepi.formats.sbml.descriptions import description_of
from ecoepi.formats.sbml.document import read_document, read_network
from ecoepi.formats.sbml.events import changes_of
from ecoepi.formats.sbml.kinetics import equations_of
from ecoepi.formats.sbml.listing import listing
from ecoepi.formats.sbml.reactions import stated_reactions
from ecoepi.formats.sbml.sizes import sizes_of
from ecoepi.formats.sbml.triggers import last_opening
from ecoepi.formats.sbml.trimming import trim
from ecoepi.formats.text import parse

_PLACE = re.compile(r"Line (\d+)(?:, column \d+)?: ")


def converted(xml: str) -> str:
    try:
        text = _text(xml)
    except RecursionError:
        raise InputError("The model's formulas rest on one another too deeply.") from None
    _check(text)
    return text


def _text(xml: str) -> str:
    document = read_document(xml)  # owns the model's memory
    network = read_network(document.getModel())
    if not network.variables():
        raise InputError("Nothing in this model has a rate: no reaction or rate rule changes it.")
    equations = equations_of(network)
    trim(equations)
    kept = {*equations.rates, *equations.definitions} - network.reactions.keys()
    if renamed := {old: new for old, new in network.names.of.items() if old != new in kept}:
        network.remarks.append(notes.renamed(renamed))
    description = description_of(document.getModel())
    sizes = sizes_of(equations, is_ours=bool(description.size))
    changes, stated = changes_of(equations), stated_reactions(equations, sizes)
    return listing(equations, changes, stated, description, last_opening(equations), sizes)


def _check(text: str) -> None:
    """The user has not seen the text yet, so a fault in it is shown by its words, not its line."""
    try:
        parse(text)
    except InputError as error:
        cause, where = str(error), "As equation text, this model is refused"
        if place := _PLACE.match(cause):
            statement = text.split("\n")[int(place[1]) - 1].partition("  #")[0].strip()
            cause, where = cause[place.end() :], f"{where} at {shorten(statement, 120)}"
        raise InputError(f"{where}: {cause}") from None
