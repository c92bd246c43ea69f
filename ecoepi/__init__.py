"""Predator-prey models with disease and harvesting. docs/python.md describes this interface."""

from ecoepi.analysis.criteria.signs import sign_stability
from ecoepi.analysis.equilibria.results import find_equilibria
from ecoepi.analysis.trajectory.run import simulate
from ecoepi.catalog import load
from ecoepi.errors import InputError
from ecoepi.model.text import parse
from ecoepi.papers.library import check_claims

__all__ = [
    "InputError",
    "check_claims",
    "find_equilibria",
    "load",
    "parse",
    "sign_stability",
    "simulate",
]
