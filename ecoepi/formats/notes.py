"""What a model's notes say about how its text was read."""

from collections.abc import Mapping, Sequence

from ecoepi.model.notation import listed


def defaults(names: Sequence[str], value: float) -> str:
    if len(names) == 1:
        return f"{names[0]} has no value, so it is set to {value:g}."
    return f"{listed(names)} have no value, so each is set to {value:g}."


def read_as_products(products: Mapping[str, Sequence[str]]) -> str:
    readings = listed([f"{word} as {'*'.join(factors)}" for word, factors in products.items()])
    return f"This reads {readings}. To keep such a word as one name, give it a value."


def doubtful_product(word: str, factors: Sequence[str]) -> str:
    return f"{word} is read as one constant. Did you mean {'*'.join(factors)}?"


def misspelt(name: str, meant: str) -> str:
    return f"{name} and {meant} are read as two different names. Did you mean {meant}?"


def word_as_name(word: str, sign: str) -> str:
    return f"{word} is read as a name, since the text has no comparison. Did you mean {sign}?"


def unused_start(name: str, variable: str) -> str:
    return f"{name} is not used. Did you mean {variable}(0) = {name}?"


def named_start(variable: str, name: str) -> str:
    return (
        f"In the equations, {variable}(0) stands for {name}. "
        f"Setting the start of {variable} by hand does not change that."
    )


def hidden_outputs(names: Sequence[str]) -> str:
    return f"The aux quantities ({', '.join(names)}) are not shown."


def xppaut_grouping(line: int, formula: str) -> str:
    return (
        f"Line {line} is read as XPPAUT groups it: {formula}. Add brackets if you meant otherwise."
    )


def units(values: Sequence[str], names: Sequence[str]) -> str:
    subject = "the unit is" if len(values) == 1 else "the units are"
    text = f"In {listed(values)}, {subject} set aside, and nothing is converted."
    advice = (
        f" To calculate with this model's {listed(names)}, write a * after the number."
        if names
        else ""
    )
    return text + advice


def unit_as_factor(value: str, names: Sequence[str]) -> str:
    return (
        f"{value} is calculated with this model's {listed(names)}. If you meant a unit, "
        "put it after a #."
    )


def mixed_times(units: Sequence[str]) -> str:
    return f"The values are in {listed(units)}. Convert them to one unit of time."


def per_a_number(divisor: str, formula: str) -> str:
    return (
        f"“per {divisor}” would change the value, and units are never converted. "
        f"Write the division out, as {formula}. A unit such as “per year” may follow it."
    )


def scale_in_words(words: str, formula: str) -> str:
    return f"“{words}” does not scale the number before it. If it should, write {formula}."
