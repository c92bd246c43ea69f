"""What the user is looking at. It comes with every request, so the server remembers no one.

In a scene's JSON, a start that follows its formula has the formula's text in place of a number.
"""

import json
import re
from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace
from functools import reduce
from hashlib import blake2b
from typing import Any

import orjson

from ecoepi.analysis.trajectory.horizon import suited_horizon
from ecoepi.catalog import DEFAULT_MODEL as DEFAULT_MODEL
from ecoepi.catalog import load_entry
from ecoepi.errors import InputError, shorten
from ecoepi.figures.extents import Interval
from ecoepi.formats.source import model_from_source
from ecoepi.model.definition import Model, Scenario, checked_number
from ecoepi.numerics.arrays import Array
from ecoepi.runtime.caches import lazy, shared
from ecoepi.web.settings import editor_is_on

HORIZON = "time-horizon"  # the name of its field, which no parameter can have
HORIZON_LIMITS = (1e-6, 1e9)
MAX_EXTRA_STARTS = 8
MAX_PINS = 4
MAX_OPTIONS = 400
_NESTING_OF_A_REPLY = 100  # levels around a value, at most
_STATED_HORIZON = re.compile(r"\bhorizon *=|^@.*\btotal *=", re.I | re.M)

Json = dict[str, Any]


@dataclass(frozen=True, eq=False)
class Scene:
    model: Model
    parameters: Array
    initial: Array
    horizon: float
    starts: tuple[Array, ...]  # of further trajectories
    view: str
    options: Mapping[str, Any]  # unchecked: read them through the methods below
    source: str | None = None  # the text of a model that is not in the catalogue
    scenario: str = ""  # the one that Reset returns to
    pins: tuple["Scene", ...] = ()  # earlier runs of the same model, kept for comparison
    following: tuple[str, ...] = ()  # the variables whose starts move with the parameters

    @classmethod
    def from_json(cls, given: object) -> "Scene":
        """Values that are left out come from the scenario that the model opens on."""
        data = expect(given, dict, "The scene")
        source, model = data.get("source"), model_of(data)
        opening = opening_scenario(model)
        horizon = checked_number(HORIZON, data.get("horizon", opening.horizon))
        if not HORIZON_LIMITS[0] <= horizon <= HORIZON_LIMITS[1]:
            raise InputError(
                "The time horizon must be between {:g} and {:g}.".format(*HORIZON_LIMITS), HORIZON
            )
        starts = _limited(data.get("starts", []), list, "extra trajectories", MAX_EXTRA_STARTS)
        parameters, initial, following = _values(model, data)
        scene = cls(
            model,
            parameters,
            initial,
            horizon,
            tuple(model.initial_vector(expect(s, dict, "A start"), parameters) for s in starts),
            expect(data.get("view", ""), str, "view"),
            _limited(data.get("options", {}), dict, "options", MAX_OPTIONS),
            source,
            expect(data.get("scenario", ""), str, "scenario"),
            following=following,
        )
        pins = []
        for pin in _limited(data.get("pins", []), list, "pinned runs", MAX_PINS):
            parameters, initial, _ = _values(model, expect(pin, dict, "A pinned run"))
            pins.append(replace(scene, parameters=parameters, initial=initial, starts=()))
        return replace(scene, pins=tuple(pins))

    def to_json(self) -> Json:
        names = self.model.variable_names
        formulas = {name: self.model.start_texts[name] for name in self.following}
        return self.origin | {
            "scenario": self.scenario,
            "view": self.view,
            "parameters": self.parameter_values,
            "initial": self.initial_values | formulas,
            "horizon": self.horizon,
            "starts": [dict(zip(names, start.tolist(), strict=True)) for start in self.starts],
            "pins": [pin.as_pin() for pin in self.pins],
            "options": dict(self.options),
        }

    def as_pin(self) -> Json:
        return {"parameters": self.parameter_values, "initial": self.initial_values}

    @property
    def origin(self) -> Json:
        return {"model": self.model.id} if self.source is None else {"source": self.source}

    @lazy
    def identity(self) -> str:
        """A short name for the model: its id in the catalogue, or else one made from its text."""
        if self.source is None:
            return self.model.id
        return "own:" + blake2b(self.source.encode(errors="replace"), digest_size=8).hexdigest()

    @property
    def parameter_values(self) -> dict[str, float]:
        return dict(zip(self.model.parameter_names, self.parameters.tolist(), strict=True))

    @property
    def initial_values(self) -> dict[str, float]:
        return dict(zip(self.model.variable_names, self.initial.tolist(), strict=True))

    def option(self, name: str, choices: Collection[str], default: str | None = None) -> str:
        """The option if it is one of `choices`; else `default`, or the first choice."""
        value = self.options.get(name)
        if isinstance(value, str) and value in choices:
            return value
        return next(iter(choices)) if default is None else default

    def zoom(self, plot: str, revision: str) -> tuple[Interval | None, Interval | None]:
        """The x and y ranges that the user has zoomed a figure to (as log10 on a log axis)."""
        zoom = self.options.get(f"zoom:{plot}")
        if not isinstance(zoom, dict) or zoom.get("revision") != revision:
            return None, None
        return interval_in(zoom.get("xaxis")), interval_in(zoom.get("yaxis"))


def model_of(data: Mapping[str, object]) -> Model:
    source = data.get("source")
    model = load_entry(data.get("model", DEFAULT_MODEL)) if source is None else _own_model(source)
    return model.keeping(expect(data.get("parameters", {}), dict, "parameters"))


def starts_of(model: Model, scenario: Scenario) -> dict[str, float | str]:
    """Every start of the scenario, as a scene's JSON holds them."""
    defaults = {variable.name: variable.value for variable in model.variables}
    chosen = model.set_starts(scenario.parameters, scenario.initial)
    return {**defaults, **model.start_texts, **chosen}


def _own_model(source: object) -> Model:
    if not editor_is_on():
        raise InputError(
            "This server does not open models of your own: its editor is switched off."
        )
    return _with_suited_horizon(expect(source, str, "The model's text"))


@shared(64)
def _with_suited_horizon(source: str) -> Model:
    """A text that states no horizon gets one that suits its own time scales."""
    model = model_from_source(source)
    if model.horizon != Model.horizon or model.scenarios or _STATED_HORIZON.search(source):
        return model
    horizon = suited_horizon(model)
    return model if horizon == model.horizon else replace(model, horizon=horizon)


def _values(model: Model, data: Mapping[str, object]) -> tuple[Array, Array, tuple[str, ...]]:
    opening = opening_scenario(model)
    parameters = expect(data.get("parameters", {}), dict, "parameters")
    initial = {**starts_of(model, opening), **expect(data.get("initial", {}), dict, "initial")}
    following = tuple(name for name, text in model.start_texts.items() if initial[name] == text)
    numbers = {name: value for name, value in initial.items() if name not in following}
    return *model.vectors({**opening.parameters, **parameters}, numbers), following


def _limited(value: object, kind: type, what: str, limit: int) -> Any:
    if len(expect(value, kind, f"The {what}")) > limit:
        raise InputError(f"A scene can hold at most {limit} {what}.")
    return value


def opening_scenario(model: Model) -> Scenario:
    return (
        model.scenarios[0] if model.scenarios else Scenario("Defaults", "", {}, {}, model.horizon)
    )


def expect(value: object, kind: type, what: str) -> Any:
    if not isinstance(value, kind):
        wanted = {"dict": "a mapping", "list": "a list", "str": "text"}[kind.__name__]
        raise InputError(f"{what} must be {wanted}, not {shorten(value)}.")
    return value


def sendable(value: object) -> Any:
    """JSON from a file or a link, if it can go on to the page.

    Python also reads half a character, an integer of any length, and lists nested at will.
    """
    try:
        json.dumps(value, allow_nan=False)
        orjson.dumps(reduce(lambda inner, _: [inner], range(_NESTING_OF_A_REPLY), value))
    except TypeError as error:
        raise ValueError(str(error)) from None
    return value


def interval_in(ends: object) -> Interval | None:
    try:
        low, high = sorted(checked_number("zoom", end) for end in expect(ends, list, "zoom"))
    except ValueError:
        return None
    return (low, high) if high - low > 1e-12 * max(abs(low), abs(high), 1e-90) else None
