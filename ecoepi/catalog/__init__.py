"""The built-in models: every `.toml` file in this folder, under its file name."""

import os
from dataclasses import replace
from functools import cache
from pathlib import Path

from ecoepi.errors import InputError, shorten, unknown_name
from ecoepi.model.definition import Model
from ecoepi.model.files import read_model

FOLDER = Path(__file__).parent
FORM_SUFFIXES = ("-dimensional", "-printed")


@cache
def model_ids() -> tuple[str, ...]:
    return tuple(sorted(path.stem for path in FOLDER.glob("*.toml")))


def family_of(model_id: str) -> str:
    """The id of the main form of the system that `model_id` is a form of."""
    for suffix in FORM_SUFFIXES:
        model_id = model_id.removesuffix(suffix)
    return model_id


def forms_of(model_id: str) -> tuple[str, ...]:
    return tuple(other for other in model_ids() if family_of(other) == family_of(model_id))


def load_entry(model_id: object) -> Model:
    """A catalogue model. Unlike `load`, this never reads a path that it is given."""
    if model_id not in model_ids():
        raise unknown_name("model", model_id, model_ids())
    return _read_entry(model_id)


@cache
def _read_entry(model_id: str) -> Model:
    return replace(read_model(FOLDER / f"{model_id}.toml"), id=model_id)


def load(model: str | os.PathLike[str]) -> Model:
    """The model with this catalogue id, or in the file at this path."""
    if not isinstance(model, str | os.PathLike) or "\0" in str(model):
        raise InputError(f"Give a catalogue id or the path of a file, not {shorten(model)}.")
    path = Path(model)
    is_path = path.suffix or len(path.parts) > 1 or os.path.isfile(path)
    return read_model(path) if is_path and model not in model_ids() else load_entry(str(model))
