"""Read `.toml` model files. docs/model-files.md describes the format."""

import math
from dataclasses import replace
from typing import Any

from ecoepi.errors import InputError, shorten
from ecoepi.formats.annotations import written
from ecoepi.formats.builder import Builder
from ecoepi.formats.printing import node_to_text
from ecoepi.formats.reactions import parse_with_reactions
from ecoepi.formats.syntax import parse_comparison, parse_expression
from ecoepi.formats.text import build_model, default_range, either_reading
from ecoepi.formats.toml_tables import Table, within
from ecoepi.model.definition import (
    Assumption,
    Citation,
    Model,
    Parameter,
    Scenario,
    Variable,
    checked_number,
)
from ecoepi.model.notation import plain_name

FORMAT_VERSION = 1
ROLES = ("prey", "predator")


def model_from_toml(text: str) -> Model:
    return either_reading(lambda cuts_words: _read(text, cuts_words))


def _read(text: str, cuts_words: bool) -> Model:
    top = Table.of_file(text, FORMAT_VERSION)
    described = {plain_name(name): table for name, table in top.named_tables("variables")}
    parameters = {
        plain_name(name): _parameter(plain_name(name), table)
        for name, table in top.named_tables("parameters")
    }
    values = {name: parameter.value for name, parameter in parameters.items()}
    equations, initial = top.get("equations", str), {}
    for name, table in described.items():
        if isinstance(start := table.get("initial", object, None), str):
            formula = _formula(start, f"{table.where}initial")
            equations = f"{equations.rstrip()}\n{name}(0) = {formula}\n"
        elif start is not None:
            initial[name] = table.number("initial")
    sizes = {name: size for name, table in described.items() if (size := _size(table))}
    bare = within("equations", lambda: build_model(equations, values, initial, cuts_words, sizes))
    starts = {variable.name: variable for variable in bare.variables}
    started = {s.name for s in parse_with_reactions(equations, values) if s.kind == "initial"}
    for name in described:
        if name not in starts:
            raise InputError(f"variables.{name} has no equation. Add one, or remove the table.")
        if name not in {*initial, *started}:
            raise InputError(f"variables.{name}.initial is missing. Add it.")
    variables = {name: _variable(starts[name], table) for name, table in described.items()}
    _check_all_used(bare, parameters)
    model = replace(
        bare,
        variables=tuple(variables.get(item.name, item) for item in bare.variables),
        parameters=tuple(parameters.get(item.name, item) for item in bare.parameters),
        title=top.get("title", str, bare.title),
        summary=top.get("summary", str, ""),
        form=top.get("form", str, ""),
        form_note=top.get("form_note", str, ""),
        horizon=top.positive("horizon", bare.horizon),
        size=top.positive("size", bare.size),
    )
    model.parameter_vector({})
    model.initial_vector({})
    citation = top.get("citation", dict, None)
    model = replace(
        model,
        citation=None if citation is None else _citation(Table(citation, "citation.")),
        assumptions=tuple(_assumption(model, table) for table in top.tables("assumptions")),
        scenarios=tuple(_scenario(model, table) for table in top.tables("scenarios")),
    )
    top.finish()
    if len({scenario.name.casefold() for scenario in model.scenarios}) < len(model.scenarios):
        raise InputError("Two scenarios have the same name. Rename one.")
    return model


def _formula(text: str, key: str) -> str:
    return node_to_text(within(key, lambda: parse_expression(text)))


def _size(table: Table) -> str:
    if isinstance(size := table.get("size", object, None), str):
        return _formula(size, f"{table.where}size")
    return "" if size is None else written(table.positive("size", 1.0))


def _quantity(name: str, value: float, table: Table) -> dict[str, Any]:
    ends = [checked_number(f"{table.where}range", end) for end in table.get("range", list, [])]
    low, high = (ends if len(ends) == 2 else (math.nan,) * 2) if ends else default_range(value)
    logarithmic = table.choice("scale", ("linear", "log"), "linear") == "log"
    if not low < high:
        raise InputError(f"{table.where}range must be [low, high], with low below high.")
    if logarithmic and low <= 0:
        raise InputError(f"{table.where}range must start above 0 on a log scale.")
    return {
        "name": name,
        "value": value,
        "meaning": table.get("meaning", str, name),
        "range": (low, high),
        "logarithmic": logarithmic,
        "may_be_negative": low < 0,
    }


def _parameter(name: str, table: Table) -> Parameter:
    group = table.get("group", str, Parameter.group)
    harvest = table.get("harvest", bool, False)
    parameter = Parameter(
        **_quantity(name, table.number("value"), table), group=group, harvest=harvest
    )
    table.finish()
    return parameter


def _variable(bare: Variable, table: Table) -> Variable:
    role = table.choice("role", ROLES, "")
    infected = table.get("infected", bool, None)
    variable = Variable(
        **_quantity(bare.name, bare.value, table),
        size=bare.size,
        role=role,
        species=table.get("species", str, role),
        infected=infected is True,
        not_infected=infected is False,
    )
    table.finish()
    is_count = variable.infected and variable.value >= 0
    return replace(variable, may_be_negative=False) if is_count else variable


def _check_all_used(bare: Model, parameters: dict[str, Parameter]) -> None:
    formulas = [*bare.system.rates, *(formula for _, formula in bare.starts)]
    formulas += [reaction.rate for reaction in bare.reactions]
    formulas += [variable.size.formula for variable in bare.variables if variable.size]
    for event in bare.system.events:
        formulas += filter(None, (event.time, event.period, event.condition))
        formulas += [value for _, value in event.assignments]
    used = {symbol.name for formula in formulas for symbol in formula.free_symbols}
    for name in parameters:
        if name not in used - {*bare.variable_names, "t"}:
            raise InputError(f"parameters.{name} is no parameter of the equations. Remove it.")


def _citation(table: Table) -> Citation:
    citation = Citation(
        table.get("authors", str), table.get("title", str), table.get("published", str, "")
    )
    table.finish()
    return citation


def _assumption(model: Model, table: Table) -> Assumption:
    condition, note = table.get("condition", str), table.get("note", str)
    table.finish()

    def build() -> Assumption:
        sides, operators = parse_comparison(condition)
        built = tuple(map(Builder(model.parameter_names).build, sides))
        if any(side.free_symbols - set(model.system.parameters) for side in built):
            raise InputError("a condition may use only parameters.")
        return Assumption(built, tuple(operators), note)

    return within(f"{table.where}condition", build)


def _scenario(model: Model, table: Table) -> Scenario:
    name = table.get("name", str)
    changes, starts = table.get("parameters", dict, {}), table.get("initial", dict, {})
    where = f"scenario {shorten(name)}"
    parameters, initial = within(where, lambda: model.vectors(changes, starts))
    scenario = Scenario(
        name,
        table.get("description", str, ""),
        dict(zip(model.parameter_names, parameters.tolist(), strict=True)),
        dict(zip(model.variable_names, initial.tolist(), strict=True)),
        table.positive("horizon", model.horizon),
    )
    table.finish()
    return scenario
