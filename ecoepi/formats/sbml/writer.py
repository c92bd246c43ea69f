"""Write a model as SBML Level 3 Version 2."""

import re
from dataclasses import replace
from html import escape
from typing import Any

import libsbml
import sympy

from ecoepi.formats.annotations import annotation_of, one_line, written
from ecoepi.formats.sbml.descriptions import CITED, OWN_NAMESPACE
from ecoepi.formats.sbml.network import Names
from ecoepi.formats.sbml.trees import condition_tree, reached, value_tree
from ecoepi.model.definition import Model, Quantity, Values
from ecoepi.model.spelling import to_text
from ecoepi.model.symbolic import Expr, symbol
from ecoepi.version import __version__

_NOT_IN_XML = re.compile("[\x00-\x1f\ud800-\udfff\ufdd0\ufffe\uffff]")
# libsbml leaves an & unescaped if an entity seems to follow, so it is shown this in its place.
_AMPERSAND = "\ufdd0"


def document_of(model: Model, parameters: Values, initial: Values, horizon: float) -> str:
    """Variables become species: amounts, or concentrations if they have a size of their own.

    Stated events of individuals become reactions.
    """
    document = libsbml.SBMLDocument(3, 2)
    _Writer(model, document.createModel()).write(parameters, initial, horizon)
    writer = libsbml.SBMLWriter()
    writer.setProgramName("ecoepi")
    writer.setProgramVersion(__version__)
    return str(writer.writeSBMLToString(document)).replace(_AMPERSAND, "&amp;")


class _Writer:
    def __init__(self, model: Model, sbml: Any) -> None:
        self.model, self.sbml = model, sbml
        self.names = Names((*model.variable_names, *model.parameter_names))
        self.compartments: dict[Expr, str] = {}  # by their sizes

    def write(self, parameters: Values, initial: Values, horizon: float) -> None:
        model, sbml = self.model, self.sbml
        values, starts = model.vectors(parameters, initial)
        sbml.setId(self.names.fresh(re.sub(r"\W+", "_", model.id or "model", flags=re.ASCII)))
        sbml.setName(_plain(model.title))
        if paragraphs := _notes(model):
            sbml.setNotes(f'<body xmlns="http://www.w3.org/1999/xhtml">{paragraphs}</body>')
        is_sized = model.size != Model.size or any(v.size for v in model.variables)
        _annotate(sbml, written(horizon) + f" {written(model.size)}" * is_sized)
        self.write_species(starts.tolist())
        for parameter, value in zip(model.parameters, values.tolist(), strict=True):
            if symbol(parameter.name) in self.compartments:
                element = _described(sbml.createCompartment(), parameter)
                element.setSize(value)
            else:
                element = _described(sbml.createParameter(), parameter)
                element.setValue(value)
            element.setConstant(True)
        following = model.following(values, starts)
        for index, formula in model.starts:
            if model.variable_names[index] in following:
                assignment = sbml.createInitialAssignment()
                assignment.setSymbol(model.variable_names[index])
                assignment.setMath(value_tree(formula))
        self.write_rates()
        for position in range(len(model.system.events)):
            self.write_event(position)

    def write_species(self, starts: list[float]) -> None:
        model = self.model
        reacting = {index for reaction in model.reactions for index in reaction.changes}
        for index, (variable, start) in enumerate(zip(model.variables, starts, strict=True)):
            volume, kept = model.own_sizes[index], None
            if variable.size and variable.size.changes and index not in reacting:
                # A compartment that changes would dilute it, so only our annotation has this size.
                volume, kept = (
                    sympy.S.One,
                    replace(variable.size, text=to_text(variable.size.formula)),
                )
            species = _described(self.sbml.createSpecies(), replace(variable, size=kept))
            species.setCompartment(self.compartment(volume))
            (species.setInitialAmount if volume == 1 else species.setInitialConcentration)(start)
            species.setHasOnlySubstanceUnits(volume == 1)
            species.setBoundaryCondition(False)
            species.setConstant(False)

    def compartment(self, volume: Expr) -> str:
        """The id of the one of this size. A parameter that is a size is written as one."""
        if volume.is_Symbol:
            return str(self.compartments.setdefault(volume, volume.name))
        if volume not in self.compartments:
            element = self.sbml.createCompartment()
            element.setId(self.names.fresh("habitat"))
            element.setConstant(True)
            _annotate(element, "")  # SBML wants one, and our reader then knows to leave it out
            if volume.is_Integer:
                element.setSize(float(volume))
            else:
                assignment = self.sbml.createInitialAssignment()
                assignment.setSymbol(element.getId())
                assignment.setMath(value_tree(volume))
            self.compartments[volume] = element.getId()
        return self.compartments[volume]

    def write_rates(self) -> None:
        model, names = self.model, self.model.variable_names
        changed = {index for reaction in model.reactions for index in reaction.changes}
        set_by_events = {index for event in model.system.events for index, _ in event.assignments}
        for index, rate in enumerate(model.system.rates):
            if index not in changed and not (rate == 0 and index in set_by_events):
                rule = self.sbml.createRateRule()
                rule.setVariable(names[index])
                rule.setMath(value_tree(rate))
        for position, stated in enumerate(model.reactions, start=1):
            reaction = self.sbml.createReaction()
            reaction.setId(self.names.fresh(f"reaction{position}"))
            reaction.setName(_plain(stated.label))
            reaction.setReversible(False)
            # A species that has a rate rule may only be a modifier.
            taking_part = changed & {k for k, _ in (*stated.reactants, *stated.products)}
            sides = (
                (reaction.createReactant, stated.reactants),
                (reaction.createProduct, stated.products),
            )
            for create, side in sides:
                for index, count in (pair for pair in side if pair[0] in taking_part):
                    reference = create()
                    reference.setSpecies(names[index])
                    reference.setStoichiometry(count)
                    reference.setConstant(True)
            for index, variable in enumerate(model.system.variables):
                if index not in taking_part and stated.rate.has(variable):
                    reaction.createModifier().setSpecies(names[index])
            reaction.createKineticLaw().setMath(value_tree(stated.rate))

    def write_event(self, position: int) -> None:
        """Priorities, and values taken as it acts, keep the order of events that fall together."""
        events = self.model.system.events
        event, element = events[position], self.sbml.createEvent()
        element.setId(self.names.fresh(f"event{position + 1}"))
        element.setName(_plain(event.text))
        element.setUseValuesFromTriggerTime(False)
        if len(events) > 1:
            element.createPriority().setMath(value_tree(len(events) - position))
        changes = {self.model.variable_names[index]: value for index, value in event.assignments}
        time = event.time
        if event.period is not None:
            count = self.counter(element.getId())
            time, changes[count.name] = time + count * event.period, count + 1
        trigger = element.createTrigger()
        trigger.setPersistent(True)
        trigger.setInitialValue(time is None)
        trigger.setMath(condition_tree(event.condition) if time is None else reached(time))
        for name, value in changes.items():
            assignment = element.createEventAssignment()
            assignment.setVariable(name)
            assignment.setMath(value_tree(value))

    def counter(self, event: str) -> Expr:
        parameter = self.sbml.createParameter()
        parameter.setId(self.names.fresh(f"{event}_count"))
        parameter.setName(f"how often {event} has happened")
        parameter.setValue(0)
        parameter.setConstant(False)
        return symbol(parameter.getId())


def _plain(text: str) -> str:
    return one_line(_NOT_IN_XML.sub(" ", text)).replace("&", _AMPERSAND)


def _described(element: Any, quantity: Quantity) -> Any:
    element.setId(quantity.name)
    element.setName(_plain(quantity.meaning))
    _annotate(element, annotation_of(replace(quantity, meaning="-")).partition("| ")[2])
    return element


def _annotate(element: Any, settings: str) -> None:
    text = escape(_plain(settings))
    element.setAnnotation(
        f'<ecoepi:settings xmlns:ecoepi="{OWN_NAMESPACE}">{text}</ecoepi:settings>'
    )


def _notes(model: Model) -> str:
    """The citation is marked as BioModels marks it."""
    parts = [("", text) for text in (model.summary, model.form_note)]
    if cited := model.citation:
        marks = (f' class="{mark}"' for mark in CITED)
        parts += zip(marks, (cited.authors, cited.title, cited.published), strict=True)
    return "".join(f"<p{mark}>{escape(_plain(text))}</p>" for mark, text in parts if text)
