"""Pinned runs: how they differ from the present one."""

from dash import html

from ecoepi.model.notation import name_to_text
from ecoepi.web.components import Child, action
from ecoepi.web.scene import Scene
from ecoepi.web.scene.values import MAX_PINS
from ecoepi.wording.numbers import number

_LETTERS = "ABCDEFGH"


def pin_letter(index: int) -> str:
    return _LETTERS[index]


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


def pin_button(scene: Scene) -> Child:
    is_full = len(scene.pins) == MAX_PINS
    tip = f"At most {MAX_PINS} runs can be pinned." if is_full else "Keep this run to compare with."
    return action("Pin", {"do": "pin"}, disabled=is_full, title=tip)


def pin_texts(scene: Scene) -> dict[str, str]:
    """By the id of their place in the legend."""
    if not scene.pins:
        return {}
    now, *pinned = descriptions(scene)
    texts = {f"pin-{pin_letter(k)}": text or "the same" for k, text in enumerate(pinned)}
    return {"pin-now": now or "move a slider to compare"} | texts


def pin_legend(scene: Scene) -> list[Child]:
    entries: list[Child] = []
    for index, (name, text) in enumerate(pin_texts(scene).items(), start=-1):
        words: list[Child] = [html.B("Now (thick): "), html.Span(text, id=name)]
        if index >= 0:
            others = [pin.as_pin() for k, pin in enumerate(scene.pins) if k != index]
            words[0] = html.B(f"{pin_letter(index)} (thin): ")
            words.append(action("×", {"pins": others}, aria_label=f"Unpin run {pin_letter(index)}"))
        entries.append(html.Span(words))
    return entries


def pin_caption(scene: Scene) -> str:
    return "; ".join(f"{name[4:]}: {text}" for name, text in pin_texts(scene).items())
