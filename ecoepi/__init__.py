"""Predator-prey models with disease and harvesting. docs/python.md describes this interface."""

from ecoepi.analysis.attractors.cycle_search import find_cycle
from ecoepi.analysis.attractors.lyapunov import lyapunov_estimate, lyapunov_spectrum
from ecoepi.analysis.attractors.outcome import find_outcome
from ecoepi.analysis.bifurcations.diagram import continue_equilibria
from ecoepi.analysis.cycles.families import continue_cycles
from ecoepi.analysis.equilibria.results import find_equilibria
from ecoepi.analysis.maps.grids import map_basins, map_regimes
from ecoepi.analysis.reproduction.number import reproduction_number
from ecoepi.analysis.stability.signs import sign_stability
from ecoepi.analysis.trajectory.run import simulate
from ecoepi.catalog import load
from ecoepi.errors import InputError
from ecoepi.model.formats.files import parse
from ecoepi.papers.library import check_claims

__all__ = [
    "InputError",
    "check_claims",
    "continue_cycles",
    "continue_equilibria",
    "find_cycle",
    "find_equilibria",
    "find_outcome",
    "load",
    "lyapunov_estimate",
    "lyapunov_spectrum",
    "map_basins",
    "map_regimes",
    "parse",
    "reproduction_number",
    "sign_stability",
    "simulate",
]
