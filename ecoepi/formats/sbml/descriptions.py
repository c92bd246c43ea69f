"""What a file says for people: names, notes and the citation. All of it stays plain text."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any
from urllib.parse import unquote

import libsbml

from ecoepi.formats.annotations import one_line
from ecoepi.formats.sbml.network import Label
from ecoepi.model.definition import Citation
from ecoepi.runtime.deadlines import check_deadline

OWN_NAMESPACE = "urn:ecoepi:sbml:1"  # of the annotation that holds what SBML has no place for
_LONGEST_SUMMARY = 8000  # characters, as are the next two
_LONGEST_MEANING = 200
_LONGEST_LINE = 600
_INFECTED_POPULATION = re.compile(r"ido\W(?:IDO(?:\W|_|%3A))?0000511$", re.IGNORECASE)
_SOURCE = re.compile(r"\b(pubmed|doi|isbn|arxiv)(?:\.org)?[/:](?:ISBN:)?(.+)", re.IGNORECASE)
_SOURCE_WORDS = {"pubmed": "PubMed ", "doi": "doi:", "isbn": "ISBN ", "arxiv": "arXiv:"}
# The classes that BioModels gives the parts of its notes.
CITED = ("bibo:authorList", "bibo:title", "bibo:Journal")
_SAID_ELSEWHERE = (*CITED, "dc:title", "dc:publisher", "dc:license")
_LEAD_INS = re.compile(r"This model is described in the article:\s*(?:Abstract:\s*)?")
_INLINE = ("a", "b", "i", "u", "em", "strong", "sub", "sup", "span", "font", "code", "tt")


@dataclass(frozen=True)
class Description:
    title: str
    summary: str
    citation: Citation | None
    horizon: str  # as our own annotation gives it
    size: str  # likewise: the individuals in one unit


def description_of(model: Any) -> Description:
    title = _cut(model.getName() or model.getId(), _LONGEST_LINE)
    parts = {node.getAttrValue("class"): node for node in _nodes(model.getNotes())}
    authors, paper, journal = (_cut(_text(parts.get(key)), _LONGEST_LINE) for key in CITED)
    published = _cut("; ".join(filter(None, [journal, *_sources(model)])), _LONGEST_LINE)
    citation = None
    if paper or published:
        citation = Citation(authors, paper or title or "Untitled", published)
    summary = _LEAD_INS.sub("", one_line(_text(model.getNotes(), _SAID_ELSEWHERE)))
    horizon, _, size = (_own(model) or "").partition(" ")
    return Description(title, _cut(summary, _LONGEST_SUMMARY), citation, horizon, size)


def label_of(element: Any) -> Label:
    name = element.getName() if element.getName() != element.getId() else ""
    notes = one_line(_text(element.getNotes()))
    meaning = ": ".join(dict.fromkeys(filter(None, [one_line(name), notes])))
    is_infected = any(
        _INFECTED_POPULATION.search(address)
        for term, address in _resources(element)
        if term.getBiologicalQualifierType() in (libsbml.BQB_IS, libsbml.BQB_IS_VERSION_OF)
    )
    return Label(element.getLine(), _cut(meaning, _LONGEST_MEANING), _own(element), is_infected)


def _own(element: Any) -> str | None:
    own = (node for node in _children(element.getAnnotation()) if node.getURI() == OWN_NAMESPACE)
    return next((one_line(_text(node)) for node in own), None)


def _resources(element: Any) -> Iterator[tuple[Any, str]]:
    for term in map(element.getCVTerm, range(element.getNumCVTerms())):
        for index in range(term.getNumResources()):
            yield term, term.getResourceURI(index)


def _sources(model: Any) -> Iterator[str]:
    for term, address in _resources(model):
        is_source = (
            term.getModelQualifierType() == libsbml.BQM_IS_DESCRIBED_BY
            or term.getBiologicalQualifierType() == libsbml.BQB_IS_DESCRIBED_BY
        )
        if is_source and (found := _SOURCE.search(unquote(address))):
            yield _SOURCE_WORDS[found[1].lower()] + found[2]


def _children(node: Any) -> list[Any]:
    check_deadline()
    return [] if node is None else [node.getChild(k) for k in range(node.getNumChildren())]


def _nodes(node: Any) -> Iterator[Any]:
    for child in _children(node):
        yield child
        yield from _nodes(child)


def _text(node: Any, skipped: tuple[str, ...] = ()) -> str:
    if node is None or node.getAttrValue("class") in skipped:
        return ""
    if node.isText():
        return str(node.getCharacters())
    if node.getName() in ("head", "script", "style"):
        return ""
    inside = "".join(_text(child, skipped) for child in _children(node))
    return inside if node.getName() in _INLINE else f" {inside} "


def _cut(text: str, length: int) -> str:
    text = one_line(text)
    return text if len(text) <= length else text[: length - 1] + "…"
