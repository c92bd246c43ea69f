"""What the user is looking at. It comes with every request, so the server remembers no one."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass
from typing import Any

from ecoepi.catalog import load_entry
from ecoepi.errors import InputError, shorten
from ecoepi.model.definition import Array, Model, Scenario, checked_number

DEFAULT_MODEL = "predator-disease"
HORIZON = "time-horizon"  # the name of its field, which no parameter can have
HORIZON_LIMITS = (1e-6, 1e9)
MAX_EXTRA_STARTS = 8

Interval = tuple[float, float]


@dataclass(frozen=True, eq=False)
class Scene:
    model: Model
    parameters: Array
    initial: Array
    horizon: float
    starts: tuple[Array, ...]  # of further trajectories
    view: str
    options: Mapping[str, Any]  # unchecked: read them through the methods below

    @classmethod
    def from_json(cls, data: object) -> "Scene":
        """Values that are left out come from the scenario that the model opens on."""
        data = expect(data, dict, "The scene")
        model = load_entry(data.get("model", DEFAULT_MODEL))
        opening = opening_scenario(model)
        horizon = checked_number(HORIZON, data.get("horizon", opening.horizon))
        if not HORIZON_LIMITS[0] <= horizon <= HORIZON_LIMITS[1]:
            raise InputError(
                "The time horizon must be between {:g} and {:g}.".format(*HORIZON_LIMITS), HORIZON
            )
        starts = expect(data.get("starts", []), list, "starts")
        if len(starts) > MAX_EXTRA_STARTS:
            raise InputError(f"At most {MAX_EXTRA_STARTS} extra trajectories can be drawn.")
        parameters = expect(data.get("parameters", {}), dict, "parameters")
        initial = expect(data.get("initial", {}), dict, "initial")
        return cls(
            model,
            model.parameter_vector({**opening.parameters, **parameters}),
            model.initial_vector({**opening.initial, **initial}),
            horizon,
            tuple(model.initial_vector(expect(start, dict, "A start")) for start in starts),
            expect(data.get("view", ""), str, "view"),
            expect(data.get("options", {}), dict, "options"),
        )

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
        return _interval(zoom.get("xaxis")), _interval(zoom.get("yaxis"))


def opening_scenario(model: Model) -> Scenario:
    return (
        model.scenarios[0] if model.scenarios else Scenario("Defaults", "", {}, {}, model.horizon)
    )


def expect(value: object, kind: type, what: str) -> Any:
    if not isinstance(value, kind):
        wanted = {dict: "a mapping", list: "a list", str: "text"}[kind]
        raise InputError(f"{what} must be {wanted}, not {shorten(value)}.")
    return value


def _interval(ends: object) -> Interval | None:
    try:
        low, high = sorted(checked_number("zoom", end) for end in expect(ends, list, "zoom"))
    except ValueError:
        return None
    return (low, high) if high - low > 1e-12 * max(abs(low), abs(high), 1e-90) else None
