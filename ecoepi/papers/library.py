"""`check_claims`: which paper belongs to a model, and how its claims stand."""

from importlib import import_module

from ecoepi.catalog import family_of
from ecoepi.model.definition import Model, Values, require_model
from ecoepi.papers.case import Case
from ecoepi.papers.claim import Claim
from ecoepi.papers.global_results import Paper

# Imported on first use, because each builds its models.
MODULES = {
    "predator-disease": "ashine",
    "shared-disease": "ali",
    "infected-prey": "verma",
    "holling-predator-disease": "themairi",
    "two-prey": "sujatha_two_prey",
    "harvested-prey-disease": "sujatha_disease",
}


def has_paper(model: Model) -> bool:
    return family_of(model.id) in MODULES


def paper_of(model: Model) -> Paper | None:
    name = MODULES.get(family_of(model.id))
    return import_module(f"ecoepi.papers.sources.{name}").PAPER if name else None


def case_for(
    paper: Paper, model: Model, parameters: Values | None, initial: Values | None = None
) -> Case | None:
    """None for a form whose parameters are not those of the paper's analysis."""
    values = dict(
        zip(model.parameter_names, model.parameter_vector(parameters).tolist(), strict=True)
    )
    if model.parameter_names != paper.notation.model.parameter_names:
        return None
    return Case(paper.notation, values, initial or {})


def check_claims(
    model: Model, parameters: Values | None = None, initial: Values | None = None
) -> list[Claim]:
    """Each result of the model's paper, with a computed verdict; empty if it has no paper.

    `parameters` and `initial` are where each claim's `here` is evaluated.
    """
    require_model(model)
    model.initial_vector(initial)
    if (paper := paper_of(model)) is None:
        return []
    case = case_for(paper, model, parameters, initial)
    return [check.at(case) for check in paper.checks]
