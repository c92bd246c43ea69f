"""Every non-negative equilibrium, face by face. docs/methods.md explains the method."""
