"""Read a document with libsbml into a `Network`, and refuse what is out of scope."""

import math
import re
from collections import Counter
from typing import Any

import libsbml

from ecoepi.errors import InputError, shorten
from ecoepi.formats.sbml import notes
from ecoepi.formats.sbml.descriptions import label_of
from ecoepi.formats.sbml.formulas import ONE, ZERO, Math, named, number
from ecoepi.formats.sbml.mathml import Translator
from ecoepi.formats.sbml.network import Event, Kind, Names, Network, Quantity, Reaction
from ecoepi.formats.sbml.own_events import restore_events
from ecoepi.formats.sbml.screening import DRAWING_PACKAGES, refusal, screened
from ecoepi.formats.text import MAX_VARIABLES

MAX_PARTS = 5000  # quantities and reactions; far more than fit into equation text
_LONGEST_COMPLAINT = 400  # characters of libsbml's own message
# libsbml gives these the numbers of grave faults, so only their words tell.
_HARMLESS_WORDS = re.compile(rf"[Pp]ackage '?(?:{'|'.join(DRAWING_PACKAGES)})|cannot be empty")
# libsbml's numbers for faults in annotations, notes, metaids, SBO terms, units and unused packages,
# and for lists that are empty.
_HARMLESS = {
    *range(10401, 10405), *range(10801, 10806), *range(99401, 99408), 10307, 10308, 10309, 10311,
    99107, 99108, 20203, 21103, 21123,
}  # fmt: skip


def read_document(xml: str) -> Any:
    document = libsbml.readSBMLFromString(screened(xml))
    for error in map(document.getError, range(document.getNumErrors())):
        is_grave = error.getSeverity() >= libsbml.LIBSBML_SEV_ERROR
        is_harmless = error.getErrorId() in _HARMLESS or _HARMLESS_WORDS.search(error.getMessage())
        if is_grave and error.getPackage() in ("core", "") and not is_harmless:
            # The general rule comes first, then a reference, then what was found here.
            lines = [line.strip() for line in error.getMessage().strip().splitlines()]
            found = lines[0] if lines[-1].startswith("Reference:") else lines[-1]
            raise refusal(error.getLine(), f"this is not valid SBML. {found[:_LONGEST_COMPLAINT]}")
    if document.getModel() is None:
        raise InputError("The SBML file holds no model.")
    return document


def read_network(model: Any) -> Network:
    _refuse_what_is_out_of_scope(model)
    network = _Reader(model).network
    if label_of(model).settings is not None:
        restore_events(network)
    return network


def _refuse_what_is_out_of_scope(model: Any) -> None:
    for rule in model.getListOfRules():
        if rule.isAlgebraic():
            raise refusal(rule.getLine(), "an algebraic rule is not supported. Solve it first.")
    for reaction in model.getListOfReactions():
        if reaction.isSetFast() and reaction.getFast():
            message = f"{reaction.getId()} is a fast reaction, which is not supported."
            raise refusal(reaction.getLine(), f"{message} Give it a finite rate.")
    for event in () if _has_our_order(model) else model.getListOfEvents():
        if event.isSetPriority() and event.getPriority().isSetMath():
            message = f"{_called(event)} has a priority, which is not supported."
            raise refusal(event.getPriority().getLine(), message)
    involved = {reference.getSpecies() for reference in _references(model)}
    count = sum(rule.isRate() and rule.isSetMath() for rule in model.getListOfRules()) + sum(
        species.getId() in involved and not _is_fixed(species)
        for species in model.getListOfSpecies()
    )
    if count > MAX_VARIABLES:
        raise InputError(f"The model has {count} state variables. The limit is {MAX_VARIABLES}.")


def _has_our_order(model: Any) -> bool:
    """Whether we wrote the priorities, and they still only say: act in the order written."""
    events = list(model.getListOfEvents())
    return label_of(model).settings is not None and all(
        event.isSetPriority()
        and event.isSetTrigger()
        and event.getPriority().isSetMath()
        and event.getPriority().getMath().isInteger()
        and event.getPriority().getMath().getInteger() == len(events) - position
        and event.getTrigger().getPersistent()
        and not event.getUseValuesFromTriggerTime()
        for position, event in enumerate(events)
    )


def _called(event: Any) -> str:
    return f"the event {event.getId()}" if event.isSetId() else "an event"


def _is_fixed(species: Any) -> bool:
    return bool(species.getBoundaryCondition() or species.getConstant())


def _references(model: Any) -> list[Any]:
    reactions = model.getListOfReactions()
    return [each for r in reactions for each in (*r.getListOfReactants(), *r.getListOfProducts())]


def _local_parameters(reaction: Any) -> list[Any]:
    law = reaction.getKineticLaw()
    return [law.getParameter(k) for k in range(law.getNumParameters())] if law else []


class _Reader:
    def __init__(self, model: Any) -> None:
        self.model = model
        # Before Level 3 the id of a species reference is no symbol.
        self.references = [r for r in _references(model) if r.isSetId() and model.getLevel() > 2]
        self.network = Network(Names(self.identifiers()))
        self.names = self.network.names.of
        self.translator = Translator(model, self.names, self.network.remarks)
        self.constants = {each.getId() for each in self.quantities() if each.getConstant()}
        self.read_quantities()
        self.read_assignments()
        self.read_reactions()
        for position, event in enumerate(model.getListOfEvents(), start=1):
            self.read_event(event, position)
        self.check_rules()
        if model.getNumConstraints():
            self.network.remarks.append(notes.CONSTRAINTS)

    def quantities(self) -> list[Any]:
        model = self.model
        return [
            *model.getListOfCompartments(), *model.getListOfSpecies(), *model.getListOfParameters(),
            *self.references,
        ]  # fmt: skip

    def identifiers(self) -> list[str]:
        model, found = self.model, dict[str, None]()
        for element in (*self.quantities(), *model.getListOfReactions()):
            identifier = element.getId()
            if not (identifier.isascii() and identifier.isidentifier()):
                raise refusal(element.getLine(), f"{shorten(identifier)} is not a valid id.")
            if identifier in found:
                raise refusal(element.getLine(), f"the id {identifier} is used twice.")
            found[identifier] = None
        if len(found) > MAX_PARTS:
            raise InputError(f"The model has {len(found):,} parts. The limit is {MAX_PARTS:,}.")
        functions = Counter(each.getId() for each in model.getListOfFunctionDefinitions())
        for identifier in (each for each, count in functions.items() if count > 1):
            line = model.getFunctionDefinition(identifier).getLine()
            raise refusal(line, f"the function {identifier} is defined twice.")
        return list(found)

    def name(self, identifier: str, user: Any, *kinds: Kind) -> str:
        quantity = self.network.quantities.get(self.names.get(identifier, ""))
        if quantity is None or (kinds and quantity.kind not in kinds):
            what = kinds[0] if kinds else "quantity"
            raise refusal(user.getLine(), f"there is no {what} {shorten(identifier)}.")
        return self.names[identifier]

    def add(self, element: Any, quantity: Quantity, name: str = "") -> str:
        name = name or self.names[element.getId()]
        self.network.quantities[name] = quantity
        self.network.labels[name] = label_of(element)
        return name

    def assume(self, name: str, what: str, value: Math) -> None:
        if self.network.quantities[name].start is None:
            self.network.quantities[name].start = value
            self.network.assumed[name] = notes.assumed(name, what, value.evaluated(float))

    def read_quantities(self) -> None:
        model = self.model
        for each in model.getListOfCompartments():
            has_size = each.isSetSize() or model.getLevel() == 1
            size = number(each.getSize()) if has_size else None
            self.assume(self.add(each, Quantity("compartment", size)), "size", ONE)
        for each in model.getListOfParameters():
            self.add(each, Quantity("parameter", _value_of(each)))
        for each in model.getListOfSpecies():
            self.assume(self.add(each, self.species(each)), "initial value", ZERO)
        for each in self.references:
            count = number(each.getStoichiometry()) if each.isSetStoichiometry() else None
            self.assume(self.add(each, Quantity("stoichiometry", count)), "stoichiometry", ONE)

    def species(self, species: Any) -> Quantity:
        size = named(self.name(species.getCompartment(), species, "compartment"))
        home = self.model.getCompartment(identifier := species.getCompartment())
        has_size = home.isSetSize() or any(
            each is not None and each.isSetMath()
            for each in (
                self.model.getRule(identifier),
                self.model.getInitialAssignment(identifier),
            )
        )
        is_point = home.getSpatialDimensionsAsDouble() == 0 and not has_size
        is_amount = species.getHasOnlySubstanceUnits() or is_point
        start = None
        if species.isSetInitialAmount() and species.isSetInitialConcentration():
            message = f"{species.getId()} has both an initial amount and a concentration."
            raise refusal(species.getLine(), message)
        if species.isSetInitialAmount():
            start = number(species.getInitialAmount()) / (ONE if is_amount else size)
        elif species.isSetInitialConcentration():
            scale = size if is_amount and not is_point else ONE
            start = number(species.getInitialConcentration()) * scale
        factor = species.getConversionFactor() or self.model.getConversionFactor()
        conversion = self.name(factor, species, "parameter") if factor else ""
        compartment = "" if is_amount else size.name
        return Quantity("species", start, compartment, conversion, _is_fixed(species))

    def formula_for(self, name: str, element: Any, what: str) -> Math | None:
        formula = self.translator.formula(element, f"{what} {name}")
        if self.translator.has_used_stand_in:
            self.network.with_stand_ins.add(name)
        return formula

    def read_assignments(self) -> None:
        network, started = self.network, set()
        for each in self.model.getListOfInitialAssignments():
            name = self.name(each.getSymbol(), each)
            if start := self.formula_for(name, each, "the initial assignment to"):
                if name in started:
                    raise refusal(each.getLine(), f"{name} has two initial assignments.")
                started.add(name)
                network.quantities[name].start = start
                network.assumed.pop(name, None)
        for each in self.model.getListOfRules():
            name = self.name(each.getVariable(), each)
            if not (formula := self.formula_for(name, each, "the rule for")):
                continue
            if name in network.rules or name in network.rate_rules:
                raise refusal(each.getLine(), f"{name} has two rules.")
            self.refuse_a_constant(each, "a rule")
            network.labels[name].line = each.getLine()
            if each.isRate():
                network.rate_rules[name] = formula
            elif name in started:
                raise refusal(each.getLine(), f"{name} has a rule and an initial assignment.")
            else:
                network.rules[name] = formula
                network.assumed.pop(name, None)

    def refuse_a_constant(self, change: Any, what: str) -> None:
        """Before Level 3 it is constant by default, and many files forget to say otherwise."""
        if self.model.getLevel() > 2 and change.getVariable() in self.constants:
            message = f"{change.getVariable()} is declared constant, but {what} changes it."
            raise refusal(change.getLine(), f'{message} Give it constant="false".')

    def read_reactions(self) -> None:
        network, reactions = self.network, self.model.getListOfReactions()
        uses = Counter(p.getId() for reaction in reactions for p in _local_parameters(reaction))
        lawless = []
        for reaction in reactions:
            name, local = self.names[reaction.getId()], {}
            for each in _local_parameters(reaction):
                if (identifier := each.getId()) in local:
                    raise refusal(each.getLine(), f"the id {identifier} is used twice.")
                is_unique = uses[identifier] == 1 and network.names.is_free(identifier)
                own = network.names.fresh(identifier if is_unique else f"{identifier}_{name}")
                self.add(each, Quantity("local parameter", _value_of(each)), own)
                local[identifier] = named(own)
            law = self.translator.formula(reaction.getKineticLaw(), f"the rate of {name}", local)
            if self.translator.has_used_stand_in:
                network.with_stand_ins.add(name)
            lawless += [name] * (law is None)
            sides = (reaction.getListOfReactants(), reaction.getListOfProducts())
            reactants, products = ([self.participant(r, name) for r in side] for side in sides)
            network.reactions[name] = Reaction(
                law or ZERO, reactants, products, reaction.getReversible()
            )
            network.labels[name] = label_of(reaction)
        may_lack_math = (self.model.getLevel(), self.model.getVersion()) >= (3, 2)
        if lawless and len(lawless) == len(reactions) and not (may_lack_math or network.rate_rules):
            message = f"neither {lawless[0]} nor any other reaction has a kinetic law."
            raise refusal(network.labels[lawless[0]].line, message)
        if lawless:
            network.remarks.append(notes.without_laws(lawless))

    def participant(self, reference: Any, reaction: str) -> tuple[str, Math]:
        species = self.name(reference.getSpecies(), reference, "species")
        what = f"the stoichiometry of {species} in {reaction}"
        if formula := self.translator.formula(reference.getStoichiometryMath(), what):
            return species, formula
        if reference.isSetId() and self.model.getLevel() > 2:
            return species, named(self.names[reference.getId()])
        if math.isnan(count := reference.getStoichiometry()):
            self.network.remarks.append(
                notes.assumed(f"{species} in {reaction}", "stoichiometry", 1)
            )
            return species, ONE
        return species, number(count) / number(reference.getDenominator())

    def read_event(self, event: Any, position: int) -> None:
        network, what = self.network, _called(event)
        delay = self.translator.formula(event.getDelay(), f"the delay of {what}")
        if delay and delay.value != 0:
            message = f"{what} has a delay, and delayed events are not supported."
            raise refusal(event.getDelay().getLine(), message)
        trigger = self.translator.formula(event.getTrigger(), f"the trigger of {what}")
        has_stand_in, assignments = self.translator.has_used_stand_in, {}
        for each in event.getListOfEventAssignments():
            name = self.name(each.getVariable(), each)
            if value := self.formula_for(name, each, f"{what}, for"):
                if name in assignments or name in network.rules:
                    raise refusal(each.getLine(), f"{what} sets {name}, which is already set.")
                self.refuse_a_constant(each, what)
                assignments[name] = value
        if has_stand_in:
            network.with_stand_ins.update(assignments)
        if trigger and assignments:
            is_level_three = self.model.getLevel() > 2
            network.events.append(
                Event(
                    event.getId() or f"event{position}",
                    label_of(event),
                    trigger,
                    assignments,
                    is_level_three and not event.getTrigger().getInitialValue(),
                    not is_level_three or event.getTrigger().getPersistent(),
                    event.getUseValuesFromTriggerTime(),
                )
            )

    def check_rules(self) -> None:
        network = self.network
        for name in network.reacting():
            if name in network.rules or name in network.rate_rules:
                message = f"both a rule and reactions change {name}, which is no boundary species."
                raise refusal(network.labels[name].line, message)


def _value_of(parameter: Any) -> Math | None:
    return number(parameter.getValue()) if parameter.isSetValue() else None
