"""The periodic states of a map as one parameter varies, and their bifurcations."""
