"""SBML, read into equation text and written from a model. docs/sbml.md gives the scope."""

from ecoepi.formats.sbml.screening import MAX_SBML_BYTES, decode_xml, is_sbml
from ecoepi.model.definition import Model, Values

__all__ = ["MAX_SBML_BYTES", "decode_xml", "is_sbml", "model_to_sbml", "sbml_to_text"]


def sbml_to_text(xml: str) -> str:
    """The equation text of an SBML document, or an `InputError` that names what is not read."""
    from ecoepi.formats.sbml.reader import converted  # libsbml is slow to import

    return converted(xml)


def model_to_sbml(model: Model, parameters: Values, initial: Values, horizon: float) -> str:
    """`model` with these values, as SBML Level 3 Version 2."""
    from ecoepi.formats.sbml.writer import document_of

    return document_of(model, parameters, initial, horizon)
