"""Pinned runs: how they differ from the present one."""

from ecoepi.model.notation import name_to_text
from ecoepi.web.figures import Trace
from ecoepi.web.markup import Content, action, h
from ecoepi.web.scene import MAX_PINS, Scene
from ecoepi.wording.numbers import number

_LETTERS = "ABCDEFGH"


def pin_letter(index: int) -> str:
    return _LETTERS[index]


def lettered(curve: Trace, letter: str) -> Trace:
    """The curve with its pin's letter at its end."""
    text = [""] * (len(curve["x"]) - 1) + [letter]
    return curve | {"mode": "lines+text", "text": text, "textposition": "top left"}


def _values(scene: Scene) -> dict[str, float]:
    return {name_to_text(name): value for name, value in scene.parameter_values.items()} | {
        f"{name_to_text(name)}(0)": value for name, value in scene.initial_values.items()
    }


def descriptions(scene: Scene) -> list[str]:
    """For the present run and then each pinned one, the values that are not the same in all."""
    runs = [_values(run) for run in (scene, *scene.pins)]
    differing = {name: {run[name] for run in runs} for name in runs[0]}
    # As many digits as it takes to tell the values apart.
    digits = {
        name: next(d for d in range(4, 18) if len({number(v, d) for v in values}) == len(values))
        for name, values in differing.items()
        if len(values) > 1
    }
    return [
        ", ".join(f"{name} = {number(run[name], d)}" for name, d in digits.items()) for run in runs
    ]


def _as_json(scene: Scene) -> dict[str, dict[str, float]]:
    return {"parameters": scene.parameter_values, "initial": scene.initial_values}


def pin_button(scene: Scene) -> Content:
    pins = [*map(_as_json, scene.pins), _as_json(scene)]
    is_full = len(pins) > MAX_PINS
    tip = f"At most {MAX_PINS} runs can be pinned." if is_full else "Keep this run to compare with."
    return action("Pin", {"pins": pins}, disabled=is_full, data_tip=tip)


def pin_legend(scene: Scene) -> Content:
    if not scene.pins:
        return None
    now, *pinned = descriptions(scene)
    entries = [h("span", h("b", "Now (thick): "), now or "move a slider to compare")]
    for index, text in enumerate(pinned):
        others = [_as_json(pin) for k, pin in enumerate(scene.pins) if k != index]
        letter = pin_letter(index)
        remove = action("×", {"pins": others}, aria_label=f"Unpin run {letter}")
        entries.append(h("span", h("b", f"{letter} (thin): "), text or "the same", remove))
    return entries
