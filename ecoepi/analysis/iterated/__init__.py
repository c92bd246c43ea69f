"""The analysis of a map, whatever supplies it. `interface` says what a supplier must give."""
