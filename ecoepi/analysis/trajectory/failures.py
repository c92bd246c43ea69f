"""Why a solver that follows a run, or solves for an orbit, could not go on."""


class SolverFailure(Exception):
    """Never raised itself: each cause has a class of its own."""


class IntegrationFailed(SolverFailure):
    """The integrator stopped short of the time asked for."""


class NoJacobian(SolverFailure):
    """The linearised equations have no finite value somewhere along the run."""


class MetSwitch(NoJacobian):
    """The run reaches a state at which the rates jump. The Jacobian does not see that."""


class NewtonFailed(SolverFailure):
    """Newton's method did not converge."""
