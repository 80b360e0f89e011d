"""Simulation, exact evaluation and approximation: each turns a rule into tallies."""
