"""A scene as a file: its link, and its table of data however large. See docs/teaching.md."""

import json
import re
from dataclasses import replace

from ecoepi.errors import InputError, shorten
from ecoepi.web.scene.changes import DATA_OPTIONS
from ecoepi.web.scene.links import TABLE, read_link, write_link
from ecoepi.web.scene.values import Json, Scene, expect, sendable

FORMAT_VERSION = 1
SUFFIX = ".ecoepi.json"
_MARK = "ecoepi-scene"
_PREVIEW = 4096  # bytes


def scene_file(scene: Scene) -> str:
    options = {name: value for name, value in scene.options.items() if name != TABLE}
    link = write_link(replace(scene, options=options))
    content = {_MARK: FORMAT_VERSION, "link": link, "table": scene.options.get(TABLE)}
    return json.dumps(content, indent=1) + "\n"


def is_scene_file(data: bytes) -> bool:
    opening = data[:_PREVIEW].decode(json.detect_encoding(data), "ignore")
    return re.match(r'\s*\{\s*"', opening) is not None and '"cells"' not in opening  # a notebook


def opening_file(data: bytes) -> Json:
    """The change that puts the file's scene in the place of the present one."""
    try:
        content = sendable(json.loads(data))
        version = content[_MARK]
    except (ValueError, KeyError, TypeError, RecursionError):
        raise InputError("This is not a scene saved by ecoepi, or it is damaged.") from None
    if version != FORMAT_VERSION:
        raise InputError(
            f"This scene has format {shorten(version)}, and this ecoepi reads format "
            f"{FORMAT_VERSION}. Upgrade it."
        )
    scene, notice = read_link(expect(content.get("link"), str, "The scene's link"))
    if not {"model", "source"} & scene.keys():
        raise InputError(notice or "This scene names no model.")
    table = None if content.get("table") is None else expect(content["table"], str, "The table")
    options = dict.fromkeys(DATA_OPTIONS) | scene["options"] | {TABLE: table}
    return scene | {"reset": True, "options": options, "notice": notice}
