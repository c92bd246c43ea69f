"""The bifurcation diagram: every equilibrium against one parameter."""
