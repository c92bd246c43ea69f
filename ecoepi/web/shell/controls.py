"""The scenario list and the sliders."""

from collections.abc import Callable

from dash import dcc, html, remount

from ecoepi.catalog import family_of
from ecoepi.errors import InputError
from ecoepi.figures.palette import colours
from ecoepi.model.definition import checked_number
from ecoepi.web.components import Child, action, attributes, group, options, typed
from ecoepi.web.scene import Json, Scene, expect
from ecoepi.web.scene.changes import loading, present_scenario, scenarios_of, values_in
from ecoepi.web.scene.sliders import Slider, in_field, read_number, slider_of, sliders_of, written
from ecoepi.web.shell.page import Page

_CHANGED = "You have changed this scenario. Reset brings it back."
_FOUND_BY_EYE = 20  # sliders; more get a search field
_LOG_DECADES = 3  # under the top, when a range from 0 is made logarithmic


def show_controls(page: Page) -> None:
    scene, sliders = page.scene, sliders_of(page.scene)
    chosen = chosen_sliders(scene)
    contents: dict[str, Callable[[], list[Child]]] = {}
    is_new_model = page.is_new("controls", scene.identity)
    for slider in sliders:
        name, value = slider.name, slider.value_in(scene)
        key = value, slider.as_option, name in scene.following, page.refused.get(name)
        if page.is_new(f"inputs-{name}", [key, page.adjusting == name]) or is_new_model:
            contents[name] = lambda slider=slider: _inputs(page, slider)  # type: ignore[misc]
    if page.is_new("chosen-sliders", chosen) and not is_new_model:
        for slider in sliders:
            page.set(f"control-{slider.name}", hidden=bool(chosen) and slider.name not in chosen)
    if is_new_model:
        page.set("controls", children=_panel(scene, sliders, contents))
    else:
        for name, build in contents.items():
            page.set(f"inputs-{name}", children=build())
    scenario, now = present_scenario(scene), scene.to_json()
    is_intact = values_in(scene.model, scenario).items() <= now.items()
    key_of_scenario = scene.identity, scenario.name, is_intact
    page.show("scenarios", key_of_scenario, lambda: _scenarios(scene, is_intact))


def chosen_sliders(scene: Scene) -> list[str]:
    """Those that alone are shown. With none, all are."""
    names = str(scene.options.get("sliders", "")).split(",")
    return [slider.name for slider in sliders_of(scene) if slider.name in names]


def _scenarios(scene: Scene, is_intact: bool) -> list[Child]:
    model, scenario = scene.model, present_scenario(scene)
    names = {s.name: s.name for s in scenarios_of(model)}
    # Both notes keep their room, so that the sliders below do not move under the hand.
    notes = [
        html.Span(text, className="" if is_seen else "unseen")
        for text, is_seen in ((scenario.description, is_intact), (_CHANGED, not is_intact))
    ]
    return [
        html.P(model.form_note, id="form-note") if family_of(model.id) != model.id else None,
        html.Div(
            [
                html.Label("Scenario", htmlFor="scenario"),
                action("Reset", {"do": "scenario"}, "link", id="reset"),
                html.Select(
                    options(names, scenario.name), id="scenario", **typed({"do": "scenario"})
                ),
            ],
            className="scenario-row",
        ),
        html.P(notes, id="scenario-note"),
    ]


def _panel(
    scene: Scene, sliders: list[Slider], contents: dict[str, Callable[[], list[Child]]]
) -> Child:
    groups: dict[str, list[Child]] = {}
    chosen, tints = chosen_sliders(scene), colours(scene.model)
    for slider in sliders:
        name, meaning = slider.name, slider.quantity.meaning
        words: list[Child] = [html.Var(slider.symbol), "" if meaning == name else meaning]
        adjust = f"Change the range of {slider.symbol}"
        sweep = attributes(aria_label=f"Sweep {slider.symbol}", aria_pressed=False)
        control = html.Div(
            [
                html.Label(words, htmlFor=f"field-{name}"),
                action(
                    "⋯", {"do": "adjust", "name": name}, "adjust", aria_label=adjust, title=adjust
                ),
                html.Button(className="sweep", title="Sweep slowly across the range", **sweep),
                html.Div(contents[name](), id=f"inputs-{name}", className="inputs"),
                html.Div(id=f"ticks-{name}", className="ticks"),
            ],
            id=f"control-{name}",
            className="control",
            hidden=bool(chosen) and name not in chosen,
            style={"--tint": tints[name]} if name in tints else {},
            **attributes(data_name=name, data_words=f"{name} {slider.symbol} {meaning}".lower()),
        )
        groups.setdefault(getattr(slider.quantity, "group", "Start and time"), []).append(control)
    finder = html.Label(
        ["Find a slider", dcc.Input(id="slider-search", type="search")], className="finder"
    )
    sets = [html.Fieldset([html.Legend(title), *members]) for title, members in groups.items()]
    return remount(html.Div([finder if len(sliders) > _FOUND_BY_EYE else None, *sets]))


def _inputs(page: Page, slider: Slider) -> list[Child]:
    scene, name, value = page.scene, slider.name, slider.value_in(page.scene)
    follows = name in scene.following
    text, problem = page.refused.get(name, (None, ""))
    if text is None:
        text = in_field(float(f"{value:.12g}") if follows else value)
    meaning = slider.quantity.meaning
    track = dcc.Input(
        id=f"slider-{name}",
        type="range",
        value=slider.position_of(value),
        **attributes(**slider.track),
    )
    # A field of its own, since the box of Dash's slider rounds what is typed to the step.
    entry = dcc.Input(id=f"field-{name}", type="text", value=text, spellCheck=False)
    formula = scene.model.start_texts.get(name)
    return [
        html.Label(
            [
                html.Span(slider.symbol + f", {meaning}" * (meaning != name), className="spoken"),
                track,
            ],
            className="track",
            style={"--filled": slider.fraction_of(value)},
        ),
        html.Div(entry, className="field", **typed({"do": "type", "name": name})),
        html.P(problem, id=f"problem-{name}", className="problem", role="alert"),
        _formula_switch(name, formula, follows) if formula else None,
        _range_fields(slider) if page.adjusting == name else None,
    ]


def _formula_switch(name: str, formula: str, follows: bool) -> Child:
    return action(
        f"= {formula}",
        {"initial": {name: formula}},
        "formula link",
        aria_pressed=follows,
        aria_label=f"Let the start of {name} follow {formula}",
        title=f"{name}(0) follows this formula until you set it. Click to follow it again.",
    )


def _range_fields(slider: Slider) -> Child:
    request, is_log = {"do": "range", "name": slider.name}, slider.quantity.logarithmic
    ends = [
        html.Label(
            [word, dcc.Input(id=f"range-{word}", type="text", value=written(value))],
            **typed(request | {"end": end}),
        )
        for end, (word, value) in enumerate(zip(("from", "to"), slider.quantity.range, strict=True))
    ]
    scales = [
        action(word, request | {"is_log": bool(k)}, aria_pressed=is_log == bool(k))
        for k, word in enumerate(("Linear", "Log"))
    ]
    usual = action("As it was", {"options": dict.fromkeys(slider.as_option)}, "link")
    done = action("Done", {"do": "adjust", "name": slider.name}, "link")
    return html.Div([*ends, group("The slider's scale", scales), usual, done], className="range")


def slid(scene: Scene, request: Json) -> Json:
    """The change that a slider's new position makes."""
    slider = slider_of(scene, request.get("name"))
    return slider.setting(slider.value_at(checked_number("position", request.get("position"))))


def _slide(page: Page, request: Json) -> None:
    page.change(slid(page.scene, request))
    page.refused.pop(request["name"], None)
    page.shown.pop(f"inputs-{request['name']}", None)  # the hand has changed it behind Dash's back
    page.holds_axes = True


def _type(page: Page, request: Json) -> None:
    slider = slider_of(page.scene, request.get("name"))
    page.change(slider.setting(read_number(expect(request.get("text"), str, "text"))))
    page.refused.pop(slider.name, None)


def _untype(page: Page, request: Json) -> None:
    name = slider_of(page.scene, request.get("name")).name
    page.refused.pop(name, None)
    page.shown.pop(f"inputs-{name}", None)


def _adjust(page: Page, request: Json) -> None:
    name = slider_of(page.scene, request.get("name")).name
    page.adjusting = "" if page.adjusting == name else name
    page.refused.pop(name, None)


def _range(page: Page, request: Json) -> None:
    slider = slider_of(page.scene, request.get("name"))
    low, high = slider.quantity.range
    is_log = bool(request.get("is_log", slider.quantity.logarithmic))
    if "end" in request:
        value = read_number(expect(request.get("text"), str, "text"))
        low, high = (low, value) if request["end"] else (value, high)
    elif is_log and low <= 0 < high:
        low = high / 10**_LOG_DECADES
    page.change({"options": slider.ranged((low, high), is_log).as_option})
    page.refused.pop(slider.name, None)


def _scenario(page: Page, request: Json) -> None:
    scenarios, name = scenarios_of(page.scene.model), request.get("text")
    chosen = next((s for s in scenarios if s.name == name), present_scenario(page.scene))
    page.change(loading(page.scene, chosen))
    page.refused = {}


def refuse(page: Page, request: Json, error: InputError) -> bool:
    """Shows the reason at the slider, and keeps what was typed. False if no slider is at fault."""
    name = request.get("name")
    if request.get("do") not in ("slide", "type", "range") or f"inputs-{name}" not in page.shown:
        return False
    page.refused[str(name)] = [request.get("text") if request["do"] == "type" else None, str(error)]
    del page.shown[f"inputs-{name}"]
    return True


ACTIONS = {
    "slide": _slide,
    "type": _type,
    "untype": _untype,
    "adjust": _adjust,
    "range": _range,
    "scenario": _scenario,
}
