"""The text that the editor shows and that links carry, in any format that ecoepi reads."""

from ecoepi.model.definition import Model, Values
from ecoepi.model.formats.annotations import FORMAT_VERSION, MARK, annotation_of, one_line, written
from ecoepi.model.formats.files import model_from_any
from ecoepi.model.formats.printing import statement_to_text
from ecoepi.model.formats.syntax import parse_statements
from ecoepi.runtime.caches import shared

_KEPT_MODELS = 64


@shared(_KEPT_MODELS)
def model_from_source(text: str) -> Model:
    return model_from_any(text)


def model_to_source(model: Model, parameters: Values, initial: Values, horizon: float) -> str:
    """Equation text for `model` with these values, the equations first."""
    equations = [
        statement_to_text(statement)
        for statement in parse_statements(model.text, model.parameter_names)
        if statement.kind != "initial" and statement.name not in model.parameter_names
    ]
    values = [(f"{p.name} = {written(parameters[p.name])}", p) for p in model.parameters]
    starts = [(f"{v.name}(0) = {written(initial[v.name])}", v) for v in model.variables]
    width = min(max(len(text) for text, _ in (*values, *starts)), 20)
    blocks = [
        equations,
        *([f"{text:{width}}  {annotation_of(q)}" for text, q in rows] for rows in (values, starts)),
        [
            f"{MARK} title = {one_line(model.title)}",
            f"{MARK} horizon = {written(horizon)}",
            f"{MARK} format = {FORMAT_VERSION}",
        ],
    ]
    return "\n\n".join("\n".join(block) for block in blocks if block) + "\n"
