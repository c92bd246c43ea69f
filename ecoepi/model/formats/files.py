"""Tell which format a file or a text is in, and hand it to that format's reader."""

import re
from dataclasses import replace
from pathlib import Path

from ecoepi.model.definition import Model
from ecoepi.model.formats.tables import read_file
from ecoepi.model.formats.text import parse
from ecoepi.model.formats.toml import model_from_toml
from ecoepi.model.formats.xpp.reader import looks_like_ode, model_from_ode


def read_model(path: Path) -> Model:
    """By its ending a `.toml` model file or an XPPAUT `.ode` file; otherwise by what it holds."""
    reader = {".toml": model_from_toml, ".ode": model_from_ode}.get(path.suffix.lower())
    model = read_file(path, reader or model_from_any)
    return replace(model, title=path.stem) if model.title == Model.title else model


def model_from_any(text: str) -> Model:
    if re.search(r"""^[ \t]*equations[ \t]*=[ \t]*["']""", text, re.MULTILINE):
        return model_from_toml(text)
    return model_from_ode(text) if looks_like_ode(text) else parse(text)
