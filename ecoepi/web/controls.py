"""The model pickers and the sliders."""

import math
from typing import Any

from ecoepi.catalog import family_of, forms_of, load_entry, local_models, model_ids, starter_ids
from ecoepi.errors import InputError
from ecoepi.model.definition import Model, Quantity
from ecoepi.model.notation import name_to_text
from ecoepi.web.figures import colours
from ecoepi.web.markup import Content, Node, action, h, slot
from ecoepi.web.scene import DEFAULT_MODEL, HORIZON, Scene, opening_scenario, starts_of

SLIDER_STEPS = 200


def model_picker(scene: Scene) -> Content:
    model = scene.model
    papers = sorted(model_ids(), key=lambda name: name != DEFAULT_MODEL)
    groups = {
        "From the papers": papers,
        "Textbook starters": starter_ids(),
        "On this server": local_models(),
    }
    is_own = scene.source is not None
    select = h(
        "select",
        h("option", f"{model.title} (yours)", value="") if is_own else None,
        (
            h("optgroup", map(_option, dict.fromkeys(map(_main_form, names))), label=title)
            for title, names in groups.items()
            if names
        ),
        id="model",
        data_value="" if is_own else _main_form(model.id),
    )
    forms = [
        action(
            form.form,
            {"model": form.id},
            aria_pressed=str(form is model).lower(),
            data_tip=form.form_note,
        )
        for form in map(load_entry, forms_of(model.id))
    ]
    return [
        h("label", h("span", "Model"), select, cls="choice"),
        h("div", forms, cls="switch", role="group", aria_label="Form") if len(forms) > 1 else None,
    ]


def _main_form(name: str) -> str:
    return forms_of(name)[0]


def _option(name: str) -> Node:
    return h("option", load_entry(name).title, value=name)


def control_panel(model: Model) -> Content:
    scenarios = [
        h("option", s.name, value=s.name) for s in model.scenarios or [opening_scenario(model)]
    ]
    groups: dict[str, list[Node]] = {}
    for parameter in model.parameters:
        groups.setdefault(parameter.group, []).append(
            _control(parameter, "parameters", reaches_zero=_may_be_zero(model, parameter.name))
        )
    horizon = Quantity(HORIZON, model.horizon, "time horizon", _horizon_range(model), True)
    start = [
        _control(v, "initial", colour=colours(model)[v.name], formula=model.start_texts.get(v.name))
        for v in model.variables
    ]
    sections = [*groups.items(), ("Start and time", [*start, _control(horizon, "horizon", False)])]
    is_variant = family_of(model.id) != model.id
    return [
        h("p", model.form_note, id="form-note") if is_variant else None,
        h(
            "div",
            h("label", "Scenario", for_="scenario"),
            h("button", "Reset", id="reset", type="button", cls="link"),
            h("select", scenarios, id="scenario"),
            cls="scenario-row",
        ),
        slot("scenario-note", "p"),
        (h("fieldset", h("legend", title), controls) for title, controls in sections),
    ]


def scenario_data(model: Model) -> list[dict[str, Any]]:
    """What the browser needs to load a scenario without asking."""
    return [
        {
            "name": scenario.name,
            "description": scenario.description,
            "parameters": {p.name: p.value for p in model.parameters} | dict(scenario.parameters),
            "initial": starts_of(model, scenario),
            "horizon": scenario.horizon,
        }
        for scenario in model.scenarios or [opening_scenario(model)]
    ]


def _horizon_range(model: Model) -> tuple[float, float]:
    decade = 10.0 ** round(math.log10(model.horizon))
    return decade / 100, decade * 100


def _may_be_zero(model: Model, name: str) -> bool:
    try:
        model.parameter_vector({name: 0.0})
    except InputError:
        return False
    return True


def _control(
    quantity: Quantity,
    part: str,
    reaches_zero: bool = True,
    colour: str = "",
    formula: str | None = None,
) -> Node:
    name, (low, high) = quantity.name, quantity.range
    symbol = "t" if name == HORIZON else name_to_text(name)
    words = "" if quantity.meaning == name else quantity.meaning
    spoken = f"{symbol}, {words}".removesuffix(", ")
    track: dict[str, Any]
    if quantity.logarithmic:
        track = {"min": 0, "max": SLIDER_STEPS, "step": 1}
    else:
        step = _round_step((high - low) / SLIDER_STEPS)
        track = {"min": step if low == 0 and not reaches_zero else low, "max": high, "step": step}
    return h(
        "div",
        h("label", h("var", symbol), h("span", words), for_=f"field-{name}", title=spoken),
        _formula_switch(name, formula) if formula else None,
        h(
            "button",
            type="button",
            cls="sweep",
            aria_label=f"Sweep {symbol}",
            aria_pressed="false",
            data_tip="Sweep slowly across the range",
        ),
        h(
            "div",
            h("input", type="range", id=f"slider-{name}", aria_label=spoken, **track),
            slot(f"ticks-{name}", cls="ticks"),
            cls="track",
        ),
        h(
            "input",
            type="text",
            id=f"field-{name}",
            inputmode="decimal",
            autocomplete="off",
            spellcheck="false",
            aria_describedby=f"problem-{name}",
        ),
        h("p", cls="problem", id=f"problem-{name}", role="alert", data_own=True),
        cls="control",
        style=f"--tint: {colour}" if colour else None,
        data_part=part,
        data_name=name,
        data_low=low,
        data_high=high,
        data_log=quantity.logarithmic,
        data_zero=reaches_zero,
    )


def _formula_switch(name: str, formula: str) -> Node:
    return action(
        f"= {formula}",
        {"initial": {name: formula}},
        cls="formula link",
        aria_label=f"Let the start of {name} follow {formula}",
        data_tip=f"{name}(0) follows this formula until you set it. Click to follow it again.",
    )


def _round_step(size: float) -> float:
    exponent = math.floor(math.log10(size) + 1e-9)
    digit = max(digit for digit in (1, 2, 5) if digit * 10.0**exponent <= size * (1 + 1e-6))
    return float(f"{digit}e{exponent}")
