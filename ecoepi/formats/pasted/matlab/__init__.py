"""MATLAB and Octave scripts for ode45 and its relatives."""
