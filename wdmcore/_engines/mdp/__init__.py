"""Markov decision processes on enumerated state spaces, and their solvers."""
