"""`ecoepi plan`: the best plan over time. `ecoepi report` takes the same options."""

import argparse
from typing import TYPE_CHECKING

from ecoepi.cli.arguments import Commands, Setup, add_command, read_number, read_setup
from ecoepi.cli.output import print_json, print_note, print_rows
from ecoepi.errors import InputError, shorten

if TYPE_CHECKING:
    from ecoepi.analysis.harvesting.control.results import Plan


def register(commands: Commands) -> None:
    summary = "find how parameters should vary over time (optimal control)"
    parser = add_command(commands, "plan", summary, run, with_initial=True)
    add_plan_options(parser)
    parser.add_argument("--horizon", help="the time at which the plan ends")


def add_plan_options(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("the best plan over time")
    group.add_argument(
        "--control", action="append", default=[], metavar="NAME[=LOW:HIGH]",
        help="a parameter that may vary, with its bounds if you have any; repeatable",
    )  # fmt: skip
    goals = group.add_mutually_exclusive_group()
    goals.add_argument("--minimize", metavar="FORMULA", help="a cost per unit of time")
    goals.add_argument("--maximize", metavar="FORMULA", help="a gain per unit of time")
    group.add_argument("--final", metavar="FORMULA", help="what the last state adds to it")
    group.add_argument("--discount", metavar="RATE", help="at which later times count less")


def asks_for_a_plan(options: argparse.Namespace) -> bool:
    given = (options.minimize, options.maximize, options.final, options.discount)
    return bool(options.control) or any(text is not None for text in given)


def read_plan(options: argparse.Namespace, setup: Setup) -> "Plan":
    """A control or a goal that is not given is the one that the page offers."""
    from ecoepi.analysis.harvesting.control.offer import (
        offered_bounds,
        offered_goal,
        variable_parameters,
    )
    from ecoepi.analysis.harvesting.optimal_control import optimal_control
    from ecoepi.wording import plans as words

    model = setup.model.keeping(text.partition("=")[0].strip() for text in options.control)
    texts = options.control or [model.parameter_names[k] for k in variable_parameters(model)[:1]]
    if not texts:
        raise InputError(words.NOTHING_TO_VARY)
    controls = {}
    for text in texts:
        typed, has_bounds, bounds = (part.strip() for part in text.partition("="))
        name, ends = model.parameter_name(typed), bounds.split(":")
        if has_bounds and len(ends) != 2:
            raise InputError(f"Write {shorten(text)} as NAME=LOW:HIGH, such as u=0:0.2.")
        if name in controls:
            raise InputError(words.NAMED_TWICE)
        low, high = (
            (read_number(f"A bound of {name}", end.strip()) for end in ends)
            if has_bounds
            else offered_bounds(model, model.parameter_names.index(name))
        )
        controls[name] = low, high
    minimize, maximize = options.minimize, options.maximize
    if minimize is None and maximize is None:
        is_gain, formula = offered_goal(model, tuple(map(model.parameter_names.index, controls)))
        minimize, maximize = (None, formula) if is_gain else (formula, None)
    return optimal_control(
        model, controls, minimize, maximize, options.final,
        read_number("horizon", options.horizon) if options.horizon else setup.horizon,
        read_number("discount", options.discount or "0"), setup.parameters, setup.initial,
    )  # fmt: skip


def run(options: argparse.Namespace) -> None:
    plan = read_plan(options, read_setup(options))
    goal, constant = plan.problem.goal, plan.constant
    aim = "maximize" if goal.is_gain else "minimize"
    if options.format == "json":
        print_json({
            aim: goal.running_text,
            "final": goal.final_text or None,
            "value": plan.value,
            "meets_conditions": plan.meets_conditions,
            "notes": plan.notes,
            "constant": {"controls": constant.controls, "value": constant.value},
            "arcs": [arc._asdict() for arc in plan.arcs],
            "times": plan.times,
            "controls": plan.controls,
            "states": dict(zip(plan.run.variables, plan.run.states.T, strict=True)),
        })  # fmt: skip
        return
    if options.format == "csv":
        print_rows("csv", *plan.table())
    else:
        print_rows("table", plan.arcs[0]._fields, plan.arcs)
    ending = f", and at the end {goal.final_text}" * bool(goal.final_text)
    opening = f"To {aim} {goal.running_text or 0}{ending}: the value is {plan.value:.7g}."
    for note in (opening, plan.sentence, *plan.notes):
        print_note(options.format, note)
