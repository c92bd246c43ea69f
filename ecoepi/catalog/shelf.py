"""What a chooser shows of each model. It builds none of the catalogue's, so it is quick."""

import tomllib
from dataclasses import dataclass
from pathlib import Path

from ecoepi.catalog import (
    DEFAULT_MODEL,
    FOLDER,
    family_of,
    file_of,
    local_models,
    model_ids,
    starter_ids,
)
from ecoepi.model.definition import Citation
from ecoepi.runtime.caches import shared

PUBLISHED, POPULATIONS, EPIDEMICS = "Published systems", "Populations", "Epidemics"
LOCAL = "On this server"


@dataclass(frozen=True)
class Entry:
    id: str
    group: str
    title: str
    summary: str
    citation: Citation | None
    picture: str | None  # the text of an SVG file, which `python -m scripts.thumbnails` draws


def entries() -> tuple[Entry, ...]:
    """The main form of every model, group by group."""
    local = (
        Entry(name, LOCAL, model.title, model.summary, model.citation, None)
        for name, model in local_models().items()
    )
    return (*(entry for entry in built_in() if entry.id not in local_models()), *local)


def picture_file(model_id: str) -> Path:
    return FOLDER / "pictures" / f"{model_id}.svg"


@shared(None)
def built_in() -> tuple[Entry, ...]:
    """The default model is first. Textbook models go from few variables to many."""
    places = {}
    for name in (*model_ids(), *starter_ids()):
        if family_of(name) != name:
            continue
        data = tomllib.loads(file_of(name).read_text(encoding="utf-8"))
        variables = data["variables"].values()
        if name in model_ids():
            group, place = PUBLISHED, (0, int(name != DEFAULT_MODEL))
        elif any(variable.get("infected") for variable in variables):
            group, place = EPIDEMICS, (2, len(variables))
        else:
            group, place = POPULATIONS, (1, len(variables))
        file = picture_file(name)
        picture = file.read_text(encoding="utf-8") if file.is_file() else None
        citation = Citation(**data["citation"])
        places[Entry(name, group, data["title"], data["summary"], citation, picture)] = place
    return tuple(sorted(places, key=places.__getitem__))
