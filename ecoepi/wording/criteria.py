"""What a table of invasion rates, stability criteria or sensitivities leaves out."""


def left_out(shape: str, name: str) -> str:
    return f"The {shape} of equilibria ({name}) is left out."


def no_jacobian(name: str) -> str:
    return f"{name}: there is no Jacobian, so none of these tests applies."


def nothing_free(name: str) -> str:
    return f"{name}: the conserved totals fix every variable."


NO_DISEASE = "No variable is marked as infected, so there is no disease to clear."
NO_HARVEST = "No parameter is marked as a harvest, and none only removes. Name one to vary."
NEEDS_TWO_PARAMETERS = "This is read from a regime map, so the model needs a second parameter."
