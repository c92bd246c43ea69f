"""XPPAUT's `.ode` files. docs/model-files.md says what is read and what is refused."""
