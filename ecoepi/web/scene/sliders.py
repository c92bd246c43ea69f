"""What each slider sets, over which range, and how its positions and its field read."""

import math
import re
from dataclasses import dataclass, replace

from ecoepi.analysis.stochastic.sizes import usual_size
from ecoepi.errors import InputError, unknown_name
from ecoepi.figures.extents import Interval
from ecoepi.model.definition import Model, Quantity, checked_number
from ecoepi.model.notation import name_to_text
from ecoepi.runtime.caches import shared
from ecoepi.web.scene.values import HORIZON, Json, Scene

STEPS = 200
_FIELD_CHARACTERS = 8
SIZE = "chance-size"  # an option, and the name of its slider, which no parameter can have
_NUMBER = re.compile(r"([-+]?(?:\d+[.,]?\d*|[.,]\d+)(?:e[-+]?\d+)?)(?:\s*/\s*(\d+))?", re.I | re.A)
_NARROWEST = 1e-6  # of its ends; a narrower range would leave the steps to rounding


@dataclass(frozen=True)
class Slider:
    quantity: Quantity  # with the range and scale that the user has given it
    part: str  # of the scene: "parameters", "initial", "horizon" or "options"
    reaches_zero: bool

    @property
    def name(self) -> str:
        return self.quantity.name

    @property
    def symbol(self) -> str:
        return "t" if self.name == HORIZON else name_to_text(self.name)

    @property
    def track(self) -> dict[str, float]:
        """A logarithmic one counts steps, and keeps its first for 0 where 0 is allowed."""
        if self.quantity.logarithmic:
            return {"min": 0, "max": STEPS, "step": 1}
        low, high = self.quantity.range
        step = _round_step((high - low) / STEPS)
        return {"min": low if low or self.reaches_zero else step, "max": high, "step": step}

    def value_in(self, scene: Scene) -> float:
        if self.part == "horizon":
            return scene.horizon
        if self.part == "options":
            return read_number(str(scene.options.get(self.name, self.quantity.value)))
        return (scene.initial_values if self.part == "initial" else scene.parameter_values)[
            self.name
        ]

    def setting(self, value: float) -> Json:
        """The change of scene."""
        if self.part == "options":
            return {self.part: {self.name: written(value)}}
        return {self.part: value if self.part == "horizon" else {self.name: value}}

    def value_at(self, position: float) -> float:
        if not self.quantity.logarithmic:
            return float(f"{position:.12g}")
        (low, high), first = self.quantity.range, self.reaches_zero
        share = min((position - first) / (STEPS - first), 1)
        digits = 3 + max(0, math.ceil(-math.log10(math.log(high / low) / 2)))
        return 0.0 if share < 0 else float(f"{low * (high / low) ** share:.{digits}g}")

    def position_of(self, value: float) -> float:
        if not self.quantity.logarithmic:
            return value
        (low, high), first = self.quantity.range, self.reaches_zero
        share = max(0, math.log(value / low) / math.log(high / low)) if value > 0 else None
        return 0 if share is None else round(first + share * (STEPS - first), 3)

    def fraction_of(self, value: float) -> float:
        low, high = self.track["min"], self.track["max"]
        return round(min(1, max(0, (self.position_of(value) - low) / (high - low))), 4)

    def ranged(self, ends: Interval, is_log: bool) -> "Slider":
        low, high = (checked_number("The range", end) for end in ends)
        if not high - low > max(_NARROWEST * max(abs(low), abs(high)), 1e-100):
            raise InputError("A range runs from a lower value to a clearly higher one.")
        if is_log and not low > 1e-100:
            raise InputError("On a log scale the range starts above 0.")
        if low < 0 and not self.quantity.may_be_negative:
            raise InputError(f"{self.symbol} cannot be negative. Start the range at 0 or more.")
        return replace(self, quantity=replace(self.quantity, range=(low, high), logarithmic=is_log))

    @property
    def as_option(self) -> Json:
        low, high = map(written, self.quantity.range)
        scale = "log" if self.quantity.logarithmic else "linear"
        return {f"range:{self.name}": f"{low},{high},{scale}"}


def sliders_of(scene: Scene) -> list[Slider]:
    return [slider_of(scene, name) for name in usual_sliders(scene.model)]


def slider_of(scene: Scene, name: object) -> Slider:
    if name == SIZE:
        return _size_slider(scene.model)
    usual = usual_sliders(scene.model)
    if not isinstance(name, str) or name not in usual:
        raise unknown_name("slider", name, usual)
    try:
        low, high, scale = scene.options[f"range:{name}"].split(",")
        return usual[name].ranged((float(low), float(high)), scale == "log")
    except (KeyError, AttributeError, ValueError):
        return usual[name]


@shared()
def usual_sliders(model: Model) -> dict[str, Slider]:
    decade = 10.0 ** round(math.log10(model.horizon))
    horizon = Quantity(
        HORIZON, model.horizon, "time horizon", (decade / 100, decade * 100), True, False
    )
    sliders = [
        *(Slider(p, "parameters", _may_be_zero(model, p.name)) for p in model.parameters),
        *(Slider(variable, "initial", True) for variable in model.variables),
        Slider(horizon, "horizon", False),
    ]
    return {slider.name: slider for slider in sliders}


def _size_slider(model: Model) -> Slider:
    """Explore shows it itself, beside the runs that it belongs to."""
    size = usual_size(model)
    quantity = Quantity(
        SIZE, size, "individuals in one unit", (size / 100, size * 1e4), True, False
    )
    return Slider(quantity, "options", False)


def _may_be_zero(model: Model, name: str) -> bool:
    try:
        model.parameter_vector({name: 0.0})
    except InputError:
        return False
    return True


def _round_step(size: float) -> float:
    exponent = math.floor(math.log10(size) + 1e-9)
    digit = max(digit for digit in (1, 2, 5) if digit * 10.0**exponent <= size * (1 + 1e-6))
    return float(f"{digit}e{exponent}")


def read_number(typed: str) -> float:
    text = typed.strip().removeprefix("≈").replace("−", "-")
    if re.fullmatch(r"[-+]?[1-9]\d{0,2},\d{3}", text):
        readings = text.replace(",", ""), text.replace(",", ".")
        raise InputError("Is that {} or {}? Type one of those.".format(*readings))
    if re.fullmatch(r"[-+]?[1-9]\d{0,2}(,\d{3})+(\.\d*)?", text, re.A):
        text = text.replace(",", "")
    if not (match := _NUMBER.fullmatch(text)):
        raise InputError("This is not a number. Try 0.5, 0,5 or 3e-6.")
    below = float(match[2] or 1)
    if not below or not math.isfinite(value := float(match[1].replace(",", ".")) / below):
        raise InputError("This number is too large.")
    if value == 0 and re.match(r"[^eE/]*[1-9]", text):
        raise InputError("This number is too small.")
    return value


def in_field(value: float) -> str:
    """A field cuts off what it has no room for, which must never be what tells the size."""
    text = written(value)
    if len(text) <= _FIELD_CHARACTERS or ("e" not in text and 0.01 <= abs(value) < 1e5):
        return text
    rounded = [float(f"{value:.{digits}g}") for digits in (3, 2, 1)]
    forms = [form(shorter) for shorter in rounded for form in (written, _powered)]
    return "≈" + next((form for form in forms if len(form) < _FIELD_CHARACTERS), forms[-1])


def written(value: float) -> str:
    """Exactly, and as briefly as a field has room for."""
    if not value or 1e-4 <= abs(value) < 1e7:
        return repr(float(value)).removesuffix(".0")
    return _powered(value)


def _powered(value: float) -> str:
    exact = next(text for k in range(18) if float(text := f"{value:.{k}e}") == value)
    return re.sub(r"e\+?(-?)0*", r"e\1", exact)
