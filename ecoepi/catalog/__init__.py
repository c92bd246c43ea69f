"""The papers' models in this folder, the textbook starters, and the operator's own."""

import logging
import os
from collections.abc import Callable, Collection
from dataclasses import replace
from pathlib import Path
from typing import TypeVar

from ecoepi.errors import InputError, shorten, unknown_name
from ecoepi.formats.files import read_model
from ecoepi.model.definition import Model
from ecoepi.runtime.caches import shared

FOLDER = Path(__file__).parent
FORM_SUFFIXES = ("-dimensional", "-printed")
DEFAULT_MODEL = "predator-disease"
# A server prepares these as it starts, and no file of the operator's can take their names. The
# other starters are built when first opened, and give way to such a file, so that a starter that
# is added to the library never changes what a stored link opens.
CORE_STARTERS = (
    "hastings-powell",
    "lotka-volterra",
    "pulse-vaccination",
    "rosenzweig-macarthur",
    "seasonal-sir",
    "sir-with-births",
)

T = TypeVar("T")


@shared(None)
def model_ids() -> tuple[str, ...]:
    return tuple(sorted(path.stem for path in FOLDER.glob("*.toml")))


def family_of(model_id: str) -> str:
    """The id of the main form of the system that `model_id` is a form of."""
    for suffix in FORM_SUFFIXES:
        model_id = model_id.removesuffix(suffix)
    return model_id


def forms_of(model_id: str) -> tuple[str, ...]:
    return tuple(other for other in all_ids() if family_of(other) == family_of(model_id))


@shared(None)
def starter_ids() -> tuple[str, ...]:
    return tuple(sorted(path.stem for path in (FOLDER / "starters").glob("*.toml")))


def local_files(
    subfolder: str, suffixes: tuple[str, ...], read: Callable[[Path], T], taken: Collection[str]
) -> dict[str, T]:
    """What the operator's folder adds, by file name. A bad file is logged and left out."""
    if not (name := os.environ.get("ECOEPI_CATALOG")):
        return {}
    if not Path(name).is_dir():
        raise InputError(f"ECOEPI_CATALOG must name a folder, and {name} is none.")
    found: dict[str, T] = {}
    for path in sorted((Path(name) / subfolder).glob("[!.]*")):
        try:
            if path.suffix.lower() in suffixes:
                if path.stem in taken or path.stem in found:
                    raise InputError(
                        f"{path.name}: the name {path.stem} is taken. Rename the file."
                    )
                found[path.stem] = read(path)
        except InputError as error:
            logging.getLogger(__name__).warning("Left out of the catalogue: %s", error)
    return found


@shared(None)
def local_models() -> dict[str, Model]:
    taken = {*CORE_STARTERS, *(name + end for name in model_ids() for end in ("", *FORM_SUFFIXES))}
    found = local_files("", (".toml", ".ode", ".txt"), read_model, taken)
    return {name: replace(model, id=name) for name, model in found.items()}


def all_ids() -> tuple[str, ...]:
    return tuple(dict.fromkeys((*model_ids(), *starter_ids(), *local_models())))


def load_entry(model_id: object) -> Model:
    """A catalogue model. Unlike `load`, this never reads a path that it is given."""
    if not isinstance(model_id, str) or model_id not in all_ids():
        raise unknown_name("model", model_id, all_ids())
    return local_models().get(model_id) or _read_entry(model_id)


def file_of(model_id: str) -> Path:
    return (FOLDER if model_id in model_ids() else FOLDER / "starters") / f"{model_id}.toml"


@shared(None)
def _read_entry(model_id: str) -> Model:
    return replace(read_model(file_of(model_id)), id=model_id)


def load(model: str | os.PathLike[str]) -> Model:
    """Open a model of the catalogue, or a file.

    Args:
        model: A catalogue id, or the path of a file in any format that `parse` reads.

    Returns:
        The `Model`.

    Example:
        >>> ecoepi.load("infected-prey").variable_names
        ('x', 'y', 'z')
    """
    if not isinstance(model, str | os.PathLike) or "\0" in str(model):
        raise InputError(f"Give a catalogue id or the path of a file, not {shorten(model)}.")
    path = Path(model)
    is_path = path.suffix or len(path.parts) > 1 or os.path.isfile(path)
    return read_model(path) if is_path and model not in all_ids() else load_entry(str(model))
