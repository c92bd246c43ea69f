"""Build SBML documents from a few lines each, with libsbml alone.

compartment C 2
species S C concentration=1 boundary       also amount=, conversion=, substance, constant
parameter k 0.5
function f(a, b): a*b
start S: 2*k                               also rule, rate, algebraic and constraint
reaction R: 2 S + n*T <-> U; k*S; k=3      n is the reference's id; then local parameters
event E: S > 1; S = 0 & k = 2; lapses      also at-start, late-values, delay=, priority=
"""

import re
from typing import Any

import libsbml


def document(lines: str, level: int = 3, version: int = 2) -> str:
    whole = libsbml.SBMLDocument(level, version)
    model = whole.createModel()
    for line in filter(None, map(str.strip, lines.splitlines())):
        kind, _, rest = line.partition(" ")
        head, _, body = rest.partition(":")
        if body:
            _with_math(model, kind, head, *map(str.strip, body.split(";")))
        else:
            _quantity(model, kind, *head.split())
    changed = [rule.getVariable() for rule in model.getListOfRules()]
    changed += [a.getId() for e in model.getListOfEvents() for a in e.getListOfEventAssignments()]
    for element in filter(None, map(model.getElementBySId, changed)):
        element.setConstant(False)
    return str(libsbml.writeSBMLToString(whole))


def _math(model: Any, text: str) -> Any:
    tree = libsbml.parseL3FormulaWithModel(text, model)
    assert tree is not None, libsbml.getLastParseL3Error()
    return tree


def _quantity(model: Any, kind: str, name: str, *words: str) -> None:
    element = getattr(model, f"create{kind.title()}")()
    element.setId(name)
    element.setConstant(kind != "species" or "constant" in words)
    options = dict(word.split("=") for word in words if "=" in word)
    if kind == "species":
        element.setCompartment(words[0])
        element.setBoundaryCondition("boundary" in words)
        element.setHasOnlySubstanceUnits("substance" in words)
        element.setConversionFactor(options.pop("conversion", ""))
        for unit, value in options.items():
            getattr(element, f"setInitial{unit.title()}")(float(value))
        return
    if kind == "compartment":
        element.setSpatialDimensions(int(options.get("dimensions", 3)))
    if words and "=" not in words[0]:
        (element.setSize if kind == "compartment" else element.setValue)(float(words[0]))


def _with_math(model: Any, kind: str, name: str, text: str, *parts: str) -> None:
    if kind in ("reaction", "event"):
        return (_reaction if kind == "reaction" else _event)(model, name, text, *parts)
    if kind == "function":
        element, (name, _, arguments) = model.createFunctionDefinition(), name[:-1].partition("(")
        element.setId(name)
        text = f"lambda({', '.join(filter(None, [arguments, text]))})"
    elif kind == "start":
        element = model.createInitialAssignment()
        element.setSymbol(name)
    elif kind == "constraint":
        element = model.createConstraint()
    else:
        element = getattr(model, f"create{kind.replace('rule', 'assignment').title()}Rule")()
        element.setVariable(name)
    element.setMath(_math(model, text))


def _reaction(model: Any, name: str, scheme: str, law: str = "", options: str = "") -> None:
    reaction = model.createReaction()
    reaction.setId(name)
    reaction.setReversible("<->" in scheme)
    if model.getLevel() == 3:
        reaction.setFast("fast" in options)
    creators = reaction.createReactant, reaction.createProduct
    for create, side in zip(creators, re.split("<?->", scheme), strict=True):
        for count, own, species in re.findall(r"(?:(-?[\d.]+) )?(?:(\w+)\*)?([A-Za-z_]\w*)", side):
            reference = create()
            reference.setSpecies(species)
            reference.setStoichiometry(float(count or 1))
            reference.setConstant(True)
            if own and model.getLevel() < 3:
                reference.createStoichiometryMath().setMath(_math(model, own))
            elif own:
                reference.setId(own)
    if law:
        kinetics = reaction.createKineticLaw()
        kinetics.setMath(_math(model, law))
        for own, value in re.findall(r"(\w+)=(\S+)", options):
            is_new = model.getLevel() == 3
            local = kinetics.createLocalParameter() if is_new else kinetics.createParameter()
            local.setId(own)
            local.setValue(float(value))


def _event(model: Any, name: str, condition: str, changes: str, options: str = "") -> None:
    event = model.createEvent()
    event.setId(name)
    event.setUseValuesFromTriggerTime("late-values" not in options)
    trigger = event.createTrigger()
    trigger.setMath(_math(model, condition))
    trigger.setPersistent("lapses" not in options)
    trigger.setInitialValue("at-start" not in options)
    for part, value in re.findall(r"(delay|priority)=(\S+)", options):
        getattr(event, f"create{part.title()}")().setMath(_math(model, value))
    for change in changes.split(" & "):
        variable, _, value = change.partition(" = ")
        assignment = event.createEventAssignment()
        assignment.setVariable(variable)
        assignment.setMath(_math(model, value))
