"""The dashboard. docs/development.md explains how its parts fit together."""
