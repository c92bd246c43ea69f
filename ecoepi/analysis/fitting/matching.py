"""Match the names of series to a model's variables, by name or by meaning."""

from collections.abc import Sequence

from ecoepi.analysis.fitting.observables import NEW_CASES, TOTAL_CASES
from ecoepi.formats.tables.headings import (
    is_replicate_word,
    vocabulary,
    without_copy_number,
    without_unit,
    words_of,
)
from ecoepi.formats.tables.questions import Question
from ecoepi.model.definition import Model, Variable
from ecoepi.model.infection import infected_classes
from ecoepi.model.infection.hosts import main_hosts
from ecoepi.model.notation import plain_name
from ecoepi.wording import fitting as words

_SYNONYMS = {
    "infectious": "infected", "infective": "infected", "sick": "infected", "ill": "infected",
    "diseased": "infected", "prevalence": "infected", "healthy": "susceptible",
    "sound": "susceptible", "uninfected": "susceptible", "removed": "recovered",
    "immune": "recovered", "latent": "exposed", "death": "dead", "lynxe": "lynx", "foxe": "fox",
    "wolve": "wolf",
}  # fmt: skip
_LETTERS = {"S": "susceptible", "E": "exposed", "I": "infected", "R": "recovered", "D": "dead"}
_FILLERS = vocabulary(
    "number no n of the count density abundance population individual size observed obs"
)
_CASES = vocabulary("case infection confirmed positive reported notification falle casos caso cas")
_INCIDENCE = ({"new", "case"}, {"incidence"}, {"new", "infection"}, {"daily", "case"})


def _stems(text: str) -> set[str]:
    singular = (w[:-1] if len(w) > 3 and w.endswith("s") else w for w in words_of(text))
    return {_SYNONYMS.get(word, word) for word in singular} - _FILLERS


def _described(model: Model, variable: Variable) -> set[str]:
    known = _stems(" ".join([variable.meaning, variable.role, variable.species]))
    if variable.meaning == variable.name and "I" in model.variable_names:
        known |= _stems(_LETTERS.get(variable.name, ""))
    return known | ({"infected"} if variable.infected else set())


def match(model: Model, heading: str) -> str | None:
    """What a series of this name measures; None unless there is one clear reading."""
    name = plain_name(without_unit(without_copy_number(heading))).removesuffix("(t)")
    if name in model.variable_names:
        return name
    found = words_of(name)
    if len(found) > 2 and is_replicate_word(found[-2]):  # as in "x rep 2"
        found = found[:-2]
    named = [own for own in model.variable_names if words_of(own) == found]
    if len(named) == 1:
        return named[0]
    stems = _stems(" ".join(found))
    if stems in _INCIDENCE:
        has_disease = "I" in model.variable_names or infected_classes(model)
        return NEW_CASES if has_disease else None
    fitting = [v for v in model.variables if stems and stems <= _described(model, v)]
    if len(fitting) == 1:
        return fitting[0].name
    # "Prey" is all of them, the healthy and the infected.
    kinds = {(v.role, v.species) for v in fitting}
    if len(kinds) == 1 and stems <= _stems(" ".join(kinds.pop())):
        return " + ".join(v.name for v in fitting)
    return None


def matched(model: Model, names: Sequence[str]) -> dict[str, str]:
    found = {name: text for name in names if (text := match(model, name))}
    if not found and len(names) == len(model.variables) == 1:
        return {names[0]: model.variable_names[0]}
    return found


def about_cases(model: Model, names: Sequence[str]) -> Question | None:
    """A column of cases may be of three kinds, and its heading does not say which."""
    name = next((name for name in names if not _CASES.isdisjoint(_stems(name))), None)
    if name is None or not infected_classes(model):
        return None
    classes = [k for hosts in main_hosts(model) for k in hosts.infected] or infected_classes(model)
    sick = [model.variable_names[k] for k in classes]
    present = "I" if "I" in sick else " + ".join(sick)
    answers = dict(zip((NEW_CASES, present, TOTAL_CASES), words.KINDS_OF_CASES, strict=True))
    return Question(words.which_cases(name), "observe", answers, [name])
