"""`check_claims`: which paper belongs to a model, and how its claims stand."""

from importlib import import_module

from ecoepi.catalog import family_of
from ecoepi.model.definition import Model, Values, require_model
from ecoepi.papers.case import Case
from ecoepi.papers.claim import Claims
from ecoepi.papers.paper import Paper

# Imported on first use, because each builds its models.
MODULES = {
    "predator-disease": "ashine",
    "shared-disease": "ali",
    "infected-prey": "verma",
    "holling-predator-disease": "themairi",
    "two-prey": "sujatha.two_prey",
    "harvested-prey-disease": "sujatha.disease",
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
    model.initial_vector(initial)
    values = dict(
        zip(model.parameter_names, model.parameter_vector(parameters).tolist(), strict=True)
    )
    if model.parameter_names != paper.notation.model.parameter_names:
        return None
    return Case(paper.notation, values, initial or {})


def check_claims(
    model: Model, parameters: Values | None = None, initial: Values | None = None
) -> Claims:
    """Each result of the model's paper, with a computed verdict.

    Args:
        model: One from the catalogue. Any other has no paper, and so no claims.
        parameters: Values by name, at which each claim's `here` is evaluated.
        initial: Starts by name, for the same.

    Returns:
        `Claims`: a list of each `Claim`. Our corrections are checked too: each follows the claim
        that it corrects, with the location "Correction".

    Example:
        >>> claims = ecoepi.check_claims(ecoepi.load("two-prey"))
        >>> any(claim.verdict == "fails" for claim in claims)
        True
    """
    require_model(model)
    model.initial_vector(initial)
    if (paper := paper_of(model)) is None:
        return Claims()
    entries = paper.entries(case_for(paper, model, parameters, initial))
    claims = (claim for entry in entries for claim in (entry.claim, *entry.corrections))
    return Claims({(claim.location, claim.statement): claim for claim in claims}.values())
