"""Predator-prey models with disease and harvesting. docs/python.md describes this interface."""

from importlib import import_module
from typing import TYPE_CHECKING

from ecoepi.analysis.bifurcations.results import Branch, Diagram, SpecialPoint
from ecoepi.analysis.chaos.lyapunov import lyapunov_estimate, lyapunov_spectrum
from ecoepi.analysis.continue_cycles import continue_cycles
from ecoepi.analysis.continue_equilibria import continue_equilibria
from ecoepi.analysis.cycles.cycle import Cycle
from ecoepi.analysis.cycles.results import CyclePoint, Family
from ecoepi.analysis.equilibria.results import Continuum, Equilibria, Equilibrium, find_equilibria
from ecoepi.analysis.find_cycle import find_cycle
from ecoepi.analysis.find_periodic_states import find_periodic_states
from ecoepi.analysis.iterated.results import PeriodicState, PeriodicStates
from ecoepi.analysis.iterated.seasons.forcing import forcing_period
from ecoepi.analysis.outcomes.outcome import Outcome, find_outcome
from ecoepi.analysis.regimes.grids import map_basins, map_regimes
from ecoepi.analysis.regimes.outcomes import OutcomeMap
from ecoepi.analysis.reproduction.number import reproduction_number
from ecoepi.analysis.stability.signs import SignStability, sign_stability
from ecoepi.analysis.trajectory.events import Occurrence
from ecoepi.analysis.trajectory.run import Run, simulate
from ecoepi.catalog import load
from ecoepi.errors import InputError
from ecoepi.formats.files import parse
from ecoepi.model.definition import Model, Scenario
from ecoepi.papers.claim import Claim, Claims
from ecoepi.papers.library import check_claims
from ecoepi.version import __version__

if TYPE_CHECKING:
    from ecoepi.analysis.bifurcations.two_parameters.results import (
        ThresholdCurve,
        ThresholdPoint,
        Thresholds,
    )
    from ecoepi.analysis.chaos.orbits.diagram import OrbitDiagram, OrbitSweep, orbit_diagram
    from ecoepi.analysis.continue_periodic_states import continue_periodic_states
    from ecoepi.analysis.continue_thresholds import continue_thresholds
    from ecoepi.analysis.equilibria.portraits.nullclines import nullclines
    from ecoepi.analysis.fitting.estimate import fit
    from ecoepi.analysis.fitting.results import Fit
    from ecoepi.analysis.formulas.results import EquilibriumFormula, Formulas, derive
    from ecoepi.analysis.harvesting.best import best_harvest
    from ecoepi.analysis.harvesting.clearing import clearing_harvests
    from ecoepi.analysis.harvesting.control.results import Arc, Plan
    from ecoepi.analysis.harvesting.costs import HarvestThreshold
    from ecoepi.analysis.harvesting.optimal_control import optimal_control
    from ecoepi.analysis.harvesting.results import BestHarvest
    from ecoepi.analysis.iterated.continuation.results import (
        PeriodicBranch,
        PeriodicDiagram,
        PeriodicPoint,
    )
    from ecoepi.analysis.sensitivity.results import Sensitivities, Sensitivity, sensitivities
    from ecoepi.analysis.sensitivity.uncertain.results import GlobalSensitivity
    from ecoepi.analysis.sensitivity.uncertain.study import global_sensitivity
    from ecoepi.analysis.stability.criteria import (
        Linearization,
        StabilityCriteria,
        stability_criteria,
    )
    from ecoepi.analysis.stability.invasion_rates import Invasion, Invasions, invasion_rates
    from ecoepi.analysis.stability.structure import dulac_criterion, food_web
    from ecoepi.analysis.stochastic.ensemble import Ensemble, simulate_stochastic
    from ecoepi.export.report import report
    from ecoepi.figures.results import plot, save_figure

# The same names, imported on first use, so that no launch pays for what it does not need.
_LATER = {
    "analysis.chaos.orbits.diagram": ("OrbitDiagram", "OrbitSweep", "orbit_diagram"),
    "analysis.harvesting.best": ("best_harvest",),
    "analysis.harvesting.costs": ("HarvestThreshold",),
    "analysis.harvesting.results": ("BestHarvest",),
    "analysis.harvesting.clearing": ("clearing_harvests",),
    "analysis.harvesting.control.results": ("Arc", "Plan"),
    "analysis.harvesting.optimal_control": ("optimal_control",),
    "analysis.stability.invasion_rates": ("Invasion", "Invasions", "invasion_rates"),
    "analysis.stability.criteria": ("Linearization", "StabilityCriteria", "stability_criteria"),
    "analysis.stability.structure": ("dulac_criterion", "food_web"),
    "analysis.fitting.estimate": ("fit",),
    "analysis.formulas.results": ("EquilibriumFormula", "Formulas", "derive"),
    "analysis.fitting.results": ("Fit",),
    "export.report": ("report",),
    "analysis.equilibria.portraits.nullclines": ("nullclines",),
    "analysis.sensitivity.results": ("Sensitivities", "Sensitivity", "sensitivities"),
    "analysis.sensitivity.uncertain.results": ("GlobalSensitivity",),
    "analysis.sensitivity.uncertain.study": ("global_sensitivity",),
    "analysis.stochastic.ensemble": ("Ensemble", "simulate_stochastic"),
    "analysis.continue_periodic_states": ("continue_periodic_states",),
    "analysis.iterated.continuation.results": (
        "PeriodicBranch",
        "PeriodicDiagram",
        "PeriodicPoint",
    ),
    "analysis.continue_thresholds": ("continue_thresholds",),
    "analysis.bifurcations.two_parameters.results": (
        "ThresholdCurve",
        "ThresholdPoint",
        "Thresholds",
    ),
    "figures.results": ("plot", "save_figure"),
}

__all__ = [
    "Arc",
    "BestHarvest",
    "Branch",
    "Claim",
    "Claims",
    "Continuum",
    "Cycle",
    "CyclePoint",
    "Diagram",
    "Ensemble",
    "Equilibria",
    "Equilibrium",
    "EquilibriumFormula",
    "Family",
    "Fit",
    "Formulas",
    "GlobalSensitivity",
    "HarvestThreshold",
    "InputError",
    "Invasion",
    "Invasions",
    "Linearization",
    "Model",
    "Occurrence",
    "OrbitDiagram",
    "OrbitSweep",
    "Outcome",
    "OutcomeMap",
    "PeriodicBranch",
    "PeriodicDiagram",
    "PeriodicPoint",
    "PeriodicState",
    "PeriodicStates",
    "Plan",
    "Run",
    "Scenario",
    "Sensitivities",
    "Sensitivity",
    "SignStability",
    "SpecialPoint",
    "StabilityCriteria",
    "ThresholdCurve",
    "ThresholdPoint",
    "Thresholds",
    "__version__",
    "best_harvest",
    "check_claims",
    "clearing_harvests",
    "continue_cycles",
    "continue_equilibria",
    "continue_periodic_states",
    "continue_thresholds",
    "derive",
    "dulac_criterion",
    "find_cycle",
    "find_equilibria",
    "find_outcome",
    "find_periodic_states",
    "fit",
    "food_web",
    "forcing_period",
    "global_sensitivity",
    "invasion_rates",
    "load",
    "lyapunov_estimate",
    "lyapunov_spectrum",
    "map_basins",
    "map_regimes",
    "nullclines",
    "optimal_control",
    "orbit_diagram",
    "parse",
    "plot",
    "report",
    "reproduction_number",
    "save_figure",
    "sensitivities",
    "sign_stability",
    "simulate",
    "simulate_stochastic",
    "stability_criteria",
]


def __getattr__(name: str) -> object:
    for module, names in _LATER.items():
        if name in names:
            return getattr(import_module(f"{__name__}.{module}"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return sorted({*__all__, *globals()})
