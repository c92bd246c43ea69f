"""A scene as the part of an address after `#`. docs/teaching.md describes the format.

Every value is written out, so a link means the same even if a model's defaults change. Entries
stand alone, so a damaged link loses only the damaged ones. A start that has its formula's value
goes on following the formula, unless a `fixed` entry names it.
"""

import base64
import json
import zlib
from collections.abc import Callable, Iterator, Mapping
from urllib.parse import quote, unquote

from ecoepi.errors import InputError, shorten
from ecoepi.model.definition import Model
from ecoepi.model.notation import plain_name
from ecoepi.runtime.caches import shared
from ecoepi.web.scene.values import Json, Scene, model_of, sendable
from ecoepi.wording.tables import sharing

FORMAT_VERSION = 1
MAX_ENTRIES = 800
MAX_UNPACKED_BYTES = 400_000
TABLE, TABLE_LEFT_OUT = "data", "data_left_out"  # options
LONGEST_TABLE = 6000  # characters, packed; mail and chat programs cut much longer links
NEVER_LINKED = ("fit_state", "data_sheets")  # worked out again; a workbook's other sheets
_END = "end=1"  # without it, a link that was cut short could pass for one with a shorter number
_PACK_ABOVE = 200  # characters
_MOST_PROBLEMS_LISTED = 4
_PARTS = {"p": "parameters", "i": "initial"}


def write_link(scene: Scene) -> str:
    entries = (f"{_quoted(key)}={_quoted(value)}" for key, value in _entries(scene))
    return "&".join([f"v={FORMAT_VERSION}", *entries, _END])


def _quoted(text: str) -> str:
    return quote(text, safe=":,", errors="replace")


def _entries(scene: Scene) -> Iterator[tuple[str, str]]:
    yield ("model", scene.model.id) if scene.source is None else ("source", _pack(scene.source))
    yield from ((k, v) for k, v in (("scenario", scene.scenario), ("view", scene.view)) if v)
    own = _values(scene)
    yield from own.items()
    agreeing = scene.model.following(scene.parameters, scene.initial)
    yield from (("fixed", name) for name in agreeing if name not in scene.following)
    yield "t", _number(scene.horizon)
    for start in scene.starts:
        pairs = zip(scene.model.variable_names, start.tolist(), strict=True)
        yield "start", ",".join(f"{name}:{_number(value)}" for name, value in pairs)
    for pin in scene.pins:
        yield (
            "pin",
            ",".join(f"{k}:{value}" for k, value in _values(pin).items() if value != own[k]),
        )
    for name, value in scene.options.items():
        if name in NEVER_LINKED:
            continue
        if name == TABLE and not table_travels(scene):
            yield f"o.{TABLE_LEFT_OUT}", "yes"
        elif not isinstance(value, str):
            yield f"j.{name}", json.dumps(value, separators=(",", ":"))
        else:
            yield (f"z.{name}", _pack(value)) if len(value) > _PACK_ABOVE else (f"o.{name}", value)


def table_travels(scene: Scene) -> bool:
    table = scene.options.get(TABLE)
    if not isinstance(table, str) or len(table.encode(errors="replace")) >= MAX_UNPACKED_BYTES:
        return False
    return len(_pack(table)) <= LONGEST_TABLE


def table_note(address: str) -> str:
    """What someone who is about to share this link should know of its data, if anything."""
    keys = {part.partition("=")[0] for part in address.partition("#")[2].split("&")}
    travels = not keys.isdisjoint((f"o.{TABLE}", f"z.{TABLE}"))
    return sharing(False, travels) if travels or f"o.{TABLE_LEFT_OUT}" in keys else ""


def _values(scene: Scene) -> dict[str, str]:
    return {f"p.{name}": _number(value) for name, value in scene.parameter_values.items()} | {
        f"i.{name}": _number(value) for name, value in scene.initial_values.items()
    }


def _number(value: float) -> str:
    return repr(value).removesuffix(".0").replace("+", "")


@shared(64)
def _pack(text: str) -> str:
    packed = zlib.compress(text.encode(errors="replace"), 9)
    return base64.urlsafe_b64encode(packed).decode().rstrip("=")


def _unpack(text: str) -> str:
    unpacker = zlib.decompressobj()
    data = unpacker.decompress(base64.urlsafe_b64decode(text + "=="), MAX_UNPACKED_BYTES)
    if not unpacker.eof:
        raise ValueError("incomplete or too long")
    return data.decode()


def read_link(
    fragment: str,
    model_id: str | None = None,
    has_view: Callable[[Model, str], bool] = lambda model, view: True,
) -> tuple[Json, str]:
    """The scene as JSON, and a sentence on whatever could not be used."""
    whole_characters = fragment.encode(errors="replace").decode()
    parts = [part for part in whole_characters.removeprefix("#").split("&") if part]
    problems = []
    if parts and _END not in parts[:MAX_ENTRIES]:
        parts = parts[: min(len(parts), MAX_ENTRIES) - 1]
        problems.append("It is cut short, so its last part is lost.")
    entries = [
        (unquote(key), unquote(value)) for key, _, value in (p.partition("=") for p in parts)
    ]
    if parts and (version := dict(entries).get("v")) != str(FORMAT_VERSION):
        problems.append(
            f"Its format is {shorten(version or 'not given')}, "
            f"and this ecoepi reads format {FORMAT_VERSION}."
        )
    if model_id and not {"model", "source"} & dict(entries).keys():
        entries.append(("model", model_id))
    # The model comes first, and pins last, since they are written as differences.
    entries.sort(key=lambda entry: {"model": 0, "source": 0, "pin": 2}.get(entry[0], 1))

    data: Json = {"parameters": {}, "initial": {}, "options": {}, "starts": [], "pins": []}
    for key, value in entries:
        try:
            changed = _with_entry(data, key, value)
            scene = Scene.from_json(_without_formulas(changed))
            if key == "view" and not has_view(scene.model, value):
                raise InputError(f"There is no view {shorten(value)} for this model.")
            data = changed
        except (ValueError, zlib.error, RecursionError) as error:
            reason = str(error) if isinstance(error, InputError) else ""
            problems.append(reason or f"{shorten(key)} cannot be read.")
            if key in ("model", "source"):
                break  # the other entries belong to that model, and would mislead in another
    try:
        data = _with_formulas(data, [value for key, value in entries if key == "fixed"])
    except InputError as error:
        data = _without_formulas(data)
        problems.append(str(error))
    return data, _sentence(problems, bool(parts))


def _without_formulas(data: Json) -> Json:
    """Half-way through a link, a formula would mix the link's values with the defaults."""
    model = model_of(data)
    numbers = {v.name: v.value for v in model.variables if v.name in model.start_texts}
    return data | {"initial": numbers | data["initial"]}


def _with_formulas(data: Json, fixed: list[str]) -> Json:
    scene = Scene.from_json(data)
    agreeing = scene.model.following(scene.parameters, scene.initial)
    texts = {name: scene.model.start_texts[name] for name in agreeing if name not in fixed}
    return data | {"initial": data["initial"] | texts}


def _with_entry(data: Json, key: str, value: str) -> Json:
    kind, _, name = key.partition(".")
    if kind in _PARTS:
        return data | {_PARTS[kind]: data[_PARTS[kind]] | {plain_name(name): float(value)}}
    if kind in ("o", "j", "z") and name:
        option = value if kind == "o" else _unpack(value) if kind == "z" else json.loads(value)
        return data | {"options": data["options"] | {name: sendable(option)}}
    match key:
        case "v" | "end" | "fixed":
            return data
        case "model" | "view" | "scenario":
            return data | {key: value}
        case "source":
            return data | {key: _unpack(value)}
        case "t":
            return data | {"horizon": float(value)}
        case "start":
            start = {variable: float(number) for variable, number in _pairs(value).items()}
            return data | {"starts": [*data["starts"], start]}
        case "pin":
            pin = {part: data[part] for part in _PARTS.values()}
            for pinned, number in _pairs(value).items():
                if pinned.partition(".")[0] not in _PARTS:
                    raise ValueError(pinned)
                pin = _with_entry(pin, pinned, number)
            return data | {"pins": [*data["pins"], pin]}
    raise InputError(f"{shorten(key)} is not known.")


def _pairs(text: str) -> Mapping[str, str]:
    return {key: value for key, _, value in (p.partition(":") for p in text.split(",") if p)}


def _sentence(problems: list[str], is_link: bool) -> str:
    listed = problems[:_MOST_PROBLEMS_LISTED]
    if len(problems) > len(listed):
        listed.append(f"{len(problems) - len(listed)} more entries were left out.")
    lead = "Part of this link could not be opened. " if problems else ""
    return (lead if is_link else "") + " ".join(listed)
