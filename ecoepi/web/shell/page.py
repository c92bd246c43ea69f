"""The page during one request: its state, which the browser keeps, and what is to change on it."""

import base64
import re
from collections.abc import Callable
from dataclasses import dataclass, field
from hashlib import blake2b
from typing import Any

import numpy as np
import orjson
from dash.development.base_component import Component

from ecoepi.export.tables import BYTE_ORDER_MARK
from ecoepi.figures.extents import Extents
from ecoepi.figures.figure import compact
from ecoepi.web.components import Children
from ecoepi.web.scene import Findings, Json, Scene, expect
from ecoepi.web.scene.changes import changed, name_of
from ecoepi.web.scene.values import interval_in

_KEPT = {"refused": dict, "shown": dict, "adjusting": str, "editor": dict}


@dataclass
class Page:
    scene: Scene
    refused: Json = field(default_factory=dict)  # by slider: what was typed, and why it is wrong
    shown: Json = field(default_factory=dict)  # by part: a digest of what it holds
    adjusting: str = ""  # the slider whose range is being changed
    editor: Json = field(default_factory=dict)  # empty while it is closed
    # The rest lasts for one request.
    held: Json = field(default_factory=dict)  # the extents of the axes on the screen
    holds_axes: bool = False
    is_arriving: bool = False  # at a view, which may then choose what it shows
    is_edited: bool = False
    props: dict[str, Json] = field(default_factory=dict)  # to set, by component id
    extras: Json = field(default_factory=dict)  # for the scripts

    @classmethod
    def of(cls, request: Json) -> "Page":
        state = expect(request.get("state") or {}, dict, "The page's state")
        kept = {k: kind(expect(state.get(k, kind()), kind, k)) for k, kind in _KEPT.items()}
        return cls(Scene.from_json(state.get("scene", {})), **kept, held=held_in(request))

    @property
    def state(self) -> Json:
        return {"scene": self.scene.to_json()} | {name: getattr(self, name) for name in _KEPT}

    def findings(self) -> Findings:
        return Findings(self.scene, Extents(self.held if self.holds_axes else {}))

    def change(self, change: Json) -> None:
        before, self.scene = self.scene, changed(self.scene, change)
        if before.identity != self.scene.identity or change.get("reset"):
            self.refused, self.adjusting = {}, ""
        self.is_arriving |= (before.identity, before.view) != (self.scene.identity, self.scene.view)
        if "notice" in change:
            self.extras["notice"] = change["notice"]
        if "download" in change:
            self.download(*change["download"])

    def download(self, name: str, text: str) -> None:
        if name.endswith(".csv"):
            text = BYTE_ORDER_MARK + text.removeprefix(BYTE_ORDER_MARK)
        self.set("download", data={"filename": self.file_name(name), "content": text})

    def download_bytes(self, name: str, content: bytes) -> None:
        text = base64.b64encode(content).decode()
        self.set(
            "download", data={"filename": self.file_name(name), "content": text, "base64": True}
        )

    def file_name(self, ending: str) -> str:
        """After the work's name, without what a file system may refuse."""
        stem = re.sub(r"[^\w+,()=-]+", " ", name_of(self.scene)).strip()
        joint = "" if ending.startswith(".") else "-"
        return (stem or str(self.scene.origin.get("model", "model"))) + joint + ending

    def go_to(self, data: Json) -> None:
        """To another scene altogether."""
        self.scene, self.refused, self.adjusting = Scene.from_json(data), {}, ""
        self.editor = self.editor and {"draft": None}
        self.shown.pop("editor-text", None)

    def open_dialog(self, title: str, content: Children) -> None:
        self.set("dialog", opened=True, title=title, children=content)

    def close_dialog(self) -> None:
        self.set("dialog", opened=False, children=None)

    def set(self, name: str, **props: Any) -> None:
        self.props[name] = self.props.get(name, {}) | plain_json(props)

    def is_new(self, part: str, key: object) -> bool:
        """Whether the part shows something else than `key` stands for. From now on it does not."""
        before, self.shown[part] = self.shown.get(part), digest(key)
        return bool(before != self.shown[part])

    def show(self, name: str, key: object, build: Callable[[], Children]) -> None:
        """Set a component's children, unless `key` is the same as last time."""
        if self.is_new(name, key):
            self.set(name, children=build())

    def update(self, name: str, **props: Any) -> None:
        """As `set`, but only on a change: Dash takes milliseconds to apply each."""
        given = plain_json(props)
        if self.is_new(f"{name}.{'.'.join(props)}", given):
            self.props[name] = self.props.get(name, {}) | given


def held_in(request: Json) -> Json:
    given = expect(request.get("extents", {}), dict, "extents")
    return {name: ends for name, value in given.items() if (ends := interval_in(value))}


def digest(key: object) -> str:
    return blake2b(orjson.dumps(key, _as_json), digest_size=6).hexdigest()


def plain_json(value: object) -> Any:
    """Components and arrays as lists and dicts, which Dash encodes ten times as fast."""
    return orjson.loads(orjson.dumps(value, _as_json))


def _as_json(value: object) -> object:
    if isinstance(value, Component):
        return value.to_plotly_json()
    if isinstance(value, np.ndarray) and value.dtype.kind == "f":
        return orjson.Fragment(orjson.dumps(compact(value), option=orjson.OPT_SERIALIZE_NUMPY))
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    raise TypeError(f"{type(value).__name__} cannot be sent to the page")
