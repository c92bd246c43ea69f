"""SBML in and out, beside libRoadRunner and the SBML Test Suite."""
