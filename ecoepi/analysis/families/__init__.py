"""How the cycles change along one parameter."""
