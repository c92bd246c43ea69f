"""Why a solver that follows a run, or solves for an orbit, could not go on."""


class SolverFailure(Exception):
    """Never raised itself: each cause has a class of its own."""

    cause = "lost"  # the key of the sentence that tells users why a continuation ended


class IntegrationFailed(SolverFailure):
    """The integrator stopped short of the time asked for."""

    cause = "integration"


class NoJacobian(SolverFailure):
    """The linearised equations have no finite value somewhere along the run."""

    cause = "no-jacobian"


class MetSwitch(NoJacobian):
    """The run reaches a state at which the rates jump. The Jacobian does not see that."""

    cause = "switch"


class NewtonFailed(SolverFailure):
    """Newton's method did not converge."""

    cause = "newton"


class SingularSystem(NewtonFailed):
    """The linear system for a Newton correction, or for a tangent, has no unique solution."""

    cause = "singular"


class NotIsolated(NewtonFailed):
    """The cycle is one of a continuum, as around a centre, so no one family passes through it."""

    cause = "not-isolated"


class DisturbanceOverflow(SolverFailure):
    """A disturbance grows past the largest double."""

    cause = "overflow"


class NoSuitableMesh(SolverFailure):
    """No mesh of a permitted size resolves the orbit."""

    cause = "mesh"


class LeftTheBranch(SolverFailure):
    """Newton's method converged, but too far from the prediction to be on the same branch."""

    cause = "left-the-branch"


class NoBranch(SolverFailure):
    """No branch of states without negative populations leaves the point."""

    cause = "no-branch"
