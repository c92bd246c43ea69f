"""The text that the editor shows and that links carry, in any format that ecoepi reads."""

import re
from pathlib import Path

from ecoepi.formats.annotations import FORMAT_VERSION, MARK, annotation_of, one_line, written
from ecoepi.formats.files import decode_model, is_model_file, model_from_any
from ecoepi.model.definition import Model, Values
from ecoepi.runtime.caches import shared

_KEPT_MODELS = 64
_WIDEST_COLUMN = 20  # characters before the annotations


@shared(_KEPT_MODELS)
def model_from_source(text: str) -> Model:
    return model_from_any(text)


def source_of_file(path: Path, model: Model) -> str:
    """The text that stands for a file in a link. `model` is what the file reads as."""
    text = decode_model(path.read_bytes(), path.name)
    if is_model_file(text):
        return text  # with its scenarios, which equation text cannot hold
    # What an XPPAUT file or a file's name gives beside the equations.
    read, settings = model_from_source(model.text), []
    settings += [f"title = {one_line(model.title)}"] * (read.title != model.title)
    settings += [f"horizon = {written(model.horizon)}"] * (read.horizon != model.horizon)
    return "".join(f"{MARK} {setting}\n" for setting in settings) + model.text


def model_to_source(model: Model, parameters: Values, initial: Values, horizon: float) -> str:
    """Equation text for `model` with these values, the equations first."""
    set_starts = model.set_starts(parameters, initial)
    start_texts = {**model.start_texts, **{name: written(v) for name, v in set_starts.items()}}
    values = [(f"{p.name} = {written(parameters[p.name])}", p) for p in model.parameters]
    starts = [(f"{v.name}(0) = {start_texts[v.name]}", v) for v in model.variables]
    width = min(max(len(text) for text, _ in (*values, *starts)), _WIDEST_COLUMN)
    blocks = [
        model.equations,
        *([f"{text:{width}}  {annotation_of(q)}" for text, q in rows] for rows in (values, starts)),
        [
            f"{MARK} title = {one_line(model.title)}",
            *_descriptions(model),
            f"{MARK} horizon = {written(horizon)}",
            *[f"{MARK} size = {written(model.size)}"] * (model.size != Model.size),
            f"{MARK} format = {FORMAT_VERSION}",
        ],
    ]
    return "\n\n".join("\n".join(block) for block in blocks if block) + "\n"


def _descriptions(model: Model) -> list[str]:
    """What the model's own text says of it. A model file keeps these outside its equations."""
    return re.findall(rf"(?m)^{MARK} *(?:summary|citation|note) *=.*", model.text)
